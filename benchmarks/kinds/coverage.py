"""Survival, several arms and imputed data. Exits with 1 if a target is missed.

python -m benchmarks.kinds.coverage survival|arms|population|imputation [DRAWS [METHOD]]
python -m benchmarks.kinds.coverage cost [ROWS]
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.kinds import studies
from benchmarks.kinds.studies import people, spec_of, stacked
from entirematch.matching.match import match
from entirematch.pipeline.study import Study
from entirematch.studies.table import kind_of_study

COVERAGE = (0.93, 0.97)
MOST_TIME = 1.2  # times that of the substudies' separate matches


def survival(rng: np.random.Generator, method: str) -> pd.DataFrame:
    data = people(rng, 800)
    data = studies.with_survival(rng, data, data["z"])
    study = Study(data, spec_of(method))
    asked = {"event": "died", "horizon": studies.HORIZON}
    rows = pd.DataFrame(study.estimate(outcomes=["time"], survival=asked)["estimates"])
    truth = studies.survival_truth(data[study.match.units.eval("treated == 1 and weight > 0")])
    return rows.assign(what=rows["scale"], truth=rows["scale"].map(truth))


def arms(rng: np.random.Generator, method: str) -> pd.DataFrame:
    data = studies.with_arms(rng, people(rng, 800))
    study = Study(data, spec_of(method, control_value="none"))
    rows = pd.DataFrame(study.estimate(outcomes=["y"])["estimates"])
    kept = study.match.units.query("treated == 1 and weight > 0").groupby("arm")["id"]
    truth = {arm: studies.arm_effect(data.iloc[ids - 1], arm).mean() for arm, ids in kept}
    return rows.assign(what=rows["arm"], truth=rows["arm"].map(truth))


def population(rng: np.random.Generator, method: str) -> pd.DataFrame:
    data = studies.with_arms(rng, people(rng, 800))
    study = Study(data, spec_of(method, control_value="none", population_arm="advice"))
    effects = study.estimate(outcomes=["y"])
    rows = pd.concat([pd.DataFrame(effects["estimates"]), pd.DataFrame(effects["contrasts"])])
    rows = rows.fillna({"versus": "none"})
    weights = study.match.units.query("treated == 1").groupby("id")["weight"].min()
    members = data.iloc[weights.index[weights > 0] - 1]
    means = {arm: studies.arm_effect(members, arm).mean() for arm in studies.ARM_EFFECTS}
    truth = rows["arm"].map(means) - rows["versus"].map(means)
    return rows.assign(what=rows["arm"] + " against " + rows["versus"], truth=truth)


def imputation(rng: np.random.Generator, method: str) -> pd.DataFrame:
    data = studies.imputed(rng, people(rng, 500), draws=5)
    study = Study(data, spec_of(method, id="id", imputation="draw"))
    return pd.DataFrame(study.estimate(outcomes=["y"])["estimates"]).assign(
        what="pooled", truth=1.0
    )


CASES = {each.__name__: each for each in (survival, arms, population, imputation)}


def errors(case: str, draws: int, method: str) -> pd.DataFrame:
    rows = pd.concat(CASES[case](np.random.default_rng(seed), method) for seed in range(draws))
    covers = (rows["lower"] <= rows["truth"]) & (rows["truth"] <= rows["upper"])
    return rows.assign(error=rows["estimate"] - rows["truth"], covers=covers)


def coverage(case: str, draws: int = 1000, method: str = "entire_number") -> bool:
    table = (
        errors(case, draws, method)
        .groupby(["estimator", "what"])
        .agg(bias=("error", "mean"), its_error=("error", "sem"), covers=("covers", "mean"))
    )
    print(table.round(3).to_string())
    return bool(table.loc["corrected", "covers"].between(*COVERAGE).all())


def cost(rows: int = 50_000) -> bool:
    rng = np.random.default_rng(0)
    Study(people(rng, 500), spec_of("entire_number"))
    data = people(rng, rows)
    cases = {
        "2 arms": (studies.with_arms(rng, data), {"control_value": "none"}),
        "5 imputations": (studies.imputed(rng, data, 5), {"id": "id", "imputation": "draw"}),
    }
    met = [_cost(name, *case) for name, case in cases.items()]
    return all(met)


def _cost(name: str, data: pd.DataFrame, options: dict[str, Any]) -> bool:
    study = stacked(data, spec_of("entire_number", **options))
    kind = kind_of_study(options)
    assert kind

    def separately() -> None:
        for _, rows in study.substudies:
            match(study.table_of(rows), study.spec)

    ratio = _seconds(lambda: kind.match(study, lambda: 1, None)) / _seconds(separately)
    together = _megabytes(lambda: kind.match(study, lambda: 1, None))
    print(
        f"{name}: {ratio:.2f} times the separate matches; a peak of {together:.0f} MB beyond the "
        f"table, beside {_megabytes(separately):.0f} MB for one"
    )
    return ratio <= MOST_TIME


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def _megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main(case: str, *arguments: str) -> bool:
    given: list[Any] = [*map(int, arguments[:1]), *arguments[1:]]
    return cost(*given) if case == "cost" else coverage(case, *given)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
