"""Intervals for an amount whose variance rests on a few units, as that of costs or counts does.

A group that missed the tail looks both low and steady, so the t interval is short just where it is
wrong. As Wilson's interval does for a proportion, this one gives each value the variance that it
implies. In an exponential family, a unit's variance rises with its mean by the slope m3 / m2, of
the central moments. So an end lies at the margin d that solves

    d^2 = quantile^2 * (standard error^2 + growth * d),    where growth = slope / group's size.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from entirematch.arrays import Floats
from entirematch.estimation.rows import Estimate

_MILD_SKEWNESS = 1.5  # up to which the t interval holds; the slope comes in over the next unit
# The standard error already shows the part of the tail that was seen.
_UNSEEN_SHARE = 0.75


def variance_slope(residuals: Floats) -> float:
    """How a unit's variance rises with its mean, from both groups' residuals together."""
    spread = float(np.std(residuals))
    if spread == 0:
        return 0.0
    skewness = float(np.mean(((residuals - residuals.mean()) / spread) ** 3))
    onset = min(max(abs(skewness) - _MILD_SKEWNESS, 0.0), 1.0)
    return _UNSEEN_SHARE * onset * skewness * spread


def allowing_for_tail(
    estimate: Estimate, level: float, slope: float, sizes: tuple[float, float]
) -> Estimate:
    """Widen a t interval. `sizes` are the weighted sizes of the treated and of the controls.

    Where nothing varies, nothing shows how large a change could be, so there is no interval.
    """
    error = estimate.standard_error
    if not error:
        return Estimate(estimate.estimate, estimate.effect_size)
    sign = 1 if estimate.estimate >= 0 else -1
    of_treated, of_controls = (sign * slope / size for size in sizes)
    # A larger effect may be all one group's. Towards none, the two groups' means draw together.
    outward = max(of_treated, -of_controls)
    inward = max(of_controls - of_treated, 0.0)
    quantile = float(stats.t.ppf((1 + level) / 2, estimate.df))
    near = estimate.estimate - sign * _margin(quantile, error, inward)
    far = estimate.estimate + sign * _margin(quantile, error, outward)
    distance = abs(estimate.estimate)
    deviate = distance / math.sqrt(error**2 + inward * distance)
    p_value = float(2 * stats.t.sf(deviate, estimate.df))
    return replace(estimate, lower=min(near, far), upper=max(near, far), p_value=p_value)


def _margin(quantile: float, error: float, growth: float) -> float:
    shift = quantile**2 * growth / 2
    return shift + math.hypot(quantile * error, shift)
