"""A sample's times and events up to the horizon, and where that horizon lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Mask
from entirematch.contract.results.survival import Curve
from entirematch.estimation.least_squares import arm_coefficients
from entirematch.estimation.sample import Sample
from entirematch.studies.survival.cox import Cox
from entirematch.studies.survival.kaplan_meier import KaplanMeier

_STILL_OBSERVED = 0.1  # of each group's weight, at the usual horizon
_MOST_TIMES = 1000


@dataclass(frozen=True)
class FollowUp:
    """A sample's times and events, censored at the horizon."""

    sample: Sample
    times: Floats
    events: Mask

    @classmethod
    def of(cls, sample: Sample, events: Floats, horizon: float = np.inf) -> Self:
        """The sample's outcome is the time. `events` has a row for each of its table's."""
        in_time = (events[sample.rows] == 1) & (sample.outcome <= horizon)
        return cls(sample, np.minimum(sample.outcome, horizon), in_time)

    @property
    def arms(self) -> tuple[Mask, Mask]:
        return self.sample.treated, ~self.sample.treated

    @cached_property
    def curves(self) -> list[KaplanMeier]:
        """The treated's curve, and then the controls'."""
        weights = self.sample.weights
        return [KaplanMeier(self.times[arm], self.events[arm], weights[arm]) for arm in self.arms]

    @property
    def last_known_time(self) -> float:
        return min(curve.last_known_time for curve in self.curves)

    @property
    def sizes(self) -> Floats:
        """Each group's effective sample size, by Kish's formula."""
        weights = [self.sample.weights[arm] for arm in self.arms]
        return np.array([each.sum() ** 2 / (each @ each) for each in weights])

    @property
    def effective_events(self) -> Floats:
        """Each group's number of events, at its effective sample size."""
        weights = self.sample.weights
        shares = [np.average(self.events[arm], weights=weights[arm]) for arm in self.arms]
        return self.sizes * shares

    def in_order(self, of_treated: Floats, of_controls: Floats) -> Floats:
        """Put the two groups' values together, in the sample's order."""
        values = np.empty(len(self.times))
        values[self.sample.treated] = of_treated
        values[~self.sample.treated] = of_controls
        return values

    def log_hazard_values(self, after: float = -1.0, until: float = np.inf) -> Floats | None:
        """Values whose weighted means differ by the log hazard ratio between these times, and that
        give each unit its influence on it."""
        sample = self.sample
        counted = self.events & (self.times > after) & (self.times <= until)
        model = Cox(self.times, counted, sample.treated, sample.weights)
        log_ratio = model.log_ratio()
        if log_ratio is None:
            return None
        coefficients = arm_coefficients(sample, 1.0, -1.0)
        # The influences add up to 0, and so leave the difference in means as it is.
        return np.asarray(log_ratio * sample.treated + model.influence(log_ratio) / coefficients)

    def curves_at(self, times: Floats) -> list[Curve]:
        """Read each group's curve and numbers at risk at these times, which end at the horizon."""
        is_censored = ~self.events & (self.times < times[-1])
        found = []
        for curve, arm in zip(self.curves, self.arms, strict=True):
            passed = np.searchsorted(curve.times, times, side="right")
            coming = np.searchsorted(curve.times, times, side="left")
            found.append(
                Curve(
                    survival=np.append(1.0, curve.survival)[passed].tolist(),
                    at_risk=np.append(curve.count_at_risk, 0)[coming].tolist(),
                    weighted_at_risk=np.append(curve.at_risk, 0.0)[coming].tolist(),
                    events=int(self.events[arm].sum()),
                    censored=int(is_censored[arm].sum()),
                    risk=curve.risk,
                    restricted_mean=curve.restricted_mean,
                )
            )
        return found


def choose_horizon(uncut: Sequence[FollowUp], asked: float | None) -> tuple[float, str]:
    """Choose one horizon for all the arms or imputations, and give the reason."""
    if asked is None:
        horizon = min(_last_well_observed(curve) for each in uncut for curve in each.curves)
        return horizon, (
            f"Follow-up is cut at {horizon:,.6g}, the last time at which each group still has a "
            "tenth of its weight under observation."
        )
    last = min(each.last_known_time for each in uncut)
    if last >= asked:
        return asked, f"Follow-up is cut at {asked:,.6g}, as asked."
    return last, (
        f"Follow-up is cut at {last:,.6g} and not at {asked:,.6g}, since one group was "
        "observed no longer."
    )


def times_to_show(uncut: Sequence[FollowUp], horizon: float) -> Floats:
    """The times at which a result gives the curves: all, or a selection of many."""
    seen = [each.times[each.times < horizon] for each in uncut]
    times = np.unique(np.concatenate([[0.0, horizon], *seen]))
    if len(times) <= _MOST_TIMES:
        return times
    some = times[np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int)]
    # With the round times at which a plot gives the numbers at risk.
    places = 1 - math.floor(math.log10(horizon))
    return np.union1d(some, np.arange(0, horizon, 10.0**-places).round(places))


def _last_well_observed(curve: KaplanMeier) -> float:
    shares = np.round(curve.at_risk / curve.at_risk[0], 12)
    return float(curve.times[shares >= _STILL_OBSERVED][-1])
