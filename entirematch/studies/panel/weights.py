"""The weights of a panel's units, where those of the match do not serve as they are."""

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.estimation.missing_outcomes import carried_over

_ENOUGH_CONTROLS = 30  # counted by their weights, over all cohorts
_FEWEST_TO_TILT = 5  # in an arm; fewer take over the weight of the unseen in proportion
_STEPS = np.linspace(0, 1, 21)


def of_the_seen(weights: Floats, seen: Mask, covariates: Floats, blocks: Ints) -> Floats:
    """One arm's weights in one cohort, with which those who are seen stand for all of it."""
    arm = weights > 0
    terms = covariates[arm] if seen[arm].sum() >= _FEWEST_TO_TILT else covariates[arm, :0]
    found = np.zeros(len(weights))
    found[arm] = carried_over(weights[arm], seen[arm], terms, blocks[arm])
    return found


def evened(matching: Floats, sampling: Floats, treated: Mask, unit: Ints, blocks: Ints) -> Floats:
    """The weights, moved towards equal ones among each block's matched controls, where needed.

    In a small panel every cohort may lean on the same few controls, whose noise then swamps the
    estimate. They move just so far that the controls count for as many units as the treated do.
    """
    controls = ~treated & (matching > 0)
    block = np.unique(blocks[controls], return_inverse=True)[1]
    scale = np.bincount(block, matching[controls]) / np.bincount(block, sampling[controls])
    equal = matching.copy()
    equal[controls] = sampling[controls] * scale[block]

    def size(weights: Floats, arm: Mask) -> float:
        by_unit = np.bincount(unit[arm], weights[arm])
        return float(by_unit.sum() ** 2 / (by_unit @ by_unit))

    wanted = min(size(matching, treated), _ENOUGH_CONTROLS)
    for step in _STEPS:
        weights = matching + step * (equal - matching)
        if size(weights, controls) >= wanted - 1e-9:
            break
    return np.asarray(weights)
