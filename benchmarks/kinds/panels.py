"""Panels: coverage, false positives and cost. Exits with 1 if a target is missed.

    python -m benchmarks.kinds.panels never|not_yet [DRAWS [METHOD]]
    python -m benchmarks.kinds.panels false-starts [DRAWS [FILE SPEC OUTCOME]]
    python -m benchmarks.kinds.panels cost [UNITS]

False starts go to whole clusters of the units that are never treated. The panel is
examples/castle.csv unless another is given, with a spec that names its `cluster`.
"""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.kinds.panel_studies import simulated_panel, spec_of, true_effect
from benchmarks.kinds.studies import stacked
from entirematch.matching.match import match
from entirematch.pipeline.study import Study

COVERAGE = (0.93, 0.97)
MOST_FALSE = 0.07
MOST_TIME = 2  # times that of the cohorts' separate matches
CASTLE = Path(__file__).parents[2] / "examples/castle.csv"
CASTLE_SPEC = {
    "id": "sid",
    "covariates": ["poverty", "unemployrt"],
    "design": {"method": "auto"},
    "panel": {"time": "year", "start": "first_treat", "follow_up": 2},
}


def errors(controls: str, draws: int, method: str = "auto", units: int = 500) -> pd.DataFrame:
    """A row for each draw, estimator and event time."""
    found = []
    for seed in range(draws):
        data = simulated_panel(np.random.default_rng(seed), units)
        study = Study(data, spec_of(method, controls=controls, follow_up=2))
        effects = study.estimate(outcomes=["y"])
        rows = pd.DataFrame(effects["estimates"]).dropna(subset="time")
        trend = effects["outcomes"][0]["over_time"]["earlier_trend"]
        rows["trend_p"] = trend["p_value"] if trend else np.nan
        found.append(rows)
    rows = pd.concat(found)
    truth = true_effect(rows["time"])
    covers = (rows["lower"] <= truth) & (truth <= rows["upper"])
    return rows.assign(error=rows["estimate"] - truth, covers=covers)


def coverage(controls: str, draws: int = 1000, method: str = "entire_number") -> bool:
    rows = errors(controls, draws, method)
    table = rows.groupby(["estimator", "time"]).agg(
        bias=("error", "mean"), its_error=("error", "sem"), covers=("covers", "mean")
    )
    print(table.round(3).to_string())
    print(f"The test of earlier trends rejects in {(rows['trend_p'] < 0.05).mean():.1%}")
    ours = table.loc["corrected"]
    is_unbiased = (ours["bias"].abs() < 3 * ours["its_error"]).all()
    return bool(is_unbiased and ours["covers"].between(*COVERAGE).all())


def false_start_p_values(
    data: pd.DataFrame, spec: dict[str, Any], outcome: str, draws: int
) -> pd.DataFrame:
    """Of the average effect, by estimator. Two clusters in five start, in one of three periods."""
    start = spec["panel"]["start"]
    periods = np.unique(data[spec["panel"]["time"]])
    data = data[(data[start] == 0) | (data[start] > periods[-1])].reset_index(drop=True)
    cluster, names = pd.factorize(data[spec.get("cluster") or spec["id"]])
    starts = periods[len(periods) // 2 :][:3]
    found = []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        is_chosen = rng.permutation(len(names)) < 0.4 * len(names)
        data[start] = (is_chosen * rng.choice(starts, len(names)))[cluster]
        rows = Study(data, spec).estimate(outcomes=[outcome])["estimates"]
        found.append({row["estimator"]: row["p_value"] for row in rows if row["time"] is None})
    return pd.DataFrame(found, dtype=float)


def false_starts(draws: int = 1000, *other: str) -> bool:
    file, spec, outcome = other or (str(CASTLE), json.dumps(CASTLE_SPEC), "l_homicide")
    p_values = false_start_p_values(pd.read_csv(file), json.loads(spec), outcome, draws)
    shares = (p_values < 0.05).mean()
    print(", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
    return bool(shares["corrected"] <= MOST_FALSE)


def cost(units: int = 20_000) -> bool:
    data = simulated_panel(np.random.default_rng(0), units, periods=9, starts=(3, 4, 5, 6))
    warm = simulated_panel(np.random.default_rng(1), 300)
    Study(warm, spec_of())
    began = time.perf_counter()
    study = Study(data, spec_of())
    together = time.perf_counter() - began
    study.estimate(outcomes=["y"])
    analysis = time.perf_counter() - began - together
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    panel = stacked(data, spec_of())
    began = time.perf_counter()
    for _, rows in panel.substudies:
        match(panel.table_of(rows), panel.spec)
    apart = time.perf_counter() - began
    print(
        f"{units:,} units: read and matched in {together:.1f} s, {together / apart:.2f} times the "
        f"separate matches; analyzed in {analysis:.1f} s; {peak:.2f} GB"
    )
    return together <= MOST_TIME * apart and peak < max(units / 20_000, 1)


def main(case: str, *arguments: str) -> bool:
    given: list[Any] = [*map(int, arguments[:1]), *arguments[1:]]
    if case == "cost":
        return cost(*given)
    if case == "false-starts":
        return false_starts(*given)
    return coverage(case, *given)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
