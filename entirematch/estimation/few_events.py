"""Tests and intervals for a yes/no outcome where an arm has few events, or few without one.

An error that is estimated from the events shrinks with them, to nothing where an arm has none. A
score test takes the variance that the hypothesis implies (Miettinen and Nurminen 1985). Here it is
given the arms' weighted sizes, over the design effect that the estimate's own error shows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from entirematch.arrays import Floats

_ENOUGH = 30  # events in each arm, after weights and clusters, for the usual interval to hold
_PRIOR_EVENTS = 5  # a gain from the design counts for half when it is seen in this many events
_EDGE = 1e-12


class Scale(NamedTuple):
    """A link on which two risks are subtracted: the identity, the logarithm or the logit."""

    link: Callable[[float], float]
    inverse: Callable[[float], float]
    slope: Callable[[float], float]  # of the link
    limit: float  # the largest value that is searched


DIFFERENCE = Scale(float, float, lambda risk: 1.0, 1 - 1e-9)
LOG_RISK_RATIO = Scale(np.log, math.exp, lambda risk: 1 / risk, 20.0)
LOG_ODDS_RATIO = Scale(logit, expit, lambda risk: 1 / (risk * (1 - risk)), 20.0)


@dataclass(frozen=True)
class FewEvents:
    """The score test of two risks, and the interval that inverts it."""

    risks: Floats  # of the treated, then of the controls
    sizes: Floats  # of independent units that would be as precise

    @classmethod
    def of(cls, observed: Floats, sizes: Floats, estimated: Floats, error: float) -> Self | None:
        """Set up the test, or give None where there are enough events for the usual interval.

        `estimated` are the risks that the estimate implies, and `error` is its standard error.
        """
        binomial = float(np.sum(observed * (1 - observed) / sizes))
        design_effect = error**2 / binomial if binomial > _EDGE else 1.0
        events = float(np.min(sizes * np.minimum(observed, 1 - observed))) / max(design_effect, 1)
        if events >= _ENOUGH:
            return None
        shrunken = (events * design_effect + _PRIOR_EVENTS) / (events + _PRIOR_EVENTS)
        return cls(np.clip(estimated, 0, 1), sizes / max(design_effect, shrunken))

    def deviate(self, scale: Scale, value: float) -> float:
        """How many standard errors the estimate lies from this value. At 0, all scales agree."""
        likeliest = self._likeliest(scale, value)
        variances = likeliest * (1 - likeliest) / self.sizes
        return math.sqrt(np.sum((self.risks - likeliest) ** 2 / variances))

    def variance_at(self, difference: float) -> float:
        """The variance of the difference in risks, if this is its true value."""
        likeliest = self._likeliest(DIFFERENCE, difference)
        return float(np.sum(likeliest * (1 - likeliest) / self.sizes))

    def interval(self, scale: Scale, estimate: float, quantile: float) -> tuple[float, float]:
        """The values that the test does not reject. An end that has no bound is infinite."""

        def excess(value: float) -> float:
            return self.deviate(scale, value) - quantile

        inside = min(max(estimate, -scale.limit), scale.limit)
        lower, upper = (
            brentq(excess, inside, end, xtol=1e-10) if excess(end) > 0 else end * math.inf
            for end in (-scale.limit, scale.limit)
        )
        return float(lower), float(upper)

    def _likeliest(self, scale: Scale, value: float) -> Floats:
        """The two risks that fit best among those that have this value."""
        arms = list(zip(self.risks.tolist(), self.sizes.tolist(), (value, 0.0), strict=True))

        def score(level: float) -> float:
            total = 0.0
            for seen, size, shift in arms:
                risk = scale.inverse(level + shift)
                total += size * (seen - risk) / (risk * (1 - risk) * scale.slope(risk))
            return total

        least = scale.link(_EDGE) - min(value, 0)
        most = scale.link(1 - _EDGE) - max(value, 0)
        if score(least) <= 0:
            level = least
        elif score(most) >= 0:
            level = most
        else:
            level = brentq(score, least, most, xtol=1e-14, maxiter=300)
        return np.array([scale.inverse(level + value), scale.inverse(level)])
