"""Redis comes back from an older snapshot, and users go on deleting what it has forgotten."""

import io
import time

import pytest
import redis

from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app
from entirematch.store.errors import StoreUnavailable
from entirematch.store.maintenance.backup import BackupFile
from entirematch.store.records import Idempotency, Submission
from entirematch.store.store import Store
from tests.support.processes import RedisServer, free_port
from tests.support.stores import (
    OWNER,
    SMALL,
    claim,
    data_keys,
    files,
    finish,
    flip_a_bit,
    submit,
    sweep_until,
)


@pytest.fixture
def open_store(redis_url, tmp_path):
    return lambda **more: Store(Settings(redis_url=redis_url, tables_url=str(tmp_path), **more))


@pytest.fixture
def store(open_store):
    store = open_store()
    store.check()
    return store


def analyze(store, match):
    return store.jobs.submit(OWNER, Submission({"b": 2}, {"outcomes": SMALL}, match=match))


def holders(folder):
    return {path.name.split(".")[0] for path in folder.glob("*/*.*")}


def recover(store):
    store.set_aside.look()
    return store.recovery.recover_set_aside(store.set_aside.all())


def test_all_that_redis_forgot_comes_back_under_its_own_id(store, redis_server, tmp_path):
    old, old_dataset = finish(store, submit(store)), store.datasets.create(OWNER, SMALL, {})
    snapshot = redis_server.snapshot()
    kept, gone = (store.datasets.create(OWNER, SMALL, {"name": "é"}) for _ in "12")
    jobs = [submit(store, dataset=dataset) for dataset in (old_dataset, kept, gone, gone)]
    jobs.append(finish(store, submit(store, idempotency=(retry := Idempotency("key", "body")))))
    analyses = [analyze(store, match) for match in (old, jobs[-1])]
    store.datasets.delete(OWNER, gone.id)
    store.jobs.delete(OWNER, submit(store).id)
    before = files(tmp_path)
    (foreign := before[0].with_name("someone else's.parquet")).touch()

    redis_server.come_back_from(snapshot)
    sweep_until(store, store.set_aside.all)
    assert set(files(tmp_path)) == {*before, foreign}
    assert "strays recover" in store.verification.verify().faults[0]

    tally = recover(store)
    assert (tally.jobs, tally.datasets, tally.faults, store.set_aside.all()) == (7, 1, [], {})
    assert store.datasets.page(OWNER) == ([kept, old_dataset], 2)
    assert [job.id for job in store.jobs.page(OWNER)[0]] == [j.id for j in [old, *jobs][::-1]]
    assert store.jobs.admit(OWNER, retry).id == jobs[-1].id
    assert all(store.jobs.table(job, "raw").read().equals(SMALL) for job in jobs)
    assert store.jobs.spec(analyses[1]) == {"b": 2}
    assert store.verification.verify().faults == []

    # An analysis waits for its match to be run again.
    leases = {}
    while lease := store.leases.claim_next("worker", "machine"):
        leases[lease.job.id] = lease
    assert leases.keys() == {job.id for job in [*jobs, analyses[0]]}
    store.leases.succeed(leases[jobs[-1].id], {}, {})
    assert store.leases.claim_next("worker", "machine").job.id == analyses[1].id

    foreign.unlink()
    store.owners.purge(OWNER)
    sweep_until(store, lambda: not holders(tmp_path))


@pytest.mark.parametrize("script", ["upload", "submit", "seal"])
def test_a_snapshot_from_the_middle_of_an_upload_loses_nothing(
    store, redis_server, monkeypatch, script
):
    run, snapshots = store._redis.run, []

    def snapping(name, /, *payload, **arguments):
        if name == script:
            snapshots.append(redis_server.snapshot())
        return run(name, *payload, **arguments)

    with monkeypatch.context() as patch:
        patch.setattr(store._redis, "run", snapping)
        job = submit(store)
    redis_server.come_back_from(snapshots[-1])
    for index in ("loose-files", "expiry", "unsealed"):  # the snapshot is an hour old
        for member in redis_server.client.zrange(f"entirematch:{index}", 0, -1):
            redis_server.client.zincrby(f"entirematch:{index}", -3600, member)
    sweep_until(store, lambda: not redis_server.client.exists("entirematch:loose-files"))
    assert recover(store).faults == []
    assert store.jobs.table(store.jobs.get(OWNER, job.id), "raw").read().equals(SMALL)


def test_deleting_reaches_what_is_set_aside(store, redis_server, tmp_path):
    old, running = finish(store, submit(store)), submit(store)
    snapshot = redis_server.snapshot()
    finish(store, running, {"units": SMALL.assign(id=["a", "b"])})
    dataset = store.datasets.create(OWNER, SMALL, {})
    job, purged = finish(store, submit(store, dataset=dataset)), submit(store, owner="other")
    of_old, of_new = analyze(store, old), analyze(store, job)
    redis_server.come_back_from(snapshot)

    def erased_by(deletion):
        before = holders(tmp_path)
        deletion()
        store.sweep.finish_erasing(60)
        return before - holders(tmp_path)

    assert not store.set_aside.delete("other", "match", job.id)
    assert not store.set_aside.delete(OWNER, "dataset", job.id)
    assert erased_by(lambda: store.set_aside.delete(OWNER, "dataset", dataset.id)) == set()
    assert not list(tmp_path.rglob(f"{dataset.id}.receipt.*"))
    with_it = {job.id, of_new.id, dataset.id}
    assert erased_by(lambda: store.set_aside.delete(OWNER, "match", job.id)) == with_it
    assert erased_by(lambda: store.jobs.delete(OWNER, old.id)) == {old.id, of_old.id}
    assert erased_by(lambda: store.jobs.delete(OWNER, running.id)) == {running.id}
    assert erased_by(lambda: store.set_aside.purge("other")) == {purged.id}
    assert (store.set_aside.all(), data_keys(redis_server)) == ({}, [])


@pytest.mark.parametrize("limit", ["set_aside_seconds", "retention_seconds"])
def test_files_are_erased_when_their_time_is_over(
    open_store, redis_server, tmp_path, caplog, limit
):
    store = open_store(**{limit: 0.001})
    store.check()
    snapshot = redis_server.snapshot()
    submit(store)
    redis_server.come_back_from(snapshot)
    sweep_until(store, lambda: not holders(tmp_path))
    assert "time set aside is over" in caplog.text


def test_damaged_or_unnamed_files_are_not_recovered_and_stay(store, redis_server, tmp_path):
    snapshot = redis_server.snapshot()
    damaged, unnamed, whole = (submit(store) for _ in "123")
    flip_a_bit(next(tmp_path.rglob(f"{damaged.id}.raw.*")))
    flip_a_bit(next(tmp_path.rglob(f"{unnamed.id}.receipt.*")))
    redis_server.come_back_from(snapshot)
    assert sorted(recover(store).faults) == [
        f"Job {damaged.id} is damaged: its table `raw` does not match its checksum.",
        f"The files of {unnamed.id} have no receipt that says what they were.",
    ]
    assert store.jobs.page(OWNER) == ([whole], 1)
    assert store.set_aside.all().keys() == {damaged.id, unnamed.id}
    assert min(stray.until for stray in store.set_aside.all().values()) > time.time() + 13 * 86_400


def test_a_receipt_follows_a_transfer_and_is_written_again_if_damaged(
    store, redis_server, tmp_path
):
    snapshot = redis_server.snapshot()
    moved, flawed = submit(store, owner="old"), submit(store)
    store.owners.transfer("old", OWNER)
    flip_a_bit(next(tmp_path.rglob(f"{flawed.id}.receipt.*")))
    assert store.verification.verify().faults == []
    unsettled = ("entirematch:unsealed", "entirematch:loose-files")
    sweep_until(store, lambda: not redis_server.client.exists(*unsettled))
    redis_server.come_back_from(snapshot)
    assert recover(store).faults == []
    assert {job.id for job in store.jobs.page(OWNER)[0]} == {moved.id, flawed.id}


@pytest.mark.parametrize("snapshot_names_the_store", [True, False])
def test_the_next_backup_keeps_the_last_one_s_copy_of_a_forgotten_job(
    store, redis_server, snapshot_names_the_store
):
    kept = submit(store)
    if not snapshot_names_the_store:  # as one of format 3 did not, before its first backup
        redis_server.client.delete("entirematch:store-id")
    snapshot = redis_server.snapshot()
    forgotten, deleted = finish(store, submit(store)), submit(store)
    store.backups.write(last := io.BytesIO())
    store.jobs.delete(OWNER, deleted.id)
    redis_server.come_back_from(snapshot)
    assert store.backups.objection_to_replacing(BackupFile(last)) is None
    store.backups.write(new := io.BytesIO(), BackupFile(last))
    assert set(BackupFile(new).ids) == {kept.id, forgotten.id}


def test_a_store_knows_its_backup_though_they_have_no_job_in_common(store, redis_server):
    snapshot = redis_server.snapshot()
    gone = submit(store)
    store.backups.write(last := io.BytesIO())
    store.jobs.delete(OWNER, gone.id)
    redis_server.come_back_from(snapshot)
    submit(store)
    assert store.backups.objection_to_replacing(BackupFile(last)) is None


def test_a_link_serves_nothing_deleted_that_a_snapshot_brings_back(store, redis_server):
    about = {"name": None, "method": "pair"}
    kept, deleted = (finish(store, submit(store, owner="local", about=about)) for _ in "12")
    analysis = store.jobs.submit("local", Submission({}, {"outcomes": SMALL}, match=kept))
    client = create_app(store.settings).test_client()
    links = [client.post(f"/v1/jobs/{job.id}/share").json["links"] for job in (kept, deleted)]
    assert len(client.get(links[0]["effects"]).json["analyses"]) == 1
    snapshot = redis_server.snapshot()
    for work in (deleted, analysis):
        store.jobs.delete("local", work.id)
    redis_server.come_back_from(snapshot)

    assert {client.get(link).status_code for link in links[1].values()} == {404}
    assert client.get(links[0]["effects"]).json["analyses"] == []
    assert client.get(links[0]["effects"].replace("?", f"/{analysis.id}?")).status_code == 404


@pytest.mark.parametrize("state", ["replica", "stale replica", "too few replicas"])
def test_what_a_failover_answers_is_an_outage(store, redis_server, state):
    job, client = submit(store), redis_server.client
    if state == "too few replicas":
        client.config_set("min-replicas-to-write", 1)
    else:
        client.config_set("replica-serve-stale-data", "no" if "stale" in state else "yes")
        client.replicaof("127.0.0.1", free_port())
    for ask in (lambda: submit(store), lambda: claim(store, job), store.share_secret):
        with pytest.raises(StoreUnavailable):
            ask()


def test_after_a_failover_the_store_finds_the_new_primary(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("s")  # short, for the sockets
    name = tmp_path / "primary"
    with (
        RedisServer(tmp_path / "a", "--unixsocket", tmp_path / "a.sock") as old,
        RedisServer(tmp_path / "b", "--unixsocket", tmp_path / "b.sock"),
    ):
        name.symlink_to(tmp_path / "a.sock")
        store = Store(Settings(redis_url=f"unix://{name}"))
        store.share_secret()
        old.client.replicaof("127.0.0.1", free_port())
        name.unlink()
        name.symlink_to(tmp_path / "b.sock")
        with pytest.raises(StoreUnavailable):
            store.share_secret()
        secret = store.share_secret()
        assert redis.Redis(unix_socket_path=str(name)).get("entirematch:share-secret") == secret
