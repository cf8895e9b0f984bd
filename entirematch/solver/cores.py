"""Threads for one match, never more at work than the cores it is given."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Cores:
    """Nested calls to `share` draw on one allowance, so strata and their scans can both use it."""

    def __init__(self, allowance: Callable[[], int] = lambda: 1) -> None:
        self._allowance = allowance
        self._busy = 1
        self._lock = threading.Lock()

    def map(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Apply `work` to each item, in parallel as far as allowed, and keep their order."""
        outcomes: dict[int, Outcome] = {}

        def run(position: int, _: int) -> None:
            outcomes[position] = work(items[position])

        self.share(run, len(items))
        return [outcomes[position] for position in range(len(items))]

    def share(self, work: Callable[[int, int], None], tasks: int) -> None:
        """Call work(task, thread) for each task. Cores that come free meanwhile join in."""
        pending = list(reversed(range(tasks)))
        helpers: list[Future[None]] = []

        def next_task() -> int | None:
            with self._lock:
                return pending.pop() if pending else None

        def recruit() -> None:
            while len(helpers) < tasks and self._claim(len(pending)):
                helpers.append(pool.submit(drain, len(helpers) + 1, lambda: None))

        # It must not refer to itself, or the work's arrays would wait for the garbage collector.
        def drain(thread: int, before_each: Callable[[], None]) -> None:
            try:
                while (task := next_task()) is not None:
                    before_each()
                    work(task, thread)
                    if thread and self._busy > self._allowance():
                        break
            except BaseException:
                pending.clear()
                raise
            finally:
                self._add_busy(-1)

        try:
            with ThreadPoolExecutor(max(tasks, 1)) as pool:
                drain(0, recruit)
        finally:
            # This thread lent its core while it waited for the others.
            self._add_busy(1)
        for helper in helpers:
            helper.result()

    def _claim(self, waiting: int) -> bool:
        allowance = self._allowance() if waiting else 0
        with self._lock:
            free = self._busy < allowance
            self._busy += free
            return free

    def _add_busy(self, change: int) -> None:
        with self._lock:
            self._busy += change
