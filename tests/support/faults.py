"""Jobs to disturb, and ways to find the processes that run them."""

import json
import subprocess
import time
from contextlib import contextmanager, suppress
from functools import cache

import psutil
import requests
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.make_study import make_study
from entirematch.runtime.settings import Settings
from entirematch.store.store import Store
from tests.support.api import Api, small_example
from tests.support.processes import ENTIREMATCH, Program, environment, free_port, until

SMALL_JOB = small_example()
BEFORE_THE_SOLVE = ("queued", "load", "encode", "score", "stratify")
STUDY_SPEC = {
    "id": "id",
    "treatment": "treat",
    "covariates": [f"x{number}" for number in range(20)],
    "design": {"fine_balance": ["site"]},
}


@cache
def study_file(rows=30_000):
    return make_study(rows).to_csv(index=False, float_format="%.6f").encode()


class Caller(Api):
    """A user who follows jobs by id, through restarts of the service."""

    def status_of(self, path):
        try:
            return self.get(path).status_code
        except requests.ConnectionError:
            return None

    def accepted(self, **request):
        answer = self.post("/v1/jobs", **request)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def submit_small(self):
        return self.accepted(json=SMALL_JOB)

    def submit_study(self):
        return self.accepted(files={"file": study_file()}, data={"spec": json.dumps(STUDY_SPEC)})

    def job(self, job_id, wait=0):
        return self.read(f"/v1/jobs/{job_id}", wait=wait)

    def ended(self, job_id):
        until(lambda: self.status_of(f"/v1/jobs/{job_id}") == 200, "the service to answer")
        until(lambda: self.job(job_id, wait=5)["finished_at"], "the job to end")
        return self.job(job_id)

    def outcome(self, job_id):
        """All that a succeeded job says, less its timings."""
        job = self.ended(job_id)
        assert job["status"] == "succeeded", job
        result = self.get(f"/v1/jobs/{job_id}/result").json()
        del result["provenance"]["timings"]
        return result, self.get(f"/v1/jobs/{job_id}/units.csv").text


class ApiRole(Program):
    def __init__(self, folder, **settings):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        env = environment(port=port, api_processes=1, **settings)
        super().__init__([ENTIREMATCH, "api"], folder / "api.log", env, folder)

    def store(self):
        return Store(Settings.from_env(self.env))

    def ready(self):
        return Caller(self.url).status_of("/healthz") == 200


class WorkerRole(Program):
    def __init__(self, folder, **settings):
        env = environment(**{"workers": 2} | settings)
        super().__init__([ENTIREMATCH, "worker"], folder / "worker.log", env, folder)

    def ready(self):
        return "worker ready" in self.latest_logs()


def command(arguments, folder, stdin=b"", **settings):
    ran = subprocess.run(
        [ENTIREMATCH, *map(str, arguments)],
        env=environment(**settings),
        cwd=folder,
        input=stdin,
        capture_output=True,
        timeout=120,
    )
    ran.stderr = ran.stderr.decode()
    return ran


def output(arguments, folder, **options):
    ran = command(arguments, folder, **options)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def refusal(arguments, folder, **settings):
    ran = command(arguments, folder, **settings)
    assert ran.returncode == 1
    assert "Traceback" not in ran.stderr
    return ran.stderr


def gauges(text):
    """Metrics without labels, by their short names."""
    samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
    return {s.name.removeprefix("entirematch_"): s.value for s in samples if not s.labels}


def log_lines(program, **wanted):
    lines = (json.loads(line) for line in program.logs().split("\n")[:-1] if line.startswith("{"))
    return [line for line in lines if wanted.items() <= line.items()]


def child_named(program, word):
    return next(
        child
        for child in psutil.Process(program.process.pid).children()
        if word in " ".join(child.cmdline())
    )


@contextmanager
def stalled_solvers(worker, count=2):
    """Every job that starts stays running until the block ends."""

    def solvers():
        found = [job_process for child in worker.children() for job_process in child.children()]
        return len(found) == count and found

    held = until(solvers, "every solver")
    for job_process in held:
        job_process.suspend()
    try:
        yield held
    finally:
        for job_process in held:
            with suppress(psutil.NoSuchProcess):
                job_process.resume()


def job_process_of(program, job_id, attempt=1):
    """The process that is working on the job."""
    (started,) = until(
        lambda: log_lines(program, message="job started", job_id=job_id, attempt=attempt),
        "the job to start",
    )
    (job_process,) = psutil.Process(started["pid"]).children()
    return job_process


def held_mid_solve(caller, program):
    """A job, and its process suspended in the middle of the solve."""
    for _ in range(10):
        job_id = caller.submit_study()
        job_process = job_process_of(program, job_id)
        job_process.suspend()
        # Each wait lets the progress made so far reach the record.
        while (job := caller.job(job_id, wait=0.3))["progress"]["stage"] in BEFORE_THE_SOLVE:
            _step(job_process)
        if job["progress"]["stage"] == "solve":
            return job_id, job_process
        job_process.resume()  # it got past
    raise AssertionError("the study is solved too fast to be caught")


def _step(job_process):
    """Let it run for 70 ms of processor time, however busy the machine is."""
    enough, give_up = sum(job_process.cpu_times()[:2]) + 0.07, time.monotonic() + 2
    job_process.resume()
    while sum(job_process.cpu_times()[:2]) < enough and time.monotonic() < give_up:
        time.sleep(0.002)
    job_process.suspend()
