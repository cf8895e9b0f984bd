"""The test of parallel trends before the start, and the drift that it could miss."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.special import ncfdtrinc

from entirematch.contract.results.panel import EarlierTrend
from entirematch.contract.thresholds import POWER, POWER_ALPHA
from entirematch.estimation.fits import Fit, covariance
from entirematch.estimation.rows import Estimate

_SINGULAR = 1e-9


def earlier_trend(
    fits: Mapping[int, Fit], base_time: int, periods_from_base: float
) -> EarlierTrend | None:
    """Test jointly that the earlier estimates are 0, by Wald's test with Hotelling's scaling.

    `fits` are by event time. None if no period can be tested.
    """
    times = _testable(fits)
    if not times:
        return None
    chosen = [fits[time] for time in times]
    precision = np.linalg.inv(covariance(chosen))
    estimates = np.array([fit.estimate for fit in chosen])
    count = len(times)
    df = min(fit.df or 0.0 for fit in chosen)
    denominator_df = df - count + 1
    statistic = float(estimates @ precision @ estimates / count * denominator_df / df)

    critical = stats.f.isf(POWER_ALPHA, count, denominator_df)
    noncentrality = ncfdtrinc(count, denominator_df, 1 - POWER, critical)
    drift = np.array(times, float) - base_time
    trend = math.sqrt(noncentrality / (drift @ precision @ drift))
    return EarlierTrend(
        times=sorted(times),
        statistic=statistic,
        df=count,
        denominator_df=denominator_df,
        p_value=float(stats.f.sf(statistic, count, denominator_df)),
        detectable_trend=trend,
        bias_at_that_trend=trend * periods_from_base,
    )


def as_tested(fit: Fit, estimate: Estimate) -> Fit:
    """The fit with the error that its p-value implies, which a long tail makes larger."""
    if not (estimate.standard_error and estimate.p_value and estimate.p_value < 1):
        return fit
    error = abs(fit.estimate) / float(stats.t.isf(estimate.p_value / 2, fit.df))
    return replace(max(error / estimate.standard_error, 1.0) * fit, estimate=fit.estimate)


def is_drifting(trend: EarlierTrend | None) -> bool:
    return trend is not None and trend.p_value < POWER_ALPHA


def _testable(fits: Mapping[int, Fit]) -> list[int]:
    """The latest first, for as long as there are twice as many degrees of freedom as times."""
    times: list[int] = []
    for time in sorted(fits, reverse=True):
        tried = [fits[each] for each in (*times, time)]
        df = min(fit.df or 0.0 for fit in tried)
        if df < max(2 * len(times), 0.5) or not fits[time].standard_error > 0:
            continue
        errors = np.array([fit.standard_error for fit in tried])
        if np.linalg.eigvalsh(covariance(tried) / np.outer(errors, errors))[0] > _SINGULAR:
            times.append(time)
    return times
