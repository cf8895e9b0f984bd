"""After a 202, a job ends exactly once, with the result it would have had."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import redis

from entirematch.store.server.queue import QUEUE
from tests.support.faults import (
    Caller,
    child_named,
    held_mid_solve,
    job_process_of,
    log_lines,
    stalled_solvers,
)
from tests.support.processes import is_gone, until
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    settings = {"lease_seconds": 4, "visibility_seconds": 1, "max_long_polls": 4}
    with Stack(tmp_path_factory.mktemp("faults"), **settings) as running:
        yield running


@pytest.fixture(scope="module")
def caller(service):
    return Caller(service.url)


@pytest.fixture(scope="module")
def undisturbed(caller):
    """What the small job and the large study give, by their numbers of rows."""
    jobs = (caller.submit_study(), caller.submit_small())
    return {caller.job(job_id)["rows"]: caller.outcome(job_id) for job_id in jobs}


@pytest.fixture
def ends_once(service, caller, undisturbed):
    def check(job_id):
        assert caller.outcome(job_id) == undisturbed[caller.ended(job_id)["rows"]]
        endings = {"message": "job succeeded", "job_id": job_id}
        assert len(until(lambda: log_lines(service, **endings), "the log line")) == 1
        return caller.job(job_id)

    return check


def held_at_start(caller, service):
    """A small job and its suspended process, for faults to which its stage makes no difference."""
    caller.ended(caller.submit_small())  # a process that ran a large job is replaced meanwhile
    with stalled_solvers(child_named(service, "celery")) as held:
        job_id = caller.submit_small()
        job_process = job_process_of(service, job_id)
        held.remove(job_process)  # so that it stays suspended
    return job_id, job_process


def test_killing_the_solver(service, caller, ends_once):
    job_id, job_process = held_mid_solve(caller, service)
    job_process.kill()
    assert ends_once(job_id)["attempts"] == 2


def test_killing_a_worker_child(service, caller, ends_once):
    job_id, job_process = held_mid_solve(caller, service)
    job_process.parent().kill()
    assert ends_once(job_id)["attempts"] == 2
    assert is_gone(job_process)
    assert [line for line in service.logs().splitlines() if not line.startswith("{")] == [
        f"entirematch is ready at {service.url}"
    ] * service.logs().count("is ready at")


def test_killing_the_whole_worker(service, caller, ends_once):
    job_id, _ = held_mid_solve(caller, service)
    worker = child_named(service, "celery")
    family = worker.children(recursive=True)
    worker.kill()
    assert ends_once(job_id)["attempts"] == 2
    assert all(map(is_gone, family))


def test_killing_redis(service, caller, ends_once):
    running, job_process = held_mid_solve(caller, service)
    server = child_named(service, "valkey")
    just_accepted = caller.submit_study()
    worker = child_named(service, "celery")
    connections = len(log_lines(service, message="worker ready"))
    server.kill()
    until(lambda: len(log_lines(service, message="worker ready")) > connections, "a reconnection")
    job_process.resume()
    ends_once(running)
    ends_once(just_accepted)
    assert not is_gone(worker)
    assert not log_lines(service, logger="celery.worker", level="CRITICAL")


def test_killing_the_api(service, caller, ends_once):
    job_id, job_process = held_at_start(caller, service)
    api = child_named(service, "gunicorn")
    family = [api, *api.children()]
    api.kill()
    until(lambda: all(map(is_gone, family)), "gunicorn's workers to follow their master")
    job_process.resume()
    assert ends_once(job_id)["attempts"] == 1


def test_restarting_serve(service, caller, ends_once):
    """With Ctrl-C. test_spawn stops it with SIGTERM."""
    job_id, _ = held_mid_solve(caller, service)
    family = service.family()
    assert service.stop(signal.SIGINT) == 0
    assert all(map(is_gone, family))
    service.start()
    assert ends_once(job_id)["attempts"] == 1  # an orderly stop is not held against the job


def test_killing_serve(service, caller, ends_once):
    job_id, _ = held_mid_solve(caller, service)
    family = service.family()
    service.process.kill()
    service.process.wait()
    service.start()
    assert all(map(is_gone, family))
    assert ends_once(job_id)["attempts"] == 2


def test_a_second_serve_on_the_folder_is_refused(service, caller):
    command = [*service.command, "--port", "0"]
    second = subprocess.run(command, env=service.env, capture_output=True, text=True, timeout=120)
    assert second.returncode == 1
    assert "in use by another `entirematch serve`" in second.stderr
    assert caller.ended(caller.submit_small())["status"] == "succeeded"


def test_a_lost_message(service, caller):
    with stalled_solvers(child_named(service, "celery")):
        busy = [caller.submit_small() for _ in range(2)]
        until(lambda: all(caller.job(job)["status"] == "running" for job in busy), "a full worker")
        job_id = caller.submit_small()
        server = redis.Redis.from_url(service.redis_url)
        assert any(job_id.encode() in message for message in server.lrange(QUEUE, 0, -1))
        server.delete(QUEUE)
    assert caller.outcome(job_id) == caller.outcome(busy[0])


def test_a_doubled_message(service, caller, ends_once):
    job_id, job_process = held_at_start(caller, service)
    service.store.queue.send(job_id)
    caller.ended(caller.submit_small())  # so the double has been taken
    job_process.resume()
    job = ends_once(job_id)

    service.store.queue.send(job_id)
    caller.ended(caller.submit_small())
    assert caller.job(job_id) == job
    assert job["attempts"] == 1


def test_outlasting_the_visibility_timeout_and_the_lease(service, caller, ends_once):
    job_id, job_process = held_at_start(caller, service)
    server = redis.Redis.from_url(service.redis_url)

    def messages():
        return b"".join([*server.hvals("entirematch:unacked"), *server.lrange(QUEUE, 0, -1)])

    # The message can only go, while the job runs, by being delivered again and dropped.
    until(lambda: job_id.encode() not in messages(), "the second delivery")
    assert caller.job(job_id, wait=5)["status"] == "running"
    job_process.resume()
    assert ends_once(job_id)["attempts"] == 1


def test_a_job_that_keeps_killing_its_worker_fails_and_the_queue_moves_on(service, caller):
    job_id, job_process = held_at_start(caller, service)
    worker, stalls = child_named(service, "celery"), ExitStack()
    for attempt in (2, 3):
        worker.suspend()  # so that the next attempt cannot start before its process is stalled
        job_process.kill()
        until(lambda: caller.job(job_id)["status"] == "queued", "the job to be queued again")
        stalls.enter_context(stalled_solvers(worker))
        worker.resume()
        job_process = job_process_of(service, job_id, attempt)
    job_process.kill()
    stalls.close()
    job = caller.ended(job_id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "3 times" in job["error"]["message"]
    assert caller.ended(caller.submit_small())["status"] == "succeeded"


def test_cancelling_frees_the_core(service, caller):
    job_id, job_process = held_mid_solve(caller, service)
    assert caller.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    until(lambda: is_gone(job_process), "the job process to be killed")
    assert caller.ended(caller.submit_small())["status"] == "succeeded"
    assert caller.job(job_id)["status"] == "cancelled"


def test_a_deleted_job_never_comes_back(service, caller):
    job_id, job_process = held_mid_solve(caller, service)
    assert caller.delete(f"/v1/jobs/{job_id}").status_code == 204
    until(lambda: is_gone(job_process), "the job process to be killed")
    service.store.queue.send(job_id)
    caller.ended(caller.submit_small())
    assert caller.status_of(f"/v1/jobs/{job_id}") == 404
    assert redis.Redis.from_url(service.redis_url).keys(f"*{job_id}*") == []


def test_small_jobs_pass_large_ones(service, caller, ends_once):
    first, job_process = held_mid_solve(caller, service)
    second = caller.submit_study()
    assert caller.ended(caller.submit_small())["status"] == "succeeded"
    assert [caller.job(job)["status"] for job in (first, second)] == ["running", "queued"]
    job_process.resume()
    ends_once(second)


def test_long_polls_leave_room_for_other_requests(service, caller):
    job_id, job_process = held_at_start(caller, service)
    with ThreadPoolExecutor(80) as pool:  # more than the API has threads
        polls = [pool.submit(caller.job, job_id, wait=60) for _ in range(80)]
        until(lambda: sum(poll.done() for poll in polls) >= 76, "the polls past the limit")
        assert caller.ended(caller.submit_small())["status"] == "succeeded"
        assert sum(not poll.done() for poll in polls) == 4
        job_process.resume()
    assert sum(poll.result()["status"] == "succeeded" for poll in polls) == 4
