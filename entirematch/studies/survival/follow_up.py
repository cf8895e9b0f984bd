"""A sample's times and events up to the horizon, and where that horizon lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.results.survival import Curve
from entirematch.estimation.least_squares import arm_coefficients
from entirematch.estimation.sample import Sample
from entirematch.studies.survival.censoring import Censoring
from entirematch.studies.survival.cox import Cox
from entirematch.studies.survival.curve import AalenJohansen
from entirematch.studies.survival.events import CENSORED, COMPETING, EVENT
from entirematch.studies.survival.hazards import relative_hazards

_STILL_OBSERVED = 0.1  # of each group's weight, at the usual horizon
_MOST_TIMES = 1000


@dataclass(frozen=True)
class FollowUp:
    """A sample's times and how each ended, censored at the horizon."""

    sample: Sample
    times: Floats
    endings: Ints
    horizon: float

    @classmethod
    def of(cls, sample: Sample, endings: Floats, horizon: float = np.inf) -> Self:
        """The sample's outcome is the time. `endings` has a row for each of its table's."""
        in_time = np.where(sample.outcome <= horizon, endings[sample.rows], CENSORED)
        return cls(sample, np.minimum(sample.outcome, horizon), in_time.astype(np.int64), horizon)

    @property
    def arms(self) -> tuple[Mask, Mask]:
        return self.sample.treated, ~self.sample.treated

    @property
    def events(self) -> Mask:
        return np.asarray(self.endings == EVENT)

    @property
    def is_lost(self) -> Mask:
        """Censored before the horizon."""
        return np.asarray((self.endings == CENSORED) & (self.times < self.horizon))

    @cached_property
    def curves(self) -> list[AalenJohansen]:
        """The treated's curve, and then the controls'."""
        return [AalenJohansen(*self._of_arm(arm)) for arm in self.arms]

    def _of_arm(self, arm: Mask) -> tuple[Floats, Ints, Floats, float]:
        return self.times[arm], self.endings[arm], self.sample.weights[arm], self.horizon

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

    def hazards(self, covariates: Floats) -> Floats:
        """Each unit's hazards beside others in its group, with a column for each way of ending.

        Both arrays have a row for each of the table's.
        """
        ways = {CENSORED: self.is_lost, EVENT: self.events, COMPETING: self.endings == COMPETING}
        found = np.ones((len(covariates), len(ways)))
        for arm in self.arms:
            rows = self.sample.rows[arm]
            own = covariates[rows]
            for way, ended in ways.items() if self.is_lost[arm].any() else ():
                found[rows, way] = relative_hazards(own, self.times[arm], ended[arm])
        return found

    def adjustment(self, values: Floats, hazards: Floats) -> Floats:
        """What pseudo-values gain where censoring may depend on the covariates."""
        own = hazards[self.sample.rows]
        return self.in_order(
            *(Censoring(*self._of_arm(arm)).adjustment(values[arm], own[arm]) for arm in self.arms)
        )

    def log_hazard_values(
        self, after: float = -1.0, until: float = np.inf, if_never_lost: bool = False
    ) -> Floats | None:
        """Values whose weighted means differ by the log hazard ratio between these times, and that
        give each unit its influence on it.

        With `if_never_lost`, a unit has the value that it would expect under its group's censoring.
        """
        sample = self.sample
        counted = self.events & (self.times > after) & (self.times <= until)
        model = Cox(self.times, counted, sample.treated, sample.weights)
        log_ratio = model.log_ratio()
        if log_ratio is None:
            return None
        counting = [curve.uncensored if if_never_lost else np.ones_like for curve in self.curves]
        influence = model.influence(log_ratio, counting)
        coefficients = arm_coefficients(sample, 1.0, -1.0)
        # The influences add up to 0, and so leave the difference in means as it is.
        return np.asarray(log_ratio * sample.treated + influence / coefficients)

    def curves_at(self, times: Floats) -> list[Curve]:
        """Read each group's curve and numbers at risk at these times, which end at the horizon."""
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
                    competing=int(np.sum(self.endings[arm] == COMPETING)),
                    censored=int(self.is_lost[arm].sum()),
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


def _last_well_observed(curve: AalenJohansen) -> float:
    shares = np.round(curve.at_risk / curve.at_risk[0], 12)
    return float(curve.times[shares >= _STILL_OBSERVED][-1])
