"""Seeded draws of data and spec, to find the shapes that are slow before a user does.

    python -m benchmarks.random_shapes [FIRST_SEED LAST_SEED [SMALL_ROWS LARGE_ROWS]]

Times are the processor seconds of the solve, on one thread. Exits with 1 if a gap is not proved.
"""

import signal
import statistics
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from benchmarks import studies
from entirematch.contract.errors import MatchingError
from entirematch.matching.match import match, warm_up
from entirematch.matching.progress import MatchProgress
from entirematch.matching.spec import MatchSpec

TARGET = 10  # times the ordinary study
_PATIENCE = 30  # times the ordinary study: a slower draw is stopped
_LISTED = 8
_CONTINUOUS = [f"x{k}" for k in range(6)]

_CHOICES: dict[str, Sequence[Any]] = {
    "metric": ["rank_mahalanobis", "mahalanobis", "propensity"],
    "covariates": [1, 3, 21, 21],
    "caliper": ["none", "soft 0.5", "soft 0.02", "hard 0.2", "hard 0.02"],
    "design": [
        "entire",
        "entire, shared",
        "1:1",
        "1:3",
        "variable",
        "total",
        "full",
        "full, capped",
    ],
    "limits": ["none", "none", "exact", "within", "two within", "exact and within"],
    "fine_balance": ["none", "site", "two layers"],
    "ties": ["none", "none", "rounded", "binary"],
    "skew": [0, 0, 1, 3],
    "treated": [0.03, 0.2, 0.2, 0.35, 0.5, 0.7],
}
_DESIGNS: dict[str, dict[str, Any]] = {
    "entire": {},
    "entire, shared": {"common_support": "share"},
    "1:1": {"method": "fixed_ratio"},
    "1:3": {"method": "fixed_ratio", "ratio": 3},
    "variable": {"method": "variable_ratio"},
    "total": {"method": "variable_ratio"},
    "full": {"method": "full"},
    "full, capped": {"method": "full", "max_controls": 8, "max_treated": 3},
}
_LAYERS = {"none": [], "site": [["site"]], "two layers": [["x6"], ["x6", "site"]]}


@dataclass(frozen=True)
class Shape:
    seed: int
    metric: str
    covariates: int
    caliper: str
    design: str
    limits: str
    fine_balance: str
    ties: str
    skew: int
    treated: float

    @classmethod
    def drawn(cls, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        drawn = {
            name: options[int(rng.integers(len(options)))] for name, options in _CHOICES.items()
        }
        if _DESIGNS[drawn["design"]].get("method") in ("variable_ratio", "full"):
            drawn["fine_balance"] = "none"
        return cls(seed, **drawn)

    def __str__(self) -> str:
        parts = ((each.name, getattr(self, each.name)) for each in fields(self))
        return "; ".join(f"{name} {value}" for name, value in parts if value not in ("none", 0))

    def case(self, rows: int) -> studies.Case:
        table, spec = studies.ordinary(rows, self.seed)
        table = studies.with_share_treated(table, self.treated, self.seed)
        within = {"within": {"x1": 0.5}, "two within": {"x1": 0.5, "x4": 0.2}}
        limits = within.get(self.limits.removeprefix("exact and "), {})
        table = table.assign(**{f"{name}_limited": table[name] for name in limits})
        table[_CONTINUOUS] = self._reshaped(table[_CONTINUOUS])
        design = _DESIGNS[self.design] | {"fine_balance": _LAYERS[self.fine_balance]}
        design["exact"] = ["site"] if "exact" in self.limits else []
        treated = int(table["treat"].sum())
        if self.design == "total" and 2 * treated < rows:
            design["total_controls"] = (treated + min(5 * treated, rows - treated)) // 2
        distance = {
            "metric": self.metric,
            "caliper": self._caliper(),
            "within": {f"{name}_limited": limit for name, limit in limits.items()},
        }
        covariates = spec["covariates"][: self.covariates]
        return table, spec | {"covariates": covariates, "distance": distance, "design": design}

    def _reshaped(self, values: pd.DataFrame) -> pd.DataFrame:
        if self.ties != "none":
            values = values.round(1) if self.ties == "rounded" else (values > 0) * 1.0
        return np.exp(self.skew * values) if self.skew else values

    def _caliper(self) -> dict[str, Any] | None:
        if self.caliper == "none":
            return None
        kind, width = self.caliper.split()
        hard = kind == "hard"
        return {"width": float(width), "hard": hard, "scale": "logit" if hard else "propensity"}


def solve_seconds(case: studies.Case, patience: float = 0.0) -> float:
    """Infinite if it was stopped, and not a number if the spec allows no match."""
    began: dict[str, float] = {}

    def note(progress: MatchProgress) -> None:
        if progress.stage == "solve" and "solve" not in began:
            signal.setitimer(signal.ITIMER_PROF, patience)
        elif progress.stage == "diagnose":
            signal.setitimer(signal.ITIMER_PROF, 0)
        began.setdefault(progress.stage, time.process_time())

    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    try:
        result = match(case[0], MatchSpec.from_mapping(case[1]), on_progress=note)
    except TimeoutError:
        return np.inf
    except MatchingError:
        return np.nan
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if not result.diagnostics.optimality.proved:
        sys.exit(f"Wrong answer: gap not proved for {case[1]}.")
    return began["diagnose"] - began["solve"]


def main(first: int = 1, last: int = 100, small: int = 5_000, large: int = 50_000) -> None:
    warm_up()
    usual = {
        rows: statistics.median(solve_seconds(studies.ordinary(rows, seed)) for seed in (1, 2, 3))
        for rows in (small, large)
    }
    print(f"The ordinary study: {usual[small]:.2f} s and {usual[large]:.2f} s.")
    draws = []
    for shape in map(Shape.drawn, range(first, last + 1)):
        seconds = [solve_seconds(shape.case(rows), _PATIENCE * usual[rows]) for rows in usual]
        draws.append(
            (shape, seconds[0] / usual[small], seconds[1] / usual[large], seconds[1] / seconds[0])
        )
        print(f"{draws[-1][1]:.1f} {draws[-1][2]:.1f} {shape}", file=sys.stderr, flush=True)
    table = pd.DataFrame(draws, columns=["shape", "small", "large", "growth"])
    table["worse"] = table[["small", "large"]].max(axis=1)
    for order, title in (("worse", "against the ordinary study"), ("growth", "by growth")):
        print(
            f"\nWorst {title}:\n\n"
            f"| at {small:,} | at {large:,} | growth | shape |\n|---|---|---|---|"
        )
        for row in table.nlargest(_LISTED, order).itertuples():
            print(f"| {row.small:.1f} | {row.large:.1f} | {row.growth:.0f} | {row.shape} |")
    print(
        f"\n{(table['worse'] > TARGET).sum()} of {table['worse'].count()} draws are above {TARGET} "
        f"times the ordinary study. The median is {table['large'].median():.1f} times at {large:,} "
        f"rows. The ordinary study's growth is {usual[large] / usual[small]:.0f}."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
