"""The worker's sweep, in a process of its own.

Celery's main process could not do it: a slow bucket would stop its loop, and a process that has
used S3 cannot safely fork.
"""

import logging
import os
import signal
import threading

from entirematch.runtime.settings import Settings
from entirematch.store.store import Store
from entirematch.worker import starting

UNFIT = signal.SIGUSR2  # to the worker: it cannot run this store's jobs, and the log says why

log = logging.getLogger(__name__)


class Housekeeper:
    """The worker's handle on the process that sweeps."""

    def __init__(self) -> None:
        self._pid = 0

    def keep_running(self) -> None:
        """Start the process, or start it again if it has died."""
        if not self._pid or os.waitpid(self._pid, os.WNOHANG)[0]:
            self._pid = starting.start(__name__)

    def stop(self) -> None:
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)


def main() -> None:
    worker = os.getppid()

    def give_up(fault: str) -> None:
        log.error(fault)
        os.kill(worker, UNFIT)

    Store(Settings.from_env()).maintain(threading.Event().wait, give_up)
