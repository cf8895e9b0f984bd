"""Keeping roundoff, which changes with a column's units and the processor, out of a match."""

import numpy as np
import pandas as pd

from entirematch.arrays import Floats

# Of a number's size. Spreadsheets and R write 15 digits, and the last may be off.
NOISE = 1e-13
_LARGEST_WHOLE = 2.0**53
_GRID_BITS = 30
_LEAST_SIZE = 1e-100  # so that a constant has a grid too


def with_ties_restored(values: Floats, least_size: float = 0.0) -> Floats:
    """Values that differ only by noise become the middle one of them. If none do, nothing is
    copied. Values count as at least `least_size`, for those that are sums of larger ones."""
    ordered = np.sort(values)
    differences = np.diff(ordered)
    noise = NOISE * np.maximum(np.abs(ordered[1:]), least_size)
    close = differences <= noise
    if not differences[close].any():
        return values
    first = np.flatnonzero(np.append(True, ~close))
    last = np.append(first[1:], len(ordered)) - 1
    span = ordered[last] - ordered[first]
    # A long run of close values is a fine measurement, and large whole numbers are exact.
    tied = (span > 0) & (span <= noise[last - 1])
    tied &= (span < 1) | (np.abs(ordered[first]) > _LARGEST_WHOLE)
    if not tied.any():
        return values
    first = first[tied]
    last = last[tied]
    run = np.searchsorted(ordered[first], values, side="right") - 1
    inside = (run >= 0) & (values <= ordered[last][run])
    return np.where(inside, ordered[(first + last) // 2][run], values)


def dense_ranks(values: np.ndarray) -> np.ndarray:
    """Each value's rank among the distinct ones, from 0 with NaN last, in the fewest bytes."""
    if len(pd.unique(values[:1000])) < 500:
        # Where values repeat, hashing is several times faster than sorting.
        ranks, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
    else:
        distinct, ranks = np.unique(values, return_inverse=True)
    return ranks.astype(np.min_scalar_type(len(distinct)))


def grid_step(size: float) -> float:
    """A power of 2 near a billionth of `size`: far above roundoff, and below anything reported.

    Sums on such a grid are exact, and no short decimal lies halfway between its points.
    """
    return float(2.0 ** (np.round(np.log2(max(size, _LEAST_SIZE))) - _GRID_BITS))


def on_grid(values: Floats | float, size: float = 1.0) -> Floats:
    """Round numbers of about this `size` to multiples of `grid_step`.

    Searches break ties by the last digits of what they are given. Rounded, numbers have the same
    ones, unless roundoff carries them over a halfway point.
    """
    step = grid_step(size)
    return np.asarray(np.round(values / step) * step)


def ordered_dot(first: Floats, second: Floats) -> float:
    """`first @ second`, added in one order. BLAS picks its order by processor and threads, and
    the last digit of that sum is enough to send an integer search another way."""
    return float((first * second).sum())
