"""The weighted Cox model with the treatment as its only term, and Efron's rule for tied times."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from entirematch.arrays import Floats, Mask, rank_in_group

_LARGEST_LOG = 30.0


class Cox:
    """The partial likelihood of the treatment, for right-censored times."""

    def __init__(self, times: Floats, events: Mask, treated: Mask, weights: Floats) -> None:
        self._events = events
        self._treated = treated
        self._weights = weights
        self._times, self._place = np.unique(times, return_inverse=True)
        self._count = len(self._times)
        # Each event is one step, at which some share of those tied with it has left the risk set.
        self._step_at = np.sort(self._place[events])
        self._ties = np.bincount(self._step_at, minlength=self._count)
        self._gone = rank_in_group(self._step_at) / self._ties[self._step_at]
        self._step_weight = self._by_time(events)[self._step_at] / self._ties[self._step_at]
        self._treated_at_risk = self._at_risk(treated)
        self._controls_at_risk = self._at_risk(~treated)

    def log_ratio(self) -> float | None:
        """Solve for the log hazard ratio. None if it is infinite, as when a group has no event."""
        both_at_risk = (self._treated_at_risk > 0) & (self._controls_at_risk > 0)
        last = self._step_at[both_at_risk].max(initial=-1)
        informative = self._events & (self._place <= last)
        if not ((informative & self._treated).any() and (informative & ~self._treated).any()):
            return None
        observed = self._weights @ (self._events & self._treated)

        def score(log_ratio: float) -> float:
            return float(observed - self._step_weight @ self._treated_share(log_ratio))

        if score(-_LARGEST_LOG) <= 0 or score(_LARGEST_LOG) >= 0:
            return None
        return float(brentq(score, -_LARGEST_LOG, _LARGEST_LOG, xtol=1e-13))

    def influence(
        self,
        log_ratio: float,
        counting: Sequence[Callable[[Floats], Floats]] = (np.ones_like, np.ones_like),
    ) -> Floats:
        """Each unit's weighted score residual over the information, which R calls dfbeta.

        `counting` gives how much each time counts, for the treated and for the controls.
        """
        ratio = np.exp(log_ratio)
        share = self._treated_share(log_ratio)
        hazard = self._step_weight / (ratio * self._treated_at_risk + self._controls_at_risk)
        of_treated, of_controls = (each(self._times[self._step_at]) for each in counting)
        residuals = np.zeros(len(self._place))
        for arm, deviation, relative in (
            (self._treated, (1 - share) * of_treated, ratio),
            (~self._treated, -share * of_controls, 1),
        ):
            expected = relative * hazard * deviation
            while_at_risk = np.cumsum(self._by_step(expected))
            own_event = self._by_step(deviation / self._ties[self._step_at] + self._gone * expected)
            place = self._place[arm]
            residuals[arm] = self._events[arm] * own_event[place] - while_at_risk[place]
        information = self._step_weight @ (share * (1 - share))
        return np.asarray(self._weights * residuals / information)

    def _treated_share(self, log_ratio: float) -> Floats:
        """By step."""
        treated = np.exp(log_ratio) * self._treated_at_risk
        return np.asarray(treated / (treated + self._controls_at_risk))

    def _at_risk(self, arm: Mask) -> Floats:
        """By step."""
        at_risk = np.cumsum(self._by_time(arm)[::-1])[::-1]
        ending = self._by_time(arm & self._events)
        return np.asarray(at_risk[self._step_at] - self._gone * ending[self._step_at])

    def _by_time(self, members: Mask) -> Floats:
        return np.bincount(self._place, self._weights * members, self._count).astype(np.float64)

    def _by_step(self, values: Floats) -> Floats:
        return np.bincount(self._step_at, values, self._count).astype(np.float64)
