"""The weights where some matched units lack the outcome.

In each arm, those who have it keep their weights from the match, and take over the rest's:

    weight_i = match weight_i * (1 + exp(coefficients . x_i))

That is the inverse of a logistic chance of being seen, in the covariates and their squares, x. The
coefficients give the arm back its whole means of x. So the estimate still concerns all the matched,
if either that chance or the outcome follows x, and no unit's weight falls.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from entirematch.arrays import Floats, Ints, Mask, group_codes
from entirematch.estimation.least_squares import standardized_terms
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.matching.covariates import levels_of

_PRIOR = 1.0  # the standard deviation of a coefficient, on a standardized term


def adjust_for_missing(study: MatchedStudy, outcome: Floats) -> Sample:
    """Give the matched units who have the outcome, weighted to stand for all the matched."""
    matched = replace(study.matched, outcome=outcome[study.matched.rows])
    seen = ~np.isnan(matched.outcome)
    if seen.all():
        return matched
    exact = [levels_of(study.table[name])[0][matched.rows] for name in study.spec.design.exact]
    blocks = group_codes(len(seen), exact)
    arms = matched.treated, ~matched.treated
    # An exact group that lost one arm has nobody to compare the other with.
    for arm in arms:
        seen &= np.bincount(blocks, seen & arm)[blocks] > 0
    covariates = study.values_of(study.correct_for)[matched.rows]
    weights = np.zeros(len(seen))
    for arm in arms:
        weights[arm] = carried_over(matched.weights[arm], seen[arm], covariates[arm], blocks[arm])
    part = replace(matched, weights=weights).subset(seen)
    return replace(
        part,
        sets=np.unique(part.sets, return_inverse=True)[1],
        groups=np.unique(part.groups, return_inverse=True)[1],
        is_subgroup=False,
        reweighted=True,
    )


def carried_over(
    weights: Floats, seen: Mask, covariates: Floats, blocks: Ints | None = None
) -> Floats:
    """One arm's weights, with those of the unseen handed to the seen who are most like them.

    Weight stays within its block, unless nobody there is seen.
    """
    kept = weights * seen
    lost = weights - kept
    if not (lost.any() and kept.any()):
        return kept
    blocks = np.zeros(len(weights), np.int64) if blocks is None else blocks
    is_present = np.bincount(blocks, kept) > 0
    totals = np.bincount(blocks, weights)
    spilled = totals[~is_present].sum() * totals / totals[is_present].sum()
    lost_by_block = (np.bincount(blocks, lost) + spilled)[is_present]
    terms = _terms(covariates, weights)
    wanted = lost @ terms / lost.sum()
    # How far the two groups' means lie apart by chance, in variance.
    noise = sum(each @ each / each.sum() ** 2 for each in (kept, lost))
    heirs = kept > 0
    block = np.unique(blocks[heirs], return_inverse=True)[1]
    shares = lost_by_block / lost.sum()
    tilted = _tilted(kept[heirs], terms[heirs], block, shares, wanted, noise / _PRIOR**2)
    kept[heirs] += lost.sum() * tilted
    return kept


def _terms(covariates: Floats, weights: Floats) -> Floats:
    standard, bounded = standardized_terms(covariates, weights)
    at_an_end = (covariates == covariates.min(axis=0)) | (covariates == covariates.max(axis=0))
    return np.column_stack([standard, bounded[:, ~at_an_end.all(axis=0)] ** 2 / 4])


def _tilted(
    weights: Floats, terms: Floats, block: Ints, shares: Floats, wanted: Floats, ridge: float
) -> Floats:
    """Tilt the weights to these shares by block, and to the `wanted` means, under a ridge."""

    def tilted_and_log_sums(coefficients: Floats) -> tuple[Floats, Floats]:
        exponents = terms @ coefficients
        largest = np.full(len(shares), -np.inf)
        np.maximum.at(largest, block, exponents)
        raw = weights * np.exp(exponents - largest[block])
        sums = np.bincount(block, raw)
        return raw * (shares / sums)[block], np.log(sums) + largest

    def dual(coefficients: Floats) -> tuple[float, Floats]:
        found, log_sums = tilted_and_log_sums(coefficients)
        value = shares @ log_sums - coefficients @ wanted + ridge * coefficients @ coefficients / 2
        return float(value), found @ terms - wanted + ridge * coefficients

    coefficients = np.zeros(len(wanted))
    if len(wanted):
        closely = {"ftol": 1e-15, "gtol": 1e-10}
        coefficients = minimize(dual, coefficients, jac=True, method="L-BFGS-B", options=closely).x
    return tilted_and_log_sums(coefficients)[0]
