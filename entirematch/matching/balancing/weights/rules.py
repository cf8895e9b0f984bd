"""Rules such as "young, and with no earnings" that tell the treated from the weighted controls.

Small trees are boosted on the imbalance itself. Each splits where the groups differ most beside
chance. The weights are then tilted toward balance in its leaves, so that the next looks elsewhere.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints, Mask

BINS = 64
_TREES = 80
_LEAVES = 5  # enough for an interaction of four
_TILT = 0.2  # the share of a leaf's imbalance, in logarithms, that one tree takes out
_FEWEST = 10  # units in a leaf


class Condition(NamedTuple):
    """That a covariate's bin is above a cut, or is not."""

    covariate: int
    cut: int
    above: bool


Rule = frozenset[Condition]


class _Leaf(NamedTuple):
    rule: Rule
    units: Ints
    evidence: float  # chi-squared, of its best split
    covariate: int
    cut: int


def find_rules(bins: np.ndarray, treated: Mask, weights: Floats) -> dict[Rule, float]:
    """Each leaf's rule, with the chi-squared of the split that made it.

    `bins` is units by covariates.
    """
    bins = np.ascontiguousarray(bins)
    signed = np.where(treated, weights, -weights)
    found: dict[Rule, float] = {}
    for _ in range(_TREES):
        for leaf, evidence in _tree(bins, signed):
            found.setdefault(leaf.rule, evidence)
            members = signed[leaf.units]
            # One unit is added to each side, for a leaf that holds only one arm.
            odds = (1 + members[members > 0].sum()) / (1 - members[members < 0].sum())
            signed[leaf.units] *= odds ** (-_TILT / 2 * np.sign(members))
    return found


def _tree(bins: np.ndarray, signed: Floats) -> Iterator[tuple[_Leaf, float]]:
    def leaf_of(rule: Rule, units: Ints) -> _Leaf:
        return _Leaf(rule, units, *_best_split(bins, signed, units))

    leaves = [(leaf_of(frozenset(), np.arange(len(bins))), 0.0)]
    while len(leaves) < _LEAVES:
        best = int(np.argmax([leaf.evidence for leaf, _ in leaves]))
        if not leaves[best][0].evidence:
            break
        parent, _ = leaves.pop(best)
        is_above = bins[parent.units, parent.covariate] > parent.cut
        for above in (False, True):
            rule = parent.rule | {Condition(parent.covariate, parent.cut, above)}
            leaves.append((leaf_of(rule, parent.units[is_above == above]), parent.evidence))
    return (each for each in leaves if each[0].rule)


@njit(nogil=True, cache=True)
def _best_split(bins: np.ndarray, signed: Floats, units: Ints) -> tuple[float, int, int]:
    """The chi-squared, the covariate and the cut. Among equals, the first."""
    sums = np.zeros((bins.shape[1], BINS, 3))
    for unit in units:
        for k in range(bins.shape[1]):
            sums[k, bins[unit, k], 0] += signed[unit]
            sums[k, bins[unit, k], 1] += signed[unit] ** 2
            sums[k, bins[unit, k], 2] += 1
    apart, variance = sums[0, :, 0].sum(), sums[0, :, 1].sum()
    best = (0.0, 0, 0)
    for k in range(bins.shape[1]):
        below = np.zeros(3)
        for cut in range(BINS - 1):
            if not sums[k, cut, 2]:
                continue
            for part in range(3):
                below[part] += sums[k, cut, part]
            if min(below[2], len(units) - below[2]) < _FEWEST:
                continue
            gain = below[0] ** 2 / (1 + below[1]) - apart**2 / (1 + variance)
            gain += (apart - below[0]) ** 2 / (1 + variance - below[1])
            if gain > best[0] * (1 + 1e-9) + 1e-9:
                best = (gain, k, cut)
    return best
