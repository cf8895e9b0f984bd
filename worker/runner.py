"""Runs one job at a time in a Celery child: claims it, keeps its lease and enforces its limits."""

import logging
import time
from contextlib import suppress

from entirematch.runtime.logs import log_context
from entirematch.store.errors import LeaseLost, StoreUnavailable
from entirematch.store.records import Failure, Progress
from entirematch.store.repositories.leases import Lease
from entirematch.store.store import Store
from entirematch.worker.core_allowance import CoreAllowance
from entirematch.worker.drain import Drain
from entirematch.worker.job_process import Ended, JobProcess, JobProcessDied, Stalled

_LOOK_SECONDS = 0.05
_RENEW_SECONDS = 0.25  # also how soon progress shows and a cancellation bites
# A job process is replaced after a large job, or once it has grown this much, to return its memory.
_KEPT_BYTES = 100 * 10**6

log = logging.getLogger(__name__)


class _OverLimit(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class _Drained(Exception):
    pass


class Runner:
    def __init__(self, store: Store, worker: str, cores: CoreAllowance, drain: Drain) -> None:
        self._store = store
        self._settings = store.settings
        self._worker = worker
        self._cores = cores
        self._drain = drain
        self._job_process = JobProcess()

    def run(self) -> None:
        """Whatever is left undone here for lack of the store, the sweep picks up."""
        if self._drain.begun:
            return
        if not self._job_process.alive():
            self._replace_job_process()
        with suppress(StoreUnavailable):
            lease = self._store.leases.claim_next(self._worker, self._cores.machine)
            if lease is None:
                return
            ended = self._see_through(lease)
            large = lease.job.rows >= self._settings.large_job_rows
            if ended and (large or ended.grown_bytes > _KEPT_BYTES):
                self._replace_job_process()
            if large:
                self._store.queue.send_missing(patience=0)  # the next large job's turn

    def close(self) -> None:
        self._job_process.kill()

    def _see_through(self, lease: Lease) -> Ended | None:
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
