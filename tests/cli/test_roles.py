"""The API and workers as separate processes, against a Redis of their own."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from benchmarks.make_study import make_study
from tests.support.api import problem
from tests.support.faults import (
    SMALL_JOB,
    ApiRole,
    Caller,
    WorkerRole,
    held_mid_solve,
    log_lines,
    refusal,
    stalled_solvers,
)
from tests.support.processes import is_gone, until

KEY = "a-key-that-must-never-be-logged"


@pytest.fixture(scope="module")
def api(server):
    with ApiRole(server.folder, redis_url=server.url, api_keys=KEY, log_level="debug") as running:
        yield running


@pytest.fixture(scope="module")
def caller(api):
    return Caller(api.url, KEY)


def assert_unavailable(answer, code):
    assert (answer.status_code, answer.json()["code"]) == (503, code)
    assert int(answer.headers["Retry-After"]) > 0


class TestWithAWorker:
    @pytest.fixture(scope="class")
    @classmethod
    def worker(cls, server, tmp_path_factory):
        folder = tmp_path_factory.mktemp("worker")
        with WorkerRole(folder, redis_url=server.url, log_level="debug") as running:
            yield running

    def test_redis_down_gives_503_and_recovery_needs_no_restart(self, server, worker, caller):
        retry = {"json": SMALL_JOB, "headers": {"Idempotency-Key": "one"}}
        first = caller.accepted(**retry)
        job_id, job_process = held_mid_solve(caller, worker)
        server.kill()
        job_process.resume()
        assert_unavailable(caller.post("/v1/jobs", **retry), "store_unavailable")
        assert_unavailable(caller.get(f"/v1/jobs/{job_id}"), "store_unavailable")
        assert (caller.status_of("/healthz"), caller.status_of("/readyz")) == (200, 503)

        server.start()
        assert caller.ended(job_id)["status"] == "succeeded"
        assert caller.accepted(**retry) == first
        assert caller.ended(caller.submit_small())["status"] == "succeeded"

    def test_redis_full_gives_503_and_loses_no_job(self, server, worker, caller):
        job_id, job_process = held_mid_solve(caller, worker)
        server.client.config_set("maxmemory", 1)
        try:
            job_process.resume()
            assert_unavailable(caller.post("/v1/jobs", json=SMALL_JOB), "store_full")
            until(lambda: caller.job(job_id)["progress"]["stage"] == "store", "the result")
            assert caller.job(job_id, wait=1)["status"] == "running"
        finally:
            server.client.config_set("maxmemory", 0)
        job = caller.ended(job_id)
        assert (job["status"], job["attempts"]) == ("succeeded", 1)
        assert caller.ended(caller.submit_small())["status"] == "succeeded"

    def test_logs_are_json_with_ids_and_without_values_or_keys(self, api, worker, caller):
        data = {"id": [f"PUPIL{n}" for n in range(6)], "t": [0, 1] * 3, "x": [1, 2, 4, 3, 5, 6]}
        spec = {"data": data, "id": "id", "treatment": "t", "covariates": ["x"]}
        job_id = caller.accepted(json=spec)
        assert "PUPIL3" in caller.outcome(job_id)[1]
        assert "PUPIL" in caller.post("/v1/jobs", json=spec | {"treatment": "id"}).text
        token = caller.post(f"/v1/jobs/{job_id}/share").json()["token"]
        assert Caller(api.url).status_of(f"/v1/jobs/{job_id}/result?token={token}") == 200
        assert caller.get("/healthz", headers={"PUPIL (": "x"}).status_code == 400
        until(lambda: log_lines(api, message="Invalid request"), "gunicorn's complaint")

        for program in (api, worker):
            assert all(json.loads(line)["time"] for line in program.logs().splitlines())
            assert not [secret for secret in ("PUPIL", KEY, token) if secret in program.logs()]
        assert any(line.get("request_id") for line in log_lines(api, job_id=job_id))
        assert log_lines(worker, job_id=job_id, message="job started")

    def test_delete_erases_from_disk(self, server, worker, caller):
        def on_disk():
            try:
                files = (server.folder / "appendonlydir").iterdir()
                return any(b"Riverside High" in path.read_bytes() for path in files)
            except FileNotFoundError:
                return True

        server.client.config_set("rdbcompression", "no")  # or a rewrite alone could hide it
        job_id = caller.accepted(json=SMALL_JOB | {"name": "Riverside High"})
        caller.ended(job_id)
        assert on_disk()
        caller.delete(f"/v1/jobs/{job_id}")
        until(lambda: not on_disk(), "the file to be rewritten")
        assert server.client.keys(f"*{job_id}*") == []


class TestWithTightLimits:
    @pytest.fixture(scope="class")
    @classmethod
    def worker(cls, server, tmp_path_factory):
        limits = {"max_job_bytes": "600MB", "max_job_seconds": 0.1, "cores": 1}
        with WorkerRole(tmp_path_factory.mktemp("worker"), redis_url=server.url, **limits) as role:
            yield role

    def test_a_job_is_stopped_at_its_time_limit(self, worker, caller):
        with stalled_solvers(worker.family()[0]) as solvers:  # as deaf as in a long native call
            job = caller.ended(caller.submit_small())
            assert (job["status"], job["error"]["code"]) == ("failed", "time_limit")
            assert "ENTIREMATCH_MAX_JOB_SECONDS" in job["error"]["message"]
            assert sum(map(is_gone, solvers)) == 1

    def test_a_job_that_cannot_fit_is_refused_at_once(self, worker, caller):
        rows = pd.RangeIndex(100_000)
        wide = pd.DataFrame({"t": rows % 7 == 0, "school": "s" + (rows % 1500).astype(str)})
        varied = pd.DataFrame(np.random.default_rng(0).normal(size=(50_000, 30))).add_prefix("x")
        many = make_study(50_000)[["treat", "site"]].join(varied.round(2)).to_csv()
        by_school = {"treatment": "t", "covariates": ["school"]}
        plain = {"treatment": "treat", "covariates": list(varied)}
        plain |= {"distance": {"caliper": None}, "design": {"method": "fixed_ratio"}}
        for file, spec, cause in [
            (wide.to_csv(), by_school, '"school" alone has 1,500 levels'),
            (many, plain, "ENTIREMATCH_MAX_JOB_SECONDS"),
        ]:
            answer = caller.post("/v1/jobs", files={"file": file}, data={"spec": json.dumps(spec)})
            assert cause in problem(answer, 413, "too_large")["detail"]
        divided = {"spec": json.dumps(plain | {"design": {"exact": ["site"]}})}
        assert caller.ended(caller.accepted(files={"file": many}, data=divided))


def test_a_job_is_stopped_at_its_memory_limit_and_the_next_runs(server, caller, tmp_path):
    rows = pd.RangeIndex(100_000)
    wide = pd.DataFrame({"t": rows % 7 == 0, "school": "s" + (rows % 701).astype(str)})
    spec = {"treatment": "t", "covariates": ["school"]}  # 560 MB as a matrix, beside the libraries
    with WorkerRole(tmp_path, redis_url=server.url, workers=1, max_job_bytes="600MB"):
        job_id = caller.accepted(files={"file": wide.to_csv()}, data={"spec": json.dumps(spec)})
        job = caller.ended(job_id)
        assert (job["error"]["code"], job["attempts"]) == ("memory_limit", 1)
        assert caller.ended(caller.submit_small())["status"] == "succeeded"


def test_sigterm_drains_a_worker(server, caller, tmp_path):
    with WorkerRole(tmp_path, redis_url=server.url, drain_seconds=200) as worker:
        running, job_process = held_mid_solve(caller, worker)
        assert caller.status_of("/readyz") == 200
        family = worker.family()
        worker.process.terminate()
        until(lambda: caller.status_of("/readyz") == 503, "the worker to withdraw")
        later = caller.submit_small()
        job_process.resume()
        assert worker.process.wait(120) == 0
    assert [caller.job(job)["status"] for job in (running, later)] == ["succeeded", "queued"]
    assert all(map(is_gone, family))


def test_sigterm_answers_the_api_s_long_polls(server, api, caller):
    job_id = caller.submit_small()
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(caller.job, job_id, wait=60)
        until(lambda: server.client.pubsub_channels(f"*{job_id}"), "the poll to begin")
        assert api.stop(signal.SIGTERM) == 0
    assert poll.result()["status"] == "queued"
    api.start()


@pytest.mark.parametrize(
    ("arguments", "settings", "advice"),
    [
        (["worker"], {}, "ENTIREMATCH_REDIS_URL is not set"),
        (["serve", "--host", "0.0.0.0", "--port", "0"], {}, "Set ENTIREMATCH_API_KEYS"),
        (["serve"], {"max_rows": "many"}, "ENTIREMATCH_MAX_ROWS must be a whole number"),
        (["serve", "--data-dir", f"{os.devnull}/data"], {}, "Choose another --data-dir"),
    ],
)
def test_a_refusal_to_start_says_what_to_do(arguments, settings, advice, tmp_path):
    assert advice in refusal(arguments, tmp_path, **settings)


def test_a_port_in_use_is_refused(api, tmp_path):
    assert "Choose another --port" in refusal(["serve", "--port", api.url.split(":")[2]], tmp_path)
