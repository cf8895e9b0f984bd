"""The time that running jobs have left once the worker is told to stop."""

import ctypes
import math
import time
from pathlib import Path

from entirematch.worker.starting import shared_number


class Drain:
    """Shared by every process that names the same file, which starts empty."""

    def __init__(self, seconds: float, path: Path) -> None:
        self._seconds = seconds
        with path.open("a+b") as file:
            self._deadline = shared_number(ctypes.c_double, file.fileno())  # 0 until it begins

    def begin(self) -> None:
        deadline = time.monotonic() + self._seconds
        self._deadline.value = min(self._deadline.value or math.inf, deadline)

    def end_now(self) -> None:
        self._deadline.value = time.monotonic()

    @property
    def begun(self) -> bool:
        return bool(self._deadline.value)

    @property
    def over(self) -> bool:
        return self.begun and time.monotonic() >= self._deadline.value
