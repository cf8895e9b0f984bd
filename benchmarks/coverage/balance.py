"""How often the tests of balance reject where the groups are as alike as chance would make them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Scores, Simulated, people, spec_of
from entirematch.pipeline.study import Study

# So that one row is not helped by the match.
_REPORTED: dict[str, Any] = {"diagnostics": {"covariates": ["c"]}}


def randomized_schools(
    seed: int, treated: int = 8, schools: int = 24, is_uneven: bool = False, is_whole: bool = True
) -> Simulated:
    """Schools, or else pupils, are drawn by lot. `a` and `c` correlate by 0.3 within a school."""
    rng = np.random.default_rng([seed, 18])
    sizes = np.ceil(rng.lognormal(2.3, 0.8, schools)).astype(int) if is_uneven else 15
    school = np.repeat(np.arange(schools), sizes)
    shared = rng.normal(size=(2, schools))[:, school]
    a, c = 0.3**0.5 * shared + 0.7**0.5 * rng.normal(size=shared.shape)
    z = school < treated if is_whole else rng.random(len(school)) < treated / schools
    b = rng.normal(size=len(school))
    table = pd.DataFrame({"z": 1 * z, "a": a, "b": b, "c": c, "school": school})
    return Simulated(table, spec_of(cluster="school", **_REPORTED))


def survey_weights(seed: int, shift: float = 0.0, method: str | None = None) -> Simulated:
    """Sampling weights are log-normal, and larger where `a` is high. `c` is rare."""
    rng = np.random.default_rng([seed, 17])
    table = people(rng, 120, 240, shift)
    table["w"] = np.exp(0.5 * table["a"] + 0.7 * rng.normal(size=len(table)))
    table["c"] = 1 * (rng.random(len(table)) < 0.05)
    return Simulated(table, spec_of(method=method, weights="w", **_REPORTED))


def randomized(seed: int, treated: int, controls: int) -> Simulated:
    rng = np.random.default_rng([seed, 19])
    table = people(rng, treated, controls, shift=0.0).assign(c=rng.normal(size=treated + controls))
    return Simulated(table, spec_of(**_REPORTED))


def several_arms(seed: int) -> Simulated:
    rng = np.random.default_rng([seed, 20])
    table = pd.DataFrame(rng.normal(size=(300, 3)), columns=list("abc"))
    table["z"] = rng.choice(["none", "low", "mid", "high"], 300, p=[0.55, 0.15, 0.15, 0.15])
    return Simulated(table, spec_of(control_value="none", **_REPORTED))


def imputed(seed: int, imputations: int = 5) -> Simulated:
    """`a` and `c` lose 30% of their values, which are drawn from each group's posterior."""
    rng = np.random.default_rng([seed, 21])
    table = people(rng, 60, 140, shift=0.0).assign(c=rng.normal(size=200), id=range(200))
    is_lost = rng.random(200) < 0.3
    copies = []
    for number in range(1, imputations + 1):
        copy = table.assign(imputation=number)
        for arm in (table["z"] == 1, table["z"] == 0):
            seen = table.loc[arm & ~is_lost, ["a", "c"]].to_numpy()
            means = rng.normal(seen.mean(axis=0), len(seen) ** -0.5)
            copy.loc[arm & is_lost, ["a", "c"]] = rng.normal(means, 1, ((arm & is_lost).sum(), 2))
        copies.append(copy)
    return Simulated(pd.concat(copies), spec_of(id="id", imputation="imputation", **_REPORTED))


def random_starts(seed: int, units: int = 120, periods: int = 6) -> Simulated:
    """Half of a panel's units start by lot, and the same controls serve every cohort."""
    rng = np.random.default_rng([seed, 22])
    table = pd.DataFrame(rng.normal(size=(units, 3)), columns=list("abc"))
    starts = np.where(rng.random(units) < 0.5, rng.integers(2002, 2000 + periods, units), np.nan)
    table = table.assign(id=range(units), start=starts)
    table = table.merge(pd.DataFrame({"year": 2000 + np.arange(periods)}), how="cross")
    panel = {"time": "year", "start": "start"}
    return Simulated(table, {"id": "id", "covariates": ["a", "b"], "panel": panel, **_REPORTED})


def rejections(generator: Callable[..., Simulated], seed: int, **settings: Any) -> Scores:
    """Of the omnibus test and of the row `c`. One that is withheld does not reject."""
    simulated = generator(seed, **settings)
    result = Study(simulated.table, simulated.spec).result
    [row] = [row for row in result["balance"] if row["covariate"] == "c"]
    tests = {"omnibus after": result["summary"]["omnibus"], "row after": row["after"]}
    if not settings.get("shift"):
        tests |= {
            "omnibus before": result["summary"]["omnibus_before"],
            "row before": row["before"],
        }
    scores = {
        name: test["p_value"] is not None and test["p_value"] < 0.05 for name, test in tests.items()
    }
    return {**scores, "withheld": tests["omnibus after"]["p_value"] is None}


STUDIES = {
    "balance, randomized schools": partial(rejections, randomized_schools),
    "balance, few uneven schools": partial(
        rejections, randomized_schools, treated=5, is_uneven=True
    ),
    "balance, randomized within schools": partial(rejections, randomized_schools, is_whole=False),
    "balance, survey weights": partial(rejections, survey_weights),
    "balance, survey weights and `auto`": partial(
        rejections, survey_weights, shift=0.5, method="auto"
    ),
    "balance, shared controls": partial(rejections, randomized, treated=240, controls=80),
    "balance, nearly all matched": partial(rejections, randomized, treated=100, controls=110),
    "balance, several arms": partial(rejections, several_arms),
    "balance, imputations": partial(rejections, imputed),
    "balance, a panel": partial(rejections, random_starts),
}
