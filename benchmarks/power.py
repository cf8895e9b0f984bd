"""How often an effect of the detectable size is found. Exits with 1 outside 77% to 83%.

    python -m benchmarks.power [DRAWS]

Each study is matched once. Its outcomes are then drawn afresh: noise of variance 1 that the
covariates do not predict, plus the detectable effect for the treated.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from entirematch.contract.options.plan import MOST_OUTCOMES
from entirematch.pipeline.study import Study

BOUNDS = (0.77, 0.83)


@dataclass(frozen=True)
class Case:
    rows: int
    design: dict[str, Any]
    clusters: int = 0
    whole: bool = True  # whether whole clusters are treated
    correlation: float = 0.0


CASES = {
    "pairs": Case(300, {"method": "fixed_ratio"}),
    "auto": Case(400, {"method": "auto"}),
    "40 schools, correlation 0": Case(480, {"method": "auto"}, 40),
    "40 schools, correlation 0.2": Case(480, {"method": "auto"}, 40, correlation=0.2),
    "16 schools, correlation 0.1": Case(400, {"method": "auto"}, 16, correlation=0.1),
    "within 20 sites, correlation 0.2": Case(400, {}, 20, whole=False, correlation=0.2),
}


def found_shares(case: Case, draws: int) -> dict[str, float]:
    """By estimator."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(case.rows, 3)), columns=["a", "b", "c"])
    sizes = rng.uniform(1, 3, max(case.clusters, 1))
    data["school"] = rng.choice(len(sizes), case.rows, p=sizes / sizes.sum())
    data["z"] = data["a"] * 0.7 + rng.logistic(size=case.rows) > 0.9
    if case.clusters and case.whole:
        data["z"] = data["school"] < 0.4 * case.clusters
        data["a"] += 0.4 * data["z"]
    asked = {"treatment": "z", "covariates": ["a", "b", "c"], "design": case.design}
    asked |= {"cluster": "school"} if case.clusters else {}
    study = Study(data.assign(id=data.index), asked | {"id": "id"})

    power = study.match.diagnostics.power
    rows = {row.intraclass_correlation: row for row in power.by_intraclass_correlation}
    effect = (rows[case.correlation] if case.correlation else power).detectable_effect
    shared = rng.normal(size=(draws, len(sizes)))[:, data["school"]] * np.sqrt(case.correlation)
    own = rng.normal(size=(draws, case.rows)) * np.sqrt(1 - case.correlation)
    outcomes = pd.DataFrame((shared + own + effect * data["z"].to_numpy()).T).add_prefix("y")
    found = []
    for first in range(0, draws, MOST_OUTCOMES):
        some = outcomes.iloc[:, first : first + MOST_OUTCOMES]
        found += study.estimate(some.assign(id=data.index), outcomes=list(some))["estimates"]
    estimates = pd.DataFrame(found)
    return dict((estimates["p_value"] < 0.05).groupby(estimates["estimator"]).mean())


def main(draws: int) -> int:
    missed = False
    for name, case in CASES.items():
        shares = found_shares(case, draws)
        print(f"{name}: " + ", ".join(f"{key} {share:.1%}" for key, share in shares.items()))
        missed |= not BOUNDS[0] <= shares["effect"] <= BOUNDS[1]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 2000))
