"""A panel as two-group studies, one for each cohort: the units that start in the same period."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints, first_members
from entirematch.contract.declaring import declarations
from entirematch.contract.documents import Document
from entirematch.contract.options.panel import Controls, PanelSpec
from entirematch.contract.results.panel import CohortPlace, LeftOut, PanelLayout
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listed, made_unique, was
from entirematch.matching.spec import MatchSpec
from entirematch.reading.columns.cells import Mask
from entirematch.reading.columns.column import Column
from entirematch.reading.faults import in_rows, refusal
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.variables.periods import NEVER
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.reading.variables.spec_columns import names_at
from entirematch.reading.variables.unassigned import rows_to_leave_out
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.panel.moves import filled_clusters
from entirematch.studies.panel.timeline import Timeline, cross_sections, read_timeline
from entirematch.studies.stacks import Layout, Stack, stack_rows

MOST_COHORTS = 200
MOST_COHORT_PERIODS = 200_000  # over an analysis's outcomes, whose result then has about 200 MB


@dataclass(frozen=True)
class CohortLayout(Layout, PanelLayout):
    """`names` are the cohorts' first treated periods."""

    column = "cohort"
    clusters_may_change = True
    cohorts: list[CohortPlace]

    @classmethod
    def from_document(cls, stored: Document) -> Self:
        left_out = LeftOut(**stored["left_out"])
        cohorts = [CohortPlace(**each) for each in stored["cohorts"]]
        return super().from_document({**stored, "left_out": left_out, "cohorts": cohorts})

    def repeated_rows(self, spec: Document, periods: pd.DataFrame) -> RepeatedRows:
        panel = spec["panel"]
        return RepeatedRows(periods, panel["time"], "period", self.periods, panel["period"])

    def known_clusters(self, clusters: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
        return filled_clusters(clusters, periods["unit"].to_numpy(), periods["step"].to_numpy())

    def check_outcomes(
        self, outcomes: pd.DataFrame, load_members: Callable[[], pd.DataFrame]
    ) -> None:
        cells = len(self.cohorts) * len(self.periods)
        if len(outcomes.columns) > (most := max(MOST_COHORT_PERIODS // cells, 1)):
            message = (
                f"Each outcome has estimates for {cells:,} cohorts and periods, so one analysis "
                f"takes at most {counted(most, 'outcome')}. Send them in several."
            )
            raise refusal(message, field="outcomes", too_large=True)

    def substudy_spec(self, spec: MatchSpec) -> MatchSpec:
        """In a cohort, the earlier values of `panel.history` are covariates like any other."""
        assert spec.panel
        covariates = dict.fromkeys([*spec.covariates, *spec.panel.history, *self.history])
        levels = [name for name, column in self.history.items() if column in spec.categorical]
        return replace(spec, covariates=tuple(covariates), categorical=(*spec.categorical, *levels))


def panel_conflicts(spec: Document) -> Iterator[tuple[str, str]]:
    """Each option that a panel cannot take, with the reason."""
    if not spec.get("panel"):
        if "panel" in spec and (spec.get("plan") or {}).get("estimator") == "unmatched":
            yield "plan.estimator", "Only a panel has the estimator `unmatched`."
        return
    if "id" in spec and spec["id"] is None:
        yield "id", "A panel needs the column that names each row's unit. Give it here."
    if spec.get("estimand", "att") != "att":
        yield "estimand", "A panel gives the effect on the treated. Leave this out."
    if spec.get("control_value") is not None:
        yield (
            "control_value",
            "A panel has one treatment, which each unit starts or not. Use `treated_value`, "
            "and submit each arm with the controls as a job of its own.",
        )
    if spec.get("imputation"):
        yield (
            "imputation",
            "A panel cannot be imputed here. Give the original, in which covariates may have "
            "missing values and units may lack periods.",
        )


def read_panel(source: SpecReader) -> Assignment | None:
    """Who starts the treatment when. None if that cannot be read."""
    spec = source.spec
    ids = source.ids
    panel = spec["panel"]
    needed = [spec.get("treatment"), panel.get("time"), *names_at(spec, "panel.start")]
    is_valid = source.known.issuperset(needed) and panel.keys() >= declarations(PanelSpec).keys()
    if ids and is_valid and (timeline := read_timeline(source.columns, spec, ids, source.faults)):
        return _PanelAssignment(source.columns, timeline.columns[0], timeline, panel)
    return None


@dataclass(frozen=True)
class _PanelAssignment(Assignment):
    timeline: Timeline
    panel: Mapping[str, Any]

    @property
    def columns(self) -> list[Column]:
        return self.timeline.columns

    @property
    def is_treated(self) -> Mask:
        return self.timeline.is_treated

    @property
    def is_used(self) -> Mask:
        """Only the rows of cohorts' members, in their base periods."""
        is_used = np.zeros(len(self.timeline.unit), dtype=bool)
        for place in self._cohorts.places:
            is_used[self._cohorts.rows_of(place)] = True
        return is_used

    def without_unassigned(
        self, clusters: Sequence[Column], source: SpecReader
    ) -> tuple[Self, list[StudyWarning]]:
        """A missing treatment or cluster matters only if the unit's other rows do not tell it."""
        timeline = self.timeline
        lacking = {self.treatment.name: timeline.is_unassigned}
        for column in clusters:
            is_known = timeline.has_row(~column.is_missing)[timeline.unit]
            lacking[column.name] = timeline.is_seen & ~is_known
        is_allowed = source.spec.get("drop_unassigned")
        left_out, warnings = rows_to_leave_out(lacking, is_allowed, source.faults)
        return replace(self, timeline=timeline.without(left_out), left_out=left_out), warnings

    def one_row_each(self) -> tuple[pa.Table, Mask]:
        first_rows = first_members(self.timeline.unit)
        return self.reader.raw.take(first_rows), self.timeline.starts_early()

    def stack(
        self, table: pd.DataFrame, spec: Document, limits: Limits
    ) -> tuple[Stack[CohortLayout], list[StudyWarning]]:
        stack = _stack(table, self.timeline, self._cohorts, spec, limits)
        return stack, [*self.timeline.warnings, *self._cohorts.warnings()]

    @cached_property
    def _cohorts(self) -> "_Cohorts":
        return _Cohorts(self.timeline, self.panel)


def _stack(
    table: pd.DataFrame, timeline: Timeline, cohorts: "_Cohorts", spec: Document, limits: Limits
) -> Stack[CohortLayout]:
    places = cohorts.places
    if not places:
        raise cohorts.refusal()
    is_seen_before = timeline.has_row(timeline.is_seen & ~timeline.is_treated)
    if not np.any(is_seen_before & timeline.has_row(timeline.is_treated)):
        raise cross_sections("No treated unit has a row both before and after its start")
    # No column can go back further than the periods before the last base period.
    reach = int(np.searchsorted(timeline.calendar.steps, places[-1].base_step)) + 1
    depths = {name: min(periods, reach) for name, periods in spec["panel"]["history"].items()}
    _check_size(table, places, sum(depths.values()) - len(depths), limits)
    if cluster := names_at(spec, "cluster"):
        clusters = filled_clusters(table[cluster], timeline.unit, timeline.step)
        table = table.assign(**dict(clusters.items()))
    names = [place.cohort for place in places]
    rows = [cohorts.rows_of(place) for place in places]
    stacked, members = stack_rows(table, timeline.unit, names, rows, limits)
    start_steps = np.array([place.start_step for place in places])
    stacked[spec["treatment"]] = timeline.start[members["unit"]] == start_steps[members["part"]]
    history = _add_history(stacked, table, timeline, members["row"].to_numpy(), depths)
    return Stack(stacked, members, cohorts.layout(places, history), timeline.table())


def _check_size(table: pd.DataFrame, places: list[CohortPlace], lags: int, limits: Limits) -> None:
    rows = sum(place.treated + place.controls for place in places)
    cause = f"With its controls once for each of its {counted(len(places), 'cohort')}"
    why = Expansion("panel", cause, "Use longer periods, or a sample of the controls.")
    limits.check_expansion(why, rows, table.shape[1])
    cause = f"With {counted(lags, 'column')} of earlier values for each of {rows:,} rows"
    why = Expansion("panel.history", cause, "Match on fewer columns or periods of history.")
    limits.check_expansion(why, rows, table.shape[1] + lags)


class _Cohorts:
    def __init__(self, timeline: Timeline, panel: Mapping[str, Any]) -> None:
        self._timeline = timeline
        self._steps = timeline.calendar.steps
        self._seen_steps = np.unique(timeline.step[timeline.is_seen])
        self._is_seen = timeline.has_row(timeline.is_seen)
        self._anticipation: int = panel["anticipation"]
        self._follow_up: int | None = panel["follow_up"]
        # The first period in which a unit cannot be a control.
        self._touched = timeline.start - self._anticipation
        self._is_never = self._is_seen & (self._touched > self._steps[-1])
        self._starts, self._sizes = np.unique(
            timeline.start[self._is_seen & (timeline.start <= self._steps[-1])], return_counts=True
        )
        self._controls, self._reason = self._choose_controls(panel["controls"])
        self._left_out: Counter[str] = Counter()
        self._rows_left_out: dict[str, list[int]] = {}
        self.places = list(self._each()) if len(self._starts) <= MOST_COHORTS else []

    def _each(self) -> Iterator[CohortPlace]:
        timeline = self._timeline
        for start in self._starts.tolist():
            is_member = self._is_seen & (timeline.start == start)
            earlier = self._seen_steps[self._seen_steps < start - self._anticipation]
            if not len(earlier):
                self._leave_out("treated_from_the_start", is_member)
                continue
            base = int(earlier[-1])
            has_base = self._has_row(timeline.step == base)
            self._leave_out_unseen(is_member & ~has_base, start)
            treated = is_member & has_base
            last, controls = self._followed(start, has_base)
            if not (treated.any() and controls.any()):
                self._leave_out("without_controls", treated)
                continue
            yield CohortPlace(
                cohort=self._label(start, is_member),
                base_period=self._label(base, is_member),
                start_step=start,
                base_step=base,
                last_step=last,
                treated=int(treated.sum()),
                controls=int(controls.sum()),
            )

    def rows_of(self, place: CohortPlace) -> Ints:
        """Its members' rows in the base period."""
        timeline = self._timeline
        in_base = timeline.is_seen & (timeline.step == place.base_step)
        _, controls = self._followed(place.start_step, self._has_row(in_base))
        is_member = controls | (timeline.start == place.start_step)
        rows = np.flatnonzero(in_base)
        return rows[is_member[timeline.unit[rows]]]

    def layout(self, places: list[CohortPlace], history: dict[str, str]) -> CohortLayout:
        calendar = self._timeline.calendar
        return CohortLayout(
            names=[place.cohort for place in places],
            cohorts=places,
            periods=[calendar.label(value) for value in calendar.values],
            steps=self._steps.tolist(),
            units=int(self._is_seen.sum()),
            never_treated=int(self._is_never.sum()),
            controls=self._controls,
            controls_reason=self._reason,
            follow_up=max(place.last_step - place.start_step for place in places),
            anticipation=self._anticipation,
            history=history,
            left_out=LeftOut(*(self._left_out[reason] for reason in _WHY_LEFT_OUT)),
        )

    def warnings(self) -> Iterator[StudyWarning]:
        if self._left_out.total():
            yield StudyWarning(
                "units_left_out", f"{self._who_was_left_out()} No estimate concerns them."
            )

    def refusal(self) -> Exception:
        if len(self._starts) > MOST_COHORTS:
            message = (
                f"Units start in {len(self._starts):,} different periods, and there can be at most "
                f"{MOST_COHORTS} cohorts. Use longer periods."
            )
            return refusal(message, field="panel.time")
        if not len(self._starts):
            message = "No unit starts the treatment within the periods of the data."
            return refusal(message, field="panel.start")
        advice = "Add earlier periods, or lower `panel.anticipation`."
        if self._left_out["without_controls"]:
            advice = "Add units that are not treated, or set a shorter `panel.follow_up`."
            if self._controls == "never":
                advice = "No unit is never treated: set `panel.controls` to `not_yet`."
        message = f"No cohort can be matched. {self._who_was_left_out()} {advice}"
        return refusal(message, field="panel.controls")

    def _choose_controls(self, asked: Controls | None) -> tuple[Controls, str]:
        never = int(self._is_never.sum())
        can_be_matched = self._starts - self._anticipation > self._steps[0]
        largest = int(self._sizes[can_be_matched].max(initial=0))
        counts = f"{counted(never, 'unit')} {was(never)} never treated"
        if asked == "never" or (asked is None and never >= largest):
            why = "as asked" if asked else "which is as many as the largest cohort or more"
            return "never", f"The controls are the never treated: {counts}, {why}."
        why = "As asked" if asked else f"Since {counts}, and the largest cohort has {largest:,}"
        return "not_yet", f"{why}, the controls include units that start after the follow-up."

    def _followed(self, start: int, has_base: Mask) -> tuple[int, Mask]:
        """The cohort's last period, and the units that stay untreated through it."""
        eligible = has_base & (self._is_never | (self._controls == "not_yet"))
        end = int(self._steps[-1])
        if self._follow_up is not None:
            end = min(end, start + self._follow_up)
        elif eligible.any():
            end = min(end, int(self._touched[eligible].max()) - 1)
        followed = self._steps[(self._steps >= start) & (self._steps <= end)]
        if not len(followed):
            return start, np.zeros_like(eligible)
        last = int(followed[-1])
        return last, eligible & (self._touched > last)

    def _has_row(self, among: Mask) -> Mask:
        """By unit."""
        return self._timeline.has_row(among & self._timeline.is_seen)

    def _leave_out_unseen(self, units: Mask, start: int) -> None:
        if not units.any():
            return
        seen_before = self._has_row(self._timeline.step < start - self._anticipation)
        self._leave_out("treated_from_the_start", units & ~seen_before)
        self._leave_out("without_base_period", units & seen_before)

    def _leave_out(self, reason: str, units: Mask) -> None:
        if units.any():
            self._left_out[reason] += int(units.sum())
            rows = np.flatnonzero(units[self._timeline.unit])
            self._rows_left_out.setdefault(reason, []).extend(rows.tolist())

    def _who_was_left_out(self) -> str:
        clauses = [
            f"{self._left_out[reason]:,} {why} ({in_rows(sorted(self._rows_left_out[reason]))})"
            for reason, why in _WHY_LEFT_OUT.items()
            if self._left_out[reason]
        ]
        total = self._left_out.total()
        return f"{counted(total, 'treated unit')} {was(total)} left out: {listed(clauses)}."

    def _label(self, step: int, is_member: Mask) -> Any:
        calendar = self._timeline.calendar
        if step in self._steps:
            return calendar.label(calendar.values[np.searchsorted(self._steps, step)])
        return calendar.label(self._timeline.start_value[is_member].min())


_WHY_LEFT_OUT = {
    "treated_from_the_start": "with no untreated period to measure from",
    "without_base_period": "with no row in the base period",
    "without_controls": "with no eligible control",
}


def _add_history(
    stacked: pd.DataFrame,
    table: pd.DataFrame,
    timeline: Timeline,
    rows: Ints,
    history: Mapping[str, int],
) -> dict[str, str]:
    """Adds a column for each value before the base period. Returns the column behind each."""
    added: dict[str, str] = {}
    kept = np.flatnonzero(timeline.step >= 0)
    keys = pd.Index(timeline.unit[kept] * NEVER + timeline.step[kept])
    steps = timeline.calendar.steps
    place_of_base = np.searchsorted(steps, timeline.step[rows])
    for back in range(1, max(history.values(), default=0)):
        wanted = timeline.unit[rows] * NEVER + steps[place_of_base - back]
        earlier = np.append(kept, -1)[keys.get_indexer(wanted)]
        earlier[place_of_base < back] = -1
        for column in (name for name, periods in history.items() if back < periods):
            name = made_unique([*stacked.columns, f"{column} ({back} earlier)"])[-1]
            stacked[name] = pd.api.extensions.take(table[column].array, earlier, allow_fill=True)
            added[name] = column
    return added
