"""Backups of a store that goes on changing, and restores that go wrong."""

import io

import pandas as pd
import pytest

from entirematch.runtime.settings import Settings
from entirematch.store.maintenance.backup import BackupFile, BadBackup
from entirematch.store.records import Submission
from entirematch.store.store import Store
from tests.support.faults import output
from tests.support.processes import RedisServer, killed_at
from tests.support.stored_format import unpack
from tests.support.stores import OWNER, SMALL, claim, data_keys, files, finish, submit

UNITS = pd.DataFrame({"id": ["a", "b"], "weight": 1.0})


@pytest.fixture
def store(redis_url, tmp_path):
    return Store(Settings(redis_url=redis_url, tables_url=str(tmp_path / "old")))


@pytest.fixture
def new_server(tmp_path):
    with RedisServer(tmp_path / "redis", valkey=True) as server:
        yield server


@pytest.fixture(params=["files", "redis"])
def new(request, new_server, tmp_path):
    folder = str(tmp_path / "new") if request.param == "files" else None
    return Store(Settings(redis_url=new_server.url, tables_url=folder))


def backup_of(store):
    store.backups.write(file := io.BytesIO())
    return file


def restore(store, file, **options):
    return store.restoring.restore(BackupFile(file), **options)


@pytest.mark.parametrize("killed", [False, True])
def test_everything_comes_back(store, new, new_server, tmp_path, killed):
    kept, gone = (store.datasets.create(OWNER, SMALL, {"name": 'é"\ud800'}) for _ in "12")
    jobs = [submit(store, dataset=dataset) for dataset in (gone, gone, kept)] + [submit(store)]
    store.datasets.delete(OWNER, gone.id)
    match = finish(store, jobs[0], {"units": UNITS})
    effects = store.jobs.submit(OWNER, Submission({}, {"outcomes": SMALL}, match=match))
    queued = store.jobs.page(OWNER)
    claim(store, jobs[1])
    secret, file = store.share_secret(), backup_of(store)

    if killed:
        killed_at(new._redis, "run", lambda: restore(new, file), on="restore")
        assert "restore of this store is unfinished" in new.backups.objection_to_replacing(
            BackupFile(file)
        )
    tally = restore(new, file)
    assert (tally.jobs, tally.datasets) == (5, 1)
    assert new.jobs.page(OWNER) == queued
    assert new.datasets.page(OWNER) == ([kept], 1)
    assert (new.jobs.effects_of(match), new.share_secret()) == ([effects], secret)
    assert new.jobs.result(match) == {"answer": 42}
    pd.testing.assert_frame_equal(new.jobs.table(match, "units").read(), UNITS)
    for job in jobs:
        pd.testing.assert_frame_equal(new.jobs.table(job, "raw").read(), SMALL)
    assert claim(new, jobs[1]).job.attempts == 1

    with pytest.raises(BadBackup, match="already holds"):
        restore(new, file)
    new.owners.purge(OWNER)
    new_server.client.zrem("entirematch:expiry", f"dataset:{gone.id}")  # due by itself, and empty
    new.files.delete_due()
    assert data_keys(new_server) == files(tmp_path / "new") == []


def test_a_job_deleted_meanwhile_is_left_out_and_a_lost_file_is_named(store, tmp_path, monkeypatch):
    deleted, damaged, whole = (submit(store) for _ in "123")
    next(tmp_path.glob(f"old/*/{damaged.id}.raw.*")).unlink()
    open_table = store.sweep.tables.bytes_of

    def delete_first(subject, holder, name):
        if (holder, name) == (deleted.id, "prepared"):
            store.jobs.delete(OWNER, holder)
        return open_table(subject, holder, name)

    monkeypatch.setattr(store.sweep.tables, "bytes_of", delete_first)
    tally = store.backups.write(file := io.BytesIO())
    assert tally.jobs == 1
    assert tally.faults == [
        f"Job {damaged.id} is damaged: its table `raw` is missing. It is left out."
    ]
    store.owners.purge(OWNER)
    restore(store, file)
    assert store.jobs.page(OWNER) == ([whole], 1)


def test_a_backup_leaves_a_folder_of_format_1_to_the_first_release(tmp_path):
    unpack(1, tmp_path)
    output(["backup", "work.zip", "--data-dir", "data"], tmp_path)
    with RedisServer(tmp_path / "data/store", valkey=True) as old:
        assert old.client.get("entirematch:format") == b"1"
        jobs = len(old.client.keys("entirematch:job:*:documents"))
    with RedisServer(tmp_path / "redis") as server, (tmp_path / "work.zip").open("rb") as file:
        new = Store(Settings(redis_url=server.url, tables_url=str(tmp_path / "tables")))
        assert restore(new, file).jobs == jobs == 6
        for job in new.jobs.page(new.owners.usage()[0].owner)[0]:
            assert len(new.jobs.table(job, "raw").read()) == job.rows


def test_a_damaged_backup_restores_nothing(store, redis_server):
    submit(store), submit(store)
    content = backup_of(store).getvalue()
    store.owners.purge(OWNER)
    last = content.rindex(b"PAR1")
    for damaged in (b"", content[:-30], content[:last] + b"X" + content[last + 1 :]):
        with pytest.raises(BadBackup, match="not a whole backup"):
            restore(store, io.BytesIO(damaged))
    assert data_keys(redis_server) == []
