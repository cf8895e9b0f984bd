"""One group's weighted Kaplan-Meier curve, and each unit's influence on what it gives."""

from functools import cached_property

import numpy as np

from entirematch.arrays import Floats, Mask


class KaplanMeier:
    """The product-limit estimate of the survival function."""

    def __init__(self, times: Floats, events: Mask, weights: Floats) -> None:
        """The times are already cut at the horizon."""
        self._events = events
        self._total = weights.sum()
        self.times, self._place = np.unique(times, return_inverse=True)
        self.count_at_risk = _from_each_on(np.bincount(self._place))
        self.at_risk = _from_each_on(np.bincount(self._place, weights))
        ended = np.bincount(self._place, weights * events)
        censored = np.bincount(self._place, weights * ~events)
        # Summed and not subtracted, so that it is exactly 0 where nobody is left.
        self._surviving = censored + np.append(self.at_risk[1:], 0.0)
        self._hazard = ended / self.at_risk
        self.survival = np.cumprod(np.where(ended > 0, self._surviving / self.at_risk, 1.0))

    @cached_property
    def last_known_time(self) -> float:
        """The last time at which the curve is known."""
        return float(self.times[-1]) if self.survival[-1] > 0 else np.inf

    @property
    def risk(self) -> float:
        """The probability of the event by the horizon."""
        return float(1 - self.survival[-1])

    @cached_property
    def restricted_mean(self) -> float:
        """The area under the curve up to the horizon."""
        return float(self.times[0] + self._area_after[0])

    @property
    def restricted_variance(self) -> float:
        """The variance of the time without the event, up to the horizon."""
        shares = -np.diff(self.survival, prepend=1.0)
        shares[-1] += self.survival[-1]
        return float(shares @ (self.times - self.restricted_mean) ** 2)

    def risk_values(self) -> Floats:
        """Pseudo-values, by the infinitesimal jackknife. Their weighted mean is the risk."""
        return self.risk - self._influence(np.full(len(self.times), self.survival[-1]))

    def restricted_mean_values(self) -> Floats:
        """Pseudo-values whose weighted mean is the restricted mean."""
        return self.restricted_mean + self._influence(self._area_after)

    @cached_property
    def _area_after(self) -> Floats:
        return _from_each_on(self.survival * np.diff(self.times, append=self.times[-1]))

    def _influence(self, at_stake: Floats) -> Floats:
        """`at_stake` is, for each time, the part of the quantity that its hazard scales down."""
        slope = np.divide(
            at_stake, self._surviving, out=np.zeros(len(at_stake)), where=self._surviving > 0
        )
        expected = np.cumsum(slope * self._hazard)
        return np.asarray(self._total * (expected[self._place] - self._events * slope[self._place]))


def _from_each_on(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1])[::-1]
