"""Weighted means and variances, and the differences that are standardized by them."""

import numpy as np

from entirematch.arrays import Floats, Mask
from entirematch.contract.options.spec import Standardize
from entirematch.matching.study.compact_matrix import Matrix


def standard_deviations(
    values: Matrix, treated: Mask, standardize: Standardize, sampling: Floats | None = None
) -> Floats:
    """Fixed before matching. Where the chosen one is zero or undefined, the pooled one serves."""
    arms = [arm if sampling is None else arm * sampling for arm in (treated, ~treated)]
    ones, zeros = (moments(values, arm)[1] for arm in arms)
    freedom = [np.count_nonzero(arm) - 1 for arm in arms]
    pooled = np.nan_to_num(ones) * freedom[0] + np.nan_to_num(zeros) * freedom[1]
    pooled /= max(sum(freedom), 1)
    chosen = {"pooled": pooled, "average": (ones + zeros) / 2, "treated": ones}[standardize]
    return np.sqrt(np.where(chosen > 0, chosen, pooled))


def standardized(difference: Floats, spread: Floats) -> Floats:
    """No difference is 0 even without spread; any other is then infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, difference / spread)


def standardized_differences(
    values: Matrix, treated: Mask, weights: Floats, spread: Floats
) -> Floats:
    difference = moments(values, weights * treated)[0] - moments(values, weights * ~treated)[0]
    return standardized(difference, spread)


def moments(values: Matrix, weights: Floats | Mask) -> tuple[Floats, Floats]:
    """Each column's weighted mean and variance; with equal weights, the sample variance."""
    units = np.flatnonzero(weights)
    share = weights[units] / weights[units].sum()
    means, variances = np.empty((2, values.shape[1]))
    for k in range(values.shape[1]):
        column = values[units, k]
        # Measured from one of its values, a constant column has exactly no variance.
        origin = column[0]
        column -= origin
        mean = share @ column
        means[k], variances[k] = origin + mean, share @ (column - mean) ** 2
    return means, variances / (1 - share @ share) if len(units) > 1 else variances * np.nan
