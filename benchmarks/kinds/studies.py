"""Simulated studies with a time to an event, several arms or imputed data, and their truth."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from entirematch.matching.spec import MatchSpec
from entirematch.pipeline.read_match import prepare
from entirematch.reading.formats.detection import read_frame
from entirematch.reading.limits import Limits
from entirematch.schemas.options import shared_instance
from entirematch.schemas.spec import SpecSchema
from entirematch.studies.stacks import StackedStudy

COVARIATES = ["x1", "x2", "x3"]
HORIZON = 10.0
ARM_EFFECTS = {"none": 0.0, "advice": 1.0, "coaching": 2.0}


def spec_of(method: str, **more: Any) -> dict[str, Any]:
    return {"treatment": "z", "covariates": COVARIATES, "design": {"method": method}, **more}


def people(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    data = pd.DataFrame(rng.normal(size=(rows, 3)), columns=COVARIATES)
    data["z"] = 1 * (0.6 * data["x1"] - 0.4 * data["x2"] + rng.logistic(size=rows) > 1.1)
    data["y"] = data["z"] + data["x1"] + 0.7 * data["x2"] + rng.normal(size=rows)
    return data.assign(id=np.arange(rows))


def hazard(data: pd.DataFrame, treated: Any) -> np.ndarray:
    return np.asarray(0.08 * np.exp(0.5 * data["x1"] + 0.3 * data["x2"] - 0.4 * treated))


def with_survival(rng: np.random.Generator, data: pd.DataFrame, treated: Any) -> pd.DataFrame:
    """The treated are censored three times as fast."""
    time = rng.exponential(1 / hazard(data, treated))
    censored = rng.exponential(np.where(treated, 1 / 0.06, 1 / 0.02))
    return data.assign(time=np.minimum(time, censored), died=1 * (time <= censored))


def survival_truth(treated: pd.DataFrame) -> dict[str, float]:
    """By scale, for these units. The hazard ratio is that which Cox's score equation has in a
    vast study with the same censoring."""
    rates = np.array([hazard(treated, 1), hazard(treated, 0)])
    means = ((1 - np.exp(-rates * HORIZON)) / rates).mean(axis=1)
    risks = (1 - np.exp(-rates * HORIZON)).mean(axis=1)
    times = (np.arange(100) + 0.5) * HORIZON / 100
    alive = np.exp(-(rates + np.array([[0.06], [0.02]]))[:, :, None] * times)
    at_risk = alive.mean(axis=1)
    dying = (rates[:, :, None] * alive).mean(axis=1)

    def score(ratio: float) -> float:
        share = ratio * at_risk[0] / (ratio * at_risk[0] + at_risk[1])
        return float(np.sum(dying[0] - share * dying.sum(axis=0)))

    return {
        "restricted_mean": means[0] - means[1],
        "difference": risks[0] - risks[1],
        "hazard_ratio": brentq(score, 0.01, 100),
    }


def with_arms(rng: np.random.Generator, data: pd.DataFrame) -> pd.DataFrame:
    """The arms draw different people, on whom coaching's effect differs."""
    leaning = np.column_stack([0 * data["x1"] + 0.7, 0.4 * data["x1"], -0.4 * data["x2"] - 0.3])
    arm = np.array(list(ARM_EFFECTS))[np.argmax(leaning + rng.gumbel(size=leaning.shape), axis=1)]
    untreated = data["x1"] + 0.7 * data["x2"] + rng.normal(size=len(data))
    effects = [arm_effect(data, name) * (arm == name) for name in ARM_EFFECTS]
    return data.assign(z=arm, y=untreated + sum(effects))


def arm_effect(data: pd.DataFrame, arm: str) -> np.ndarray:
    return np.asarray(ARM_EFFECTS[arm] + 0.3 * data["x2"] * (arm == "coaching"))


def imputed(rng: np.random.Generator, data: pd.DataFrame, draws: int) -> pd.DataFrame:
    """A third of `x2` goes missing, more where `x1` is high, and is drawn from its posterior in a
    normal regression on the rest. Draw 0 has the gaps."""
    is_gap = (0.7 * data["x1"] + rng.logistic(size=len(data)) > 0.8).to_numpy()
    terms = data[["x1", "x3", "z", "y"]].assign(one=1).to_numpy(float)
    seen = terms[~is_gap]
    slopes, [squares], *_ = np.linalg.lstsq(seen, data["x2"][~is_gap])
    root = np.linalg.cholesky(np.linalg.inv(seen.T @ seen))
    stack = [data.assign(x2=data["x2"].mask(is_gap), draw=0)]
    for draw in range(1, draws + 1):
        spread = np.sqrt(squares / rng.chisquare(len(seen) - len(slopes)))
        drawn = slopes + spread * root @ rng.normal(size=len(slopes))
        values = terms @ drawn + spread * rng.normal(size=len(data))
        stack.append(data.assign(x2=np.where(is_gap, values, data["x2"]), draw=draw))
    return pd.concat(stack, ignore_index=True)


def stacked(data: pd.DataFrame, spec: dict[str, Any]) -> StackedStudy[Any]:
    """A study with substudies, read but not matched."""
    raw = read_frame(data, None, Limits())
    read = prepare(raw, shared_instance(SpecSchema).load(spec), Limits())
    assert read.stack
    return StackedStudy(**vars(read.stack), asked=MatchSpec.from_mapping(read.spec))
