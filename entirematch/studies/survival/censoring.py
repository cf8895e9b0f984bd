"""What a group's pseudo-values gain by allowing for censoring that depends on the covariates.

Kaplan and Meier pass a censored unit's weight evenly to all who are still followed. Here it passes
to them by their own hazard of being censored. Each unit's value is built back from the horizon. At
every time of censoring, with Q the value expected of one with its covariates who has come so far,

    value = Q, if it is censored then;    Q + growth * (later value - Q), if it stays,

where `growth` is the factor by which its weight grows then. This is augmented inverse weighting, so
the mean is right if the model of either the censoring or the events is. With no covariates, it
gives the plain pseudo-values.
"""

from typing import NamedTuple

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.studies.survival.events import CENSORED, COMPETING, EVENT

_MOST_STEPS = 40
# Times the median unit's hazard of censoring. Beyond it, the weight would gather on a few.
_MOST_LIKELY_TO_LEAVE = 4.0
_CAUSES = np.array([EVENT, COMPETING])


class _Step(NamedTuple):
    """One time of censoring. The slices are of units in order of time."""

    lost: slice
    staying: slice
    ending: slice  # by an event, before the next step


class Censoring:
    """One group's follow-up, with each time of censoring moved to the nearest of a few steps."""

    def __init__(self, times: Floats, endings: Ints, weights: Floats, horizon: float) -> None:
        is_lost = (endings == CENSORED) & (times < horizon)
        early = times[times <= times[is_lost].max(initial=-1.0)]
        grid = np.unique(early)
        if len(grid) > _MOST_STEPS:
            grid = np.unique(np.quantile(early, np.linspace(0, 1, _MOST_STEPS), method="nearest"))
        nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, times)
        # Those at place 2k + 1 are lost at step k, and those at 2k + 2 end after it.
        last_place = 2 * len(grid) + 1
        place = np.where(endings == CENSORED, last_place, 2 * np.searchsorted(grid, times))
        place[is_lost] = 2 * nearest[is_lost] + 1
        self._order = np.argsort(place, kind="stable")
        self._endings = endings[self._order]
        self._weights = weights[self._order]
        first = np.searchsorted(place[self._order], np.arange(last_place + 1))
        self._steps = [
            _Step(slice(lost, staying), slice(staying, None), slice(staying, later))
            for lost, staying, later in zip(first[1:-1:2], first[2::2], first[3::2], strict=True)
        ]

    def adjustment(self, values: Floats, hazards: Floats) -> Floats:
        """What to add to the plain pseudo-values. In this difference, the steps' error cancels.

        `values` has those of the units that were not lost. `hazards` are relative, with a column
        for each way of ending.
        """
        values = values[self._order]
        adjusted = self._pseudo_values(values, hazards[self._order])
        plain = self._pseudo_values(values, np.ones_like(hazards))
        return np.asarray((adjusted - plain)[np.argsort(self._order)])

    def _pseudo_values(self, values: Floats, hazards: Floats) -> Floats:
        leaving = hazards[:, CENSORED]
        leaving = np.minimum(leaving, _MOST_LIKELY_TO_LEAVE * np.median(leaving))
        of_causes = hazards[:, _CAUSES]
        found = values.copy()
        expected = np.full(len(values), values[-1])  # which all who reach the horizon have
        for step, rate in zip(self._steps[::-1], self._growth_rates(leaving)[::-1], strict=True):
            expected = self._expected(step, expected, values, of_causes)
            growth = 1 + rate * leaving[step.staying]
            surprise = found[step.staying] - expected[step.staying]
            found[step.staying] = expected[step.staying] + growth * surprise
            found[step.lost] = expected[step.lost]
        return found

    def _growth_rates(self, leaving: Floats) -> list[float]:
        """By step, such that those who stay gain just the weight of those who are lost."""
        weights = self._weights.copy()
        rates = []
        for step in self._steps:
            rate = weights[step.lost].sum() / (weights[step.staying] @ leaving[step.staying])
            weights[step.staying] *= 1 + rate * leaving[step.staying]
            rates.append(rate)
        return rates

    def _expected(self, step: _Step, at_next: Floats, values: Floats, hazards: Floats) -> Floats:
        """Each unit's expected value at this step, from that at the next."""
        by_cause = self._weights[step.ending] * (self._endings[step.ending] == _CAUSES[:, None])
        if not by_cause.any():
            return at_next
        at_risk = self._weights[step.staying]
        exposure = at_risk @ hazards[step.staying]
        hazard = hazards @ (by_cause.sum(axis=1) / exposure)
        if_it_ends = hazards @ (by_cause @ values[step.ending] / exposure) / hazard
        usual = min(by_cause.sum() / at_risk.sum(), 1.0)
        passing = (1 - usual) ** (hazard / usual)
        return np.asarray(if_it_ends + passing * (at_next - if_it_ends))
