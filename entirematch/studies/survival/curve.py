"""One group's weighted Aalen-Johansen curve, and each unit's influence on what it gives.

With no competing event, it is the Kaplan-Meier curve.
"""

from functools import cached_property

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.studies.survival.events import CENSORED, COMPETING, EVENT


class AalenJohansen:
    """The product-limit estimate of the event's cumulative incidence."""

    def __init__(self, times: Floats, endings: Ints, weights: Floats, horizon: float) -> None:
        """The times are already cut at the horizon."""
        self._endings = endings
        self._horizon = horizon
        self._total = weights.sum()
        self.times, self._place = np.unique(times, return_inverse=True)
        self.count_at_risk = from_each_on(np.bincount(self._place))
        self.at_risk = from_each_on(np.bincount(self._place, weights))
        ended = np.bincount(self._place, weights * (endings == EVENT))
        competed = np.bincount(self._place, weights * (endings == COMPETING))
        censored = np.bincount(self._place, weights * (endings == CENSORED))
        # Summed and not subtracted, so that it is exactly 0 where nobody is left.
        self._surviving = censored + np.append(self.at_risk[1:], 0.0)
        self._hazard = ended / self.at_risk
        self._any_hazard = (ended + competed) / self.at_risk
        passing = np.where(self._any_hazard > 0, self._surviving / self.at_risk, 1.0)
        event_free = np.cumprod(passing)
        self.has_ended = bool(event_free[-1] == 0)  # for all, by an event of either kind
        # The share of the group that each unit of weight at risk stands for.
        self._stands_for = np.append(1.0, event_free[:-1]) / self.at_risk
        self._incidence = self._stands_for * ended
        self.survival = event_free + np.cumsum(self._stands_for * competed)

    @property
    def last_known_time(self) -> float:
        """The last time at which the curve is known."""
        return np.inf if self.has_ended else float(self.times[-1])

    @property
    def risk(self) -> float:
        """The probability of the event by the horizon."""
        return float(self._incidence.sum())

    @cached_property
    def restricted_mean(self) -> float:
        """The area under the curve: the mean time to the horizon that is not lost to the event."""
        return float(self._horizon - self._incidence @ (self._horizon - self.times))

    @property
    def restricted_variance(self) -> float:
        """The variance of that time."""
        shares = np.append(self._incidence, self.survival[-1])
        return float(shares @ (np.append(self.times, self._horizon) - self.restricted_mean) ** 2)

    def uncensored(self, times: Floats) -> Floats:
        """The chance of not being censored before each of these times."""
        chances = np.append(1 / (self._total * self._stands_for), 0.0)
        return np.asarray(chances[np.searchsorted(self.times, times)])

    def risk_values(self) -> Floats:
        """Pseudo-values, by the infinitesimal jackknife. Their weighted mean is the risk."""
        return self.risk + self._influence(np.ones(len(self.times)))

    def restricted_mean_values(self) -> Floats:
        """Pseudo-values whose weighted mean is the restricted mean."""
        return self.restricted_mean - self._influence(self._horizon - self.times)

    def _influence(self, loss: Floats) -> Floats:
        """On the mean loss, where `loss` is what the event costs at each time.

        The event brings its own loss, and an event of either kind forestalls any later one.
        """
        own = loss * self._stands_for
        later = np.append(from_each_on(loss * self._incidence)[1:], 0.0)
        forestalled = np.divide(later, self._surviving, out=np.zeros(len(later)), where=later > 0)
        expected = np.cumsum(own * self._hazard - forestalled * self._any_hazard)
        observed = (self._endings == EVENT) * own[self._place]
        observed -= (self._endings != CENSORED) * forestalled[self._place]
        return np.asarray(self._total * (observed - expected[self._place]))


def from_each_on(values: np.ndarray) -> np.ndarray:
    """The sum of each row and all that follow it."""
    return np.cumsum(values[::-1], axis=0)[::-1]
