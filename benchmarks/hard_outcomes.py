"""Seeded studies with the outcomes that mislead usual methods. Each gives one draw's scores."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from benchmarks.simulation import analysis_of

RISKS = (0.005, 0.01, 0.03, 0.1)
# Beside each: the options of the spec, and the controls there are for each treated unit.
EVENT_DESIGNS: dict[str, tuple[dict[str, Any], int]] = {
    "auto": ({"design": {"method": "auto"}}, 9),
    "entire number": ({}, 2),
    "shared": ({"design": {"common_support": "share"}}, 1),
    "clusters": ({"cluster": "site"}, 4),
}
_LOGISTIC = {"treatment": "z", "covariates": ["a", "b"], "propensity": {"model": "logistic"}}


def _people(rng: np.random.Generator, treated: int, controls: int) -> pd.DataFrame:
    """The treated are half a standard deviation higher on `a`. Sites of ten are treated whole."""
    rows = np.arange(treated + controls)
    data = pd.DataFrame({"z": rows < treated, "site": rows // 10})
    data["a"] = rng.normal(size=len(rows)) + 0.5 * data["z"]
    data["b"] = rng.normal(size=len(rows))
    data["half"] = rng.choice(["first", "second"], len(rows))
    return data


def rare_events(
    seed: int, treated: int, design: str, risk_ratio: float = 1.0, by: str | None = None
) -> dict[str, float]:
    """By risk: whether each test is significant, and whether the usual t test would have been."""
    rng = np.random.default_rng([seed, treated, 22])
    options, ratio = EVENT_DESIGNS[design]
    data = _people(rng, treated, ratio * treated)
    log_odds = 0.4 * (data["a"] - 0.7)
    if "cluster" in options:
        log_odds += 0.5 * rng.normal(size=len(data))[data["site"]] - 0.125
    times = np.where(data["z"], risk_ratio, 1)
    outcomes = {
        f"{risk}": 1.0
        * (rng.random(len(data)) < times * expit(log_odds + np.log(risk / (1 - risk))))
        for risk in RISKS
    }
    spec = _LOGISTIC | options
    rows = analysis_of(data, spec, outcomes, by=by)["estimates"]
    scores: dict[str, float] = {}
    for row in rows:
        if row["subgroup"] not in (None, "first"):
            continue
        name = f"{row['outcome']} {row['estimator']} {row['scale']} {row['subgroup'] or ''}".strip()
        null = 0 if row["scale"] == "difference" else 1
        upper = np.inf if row["upper"] is None else row["upper"]
        scores[name] = row["lower"] is not None and not row["lower"] <= null <= upper
        if row["interaction_p_value"] is not None:
            scores[f"{row['outcome']} {row['estimator']} interaction"] = (
                row["interaction_p_value"] < 0.05
            )
        if (
            row["recommended"]
            and row["subgroup"] is None
            and row["standard_error"]
            and row["estimate"]
        ):
            usual = abs(row["estimate"]) / row["standard_error"] > stats.t.ppf(0.975, row["df"])
            scores[f"usual {row['outcome']}"] = usual
    return scores


def skewed_costs(seed: int, treated: int, spread: float) -> dict[str, float]:
    """No effect on costs that are half zero and half log-normal, with this spread of logarithms."""
    rng = np.random.default_rng([seed, treated, 23])
    data = _people(rng, treated, 4 * treated)
    costs = (rng.random(len(data)) < 0.5) * rng.lognormal(7 + 0.2 * data["a"], spread)
    analysis = analysis_of(data, _LOGISTIC, {"y": costs})
    [row] = [row for row in analysis["estimates"] if row["estimator"] == "corrected"]
    [outcome] = analysis["outcomes"]
    return {
        "saving": row["upper"] < 0,
        "cost": row["lower"] > 0,
        "warned": any(warning["code"] == "skewed_outcome" for warning in outcome["warnings"]),
    }


def unnamed_schools(seed: int) -> dict[str, float]:
    """An effect of 1 in 10 of 30 schools of 16 pupils. One covariate is the school's, schools have
    effects of their own, and `cluster` is not named. Gives each estimate's error."""
    rng = np.random.default_rng([seed, 24])
    school = np.repeat(np.arange(30), 16)
    data = pd.DataFrame(rng.normal(size=(len(school), 2)), columns=["a", "b"]).assign(z=school < 10)
    data["poverty"] = rng.random(30)[school]
    outcome = data["z"] + data["a"] + 0.5 * data["poverty"] + rng.normal(size=len(school))
    outcome += 0.7 * rng.normal(size=30)[school]
    spec = {"treatment": "z", "covariates": ["a", "b", "poverty"], "design": {"method": "auto"}}
    rows = analysis_of(data, spec, {"y": outcome.to_numpy()})["estimates"]
    return {row["estimator"]: row["estimate"] - 1 for row in rows}


def missing_controls(seed: int, method: str) -> dict[str, float]:
    """600 rows, with an effect that grows with `a`. Half the controls lack the outcome: wholly at
    random, or more often where `a` is high. The truth is the effect on the treated's population."""
    rng = np.random.default_rng([seed, 25])
    data = _people(rng, 150, 450)
    outcome = data["a"] + 0.5 * data["b"] + data["z"] * (1 + data["a"]) + rng.normal(size=600)
    chances = {"at random": 0.5, "by a covariate": expit(0.8 * data["a"])}
    outcomes = {
        name: outcome.where(data["z"] | (rng.random(600) > chance)).to_numpy()
        for name, chance in chances.items()
    }
    design = {"method": method} | ({} if method == "auto" else {"common_support": "share"})
    spec = _LOGISTIC | {"design": design}
    scores: dict[str, float] = {}
    for row in analysis_of(data, spec, outcomes)["estimates"]:
        scores[f"{row['outcome']}, `{row['estimator']}` error"] = row["estimate"] - 1.5
        scores[f"{row['outcome']}, `{row['estimator']}` covers"] = (
            row["lower"] <= 1.5 <= row["upper"]
        )
    return scores
