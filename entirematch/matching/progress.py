"""How a running match tells its caller where it is."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

Stage = Literal["encode", "score", "stratify", "solve", "balance", "diagnose"]

_STAGE_SPAN: dict[Stage, tuple[float, float]] = {
    "encode": (0.0, 0.03),
    "score": (0.03, 0.07),
    "stratify": (0.07, 0.1),
    "solve": (0.1, 0.8),
    "balance": (0.8, 0.95),
    "diagnose": (0.95, 1.0),
}


@dataclass(frozen=True)
class MatchProgress:
    """How far a running match has come."""

    stage: Stage
    fraction: float  # of the whole match; never falls
    stratum: int | None = None
    strata: int | None = None


Listener = Callable[[MatchProgress], None]


class Tracker:
    """Reports progress and times the stages. The listener may be called from any thread."""

    def __init__(self, listener: Listener | None) -> None:
        self._listener = listener
        self._stage: Stage = "encode"
        self._fraction = 0.0
        self._done: dict[int, float] = {}
        self._lock = threading.RLock()
        self.timings: dict[str, float] = {}

    @contextmanager
    def stage(self, stage: Stage) -> Iterator[None]:
        """Report that a stage has begun, and time it."""
        self._stage, self._done = stage, {}
        self.advance(0.0)
        start = time.perf_counter()
        yield
        self.timings[stage] = time.perf_counter() - start

    def advance(self, share: float, stratum: int | None = None, strata: int | None = None) -> None:
        """Report that this share of the current stage is done."""
        start, end = _STAGE_SPAN[self._stage]
        with self._lock:
            self._fraction = max(self._fraction, start + share * (end - start))
            if self._listener is not None:
                self._listener(MatchProgress(self._stage, self._fraction, stratum, strata))

    def follow_stratum(self, stratum: int, work: Mapping[int, int]) -> Callable[[float], None]:
        """A listener for the share done of one stratum, given the work in each."""

        def listen(share: float) -> None:
            with self._lock:
                self._done[stratum] = share * work[stratum]
                self.advance(
                    sum(self._done.values()) / (sum(work.values()) or 1), stratum, len(work)
                )

        return listen
