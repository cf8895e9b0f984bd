"""Baseline equivalence of the matched sample, as the What Works Clearinghouse reports it."""

import math
from dataclasses import dataclass
from typing import Self, get_args

import numpy as np

from entirematch.arrays import Floats, Mask
from entirematch.contract.results.balance import BaselineEquivalence, EquivalenceRow, Verdict
from entirematch.contract.thresholds import ADJUSTABLE_UP_TO, SATISFIED_UP_TO
from entirematch.matching.covariates import Covariates

VARIANT = (
    "Hedges' g is the difference in weighted means over the pooled weighted standard deviation of "
    "the matched sample, times the small-sample correction 1 - 3/(4N - 9), where N counts the "
    "matched units. The Cox index, for binary covariates, is the log odds ratio of the weighted "
    "proportions over 1.65, without that correction. Both use only the "
    "values that were observed."
)
COX_SCALE = 1.65
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Group:
    """One variable in one arm of the matched sample."""

    size: int
    mean: float
    variance: float

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> Self:
        """The count, the weighted mean and the weighted variance of these values."""
        if not len(values):
            return cls(0, math.nan, math.nan)
        # A constant must come out exactly, or rounding noise would be divided by rounding noise.
        if values.min() == values.max():
            return cls(len(values), float(values[0]), 0.0)
        shares = weights / weights.sum()
        mean = np.sum(shares * values)
        # With equal weights this is the usual sample variance, with divisor n - 1.
        variance = np.sum(shares * (values - mean) ** 2) / (1 - np.sum(shares**2))
        return cls(len(values), float(mean), float(variance))


def baseline_equivalence(
    covariates: Covariates, required: Mask, treated: Mask, weights: Floats
) -> BaselineEquivalence:
    """Judge each covariate on the units of positive weight. The `required` give the verdict."""
    rows = [
        equivalence_row(covariates, k, treated, weights, bool(required[k]))
        for k in range(len(required))
    ]
    verdicts = (row.verdict for row in rows if row.required)
    return BaselineEquivalence(
        verdict=max(verdicts, key=get_args(Verdict).index, default="satisfied"),
        variant=VARIANT,
        matched_treated=int(np.count_nonzero(weights[treated])),
        matched_controls=int(np.count_nonzero(weights[~treated])),
        covariates=rows,
    )


def hedges_g(difference: float, treated: Group, control: Group) -> float | None:
    """A difference in pooled standard deviations, with the small-sample correction."""
    if difference == 0:
        return 0.0
    size = treated.size + control.size
    deviation = pooled_deviation(treated, control)
    if size < 4 or not deviation:  # with three units the correction would erase any difference
        return None
    return (1 - 3 / (4 * size - 9)) * difference / deviation


def pooled_deviation(treated: Group, control: Group) -> float:
    """The standard deviation pooled over both arms, by their degrees of freedom."""
    squares = (treated.size - 1) * treated.variance + (control.size - 1) * control.variance
    return math.sqrt(squares / max(treated.size + control.size - 2, 1))


def cox_index(treated_share: float, control_share: float) -> float | None:
    """The log odds ratio of two proportions, on the scale of a standardized difference."""
    if treated_share == control_share:
        return 0.0
    if not (0 < treated_share < 1 and 0 < control_share < 1):
        return None
    odds_ratio = treated_share * (1 - control_share) / (control_share * (1 - treated_share))
    return math.log(odds_ratio) / COX_SCALE


def classify(effect_size: float | None) -> Verdict:
    """The Clearinghouse's verdict on a baseline effect size. An undefined one fails."""
    if effect_size is None or abs(effect_size) > ADJUSTABLE_UP_TO + _ROUNDING:
        return "not_satisfied"
    return "satisfied" if abs(effect_size) <= SATISFIED_UP_TO + _ROUNDING else "needs_adjustment"


def equivalence_row(
    covariates: Covariates, k: int, treated: Mask, weights: Floats, required: bool = True
) -> EquivalenceRow:
    """Covariate `k`'s effect size and verdict, on its observed values in the matched sample.

    The effect size is the Cox index if it has two values, and otherwise Hedges' g.
    """
    values, observed = covariates.values[:, k], covariates.observed(k)
    if required and covariates.marks_missing[k]:  # a measure of which nothing was observed
        observed = values == 0
    low, high = values[observed].min(initial=np.inf), values[observed].max(initial=-np.inf)
    two_valued = low < high and bool(((values == low) | (values == high))[observed].all())
    binary = two_valued or bool(covariates.binary[k] and low == high)
    arms = [np.flatnonzero(observed & (weights > 0) & arm) for arm in (treated, ~treated)]
    ones, zeros = (Group.of(values[arm], weights[arm]) for arm in arms)
    if not (ones.size and zeros.size):
        effect_size = None
    elif binary:
        # The two values need not be 0 and 1: sex is often coded 1 and 2.
        span = (high - low) or 1.0
        effect_size = cox_index((ones.mean - low) / span, (zeros.mean - low) / span)
    else:
        effect_size = hedges_g(ones.mean - zeros.mean, ones, zeros)
    return EquivalenceRow(
        covariate=covariates.names[k],
        index="cox" if binary else "hedges_g",
        mean_treated=ones.mean,
        mean_control=zeros.mean,
        sd_treated=math.sqrt(ones.variance),
        sd_control=math.sqrt(zeros.variance),
        effect_size=effect_size,
        verdict=classify(effect_size),
        column=covariates.columns[k],
        required=required,
        observed_treated=ones.size,
        observed_controls=zeros.size,
    )
