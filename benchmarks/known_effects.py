"""Seeded studies whose true effect is known. Each gives the scores of one draw."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.simulation import analyzed

_COVARIATES = ["x0", "x1", "x2", "x3", "x4", "x5"]


def linear_study(
    seed: int, rows: int, design: dict[str, Any], rare: bool = False
) -> dict[str, float]:
    """Six covariates, two of them yes/no, and a third of the rows treated. The effect is 0.5 on an
    outcome that is linear in them, or none on one that is yes for about 6%."""
    rng = np.random.default_rng([seed, rows])
    x = rng.normal(size=(rows, 6)) + 0.4 * rng.normal(size=(rows, 1))
    x[:, 4:] = x[:, 4:] > 0.3
    treated = rng.random(rows) < expit(x @ [0.5, -0.4, 0.3, 0, 0.4, 0] - 1)
    prognosis = x @ [0.8, -0.3, 0.5, 0.4, 0.5, 0]
    outcome = prognosis + 0.5 * treated + rng.normal(size=rows)
    if rare:
        outcome = 1.0 * (rng.random(rows) < expit(0.5 * prognosis - 3.1))
    spec = {"treatment": "z", "covariates": _COVARIATES, "design": design}
    table = pd.DataFrame(x, columns=_COVARIATES).assign(z=treated)
    return analyzed(table, spec, outcome, 0.0 if rare else 0.5)


NULL_DESIGNS: dict[str, dict[str, Any]] = {
    "pair": {"method": "fixed_ratio"},
    "entire number": {},
    "variable ratio": {"method": "variable_ratio", "max_controls": 3, "total_controls": 120},
    "full": {"method": "full"},
    "shared": {"common_support": "share"},
    "target": {"method": "fixed_ratio", "balance_target": 0.02},
    "auto": {"method": "auto"},
}
NULL_FILES = ("sorted", "reversed", "ids in order", "patterned ids", "few controls")


def null_study(seed: int, design: str, file: str | None = None) -> dict[str, float]:
    """No effect, rows that tie by the dozen, gaps in a covariate and the outcome, and a file whose
    order, or whose ids, follow the outcome. By default the kinds of file take turns."""
    file = file or NULL_FILES[seed % len(NULL_FILES)]
    rng, rows = np.random.default_rng([seed, 7]), 300
    data = pd.DataFrame({"grade": rng.integers(3, size=rows), "sex": rng.choice(["f", "m"], rows)})
    treated = np.zeros(rows, dtype=bool)
    leaning = 0.4 * data["grade"] + rng.logistic(size=rows)
    treated[
        np.argsort(-leaning)[: 200 if file == "few controls" and design != "variable ratio" else 70]
    ] = True
    data["y"] = 0.5 * data["grade"] + (data["sex"] == "f") + rng.normal(size=rows)
    data = data.assign(z=treated, sex=data["sex"].where(rng.random(rows) > 0.1))
    data = data.sort_values("y", ascending=file != "reversed", ignore_index=True)
    spec: dict[str, Any] = {
        "treatment": "z",
        "covariates": ["grade", "sex"],
        "design": NULL_DESIGNS[design],
        "propensity": {"model": "logistic"},
    }
    if "ids" in file:
        spec["id"] = "id"
        data["id"] = (
            data.index if file == "ids in order" else [f"S-{1024 * k:08}" for k in data.index]
        )
    outcome = data.pop("y").where(rng.random(rows) > 0.1).to_numpy()
    return analyzed(data, spec, outcome, 0.0)


def clustered_study(
    seed: int, treated: int, controls: int, within: bool = False
) -> dict[str, float]:
    """No effect, in schools of about 10 to 150 students that hold a sixth of the outcome's variance
    left by the covariates. Whole schools are treated, or else students, with effects that vary by
    school around 0."""
    rng, schools = np.random.default_rng([seed, treated]), treated + controls
    school = np.repeat(
        np.arange(schools), np.clip(rng.lognormal(3.5, 0.6, schools), 10, 150).astype(int)
    )
    rows, wealth = len(school), rng.normal(size=schools)[school]
    data = pd.DataFrame({"school": school, "pretest": 0.5 * wealth + rng.normal(size=rows)})
    data["lunch"] = rng.random(rows) < expit(-wealth)
    data["female"] = rng.random(rows) < 0.5
    data["z"] = rng.random(rows) < expit(0.5 * data["pretest"] - 1) if within else school < treated
    outcome = 0.8 * data["pretest"] - 0.4 * data["lunch"] + rng.normal(size=rows)
    outcome += 0.45 * rng.normal(size=schools)[school]
    outcome += within * 0.3 * rng.normal(size=schools)[school] * data["z"]
    spec = {"treatment": "z", "covariates": ["pretest", "lunch", "female"], "cluster": "school"}
    return analyzed(data, spec, outcome.to_numpy(), 0.0)


def sampled_study(seed: int, estimand: str, method: str) -> dict[str, float]:
    """About 600 of 4,000 people, drawn with chances that follow a covariate and their own gain from
    the treatment, which no covariate shows. The truth is that of the process behind the 4,000."""
    rng = np.random.default_rng([seed, 13])
    x, gain = rng.normal(size=(4000, 3)), rng.normal(size=4000)
    treated = rng.random(4000) < expit(0.6 * x[:, 0] - 0.4)
    outcome = x @ [0.8, 0.5, 0] + treated * (1 + 0.5 * x[:, 0] + 0.7 * gain) + rng.normal(size=4000)
    chance = expit(0.5 * x[:, 0] + 0.5 * gain - 1.9)
    drawn = rng.random(4000) < chance
    nodes, mass = np.polynomial.hermite_e.hermegauss(40)
    mass = (
        mass
        * {"att": expit(0.6 * nodes - 0.4), "atc": expit(0.4 - 0.6 * nodes), "ate": 1}[estimand]
    )
    data = pd.DataFrame(x, columns=_COVARIATES[:3]).assign(z=treated, w=1 / chance)[drawn]
    spec = {
        "treatment": "z",
        "covariates": _COVARIATES[:3],
        "weights": "w",
        "estimand": estimand,
        "design": {"method": method},
        "propensity": {"model": "logistic"},
    }
    truth = 1 + 0.5 * float(np.average(nodes, weights=mass))
    return analyzed(data.reset_index(drop=True), spec, outcome[drawn], truth)
