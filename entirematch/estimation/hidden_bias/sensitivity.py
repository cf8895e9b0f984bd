"""Rosenbaum's bounds on the p-value under hidden bias, by the separable approximation.

Gastwirth, Krieger and Rosenbaum (2000); Rosenbaum (2007).
"""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from entirematch.contract.estimators import preference
from entirematch.contract.options.analysis import Alternative, EffectOptions
from entirematch.contract.results.effects import (
    OPPOSITE_SIGN,
    GammaRow,
    OutcomeEffect,
    Sensitivity,
    SensitivityTest,
)
from entirematch.estimation.hidden_bias.scores import huber_scores, mean_scores
from entirematch.estimation.least_squares import arm_coefficients
from entirematch.estimation.rows import Estimate
from entirematch.estimation.sample import Sample
from entirematch.matching.sets import MatchedSets

_OTHER_SAMPLE = (
    "The bound is withheld: it needs sets that hold both groups, and missing outcomes leave those "
    "sets with another difference than the estimate's."
)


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

    def deviate(self, gamma: float) -> float | None:
        """Standardize by each set's largest expectation and, among ties, its largest variance."""
        odds = self._sizes + (gamma - 1) * self._favored
        means = (gamma - 1) * self._favored_sum / odds
        variances = (self._squares + (gamma - 1) * self._favored_squares) / odds - means**2
        worst = np.maximum.reduceat(means, self._starts)
        tied = means >= (worst - 1e-10 * np.abs(worst))[self._sets]
        variance = np.maximum.reduceat(np.where(tied, variances, 0), self._starts).sum()
        return float((self.statistic - worst.sum()) / math.sqrt(variance)) if variance > 0 else None

    def critical_gamma(self, alpha: float) -> float | None:
        """The Gamma at which the bound on the one-sided p-value reaches `alpha`."""
        needed = float(stats.norm.isf(alpha))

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
    complete: Sample, estimates: Mapping[str, Estimate], options: EffectOptions
) -> Sensitivity:
    """Bound the tests of the mean and of Huber's M-statistic at each Gamma.

    `complete` has the sets that still hold both arms. A bound is withheld where it would not be
    about the estimate.
    """
    matched = estimates["effect"]
    recommended = estimates[max(estimates, key=preference)]
    alternative = _alternative(matched, options)
    sign = 1 if alternative == "greater" else -1
    alpha = round(1 - options.confidence_level, 12)
    sample = _carrying_weights(complete)
    tested = float(arm_coefficients(complete, 1.0, -1.0) @ (complete.outcome - complete.outcome[0]))
    is_other_sample = abs(tested - matched.estimate) > (matched.standard_error or math.inf)

    def test_of(scores: np.ndarray) -> SensitivityTest:
        test = _test(sample, sign * scores, options.gammas, alpha)
        # One that finds nothing without hidden bias claims nothing.
        if not (test.critical_gamma or test.critical_gamma_two_sided):
            return test
        statistic = scores[sample.treated].sum()
        if min(statistic * matched.estimate, statistic * recommended.estimate) < 0:
            return _withheld(options.gammas, OPPOSITE_SIGN)
        return _withheld(options.gammas, _OTHER_SAMPLE) if is_other_sample else test

    return Sensitivity(
        alternative=alternative,
        alternative_from_data=options.alternative is None,
        alpha=alpha,
        mean=test_of(mean_scores(sample)),
        huber=test_of(huber_scores(sample)),
    )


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
    sample: Sample, scores: np.ndarray, gammas: Sequence[float], alpha: float
) -> SensitivityTest:
    one_sided = Bound(sample, scores)
    # A two-sided test doubles the smaller one-sided bound, which is on the statistic's own side.
    leading = one_sided if one_sided.statistic >= 0 else Bound(sample, -scores)
    bounds = []
    for gamma in sorted(set(gammas)):
        deviate = one_sided.deviate(gamma)
        larger = deviate if leading is one_sided else leading.deviate(gamma)
        bounds.append(GammaRow(gamma, deviate, _tail(deviate), min(1.0, 2 * _tail(larger))))
    return SensitivityTest(
        bounds=bounds,
        critical_gamma=one_sided.critical_gamma(alpha),
        critical_gamma_two_sided=leading.critical_gamma(alpha / 2),
        withheld=None,
    )


def _tail(deviate: float | None) -> float:
    return 1.0 if deviate is None else float(stats.norm.sf(deviate))


def no_bounds(effect: Estimate, options: EffectOptions, reason: str) -> Sensitivity:
    """The sensitivity analysis of a design that has none: every bound is withheld."""
    test = _withheld(options.gammas, reason)
    alpha = round(1 - options.confidence_level, 12)
    return Sensitivity(
        _alternative(effect, options), options.alternative is None, alpha, test, test
    )


def without_bounds(found: OutcomeEffect, reason: str) -> OutcomeEffect:
    """Withhold an outcome's bounds, and drop the warning about them."""
    test = _withheld([row.gamma for row in found.sensitivity.mean.bounds], reason)
    return replace(
        found,
        sensitivity=replace(found.sensitivity, mean=test, huber=test),
        warnings=[each for each in found.warnings if each.code != "sensitivity_approximate"],
    )
