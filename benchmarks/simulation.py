"""Matching and analyzing a study whose effect is known, and scoring many of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.results.effects import ESTIMATES, Effects
from entirematch.estimation.analysis import estimate_effects
from entirematch.matching.match import match
from entirematch.matching.spec import MatchSpec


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
    table: pd.DataFrame, spec: Mapping[str, Any], outcomes: Mapping[str, np.ndarray], **options: Any
) -> Effects:
    match_spec = MatchSpec.from_mapping(spec)
    units = match(table, match_spec).units
    return estimate_effects(table, match_spec, units, outcomes, EffectOptions(**options))


def analyzed(
    table: pd.DataFrame,
    spec: Mapping[str, Any],
    outcome: np.ndarray,
    truth: float,
    unit: float = 1.0,
) -> dict[str, float]:
    """Each estimate's error and its interval's length, in `unit`s, and whether that covers."""
    match_spec = MatchSpec.from_mapping(spec)
    matched = match(table, match_spec)
    [found] = estimate_effects(table, match_spec, matched.units, {"y": outcome}).outcomes
    target = matched.diagnostics.balance_target
    scores = {
        "dropped": matched.diagnostics.summary.dropped_treated,
        "fewest dropped": target.further_treated_dropped_lower_bound if target else 0,
        "balanced": float(bool(target and target.met)),
    }
    for name in ESTIMATES:
        if (estimate := getattr(found, name)) is not None and estimate.lower is not None:
            scores[f"{name} error"] = (estimate.estimate - truth) / unit
            scores[f"{name} length"] = (estimate.upper - estimate.lower) / unit
            scores[f"{name} covers"] = estimate.lower <= truth <= estimate.upper
    return scores


def scored(draw: Draw) -> dict[str, float]:
    """With `auto`, in standard deviations of the outcome."""
    spec = {"treatment": "z", "covariates": list(draw.covariates), "design": {"method": "auto"}}
    table = table_of(draw.covariates.assign(z=draw.treated), spec)
    return analyzed(table, spec, draw.outcome, draw.effect_on_treated, draw.outcome.std(ddof=1))


def summarized(scores: pd.DataFrame, name: str) -> tuple[float, float, float]:
    """Root mean squared error, coverage and mean length. A missing interval does not cover."""
    rmse = np.sqrt((scores[f"{name} error"] ** 2).mean())
    return (
        float(rmse),
        float(scores[f"{name} covers"].eq(True).mean()),
        scores[f"{name} length"].mean(),
    )
