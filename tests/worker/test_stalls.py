"""A worker with a free process and work waiting notices, and a slow Redis costs no lease."""

import os
import sys

import pytest

from tests.support.faults import ApiRole, Caller, WorkerRole, job_process_of, log_lines
from tests.support.faults import stalled_solvers as stalled
from tests.support.processes import until

# Faults of libraries that nobody has found yet, played by undoing our own code.
LEAKS_SLOTS = (
    "import entirematch.worker.celery_worker as a; a.acknowledge_without_redis = lambda: None"
)
DEAF_UNTIL_RESTARTED = """
import os, kombu.transport.redis
if "RESTARTED" not in os.environ:
    kombu.transport.redis.QoS.can_consume = lambda self: False
os.environ["RESTARTED"] = "yes"
import entirematch.worker.watchdog
entirematch.worker.watchdog._PATIENCE = 3
"""


@pytest.fixture(scope="module")
def caller(server):
    with ApiRole(server.folder, redis_url=server.url, lease_seconds=9) as api:
        yield Caller(api.url)


@pytest.fixture
def worker_with(server, tmp_path):
    def make(fault="", **settings):
        worker = WorkerRole(tmp_path, redis_url=server.url, **settings)
        main = "from entirematch.worker.celery_worker import main\nraise SystemExit(main())"
        worker.command = [sys.executable, "-c", f"{fault}\n{main}"]
        return worker

    return make


def remedies(worker):
    said = (line["message"] for line in log_lines(worker, level="ERROR"))
    return [each.split("; ")[1] for each in said if each.startswith("a process is free")]


@pytest.mark.parametrize(
    ("fault", "needed"), [("", []), (LEAKS_SLOTS, ["connecting to Redis again"])], ids=["", "leak"]
)
def test_redis_dying_as_a_message_is_acknowledged(server, caller, worker_with, fault, needed):
    with worker_with(fault) as worker:
        main = worker.family()[0]
        with stalled(main):
            long, short = caller.submit_small(), caller.submit_small()
            until(
                lambda: caller.job(long)["attempts"] == caller.job(short)["attempts"] == 1, "both"
            )
            finishing = job_process_of(worker, short)
            main.suspend()
            finishing.resume()
            caller.ended(short)
            server.kill()
            main.resume()  # the first thing that it learns is that it should acknowledge
            until(
                lambda: (
                    log_lines(worker, message="acknowledging without Redis")
                    or ("Couldn't ack" in worker.logs())
                ),
                "the acknowledgement",
            )
            server.start()
            assert caller.ended(caller.submit_small())["status"] == "succeeded"
            assert caller.job(long)["status"] == "running"
        assert caller.ended(long)["attempts"] == 1
        assert remedies(worker) == needed


def test_a_frozen_child_is_replaced(caller, worker_with):
    with worker_with(workers=1) as worker:
        (child,) = until(lambda: [c for c in worker.family()[0].children() if c.children()], "it")
        child.suspend()
        job = caller.submit_small()
        until(lambda: caller.status_of("/readyz") == 503, "the worker to own up")
        assert caller.ended(job)["attempts"] == 1
        assert remedies(worker) == ["connecting to Redis again", "replacing the process"]
        until(lambda: caller.status_of("/readyz") == 200, "the worker to count again")


def test_a_worker_that_nothing_else_mends_starts_again(caller, worker_with):
    with worker_with(DEAF_UNTIL_RESTARTED, workers=1) as worker:
        assert caller.ended(caller.submit_small())["status"] == "succeeded"
        assert remedies(worker)[2] == "starting the worker again"


def test_a_worker_whose_children_cannot_start_is_not_ready(caller, worker_with):
    worker = worker_with(
        "import os, entirematch.worker.pool_child as c; c._monitor = lambda: os._exit(1)"
    )
    try:
        worker.launch()
        until(lambda: "exitcode 1" in worker.logs(), "a child to die")
        assert not worker.ready()
        assert caller.status_of("/readyz") == 503
    finally:
        worker.kill()


def test_time_that_redis_spends_loading_is_not_held_against_a_job(server, caller, worker_with):
    server.client.mset({f"ballast:{number}": os.urandom(1_024) for number in range(100)})
    with worker_with(lease_seconds=9) as worker:
        with stalled(worker.family()[0]):
            job = caller.submit_small()
            holder = job_process_of(worker, job).parent()
            server.client.bgrewriteaof()
            until(lambda: not server.client.info()["aof_rewrite_in_progress"], "the rewrite")
            holder.suspend()  # so that the sweep is sure to reach Redis before the holder does
            server.kill()
            server.command += ["--key-load-delay", 100_000]
            server.command += ["--loading-process-events-interval-bytes", 1_024]
            server.start()
            record = f"entirematch:job:{job}"
            assert server.client.zscore("entirematch:running", job) < server.client.time()[0]
            until(lambda: server.client.hget(record, "overdue"), "the sweep to see it", 30)
            holder.resume()
        assert caller.ended(job)["attempts"] == 1
