"""A matched panel, as an analysis of its outcomes sees it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.results.panel import CohortPlace
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.studies.panel.cohort_period import CohortPeriod
from entirematch.studies.panel.cohorts import CohortLayout
from entirematch.studies.stacks import StackedStudy


@dataclass(frozen=True)
class Cohort:
    """The units that start in one period, with their eligible controls."""

    place: CohortPlace
    rows: Ints  # of the stacked table
    steps: list[int]  # in which it is compared: all but its base, up to its last

    @property
    def times(self) -> list[int]:
        """Its steps as event times, where 0 is its first treated period."""
        return [step - self.place.start_step for step in self.steps]


class MatchedPanel:
    """A panel's cohorts and weights. `study` has a row for each unit and cohort."""

    def __init__(
        self,
        panel: StackedStudy[CohortLayout],
        units: pd.DataFrame,
        options: EffectOptions,
        groups: pd.DataFrame | None,
    ) -> None:
        self.panel = panel
        periods = panel.periods
        assert periods is not None
        at_base = panel.table if groups is None else groups.take(panel.members["row"])
        self.study = MatchedStudy(panel.table, panel.spec, units, options, at_base)
        self.unit: Ints = panel.members["unit"].to_numpy()
        self.matching: Floats = units["weight"].to_numpy(float)
        sampling = self.study.sampling
        self.sampling = np.ones(len(units)) if sampling is None else sampling
        self._unit_of_row = periods["unit"].to_numpy()
        self._rows_in = periods.groupby("step").indices
        self.cohorts = []
        for place, (_, rows) in zip(panel.layout.cohorts, panel.substudies, strict=True):
            members = np.arange(rows.start, rows.stop)
            self.cohorts.append(Cohort(place, members, self._steps_of(place)))

    @cached_property
    def group_of(self) -> Ints:
        """The unit or cluster of each stacked row, within which errors may be correlated.

        A unit that moves stays with its first cluster, so that its own periods are never taken to
        be independent.
        """
        _, first, unit = np.unique(self.unit, return_index=True, return_inverse=True)
        if self.study.clusters is None:
            return unit
        return np.unique(self.study.clusters[first], return_inverse=True)[1][unit]

    @cached_property
    def groups(self) -> Ints:
        return np.arange(self.group_of.max() + 1)

    def values_at(self, outcome: Floats, cohort: Cohort, step: int) -> Floats:
        """Each member's outcome at this step, with NaN where it is missing."""
        rows = self._rows_in[step]
        by_unit = np.full(self._unit_of_row.max() + 1, np.nan)
        by_unit[self._unit_of_row[rows]] = outcome[rows]
        return by_unit[self.unit[cohort.rows]]

    def changes(self, outcome: Floats, cohort: Cohort, time: int) -> Floats:
        """Each member's change from the base period to this event time."""
        later = self.values_at(outcome, cohort, cohort.place.start_step + time)
        return later - self.values_at(outcome, cohort, cohort.place.base_step)

    def cohort_period(
        self, outcome: Floats, cohort: Cohort, time: int, among: Mask | None
    ) -> CohortPeriod | None:
        """The cohort's changes at this event time, or None if nobody has one."""
        change = self.changes(outcome, cohort, time)
        kept = ~np.isnan(change) if among is None else ~np.isnan(change) & among[cohort.rows]
        if not kept.any():
            return None
        rows = cohort.rows[kept]
        study = self.study
        return CohortPeriod(
            change=change[kept],
            treated=study.treated[rows],
            groups=self.group_of[rows],
            sampling=self.sampling[rows],
            matching=self.matching[rows],
            covariates=self._values(study.correct_for)(rows),
            adjusters=self._values(study.adjust_for)(rows),
        )

    def after_the_start(self) -> Iterator[tuple[Cohort, int]]:
        """Give each cohort with each of its event times from 0 on."""
        return ((each, time) for each in self.cohorts for time in each.times if time >= 0)

    def _values(self, columns: tuple[str, ...]) -> Callable[[Ints], Floats]:
        covariates = self.study.covariates
        chosen = covariates.informative(columns)
        return lambda rows: covariates.values[rows, chosen]

    def _steps_of(self, place: CohortPlace) -> list[int]:
        steps = self.panel.layout.steps
        return [step for step in steps if step <= place.last_step and step != place.base_step]
