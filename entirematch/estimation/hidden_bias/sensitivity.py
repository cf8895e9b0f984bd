"""Rosenbaum's bounds on the p-value under hidden bias, by the separable approximation.

Gastwirth, Krieger and Rosenbaum (2000); Rosenbaum (2007). They are for the outcome less the
covariates' part (Rosenbaum 2002), so they test the recommended estimate. Their variance knows only
the sets. Where clusters, weights or missing values add to the estimate's, the deviate shrinks by as
much.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from entirematch.arrays import Floats
from entirematch.contract.estimators import preference
from entirematch.contract.options.analysis import Alternative, EffectOptions
from entirematch.contract.results.effects import (
    OPPOSITE_SIGN,
    GammaRow,
    OutcomeEffect,
    Sensitivity,
    SensitivityTest,
)
from entirematch.estimation.hidden_bias.scores import adjusted_huber_scores, mean_scores
from entirematch.estimation.least_squares import arm_coefficients, difference_in_means
from entirematch.estimation.rows import Estimate
from entirematch.estimation.sample import Sample
from entirematch.matching.sets import MatchedSets

_NO_INTERVAL = "The bounds are withheld, since the estimate has no interval."


class Bound:
    """The worst case for a test that the treated have larger scores. Scores sum to 0 in a set."""

    def __init__(self, sample: Sample, scores: np.ndarray) -> None:
        self.statistic = float(scores[sample.treated].sum())
        # Chance picks one unit from each set: its treated unit or, where it has several, its
        # control. Their scores then sum to minus the control's.
        picks = np.where(sample.treated_counts[sample.sets] > 1, -scores, scores)
        order = np.lexsort((-picks, sample.sets))
        self._sets = sample.sets[order]
        picks = picks[order]
        self._starts = np.cumsum(sample.sizes) - sample.sizes
        self._sizes = sample.sizes[self._sets]
        self._squares = sample.total(scores**2)[self._sets]
        # The worst bias favors a set's largest picks. Entry i favors those down to the i-th.
        self._favored = self._running(np.ones(len(picks)))
        self._favored_sum = self._running(picks)
        self._favored_squares = self._running(picks**2)

    @property
    def error(self) -> float:
        """The statistic's standard deviation without hidden bias."""
        return math.sqrt(np.sum((self._squares / self._sizes)[self._starts]))

    def deviate(self, gamma: float) -> float | None:
        """Standardize by each set's largest expectation and, among ties, its largest variance."""
        odds = self._sizes + (gamma - 1) * self._favored
        means = (gamma - 1) * self._favored_sum / odds
        variances = (self._squares + (gamma - 1) * self._favored_squares) / odds - means**2
        worst = np.maximum.reduceat(means, self._starts)
        tied = means >= (worst - 1e-10 * np.abs(worst))[self._sets]
        variance = np.maximum.reduceat(np.where(tied, variances, 0), self._starts).sum()
        return float((self.statistic - worst.sum()) / math.sqrt(variance)) if variance > 0 else None

    def critical_gamma(self, needed: float) -> float | None:
        """The Gamma at which the deviate falls to `needed`."""

        @functools.cache
        def margin(gamma: float) -> float:
            return (self.deviate(gamma) or 0.0) - needed

        if margin(1.0) <= 0:
            return None
        low = 1.0
        while margin(2 * low) > 0:
            low *= 2
        return float(optimize.brentq(margin, low, 2 * low, rtol=1e-7))

    def _running(self, values: np.ndarray) -> np.ndarray:
        total = np.cumsum(values)
        return total - (total - values)[self._starts][self._sets]


def sensitivity(
    complete: Sample, estimates: Mapping[str, Estimate], options: EffectOptions, observed: Floats
) -> Sensitivity:
    """Bound the tests of the mean and of Huber's M-statistic at each Gamma.

    `complete` has the sets that hold both arms, and the outcome less the covariates' part.
    `observed` is that outcome as it was.
    """
    estimator = max(estimates, key=preference)
    recommended = estimates[estimator]
    if recommended.lower is None:
        return no_bounds(recommended, options, _NO_INTERVAL)
    alternative = _alternative(recommended, options)
    sign = 1 if alternative == "greater" else -1
    alpha = round(1 - options.confidence_level, 12)
    df = recommended.df or math.inf

    # With missing values, these sets alone differ by a little more or less than the estimate.
    outcome = complete.outcome - complete.outcome[0]
    difference = arm_coefficients(complete, 1.0, -1.0) @ outcome
    residuals = replace(complete, outcome=outcome - difference * complete.treated)
    if not math.isclose(difference, recommended.estimate, abs_tol=1e-9 * np.ptp(outcome)):
        outcome = residuals.outcome + recommended.estimate * complete.treated
    sample = _carrying_weights(replace(complete, outcome=outcome))
    shrinkage = _shrinkage(residuals, recommended.standard_error)

    # A long tail or few events may leave the interval less sure than its standard error is.
    scores = sign * mean_scores(sample)
    most = stats.t.isf((recommended.p_value or 0.0) / 2, df)
    unshrunk = abs(Bound(sample, scores).deviate(1.0) or 0.0)
    for_mean = most / unshrunk if shrinkage * unshrunk > most else shrinkage
    mean = _test(sample, scores, options.gammas, alpha, df, for_mean)

    if complete.clustered:  # outliers hide from the mean how alike a cluster's members are
        ranks = replace(residuals, outcome=stats.rankdata(residuals.outcome))
        shrinkage = min(shrinkage, _shrinkage(ranks, difference_in_means(ranks).standard_error))
    scores = adjusted_huber_scores(
        sample,
        observed=_carrying_weights(replace(complete, outcome=observed)),
        explained=_carrying_weights(replace(complete, outcome=observed - complete.outcome)),
    )
    huber = _test(sample, sign * scores, options.gammas, alpha, df, shrinkage)
    is_significant = huber.critical_gamma or huber.critical_gamma_two_sided
    if is_significant and scores[sample.treated].sum() * recommended.estimate < 0:
        huber = _withheld(options.gammas, OPPOSITE_SIGN)
    return Sensitivity(alternative, options.alternative is None, alpha, mean, huber, estimator)


def _shrinkage(residuals: Sample, standard_error: float | None) -> float:
    """The error that the bound takes a difference to have, over its true one. At most 1."""
    sample = _carrying_weights(residuals)
    own = Bound(sample, mean_scores(sample)).error / sample.weights[sample.treated].sum()
    return own / standard_error if standard_error and 0 < own < standard_error else 1.0


def _alternative(effect: Estimate, options: EffectOptions) -> Alternative:
    return options.alternative or ("less" if effect.estimate < 0 else "greater")


def _carrying_weights(sample: Sample) -> Sample:
    """Rescale the outcomes so that their difference within sets follows the weighted estimate."""
    further = sample.weights / MatchedSets.from_labels(sample.sets, sample.treated).weights
    if np.ptp(further) < 1e-9 * further.max():
        return sample
    midpoint = arm_coefficients(sample, 0.5, 0.5) @ (sample.outcome - sample.outcome[0])
    return replace(sample, outcome=further * (sample.outcome - sample.outcome[0] - midpoint))


def _withheld(gammas: Sequence[float], reason: str) -> SensitivityTest:
    bounds = [GammaRow(gamma, None, None, None) for gamma in sorted(set(gammas))]
    return SensitivityTest(bounds, None, None, reason)


def _test(
    sample: Sample,
    scores: np.ndarray,
    gammas: Sequence[float],
    alpha: float,
    df: float,
    shrinkage: float,
) -> SensitivityTest:
    def deviate(bound: Bound, gamma: float) -> float | None:
        unshrunk = bound.deviate(gamma)
        return unshrunk and min(unshrunk, shrinkage * unshrunk)

    def tail(deviate: float | None) -> float:
        return 1.0 if deviate is None else float(stats.t.sf(deviate, df))

    def critical_gamma(bound: Bound, level: float) -> float | None:
        return bound.critical_gamma(stats.t.isf(level, df) / shrinkage) if shrinkage else None

    one_sided = Bound(sample, scores)
    # A two-sided test doubles the smaller one-sided bound, which is on the statistic's own side.
    leading = one_sided if one_sided.statistic >= 0 else Bound(sample, -scores)
    bounds = []
    for gamma in sorted(set(gammas)):
        own = deviate(one_sided, gamma)
        larger = own if leading is one_sided else deviate(leading, gamma)
        bounds.append(GammaRow(gamma, own, tail(own), min(1.0, 2 * tail(larger))))
    return SensitivityTest(
        bounds=bounds,
        critical_gamma=critical_gamma(one_sided, alpha),
        critical_gamma_two_sided=critical_gamma(leading, alpha / 2),
        withheld=None,
    )


def no_bounds(effect: Estimate, options: EffectOptions, reason: str) -> Sensitivity:
    """The sensitivity analysis of a design that has none: every bound is withheld."""
    test = _withheld(options.gammas, reason)
    alpha = round(1 - options.confidence_level, 12)
    return Sensitivity(
        _alternative(effect, options), options.alternative is None, alpha, test, test
    )


def without_bounds(found: OutcomeEffect, reason: str) -> OutcomeEffect:
    """Withhold an outcome's bounds."""
    test = _withheld([row.gamma for row in found.sensitivity.mean.bounds], reason)
    return replace(found, sensitivity=replace(found.sensitivity, mean=test, huber=test))
