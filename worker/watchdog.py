"""Detects a free process that takes no work though some is waiting, whatever the cause.

It trusts only the store's records, not what Celery believes, and tries ever stronger remedies.
"""

from enum import Enum

from entirematch.store.repositories.leases import Leases

_PATIENCE = 8  # looks, a second apart: longer than a lost message takes to be sent again


class Remedy(Enum):
    """What to do about a stall, from the mildest to the strongest."""

    RECONNECT = "connecting to Redis again"
    REPLACE = "replacing the process"
    RESTART = "starting the worker again"


class Watchdog:
    def __init__(self, leases: Leases, worker: str) -> None:
        self._leases = leases
        self._worker = worker
        self._looks: dict[int, int] = {}  # in a row, that found the process idle
        self._tried = self._quiet = 0
        self.helpless = False  # no process has taken work since a remedy was first needed

    def look(self, pids: list[int]) -> tuple[Remedy, list[int]] | None:
        """Check once. Returns the remedy to try now, if any, and the processes that are stalled."""
        idle = self._leases.idle_despite_work(self._worker, pids)
        # The count of a process that has gone is handed on, in case they keep dying.
        left = max((looks for pid, looks in self._looks.items() if pid not in pids), default=0)
        self._looks = {pid: self._looks.get(pid, left) + 1 for pid in idle}
        self._quiet = 0 if idle else self._quiet + 1
        if self._quiet >= 2:  # one look may fall while a process is being replaced
            self._tried = 0
        stalled = [pid for pid, looks in self._looks.items() if looks >= _PATIENCE]
        self.helpless = bool(self._tried or stalled) and len(idle) == len(pids) > 0
        if not stalled:
            return None
        self._looks.clear()
        self._tried = min(self._tried + 1, len(Remedy))
        return list(Remedy)[self._tried - 1], stalled
