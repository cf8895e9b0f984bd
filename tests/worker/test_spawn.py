"""As on macOS: processes start by spawn, and the system kills no child with its parent."""

from tests.support.faults import Caller, child_named, job_process_of, stalled_solvers
from tests.support.processes import is_gone, until
from tests.support.stack import Stack

AS_ON_MACOS = """
import multiprocessing, os, sys, billiard, billiard.util

multiprocessing.set_start_method("spawn", force=True)
billiard.context._default_context._default_context = billiard.get_context("spawn")
billiard.util.set_pdeathsig = lambda signum: None
del os.sched_getaffinity
if "entirematch.cli.processes.gunicorn_server" not in sys.orig_argv:
    del os.fork
"""


def test_jobs_run_and_recover_without_fork(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(AS_ON_MACOS)
    service = Stack(tmp_path, workers=1, lease_seconds=4)
    service.env["PYTHONPATH"] = str(tmp_path)
    with service:
        caller, worker = Caller(service.url), child_named(service, "celery")
        undisturbed = caller.outcome(caller.submit_small())

        with stalled_solvers(worker, 1):
            job = caller.submit_small()
            job_process = job_process_of(service, job)
            job_process.parent().kill()
        until(lambda: is_gone(job_process), "the job process to follow its parent")
        assert caller.outcome(job) == undisturbed

        # The drain reaches a child that shares no memory with the main process.
        with stalled_solvers(worker, 1):
            job_process_of(service, job := caller.submit_small())
            family = service.family()
            assert service.stop() == 0
        assert all(map(is_gone, family))
        assert '"job handed back"' in service.logs()
    assert f"The data folder is {service.data_dir}" in service.logs()
    assert [line for line in service.logs().splitlines() if not line.startswith("{")] == [
        f"entirematch is ready at {service.url}"
    ]
