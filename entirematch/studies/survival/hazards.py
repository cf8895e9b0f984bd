"""Each unit's relative hazard, from a Cox model of the covariates with ridge penalties.

The covariates and their bends each have a normal prior, whose variance is that under which the data
are likeliest, by MacKay's updates. So either part fades away where the data show nothing of it.
"""

import numpy as np

from entirematch.arrays import Floats, Mask, chunks
from entirematch.studies.survival.curve import from_each_on

_FEWEST_ENDINGS = 5
_MOST_CELLS = 2_000_000  # of rows times terms, to learn from: more gains little, at a steady cost
_KNOTS = (-1.0, -1 / 3, 1 / 3, 1.0)  # in standard deviations, each the middle of a smooth step
_MOST_TO_BEND = 40  # covariates
_FAR_OUT = 4.0  # standard deviations, beyond which a covariate stops counting
_MOST_ITERATIONS = 12
_CHANGES = (0.01, 2.0)  # in any unit's log hazard: the least worth an iteration, and the most
_PRIOR_VARIANCES = (1e-6, 4.0)  # the least and the most


def relative_hazards(covariates: Floats, times: Floats, ended: Mask) -> Floats:
    """Of the ending that `ended` marks. All are 1 if there are too few to learn from."""
    varies = np.ptp(covariates, axis=0) > 0
    if ended.sum() < _FEWEST_ENDINGS or not varies.any():
        return np.ones(len(times))
    standard = covariates[:, varies]
    is_between = (standard > standard.min(axis=0)) & (standard < standard.max(axis=0))
    bent = np.flatnonzero(is_between.any(axis=0))[:_MOST_TO_BEND]
    standard -= standard.mean(axis=0)
    standard /= standard.std(axis=0)
    np.clip(standard, -_FAR_OUT, _FAR_OUT, out=standard)

    def terms(rows: Floats) -> Floats:
        return np.hstack([rows, *(np.tanh(3 * (rows[:, bent] - knot)) / 2 for knot in _KNOTS)])

    is_bend = np.repeat([False, True], [varies.sum(), len(_KNOTS) * len(bent)])
    shape = len(times), len(is_bend)
    # Ties are in an order that follows the values, so that the rows' own cannot change the answer.
    order = np.lexsort([standard.sum(axis=1), ended, times])
    some = order[:: 1 + np.prod(shape) // _MOST_CELLS]
    coefficients = _fit(terms(standard[some]), times[some], ended[some], is_bend)
    return np.exp(np.concatenate([terms(standard[rows]) @ coefficients for rows in chunks(*shape)]))


def _fit(terms: Floats, times: Floats, ended: Mask, is_bend: Mask) -> Floats:
    """Newton's method, with Breslow's rule for ties. The rows come in order of time."""
    first_at_risk = np.searchsorted(times, times[ended])
    coefficients = np.zeros(len(is_bend))
    variances = np.full(len(is_bend), 0.1)
    for _ in range(_MOST_ITERATIONS):
        relative = np.exp(terms @ coefficients)
        at_risk = from_each_on(relative)[first_at_risk]
        means = from_each_on(relative[:, None] * terms)[first_at_risk] / at_risk[:, None]
        expected = relative * np.cumsum(np.bincount(first_at_risk, 1 / at_risk, len(times)))
        information = terms.T * expected @ terms - means.T @ means
        score_at_zero = (ended - expected) @ terms + information @ coefficients
        found, variances = _penalized(information, score_at_zero, variances, is_bend)
        change = np.abs(terms @ (found - coefficients)).max()
        coefficients += (found - coefficients) / max(change / _CHANGES[1], 1.0)
        if change < _CHANGES[0]:
            break
    return coefficients


def _penalized(
    information: Floats, score: Floats, variances: Floats, is_bend: Mask
) -> tuple[Floats, Floats]:
    """The peak of a quadratic log likelihood under the priors, and their updated variances."""
    for _ in range(3):
        covariance = np.linalg.inv(information + np.diag(1 / variances))
        coefficients = covariance @ score
        df = np.bincount(is_bend, 1 - np.diag(covariance) / variances)
        by_part = np.bincount(is_bend, coefficients**2) / np.maximum(df, 1e-12)
        variances = np.clip(by_part, *_PRIOR_VARIANCES)[1 * is_bend]
    return coefficients, variances
