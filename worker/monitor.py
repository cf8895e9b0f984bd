"""Watches one job at a time from a Celery child: claims it, keeps its lease, enforces its limits.

The work is done in a separate job process, so that it can be killed even inside native code.
"""

import ctypes
import logging
import os
import signal
import socket
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Self

import joblib
import psutil

from entirematch.runtime.logs import log_context
from entirematch.store.errors import LeaseLost, StoreUnavailable
from entirematch.store.records import Failure, Progress
from entirematch.store.repositories.leases import Lease, Load
from entirematch.store.store import Store
from entirematch.worker import starting
from entirematch.worker.starting import Drain

_LOOK_SECONDS = 0.05
_RENEW_SECONDS = 0.25  # also how soon progress shows and a cancellation bites
# A job process is replaced after a large job, or once it has grown this much, to return its memory.
_KEPT_BYTES = 100 * 10**6

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CoreAllowance:
    """How many cores a worker may use, and how many it shares with others on its machine."""

    given: int  # to this worker
    shared: int  # with every worker on `machine`
    machine: str

    @classmethod
    def detect(cls, given: int | None) -> Self:
        if hasattr(os, "sched_getaffinity"):
            cpus = sorted(os.sched_getaffinity(0))
        else:
            cpus = list(range(os.cpu_count() or 1))
        # Containers on one host share its boot id, though not its name.
        boot_id = Path("/proc/sys/kernel/random/boot_id")
        host = boot_id.read_text().strip() if boot_id.exists() else socket.gethostname()
        given = given or joblib.cpu_count()  # which heeds a container's quota
        return cls(given, max(given, len(cpus)), f"{host}/{hash(tuple(cpus)):x}")

    def share(self, load: Load) -> int:
        """Return one job's share of the cores, given how many jobs are running."""
        return max(1, min(self.given // load.on_worker, self.shared // load.on_machine))


@dataclass(frozen=True)
class Stalled:
    """Time lost waiting for the store, which is not held against the job."""

    seconds: float


@dataclass(frozen=True)
class Ended:
    """The job process has nothing more to do for this job."""

    grown_bytes: int  # since it was new


Message = Progress | Stalled | Ended


class JobProcessDied(Exception):
    pass


class JobProcess:
    """The monitor's handle on its job process, which is kept from job to job."""

    def __init__(self) -> None:
        self._pipe, far_end = Pipe()
        with far_end, tempfile.TemporaryFile() as cores:
            self._cores = starting.shared_number(ctypes.c_int, cores.fileno())
            self._pid = starting.start(
                "entirematch.worker.runner", far_end.fileno(), cores.fileno()
            )
        self._process = psutil.Process(self._pid)

    def start(self, lease: Lease, cores: int) -> None:
        self.allow(cores)
        try:
            self._pipe.send(lease)
        except OSError as error:
            raise JobProcessDied from error

    def allow(self, cores: int) -> None:
        """Tell the running job how many cores it may use from now on."""
        self._cores.value = cores

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError) as error:
            raise JobProcessDied from error

    def alive(self) -> bool:
        """Whether it is alive. Ask only between jobs, when it sends nothing unless it has died."""
        return not self._pipe.poll()

    def memory(self) -> int:
        try:
            return int(self._process.memory_info().rss)
        except psutil.Error:
            return 0

    def kill(self) -> None:
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)
        self._pipe.close()


class _OverLimit(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class _Drained(Exception):
    pass


class Monitor:
    """Hands jobs to one job process, and stops it if a job is cancelled or passes a limit."""

    def __init__(self, store: Store, worker: str, cores: CoreAllowance, drain: Drain) -> None:
        self._store = store
        self._settings = store.settings
        self._worker = worker
        self._cores = cores
        self._drain = drain
        self._job_process = JobProcess()

    def run(self) -> None:
        """See the next job through. What an outage leaves undone, the sweep picks up."""
        if self._drain.begun:
            return
        if not self._job_process.alive():
            self._replace_job_process()
        with suppress(StoreUnavailable):
            lease = self._store.leases.claim_next(self._worker, self._cores.machine)
            if lease is None:
                return
            ended = self._supervise(lease)
            large = lease.job.rows >= self._settings.large_job_rows
            if ended and (large or ended.grown_bytes > _KEPT_BYTES):
                self._replace_job_process()
            if large:
                self._store.queue.send_missing(patience=0)  # the next large job's turn

    def close(self) -> None:
        self._job_process.kill()

    def _supervise(self, lease: Lease) -> Ended | None:
        """None if the job process was stopped, and so has been replaced."""
        job = lease.job
        details = {"job_id": job.id, "kind": job.kind, "rows": job.rows, "attempt": job.attempts}
        log.info("job started", extra=details)
        try:
            return self._watch(lease)
        except (LeaseLost, JobProcessDied, _OverLimit, _Drained, SystemExit) as cause:
            self._replace_job_process()
            with log_context(job_id=job.id), suppress(LeaseLost):
                self._release(lease, cause)
            if isinstance(cause, SystemExit):  # SIGTERM sent to this child
                raise
            return None
        except BaseException:
            self._replace_job_process()  # never leave it working unwatched
            raise

    def _watch(self, lease: Lease) -> Ended:
        self._job_process.start(lease, self._cores.share(lease.load))
        started = renewed = time.monotonic()
        progress = None
        while not isinstance(message := self._job_process.receive(_LOOK_SECONDS), Ended):
            if isinstance(message, Progress):
                progress = message
            elif isinstance(message, Stalled):
                started += message.seconds
            if time.monotonic() - renewed >= _RENEW_SECONDS:
                with suppress(StoreUnavailable):
                    load = self._store.leases.renew(lease, progress)
                    self._job_process.allow(self._cores.share(load))
                renewed = time.monotonic()
            self._check_limits(time.monotonic() - started)
            if self._drain.over:
                raise _Drained
        return message

    def _check_limits(self, seconds: float) -> None:
        if seconds > (most := self._settings.max_job_seconds):
            message = (
                f"The job was stopped after {most:g} seconds, the most that a job may run."
                " Try fewer rows or a simpler design, or raise ENTIREMATCH_MAX_JOB_SECONDS."
            )
            raise _OverLimit(Failure("time_limit", message, {"limit_seconds": most}))
        if self._job_process.memory() > (most := self._settings.max_job_bytes):
            message = (
                f"The job was stopped at {most / 1e6:,.0f} MB of memory, the most that a job may"
                " use. Try fewer rows or covariates, or raise ENTIREMATCH_MAX_JOB_BYTES."
            )
            raise _OverLimit(Failure("memory_limit", message, {"limit_bytes": most}))

    def _release(self, lease: Lease, cause: BaseException) -> None:
        leases = self._store.leases
        if isinstance(cause, LeaseLost):
            log.info("job stopped")
        elif isinstance(cause, JobProcessDied):
            leases.crash(lease)
        elif isinstance(cause, _OverLimit):
            leases.fail(lease, cause.failure)
            log.warning("job failed", extra={"code": cause.failure.code})
        else:
            leases.hand_back(lease)
            log.info("job handed back")

    def _replace_job_process(self) -> None:
        self._job_process.kill()
        self._job_process = JobProcess()
