"""Users' tables in a folder, against a real Redis, with crashes at the worst moments."""

import os
import resource
import uuid

import numpy as np
import pandas as pd
import pytest
from prometheus_client import generate_latest

from entirematch.runtime.settings import Settings
from entirematch.store.errors import (
    Damaged,
    Misconfigured,
    NotFound,
    StoreUnavailable,
    TablesMisplaced,
)
from entirematch.store.store import Store
from entirematch.store.tables import storage
from tests.support.compose import ComposeRedis
from tests.support.faults import gauges
from tests.support.processes import killed_at, until
from tests.support.stores import (
    OWNER,
    SMALL,
    claim,
    data_keys,
    files,
    finish,
    noise,
    submit,
    sweep,
    sweep_until,
)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "a firm's #tables"


@pytest.fixture
def open_store(redis_url, folder):
    return lambda place=folder: Store(
        Settings(redis_url=redis_url, tables_url=place and str(place))
    )


@pytest.fixture
def store(open_store):
    return open_store()


def bytes_in_redis(server):
    return sum(server.client.memory_usage(key, 0) or 0 for key in server.client.scan_iter())


def metrics(store):
    return gauges(generate_latest(store.metrics).decode())


def let_patience_pass(server):
    for index in ("entirematch:loose-files", "entirematch:expiry"):
        for member in server.client.zrange(index, 0, -1):
            server.client.zincrby(index, -121, member)


def test_inputs_go_to_files_and_go_with_their_job(store, folder, redis_server):
    table = noise(150_000)
    job = finish(store, submit(store, table))
    assert bytes_in_redis(redis_server) < 10_000
    assert [pd.read_parquet(path).equals(table) for path in files(folder)] == [True, True]
    assert all(path.stat().st_mode & 0o007 == 0 for path in folder.rglob("*"))
    assert metrics(store)["table_file_bytes"] == sum(path.stat().st_size for path in files(folder))
    pd.testing.assert_frame_equal(store.jobs.table(job, "prepared").read(), table)

    store.jobs.delete(OWNER, job.id)
    assert metrics(store)["erasure_pending_seconds"] > 0
    sweep_until(store, lambda: metrics(store)["erasure_pending_seconds"] == 0)
    assert files(folder) == data_keys(redis_server) == []


@pytest.mark.parametrize("make_id", [lambda rng: str(uuid.UUID(bytes=rng.bytes(16))), None])
def test_a_result_takes_35_bytes_a_row_whatever_its_ids(store, redis_server, folder, make_id):
    rows, rng = 70_000, np.random.default_rng(0)
    ids = pd.Series(
        [make_id(rng) for _ in range(rows)] if make_id else rng.integers(2**62, size=rows)
    )
    units = pd.DataFrame({"id": ids, "treated": np.arange(rows) % 2})
    units = units.assign(propensity=rng.random(rows), entire_number=rng.random(rows))
    pairs = pd.DataFrame({"set": np.arange(rows) + 1, "treated": ids, "control": ids.values[::-1]})
    pairs["distance"] = rng.random(rows)
    job = finish(store, submit(store, noise(rows)), {"units": units, "pairs": pairs})

    assert bytes_in_redis(redis_server) < 35 * rows
    stored = store.jobs.table(job, "units")
    pd.testing.assert_frame_equal(stored.read(), units)
    pd.testing.assert_frame_equal(stored.read(["id"]), units[["id"]])
    page = pairs[65_530:65_540].reset_index(drop=True)
    pd.testing.assert_frame_equal(store.jobs.sets(job, 65_530, 10), page)
    store.jobs.delete(OWNER, job.id)
    sweep_until(store, lambda: not files(folder))


def test_files_are_synced_before_the_job_is_accepted(store, folder, redis_server, monkeypatch):
    before_the_record, afterwards, sync = set(), set(), os.fsync

    def note(descriptor):
        synced = (
            afterwards if redis_server.client.exists("entirematch:queued") else before_the_record
        )
        synced.add(os.fstat(descriptor).st_ino)
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", note)
    submit(store)
    [receipt] = folder.rglob("*.json")
    others = {folder.parent, folder, *folder.rglob("*")} - {receipt}
    assert {path.stat().st_ino for path in others} <= before_the_record
    assert {receipt.stat().st_ino, receipt.parent.stat().st_ino} == afterwards


@pytest.mark.parametrize("moment", ["while writing", "before the record"])
def test_a_crash_during_an_upload_leaves_no_orphan(store, folder, redis_server, moment):
    kept = submit(store)
    own = files(folder)
    where = (storage, "sync_folder") if moment == "while writing" else (store.jobs, "_request")
    killed_at(*where, lambda: submit(store))
    sweep(store)
    assert len(files(folder)) > len(own)  # for all that anyone knows, it is still being written

    let_patience_pass(redis_server)
    sweep_until(store, lambda: files(folder) == own)
    store.jobs.delete(OWNER, kept.id)
    assert data_keys(redis_server) == []


def test_an_upload_that_was_given_up_for_dead_is_refused(store, folder, redis_server, monkeypatch):
    request = store.jobs._request

    def stall(*arguments):
        let_patience_pass(redis_server)
        sweep_until(store, lambda: not files(folder))
        return request(*arguments)

    monkeypatch.setattr(store.jobs, "_request", stall)
    with pytest.raises(StoreUnavailable):
        submit(store)
    assert data_keys(redis_server) == []


def test_tables_move_out_of_redis_through_kills_and_under_readers(open_store, folder, redis_server):
    table, without = noise(200_000), open_store(None)
    job, deleted = submit(without, table), submit(without, table)
    reader = without.jobs.table(job, "prepared")
    assert reader.read().equals(table)

    store = open_store()
    store.check()
    killed_at(storage, "sync_folder", store.sweep.tables.move_one_to_a_file)
    pd.testing.assert_frame_equal(store.jobs.table(job, "raw").read(), table)
    store.jobs.delete(OWNER, deleted.id)
    let_patience_pass(redis_server)
    sweep_until(store, lambda: not redis_server.client.exists("entirematch:tables-in-redis"))

    assert [pd.read_parquet(path).equals(table) for path in files(folder)] == [True, True]
    assert reader.read().equals(table)
    assert bytes_in_redis(redis_server) < 10_000


def test_a_table_in_the_larger_chunks_of_format_1_moves_whole(open_store, folder, redis_server):
    table, client = noise(200_000), redis_server.client
    job = submit(open_store(None), table)
    content = open_store(None).sweep.tables.bytes_of(job.subject, job.id, "raw").read()
    chunks = {at >> 19: content[at : at + (1 << 19)] for at in range(0, len(content), 1 << 19)}
    client.delete(raw := f"entirematch:table:{job.id}:raw", "entirematch:tables-in-redis")
    client.hset(raw, mapping=chunks | {"size": len(content)})
    assert len(chunks) > 2

    store = open_store()
    pd.testing.assert_frame_equal(store.jobs.table(job, "raw").read(), table)
    sweep_until(store, lambda: client.hexists(raw, "file"))
    assert next(folder.glob("*/*.raw.*")).read_bytes() == content


def test_the_wrong_storage_is_noticed(store, open_store, folder, tmp_path, redis_server):
    store.check()
    with pytest.raises(Misconfigured):  # though still empty, as another role is using it
        open_store(tmp_path / "other").check()
    redis_server.client.hset("entirematch:place", "used", 0)
    open_store(tmp_path / "other").check()
    redis_server.client.hset("entirematch:place", "used", 0)
    store.check()

    job = submit(store)
    redis_server.client.hset("entirematch:place", "used", 0)
    moved = folder.rename(tmp_path / "moved")
    for lost in (store, open_store(None), open_store(tmp_path / "other")):
        with pytest.raises(Misconfigured, match="ENTIREMATCH_TABLES_URL"):
            lost.check()
        with pytest.raises(TablesMisplaced):
            submit(lost)
    open_store(moved).check()
    pd.testing.assert_frame_equal(open_store(None).jobs.table(job, "raw").read(), SMALL)


def test_a_missing_or_cut_file_is_named_as_such(store, folder):
    job = submit(store)
    prepared, raw = files(folder)
    prepared.unlink()
    raw.write_bytes(raw.read_bytes()[:-1])
    for name, fault in [("prepared", "is missing"), ("raw", "bytes where .* were written")]:
        with pytest.raises(Damaged, match=f"Job {job.id} is damaged: its table `{name}`.*{fault}"):
            store.jobs.table(job, name)
    store.jobs.delete(OWNER, job.id)
    with pytest.raises(NotFound):
        store.jobs.table(job, "raw")


def test_ids_written_by_an_attempt_that_crashed_are_erased(store, folder):
    job = submit(store)
    own, lease = files(folder), claim(store, job)
    units = {"units": pd.DataFrame({"id": ["a", "b"], "weight": 1.0})}
    with pytest.raises(ValueError, match="JSON"):
        store.leases.succeed(lease, {"unwritable": np.nan}, units)
    assert len(files(folder)) == 3
    store.leases.crash(lease)
    sweep_until(store, lambda: files(folder) == own)


def test_a_filling_store_warns_before_it_refuses(store, redis_server, caplog, monkeypatch):
    used = redis_server.client.info("memory")["used_memory"]
    # Made inside Redis: a value that is sent counts twice until its connection's buffer shrinks.
    redis_server.client.setrange("ballast", 20 * used, "x")
    redis_server.client.config_set("maxmemory", int(store.capacity.memory().used / 0.75))
    sweep_until(store, lambda: "The store is filling: Redis uses" in caplog.text)
    submit(store)

    def disk_with(free):
        monkeypatch.setattr(storage.Folder, "free_bytes", lambda _: free)

    disk_with(10**9)
    assert "1,000 MB free" in " ".join(store.capacity.warnings())
    submit(store)
    disk_with(10**8)
    with pytest.raises(StoreUnavailable, match="full"):
        submit(store)


@pytest.mark.parametrize("cause", ["its rewrite failed", "refuses BGREWRITEAOF"])
def test_failed_erasure_shows_until_it_succeeds(store, redis_server, caplog, cause):
    client, pid = redis_server.client, redis_server.process.pid
    client.set("ballast", os.urandom(2_000_000))
    client.bgrewriteaof()
    until(lambda: not store.erasure.rewriting(), "the rewrite")
    if "failed" in cause:  # as on a disk with room for small writes, but not for a copy
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (1_000_000, resource.RLIM_INFINITY))
    else:
        client.execute_command("ACL", "SETUSER", "default", "-bgrewriteaof")
    store.jobs.delete(OWNER, submit(store, about={"name": "PUPIL"}).id)
    sweep_until(store, lambda: cause in caplog.text)
    assert metrics(store)["erasure_failing"] == 1
    assert metrics(store)["erasure_pending_seconds"] > 0

    resource.prlimit(pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    client.execute_command("ACL", "SETUSER", "default", "+bgrewriteaof")
    sweep_until(store, lambda: metrics(store)["erasure_pending_seconds"] == 0)
    assert metrics(store)["erasure_failing"] == 0
    assert not any(b"PUPIL" in path.read_bytes() for path in redis_server.folder.glob("*/*"))


def test_compose_s_redis_clears_a_rewrite_that_was_cut_short(tmp_path):
    with ComposeRedis(tmp_path) as server:
        store = Store(Settings(redis_url=server.url))
        job = submit(store)
        server.client.config_set("rdb-key-save-delay", 60_000_000)
        store.erasure.rewrite()
        until(lambda: list(tmp_path.glob("temp-rewriteaof-*")), "the rewrite to begin")
        server.kill()
        server.start()
        assert not list(tmp_path.glob("temp-*"))
        assert store.jobs.get(OWNER, job.id) == job
