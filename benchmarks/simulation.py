"""Matching and analyzing a study whose effect is known, and scoring many of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from entirematch.pipeline.study import Study

ESTIMATORS = ("effect", "adjusted", "corrected")  # those of a study of two groups


class Draw(NamedTuple):
    covariates: pd.DataFrame
    treated: np.ndarray
    outcome: np.ndarray
    effect_on_treated: float


def table_of(data: Any, spec: Mapping[str, Any]) -> pd.DataFrame:
    """With the types that reading a file gives: a yes/no treatment, floats and categories."""
    table = pd.DataFrame(data).copy()
    for name in table.columns.drop(spec.get("id"), errors="ignore"):
        numeric = pd.api.types.is_numeric_dtype(table[name])
        kind = bool if name == spec["treatment"] else float if numeric else "category"
        table[name] = table[name].astype(kind)
    return table


def analysis_of(
    data: pd.DataFrame, spec: Mapping[str, Any], outcomes: Mapping[str, np.ndarray], **options: Any
) -> dict[str, Any]:
    return Study(data.assign(**outcomes), spec).estimate(outcomes=list(outcomes), **options)


def analyzed(
    data: pd.DataFrame,
    spec: Mapping[str, Any],
    outcome: np.ndarray,
    truth: float,
    unit: float = 1.0,
) -> dict[str, float]:
    """Each estimate's error and its interval's length, in `unit`s, and whether that covers."""
    study = Study(data.assign(outcome=outcome), spec)
    target = study.match.diagnostics.balance_target
    scores = {
        "dropped": study.match.diagnostics.summary.dropped_treated,
        "fewest dropped": target.further_treated_dropped_lower_bound if target else 0,
        "balanced": float(bool(target and target.met)),
    }
    for row in study.estimate(outcomes=["outcome"])["estimates"]:
        if row["scale"] == "difference" and row["lower"] is not None:
            name = row["estimator"]
            scores[f"{name} error"] = (row["estimate"] - truth) / unit
            scores[f"{name} length"] = (row["upper"] - row["lower"]) / unit
            scores[f"{name} covers"] = row["lower"] <= truth <= row["upper"]
    return scores


def scored(draw: Draw, method: str = "auto") -> dict[str, float]:
    """In standard deviations of the outcome."""
    spec = {"treatment": "z", "covariates": list(draw.covariates), "design": {"method": method}}
    data = draw.covariates.assign(z=draw.treated)
    return analyzed(data, spec, draw.outcome, draw.effect_on_treated, draw.outcome.std(ddof=1))


def summarized(scores: pd.DataFrame, name: str) -> tuple[float, float, float]:
    """Root mean squared error, coverage and mean length. A missing interval does not cover."""
    rmse = np.sqrt((scores[f"{name} error"] ** 2).mean())
    return (
        float(rmse),
        float(scores[f"{name} covers"].eq(True).mean()),
        scores[f"{name} length"].mean(),
    )
