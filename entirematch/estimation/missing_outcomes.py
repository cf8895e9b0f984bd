"""The weights where some matched units lack the outcome.

Those whom the estimate concerns all stay, if they have the outcome. The other arm keeps its weights
from the match, tilted so that it stands to them as the whole arms stood to each other:

    weight_i = match weight_i * exp(coefficients . x_i),    scaled in each exact group

That is the inverse of a chance of being seen that is log-linear in x, the covariates and their
squares, and it also takes out the bias in any outcome that is linear in them.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from entirematch.arrays import Floats, Ints, Mask, group_codes
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.matching.covariates import levels_of

_PRIOR = 0.5  # the standard deviation of a coefficient, on a standardized term
_FAR_OUT = 3.0  # standard deviations, beyond which a square stops growing


def adjust_for_missing(study: MatchedStudy, outcome: Floats, complete: Sample) -> Sample:
    """Give the sample to analyze, reweighted for missing outcomes where that is needed.

    `complete` has the sets that still hold both arms, and serves where it loses nobody else.
    """
    matched = study.matched
    seen = ~np.isnan(outcome[matched.rows])
    estimand = study.spec.estimand
    arms = {"att": [~matched.treated], "atc": [matched.treated]}
    tilted = arms.get(estimand, [matched.treated, ~matched.treated])
    concerned = ~np.logical_or.reduce(tilted)
    # Where balance is over all sets, a set's controls do not stand for its own treated.
    sets_are_alike = not study.spec.method.has_own_target
    if seen.all() or (sets_are_alike and seen[~concerned].all()):
        return complete

    exact = [levels_of(study.table[name])[0][matched.rows] for name in study.spec.design.exact]
    block = group_codes(len(seen), exact)
    terms = _terms(study.values_of(study.correct_for)[matched.rows], matched.weights)
    weights = matched.weights * seen
    moved = np.zeros(terms.shape[1])
    kept_in_block = np.ones(block.max() + 1)
    if concerned.any():
        before = matched.weights * concerned
        after = weights * concerned
        moved = after @ terms / after.sum() - before @ terms / before.sum()
        kept_in_block = np.bincount(block, after) / np.bincount(block, before)
        if sets_are_alike:
            kept_in_set = matched.total(after) / matched.total(before)
            weights = np.where(concerned, weights, weights * kept_in_set[matched.sets])
    for arm in tilted:
        whole = matched.weights * arm
        wanted = whole @ terms / whole.sum() + moved
        totals = np.bincount(block, whole).astype(float) * kept_in_block
        weights[arm & (totals[block] == 0)] = 0.0
        members = arm & (weights > 0)
        weights[members] = _tilted(weights[members], terms[members], block[members], totals, wanted)
    return _analyzed(replace(matched, outcome=outcome[matched.rows], weights=weights), weights > 0)


def _terms(covariates: Floats, weights: Floats) -> Floats:
    covariates = covariates[:, np.ptp(covariates, axis=0) > 0]
    centred = covariates - np.average(covariates, weights=weights, axis=0)
    standard = centred / np.sqrt(np.average(centred**2, weights=weights, axis=0))
    at_an_end = (covariates == covariates.min(axis=0)) | (covariates == covariates.max(axis=0))
    numeric = standard[:, ~at_an_end.all(axis=0)]
    return np.column_stack([standard, np.clip(numeric, -_FAR_OUT, _FAR_OUT) ** 2 / 2])


def _tilted(weights: Floats, terms: Floats, block: Ints, totals: Floats, wanted: Floats) -> Floats:
    """Tilt the weights to these totals by block, and to the `wanted` means, under a ridge."""
    present, block = np.unique(block, return_inverse=True)
    shares = totals[present] / totals[present].sum()
    ridge = weights @ weights / weights.sum() ** 2 / _PRIOR**2

    def shares_and_log_sums(coefficients: Floats) -> tuple[Floats, Floats]:
        exponents = terms @ coefficients
        largest = np.full(len(present), -np.inf)
        np.maximum.at(largest, block, exponents)
        raw = weights * np.exp(exponents - largest[block])
        sums = np.bincount(block, raw)
        return raw * (shares / sums)[block], np.log(sums) + largest

    def dual(coefficients: Floats) -> tuple[float, Floats]:
        found, log_sums = shares_and_log_sums(coefficients)
        value = shares @ log_sums - coefficients @ wanted + ridge * coefficients @ coefficients / 2
        return float(value), found @ terms - wanted + ridge * coefficients

    coefficients = np.zeros(len(wanted))
    if len(wanted):
        closely = {"ftol": 1e-15, "gtol": 1e-10}
        coefficients = minimize(dual, coefficients, jac=True, method="L-BFGS-B", options=closely).x
    return np.asarray(shares_and_log_sums(coefficients)[0] * totals.sum())


def _analyzed(matched: Sample, members: Mask) -> Sample:
    part = matched.subset(members)
    return replace(
        part,
        sets=np.unique(part.sets, return_inverse=True)[1],
        groups=np.unique(part.groups, return_inverse=True)[1],
        reweighted=True,
    )
