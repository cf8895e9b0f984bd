"""Jobs, from the worker's side. Only the holder of a job's lease can change it."""

import logging
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

from entirematch.runtime.settings import Settings
from entirematch.store.errors import LeaseLost
from entirematch.store.formats import dump, dump_document, load_hash
from entirematch.store.records import Failure, Job, OutputTable, Progress, Table, new_id
from entirematch.store.server.connection import Connection
from entirematch.store.server.queue import Queue
from entirematch.store.tables.tables import Tables

MAX_ATTEMPTS = 3
_KEPT_CRASHING = Failure(
    "worker_lost",
    f"The worker died each of the {MAX_ATTEMPTS} times it ran this job, most likely for lack of"
    " memory. Try fewer rows or covariates, or give the worker more memory.",
    {"attempts": MAX_ATTEMPTS},
)
_ON_CRASH: dict[str, Any] = {"max_attempts": MAX_ATTEMPTS, "failure": dump(asdict(_KEPT_CRASHING))}

log = logging.getLogger(__name__)


class Load(NamedTuple):
    """How many jobs are running, this one included."""

    on_worker: int
    on_machine: int


@dataclass(frozen=True)
class Lease:
    """The right to run a job, which lapses unless it is renewed."""

    job: Job
    token: str
    load: Load  # when it was claimed


class Leases:
    """Claims, renews and ends leases.

    A method raises `LeaseLost` if its lease is no longer held.
    """

    def __init__(self, redis: Connection, settings: Settings, tables: Tables, queue: Queue) -> None:
        self._tables = tables
        self._redis = redis
        self._seconds = settings.lease_seconds
        self._queue = queue

    def claim_next(self, worker: str, machine: str) -> Lease | None:
        """Claim the job whose turn it is, if any can start. Owners take turns."""
        while job_id := self._redis.run("next"):
            if lease := self.claim(job_id.decode(), worker, machine):
                return lease
        return None

    def idle_despite_work(self, worker: str, pids: list[int]) -> set[int]:
        """Return those of a worker's processes that hold no job although one could start."""
        return set(self._redis.run("idle", worker=worker, pids=pids))

    def claim(self, job_id: str, worker: str, machine: str) -> Lease | None:
        """Claim a job, or return None if it is gone, taken or finished, or must wait its turn."""
        token = new_id()
        holder = {"worker": worker, "pid": os.getpid(), "machine": machine}
        reply = self._redis.run("claim", id=job_id, token=token, lease=self._seconds, **holder)
        return (
            Lease(Job.from_fields(load_hash(reply[0])), token, Load(*reply[1])) if reply else None
        )

    def renew(self, lease: Lease, progress: Progress | None = None) -> Load:
        """Extend the lease and record progress. Returns how many jobs now share the cores."""
        reached = dump(asdict(progress)) if progress else None
        return Load(*self._run("renew", lease, lease=self._seconds, progress=reached))

    def succeed(
        self, lease: Lease, result: Mapping[str, Any], tables: Mapping[OutputTable, Table]
    ) -> None:
        """Store the result and its tables, and end the job."""
        for name, frame in tables.items():
            self._tables.put_result(lease.job.id, name, frame, partial(self._run, "output", lease))
        self._run("succeed", lease, dump_document(result))

    def fail(self, lease: Lease, failure: Failure) -> None:
        self._run("release", lease, how="failed", failure=dump(asdict(failure)))

    def crash(self, lease: Lease) -> None:
        """Queue a job whose process died, or fail it if that was its last attempt."""
        self._after_crash(lease.job.id, self._run("release", lease, how="crashed", **_ON_CRASH))

    def hand_back(self, lease: Lease) -> None:
        """Queue the job again through no fault of its own, so the attempt does not count."""
        self._run("release", lease, how="handed_back")
        self._queue.send(lease.job.id)

    def reap(self) -> None:
        """Treat every lease that has run out as a crash."""
        run = str(self._redis.info("server").get("run_id", ""))
        reaped = self._redis.run("reap", run=run, grace=self._seconds / 3, **_ON_CRASH)
        for job_id, status in reaped:
            self._after_crash(job_id.decode(), status)

    def _after_crash(self, job_id: str, status: bytes) -> None:
        log.warning("job lost its worker", extra={"job_id": job_id, "status": status.decode()})
        if status == b"queued":
            self._queue.send(job_id)

    def _run(self, script: str, held: Lease, /, *payload: Any, **arguments: Any) -> Any:
        arguments |= {"id": held.job.id, "token": held.token}
        reply = self._redis.run(script, *payload, **arguments)
        if reply is None:
            raise LeaseLost
        return reply
