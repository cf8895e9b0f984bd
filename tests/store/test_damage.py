"""Bits flipped anywhere in tables, documents and backups never give a changed value."""

import errno
import io
import random

import numpy as np
import pandas as pd
import pytest

from entirematch.runtime.settings import Settings
from entirematch.store.errors import Damaged, StoreUnavailable
from entirematch.store.maintenance.backup import BackupFile, BadBackup
from entirematch.store.maintenance.recovery import verify_backup
from entirematch.store.records import Submission
from entirematch.store.store import Store
from entirematch.store.tables import storage
from tests.support.stores import (
    OWNER,
    SMALL,
    claim,
    files,
    finish,
    flip_a_bit,
    flipped,
    noise,
    submit,
    sweep_until,
)

ROWS = 70_000  # two row groups, and several blocks
TABLE = noise(ROWS).assign(site=np.arange(ROWS) % 7)
PAIRS = noise(ROWS).assign(set=np.arange(ROWS) + 1, treated=[f"t{row}" for row in range(ROWS)])


@pytest.fixture
def store(redis_url, tmp_path):
    return Store(Settings(redis_url=redis_url, tables_url=str(tmp_path / "tables")))


def backup_of(store):
    file = io.BytesIO()
    assert store.backups.write(file).faults == []
    return BackupFile(file)


def findings(store):
    return store.verification.verify().faults


def any_bit(rng, content):
    """Half of them near an end, where the headers and the footer are."""
    bits = 8 * len(content)
    return (
        rng.randrange(bits) if rng.random() < 0.5 else rng.randrange(-min(bits, 8000), 200) % bits
    )


def test_no_flipped_bit_in_a_file_or_in_redis_changes_a_value(store, redis_server, tmp_path):
    job, client = finish(store, submit(store, TABLE), {"pairs": PAIRS}), redis_server.client
    whole_reads = [
        (lambda: store.jobs.table(job, "prepared").read(), TABLE),
        (lambda: store.jobs.table(job, "raw").arrow().to_pandas(), TABLE),
        (lambda: store.jobs.table(job, "pairs").read(), PAIRS),
        (lambda: pd.Series(store.jobs.result(job)), pd.Series({"answer": 42})),
        (lambda: pd.Series(store.jobs.spec(job)), pd.Series({"a": 1})),
    ]
    partial_reads = [
        (lambda: store.jobs.table(job, "prepared").read(["site"]), TABLE[["site"]]),
        (lambda: store.jobs.sets(job, ROWS - 5, 5), PAIRS[-5:].reset_index(drop=True)),
    ]
    homes = [(path.read_bytes(), path.write_bytes) for path in files(tmp_path / "tables")]
    for key in (f"entirematch:table:{job.id}:pairs", f"entirematch:job:{job.id}:documents"):
        for field, value in sorted(client.hgetall(key).items()):
            homes.append((value, lambda new, key=key, field=field: client.hset(key, field, new)))

    rng, refusals = random.Random(0), 0
    for content, put in homes * 6:
        put(flipped(content, any_bit(rng, content)))
        refused = False
        for read, right in whole_reads + partial_reads:
            try:
                assert read().equals(right)
            except Damaged as damage:
                assert job.id in str(damage)
                refused = True
        assert findings(store) or not refused
        refusals += refused
        put(content)
    assert refusals > 5 * len(homes)
    assert findings(store) == []


def test_no_flipped_bit_in_a_backup_changes_a_value(store):
    dataset = store.datasets.create(OWNER, noise(50), {})
    finish(store, submit(store, noise(50), dataset=dataset))
    store.backups.write(file := io.BytesIO())
    content = file.getvalue()

    def held_in(backup):
        entries = [backup.entry(id) for id in backup.ids]
        tables = [backup.open(each, part).read() for each in entries for part in each.parts]
        return entries, tables, backup.store_id

    right, rng, refusals = held_in(BackupFile(file)), random.Random(0), 0
    for _ in range(1500):
        try:
            backup = BackupFile(io.BytesIO(flipped(content, rng.randrange(8 * len(content)))))
        except BadBackup:
            refusals += 1
            continue
        if verify_backup(backup).faults:
            refusals += 1
        else:
            assert held_in(backup) == right  # the bit was in a date, or the like
    assert refusals > 1000


def test_a_damaged_backup_gives_what_is_whole_when_told_to(store):
    first, second = submit(store), submit(store)
    store.backups.write(file := io.BytesIO())
    content = file.getvalue()
    inside = content.index(b"PAR1", content.index(f"{first.id}.raw".encode())) + 20
    backup = BackupFile(io.BytesIO(flipped(content, 8 * inside)))
    store.owners.purge(OWNER)
    tally = store.restoring.restore(backup, skip_damaged=True)
    assert [first.id in fault for fault in tally.faults] == [True]
    assert store.jobs.page(OWNER) == ([second], 1)


@pytest.mark.parametrize("lost", ["file", "shared rows", "chunk", "table", "result"])
def test_each_kind_of_loss_is_named_and_mended(store, redis_server, tmp_path, lost):
    dataset = store.datasets.create(OWNER, TABLE, {})
    job = finish(store, submit(store, TABLE, dataset=dataset), {"pairs": PAIRS})
    store.datasets.delete(OWNER, dataset.id)
    bystander, backup, client = submit(store), backup_of(store), redis_server.client
    usage = store.owners.usage()
    {
        "file": lambda: next(tmp_path.rglob(f"{job.id}.pairs-ids.*")).unlink(),
        "shared rows": lambda: flip_a_bit(next(tmp_path.rglob(f"{dataset.id}.raw.*"))),
        "chunk": lambda: client.hdel(f"entirematch:table:{job.id}:pairs", 1),
        "table": lambda: client.delete(f"entirematch:table:{job.id}:pairs"),
        "result": lambda: client.hdel(f"entirematch:job:{job.id}:documents", "result"),
    }[lost]()

    [finding] = findings(store)
    assert finding.startswith(f"Job {job.id} is damaged: its ")
    assert store.restoring.mend_from(backup, [bystander.id]).jobs == 0
    tally = store.restoring.mend_from(backup)
    assert (tally.jobs, tally.faults, findings(store)) == (1, [], [])
    assert store.jobs.table(job, "pairs").read().equals(PAIRS)
    assert store.jobs.table(job, "raw").read().equals(TABLE)
    assert (store.jobs.result(job), store.owners.usage()) == ({"answer": 42}, usage)
    store.owners.purge(OWNER)
    sweep_until(store, lambda: not list(tmp_path.glob("tables/*/*.*")))


def test_a_result_is_not_mended_from_a_backup_made_before_it(store, redis_server):
    job = submit(store)
    backup = backup_of(store)
    finish(store, job)
    redis_server.client.delete(f"entirematch:table:{job.id}:units")
    [fault] = store.restoring.mend_from(backup).faults
    assert "no whole copy" in fault


def test_a_job_does_not_run_without_an_optional_table_that_was_lost(store, redis_server):
    match = finish(store, submit(store))
    tables = {"outcomes": SMALL, "groups": SMALL}
    analysis = store.jobs.submit(OWNER, Submission({}, tables, match=match))
    redis_server.client.delete(f"entirematch:table:{analysis.id}:groups")
    assert store.jobs.has_table(claim(store, analysis).job, "groups")
    with pytest.raises(Damaged, match=f"Analysis {analysis.id} of job {match.id}"):
        store.jobs.table(analysis, "groups")


def test_an_older_table_that_cannot_be_decoded_gains_no_checksums(store, redis_server, tmp_path):
    job, client = submit(store, TABLE), redis_server.client
    raw, prepared = (f"entirematch:table:{job.id}:{name}" for name in ("raw", "prepared"))
    right = client.hget(prepared, "checksums")
    for key in (raw, prepared):
        client.hdel(key, "checksums")
    path = next(tmp_path.rglob("*.raw.*"))
    path.write_bytes(bytes(1000) + path.read_bytes()[1000:])
    with pytest.raises(Damaged, match="cannot be decoded"):
        store.jobs.table(job, "raw").read()
    client.zadd("entirematch:unsealed", {f"job:{job.id}": 0})
    sweep_until(store, lambda: not client.exists("entirematch:unsealed"))
    assert (client.hget(raw, "checksums"), client.hget(prepared, "checksums")) == (None, right)
    assert len(findings(store)) == 1


@pytest.mark.parametrize(("refused", "error"), [("parquet", Damaged), ("", StoreUnavailable)])
def test_a_disk_s_error_is_damage_only_if_other_files_can_be_read(
    store, monkeypatch, refused, error
):
    job, real = submit(store), storage.Storage.open

    def failing(place, name):
        if name.endswith(refused):
            raise OSError(errno.EIO, "Input/output error")
        return real(place, name)

    monkeypatch.setattr(storage.Storage, "open", failing)
    with pytest.raises(error):
        store.jobs.table(job, "raw")


def test_an_outage_in_the_middle_of_a_read_is_no_damage(redis_url, redis_server):
    store = Store(Settings(redis_url=redis_url))
    table = store.jobs.table(submit(store, TABLE), "raw")
    redis_server.kill()
    with pytest.raises(StoreUnavailable):
        table.read()
    redis_server.start()
    assert table.read().equals(TABLE)
