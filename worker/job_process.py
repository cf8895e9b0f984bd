"""The process that does a job's work, so that it can be killed even inside native code."""

import ctypes
import os
import signal
import tempfile
from dataclasses import dataclass
from multiprocessing.connection import Pipe

import psutil

from entirematch.store.records import Progress
from entirematch.store.repositories.leases import Lease
from entirematch.worker import starting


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
    """Runs `worker.servant`, and is kept from job to job."""

    def __init__(self) -> None:
        self._pipe, far_end = Pipe()
        with far_end, tempfile.TemporaryFile() as cores:
            self._cores = starting.shared_number(ctypes.c_int, cores.fileno())
            self._pid = starting.start(
                "entirematch.worker.servant", far_end.fileno(), cores.fileno()
            )
        self._process = psutil.Process(self._pid)

    def start(self, lease: Lease, cores: int) -> None:
        self.allow(cores)
        try:
            self._pipe.send(lease)
        except OSError as error:
            raise JobProcessDied from error

    def allow(self, cores: int) -> None:
        self._cores.value = cores

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError) as error:
            raise JobProcessDied from error

    def alive(self) -> bool:
        """Only between jobs, when it has nothing to say unless it has died."""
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
