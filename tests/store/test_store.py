"""The store against a real server, with the test playing both API and worker."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from entirematch.runtime.settings import Settings
from entirematch.store.errors import (
    IdempotencyConflict,
    LeaseLost,
    NotFound,
    QueueFull,
    StoreUnavailable,
    UnknownFormat,
)
from entirematch.store.formats import FORMAT
from entirematch.store.maintenance.metrics import Allowance
from entirematch.store.records import Failure, Idempotency, Progress, Submission
from entirematch.store.server.queue import QUEUE
from entirematch.store.store import Store
from tests.support.processes import until
from tests.support.stores import OWNER, SMALL, UNITS, claim, data_keys, finish, noise, submit


@pytest.fixture
def open_store(redis_url):
    return lambda **settings: Store(Settings(redis_url=redis_url, **settings))


@pytest.fixture
def store(open_store):
    return open_store()


def test_a_job_goes_from_queued_to_succeeded(store):
    job = submit(store, about={"name": 'é"]'}, warnings=[{"code": "w"}])
    assert (job.status, job.rows, job.about, job.expires_at) == ("queued", 2, {"name": 'é"]'}, None)

    lease = claim(store, job)
    store.leases.renew(lease, Progress("solve", 0.5, 2, 5))
    running = store.jobs.get(OWNER, job.id)
    assert (running.status, running.progress) == ("running", Progress("solve", 0.5, 2, 5))

    store.leases.succeed(lease, {"big": 2**63, "empty": []}, UNITS)
    done = store.jobs.get(OWNER, job.id)
    assert (done.status, done.attempts, done.progress.fraction) == ("succeeded", 1, 1.0)
    assert done.expires_at is None
    assert store.jobs.result(done) == {"big": 2**63, "empty": []}
    assert store.jobs.spec(done) == {"a": 1}
    assert store.jobs.reading(done)["warnings"] == [{"code": "w"}]


def test_of_many_claims_one_wins(store):
    job = submit(store)
    with ThreadPoolExecutor(8) as pool:
        leases = list(pool.map(lambda _: claim(store, job), range(32)))
    assert sum(lease is not None for lease in leases) == 1


def test_a_finished_job_never_changes(store):
    job = submit(store)
    lease = claim(store, job)
    store.leases.succeed(lease, {"answer": 1}, {})
    done = store.jobs.get(OWNER, job.id)

    store.leases.succeed(lease, {"answer": 2}, {})  # as when the first reply was lost
    store.leases.renew(lease, Progress("store", 0.95))
    with pytest.raises(LeaseLost):
        store.leases.fail(lease, Failure("late", "Too late."))
    assert claim(store, job) is None
    assert store.jobs.cancel(OWNER, job.id) == done
    assert store.jobs.result(done) == {"answer": 1}


def test_a_worker_whose_lease_ran_out_cannot_write(open_store):
    store = open_store(lease_seconds=0.001)
    job = submit(store)
    stale = claim(store, job)
    until(lambda: store.leases.reap() or store.jobs.get(OWNER, job.id).status == "queued", "reap")
    fresh = claim(store, job)

    with pytest.raises(LeaseLost):
        store.leases.succeed(stale, {"from": "stale"}, UNITS)
    store.leases.succeed(fresh, {"from": "fresh"}, UNITS)
    assert store.jobs.result(job) == {"from": "fresh"}


def test_only_crashes_count_as_attempts(store):
    job = submit(store)
    for _ in range(5):
        store.leases.hand_back(claim(store, job))
    for status in ("queued", "queued", "failed"):
        store.leases.crash(claim(store, job))
        assert store.jobs.get(OWNER, job.id).status == status
    assert store.jobs.get(OWNER, job.id).error.code == "worker_lost"


def test_another_owner_sees_nothing(store):
    dataset = store.datasets.create(OWNER, SMALL, {})
    job = submit(store)
    for act in (store.jobs.get, store.jobs.cancel, store.jobs.delete):
        with pytest.raises(NotFound):
            act("other", job.id)
    for act in (store.datasets.get, store.datasets.delete):
        with pytest.raises(NotFound):
            act("other", dataset.id)
    with pytest.raises(NotFound):
        submit(store, owner="other", dataset=dataset)
    assert store.jobs.page("other") == store.datasets.page("other") == ([], 0)
    with pytest.raises(NotFound):
        store.jobs.get(OWNER, f"{job.id}:documents")


def test_pages_run_from_the_newest(store):
    ids = [submit(store).id for _ in range(5)]
    store.jobs.cancel(OWNER, ids[3])

    def page(**query):
        jobs, total = store.jobs.page(OWNER, **query)
        return [ids.index(job.id) for job in jobs], total

    assert page(offset=1, limit=2) == ([3, 2], 5)
    assert page(offset=1, limit=2, status="queued") == ([2, 1], 4)
    assert page(offset=10**30) == ([], 5)


def test_racing_retries_make_one_job(store, redis_server):
    key = Idempotency("key", "body")
    with ThreadPoolExecutor(8) as pool:
        (job_id,) = set(pool.map(lambda _: submit(store, idempotency=key).id, range(16)))
    assert len(redis_server.client.keys("entirematch:table:*")) == 2
    assert store.jobs.admit(OWNER, key).id == job_id
    assert store.jobs.admit("other", key) is None
    with pytest.raises(IdempotencyConflict):
        submit(store, idempotency=Idempotency("key", "another body"))


def test_a_retried_upload_makes_one_dataset(store, redis_server):
    first, again = (store.datasets.create(OWNER, SMALL, {}, Idempotency("k", "b")) for _ in "12")
    assert first == again
    with pytest.raises(IdempotencyConflict):
        store.datasets.create(OWNER, SMALL, {}, Idempotency("k", "another body"))
    store.datasets.delete(OWNER, first.id)
    assert data_keys(redis_server) == []


def test_the_queue_limit_is_for_each_owner(open_store):
    store = open_store(max_queued_jobs=2)
    first, _ = submit(store), submit(store)
    with pytest.raises(QueueFull):
        submit(store)
    submit(store, owner="other")
    claim(store, first)
    assert submit(store).status == "queued"


def test_large_jobs_leave_a_process_free(open_store, redis_server):
    store = open_store(large_job_rows=3)
    store.metrics.heartbeat("worker", processes=2, seconds=600, allowance=Allowance(2, 60, 10**9))
    first, second, small = submit(store, noise(3)), submit(store, noise(3)), submit(store)
    lease = claim(store, first)
    assert claim(store, second) is None
    assert claim(store, small).load == (2, 2)

    redis_server.client.delete(QUEUE)
    store.queue.send_missing(patience=0)
    assert redis_server.client.llen(QUEUE) == 0
    store.leases.succeed(lease, {}, {})
    store.queue.send_missing(patience=0)
    store.queue.send_missing(patience=0)  # finds the message and sends no other
    (message,) = redis_server.client.lrange(QUEUE, 0, -1)
    assert second.id.encode() in message


def test_waiting_ends_with_the_job(store):
    job = submit(store)
    assert store.jobs.wait(job, 0.05).status == "queued"
    threading.Timer(0.1, finish, [store, job]).start()
    assert store.jobs.wait(job, 60).status == "succeeded"


def test_tables_come_back_as_they_went(store):
    rows = 150_000  # several chunks and row groups
    table = noise(rows).assign(
        **{"x.y": 1, "set": pd.array([None, 1] * (rows // 2), "Int64")},
        level=pd.Categorical(["b", None, "a"] * (rows // 3), ["b", "unused", "a"]),
        id=[f"{row:07}" for row in range(rows)],
    )
    stored = store.jobs.table(submit(store, table), "prepared")
    pd.testing.assert_frame_equal(stored.read(), table)
    pd.testing.assert_frame_equal(stored.read(["id", "x"]), table[["id", "x"]])


def test_arrow_metadata_is_kept(store):
    schema = pa.schema([pa.field("a", pa.string(), metadata={"label": "A"})], {"source": "csv"})
    dataset = store.datasets.create(OWNER, pa.table({"a": ["007"]}, schema), {})
    table = store.datasets.table(dataset).arrow()
    assert table.to_pydict() == {"a": ["007"]}
    assert table.schema.metadata[b"source"] == b"csv"
    assert table.schema.field("a").metadata[b"label"] == b"A"


def test_a_page_of_sets_reads_a_small_part_of_the_table(store, redis_server):
    pairs = noise(1_500_000).assign(set=np.arange(1_500_000) // 3 + 1)
    job = finish(store, submit(store, pd.DataFrame({"x": np.zeros(500_000)})), {"pairs": pairs})

    def sent():
        return redis_server.client.info("stats")["total_net_output_bytes"]

    before = sent()
    page = store.jobs.sets(job, offset=21_840, limit=10)  # across two row groups
    assert sent() - before < pairs["x"].nbytes / 4
    pd.testing.assert_frame_equal(page, pairs[65_520:65_550].reset_index(drop=True))
    assert store.jobs.sets(job, offset=10**30, limit=10).empty


def test_a_dataset_stays_until_its_last_job_goes(store, redis_server):
    dataset = store.datasets.create(OWNER, SMALL, {})
    first, second = submit(store, dataset=dataset), submit(store, dataset=dataset)
    store.datasets.delete(OWNER, dataset.id)
    store.jobs.delete(OWNER, first.id)
    pd.testing.assert_frame_equal(store.jobs.table(second, "raw").read(), SMALL)
    store.jobs.delete(OWNER, second.id)
    assert data_keys(redis_server) == []


def test_deleting_a_match_erases_its_effects_and_bars_its_worker(store, redis_server):
    match = finish(store, submit(store, idempotency=Idempotency("key", "body")))
    effects = store.jobs.submit(OWNER, Submission({}, {"outcomes": SMALL}, match=match))
    assert store.jobs.effects_of(match) == [effects]
    assert store.jobs.page(OWNER) == ([match], 1)

    lease = claim(store, effects)
    store.jobs.delete(OWNER, match.id)
    with pytest.raises(LeaseLost):
        store.leases.succeed(lease, {}, UNITS)
    assert data_keys(redis_server) == []


def test_what_has_expired_is_hidden_and_then_erased_from_disk(open_store, redis_server):
    store = open_store(retention_seconds=0.001)

    def on_disk():
        try:
            files = (redis_server.folder / "appendonlydir").iterdir()
            return any(b"PUPIL" in path.read_bytes() for path in files)
        except FileNotFoundError:
            return True

    dataset = store.datasets.create(OWNER, SMALL, {"name": "PUPIL"})
    job = submit(store, about={"name": "PUPIL"})
    assert store.jobs.get(OWNER, job.id).status == "queued"  # a job is kept until it has run
    store.leases.succeed(claim(store, job), {}, UNITS)
    until(lambda: store.jobs.page(OWNER) == ([], 0), "the job to expire")
    with pytest.raises(NotFound):
        store.datasets.get(OWNER, dataset.id)
    assert on_disk()

    until(lambda: store.sweep.sweep_records() or not on_disk(), "the file to be rewritten")
    assert data_keys(redis_server) == []


def test_erasing_resumes_if_redis_is_killed_during_the_rewrite(store, redis_server):
    store.jobs.delete(OWNER, submit(store).id)
    redis_server.client.config_set("rdb-key-save-delay", 60_000_000)
    store.erasure.rewrite()
    redis_server.kill()
    redis_server.start()
    assert store.erasure.pending()
    until(lambda: store.sweep.sweep_records() or not store.erasure.pending(), "the rewrite")


def test_a_full_store_refuses_uploads_but_lets_space_be_freed(store, redis_server):
    job = submit(store, noise(500_000))
    used = redis_server.client.info("memory")["used_memory"]
    for limit in (used + 2_000_000, used // 2):  # filled by this upload; full before it
        redis_server.client.config_set("maxmemory", limit)
        with pytest.raises(StoreUnavailable, match="full"):
            submit(store, noise(500_000))
    assert len(redis_server.client.keys("entirematch:table:*")) == 2

    assert store.metrics.throttle(OWNER, 10) == 0
    store.jobs.delete(OWNER, job.id)
    until(lambda: redis_server.client.info("memory")["used_memory"] < used // 3, "the memory")
    assert submit(store).status == "queued"


def test_a_later_format_is_refused(store, redis_server):
    job = submit(store)
    redis_server.client.hset(f"entirematch:job:{job.id}", "format", FORMAT + 1)
    redis_server.client.set("entirematch:format", FORMAT + 1)
    with pytest.raises(UnknownFormat):
        store.jobs.get(OWNER, job.id)
    with pytest.raises(UnknownFormat):
        store.check()


def test_metrics_add_up_across_stores(store, open_store):
    other = open_store()
    finish(store, submit(store))
    other.leases.fail(claim(other, submit(other)), Failure("no_overlap", "No overlap."))
    submit(other)
    store.metrics.count_request("GET", "/v1/jobs", 200, 0.02)
    other.metrics.count_request("GET", "/v1/jobs", 200, 2.0)

    families = text_string_to_metric_families(generate_latest(store.metrics).decode())
    found = {
        (sample.name.removeprefix("entirematch_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
    assert found["queue_depth",] == 1
    assert found["jobs_submitted_total", "match"] == 3
    assert found["job_failures_total", "no_overlap"] == 1
    assert found["job_duration_seconds_count", "match"] == 2
    assert found["http_request_duration_seconds_bucket", "0.05", "/v1/jobs"] == 1
    assert found["http_request_duration_seconds_bucket", "5", "/v1/jobs"] == 2
    assert found["http_request_duration_seconds_sum", "/v1/jobs"] == pytest.approx(2.02)


def test_celery_reads_the_url_as_the_store_does(redis_server):
    redis_server.client.config_set("requirepass", "p@ss/w:rd#%")
    url = redis_server.url.replace("//", "//:p%40ss%2Fw%3Ard%23%25@").removesuffix("0") + "3"
    submit(Store(Settings(redis_url=url)))
    redis_server.client.select(3)
    assert redis_server.client.llen(QUEUE) == 1


def test_the_rate_limit_is_shared(store, open_store):
    waits = [asked.metrics.throttle(OWNER, 2) for asked in (store, open_store(), store)]
    assert waits[:2] == [0, 0]
    assert 0 < waits[2] <= 60
    assert store.metrics.throttle("other", 2) == 0
