"""Which unit and period each row of a panel is, and when each unit starts the treatment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.options.panel import Side
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted
from entirematch.reading.columns.cells import Mask, Numbers
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import (
    FaultCollector,
    TableError,
    in_rows,
    question,
    quoted,
    refusal,
)
from entirematch.reading.variables.calendar import Calendar, read_periods
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.periods import NEVER, check_one_row_each
from entirematch.reading.variables.spec_columns import USES, names_at
from entirematch.reading.variables.times import blank_rows, check_all_dated
from entirematch.reading.variables.treatment import read_treatment
from entirematch.studies.panel.starts import Rows, Starts, named_units, read_starts


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar
    unit: Ints  # by row, from 0
    step: Ints  # by row. It is -1 in a row that has no period, or is left out
    time: Numbers  # by row: its period, in the calendar's terms
    is_blank: Mask  # by row. Nobody is matched on such a row, but a later table may fill it
    is_unassigned: Mask  # by row: its treatment is missing, and its unit's other rows do not tell
    start: Ints  # by unit
    start_value: Numbers  # by unit, in the calendar's terms
    columns: list[Column]  # that were read for it. The first stands for the treatment
    warnings: list[StudyWarning] = field(default_factory=list)

    @property
    def is_treated(self) -> Mask:
        """By row: whether its unit has started the treatment by then."""
        return self.step >= self.start[self.unit]

    @cached_property
    def is_seen(self) -> Mask:
        """By row: whether its unit can be matched on it."""
        return (self.step >= 0) & ~self.is_blank

    def has_row(self, among: Mask) -> Mask:
        """By unit."""
        found = np.zeros(len(self.start), dtype=bool)
        found[self.unit[among]] = True
        return found

    def first_step(self, among: Mask) -> Ints:
        """By unit: that of its earliest row among these, or `NEVER`."""
        first = np.full(len(self.start), NEVER)
        np.minimum.at(first, self.unit[among], self.step[among])
        return first

    def without(self, rows: Mask) -> Self:
        return replace(self, step=np.where(rows, -1, self.step))

    def starts_early(self) -> Mask:
        """By unit: within the data or, if all do, no later than most."""
        starts = self.start <= self.calendar.steps[-1]
        return self.start <= np.median(self.start) if starts.all() else starts

    def table(self) -> pd.DataFrame:
        """The `unit`, `step` and `time` of each row, as a job stores them."""
        return pd.DataFrame({"unit": self.unit, "step": self.step, "time": self.time})


def read_timeline(
    reader: ColumnReader, spec: Mapping[str, Any], ids: Ids, faults: FaultCollector
) -> Timeline | None:
    """From `panel.start`, or else from the period in which the treatment switches on."""
    panel = spec["panel"]
    has_treatment = spec["treatment"] != panel["start"]
    timeline = None
    treatment = None
    with faults.at("panel.time", keeping="id"):
        timeline = _untreated_timeline(reader, spec, ids)
    if has_treatment:
        with faults.at("treatment", keeping="treated_value"):
            treatment = read_treatment(reader, spec["treatment"], spec.get("treated_value"))
    if timeline is None or (has_treatment and treatment is None):
        return None
    if treatment and not panel["start"]:
        timeline = _from_treatment(timeline, treatment)
    else:
        untreated, timeline = timeline, None
        calendar = untreated.calendar
        side = panel["start_between"] or calendar.side
        with faults.at("panel.start", keeping="treatment"):
            rows = Rows(ids, untreated.unit, untreated.step)
            starts = read_starts(reader, panel["start"], calendar, rows, side, not treatment)
            timeline = _from_starts(untreated, starts, treatment, side)
    if timeline and treatment:
        with faults.at("treatment"):
            timeline = _with_stops(timeline, ids, panel["switches_off"])
    return timeline


def cross_sections(evidence: str) -> TableError:
    message = (
        f"{evidence}, as in repeated cross-sections, but a panel follows the same units. Average "
        "the rows by period within groups that start together, such as states, and name the "
        "group as `id`."
    )
    return refusal(message, field="id")


def _untreated_timeline(reader: ColumnReader, spec: Mapping[str, Any], ids: Ids) -> Timeline:
    panel = spec["panel"]
    unit = pd.factorize(ids.values, sort=True)[0].astype(np.int64)
    times = read_periods(reader, panel["time"], panel["period"])
    keys = [ids.name, panel["time"], panel["start"], spec["treatment"], *names_at(spec, "cluster")]
    is_blank = blank_rows(reader, keys)
    check_all_dated(times, is_blank)
    calendar = Calendar.of(times)
    steps = calendar.steps_of(times)
    step = times.cells.spread(steps, -1)
    check_one_row_each(unit, step, ids.name, panel["time"])
    if np.bincount(unit[step >= 0]).max() < 2:
        raise cross_sections(f"No {quoted(ids.name)} has two periods")
    time = times.cells.spread(calendar.values[np.searchsorted(calendar.steps, steps)], np.nan)
    never = np.full(unit.max() + 1, NEVER)
    unassigned = np.zeros_like(is_blank)
    is_filler = _fillers(reader, spec, is_blank, unit)
    columns = [times.column()]
    return Timeline(
        calendar, unit, step, time, is_filler, unassigned, never, never * np.nan, columns
    )


def _fillers(reader: ColumnReader, spec: Mapping[str, Any], is_blank: Mask, unit: Ints) -> Mask:
    """The blank rows that only fill holes in a unit's record.

    A client may have sent no outcome, and a row that lacks only covariates is matched all the same.
    """
    named = {name for field in USES if field != "weights" for name in names_at(spec, field)}
    has_more = not named.issuperset(reader.raw.column_names)
    has_record = np.bincount(unit, ~is_blank) > 0
    return np.asarray(is_blank & has_record[unit] & has_more)


def _arms(timeline: Timeline, treatment: Column) -> tuple[Mask, Mask]:
    """The rows in which it is on, and those in which it is off."""
    values = np.where(timeline.step >= 0, np.asarray(treatment.values), np.nan)
    return values == 1, values == 0


def _from_treatment(timeline: Timeline, treatment: Column) -> Timeline:
    """A missing treatment is off if a later one is, and on if an earlier one is."""
    unit = timeline.unit
    is_on, is_off = _arms(timeline, treatment)
    start = timeline.first_step(is_on)
    is_before = timeline.step < start[unit]
    last_off = np.full(len(start), -1)
    np.maximum.at(last_off, unit[is_off & is_before], timeline.step[is_off & is_before])
    is_unassigned = timeline.is_seen & is_before & (timeline.step > last_off[unit])
    columns = [treatment, *timeline.columns]
    return replace(timeline, start=start, is_unassigned=is_unassigned, columns=columns)


def _from_starts(
    timeline: Timeline, starts: Starts, treatment: Column | None, side: Side | None
) -> Timeline:
    """A treatment beside the starts may settle on which side of a period they count."""
    timeline = replace(timeline, start_value=starts.values)
    columns = [*([treatment] if treatment else []), starts.column, *timeline.columns]
    sides: list[Side | None] = ["later", "earlier"] if starts.between else [side]
    readings = [(starts.steps(each), np.empty(0, dtype=np.int64)) for each in sides]
    if treatment:
        readings = [_reconciled(timeline, start, treatment) for start, _ in readings]
    agreeing = [start for start, strays in readings if not len(strays)]
    if starts.between and agreeing[1:]:
        raise starts.between
    if not agreeing:
        raise refusal(
            f"The treatment {quoted(columns[0].name)} disagrees with the start "
            f"{quoted(starts.column.name)} in {in_rows(readings[0][1])}. Correct those rows, or "
            "give only the column that is right.",
            field="treatment",
        )
    return replace(timeline, start=agreeing[0], columns=columns)


def _reconciled(timeline: Timeline, start: Ints, treatment: Column) -> tuple[Ints, Ints]:
    """The starts, and the rows that contradict them. A treatment says who is treated now, or ever.

    A unit that it never marks is a control, although it may have been given an index date.
    """
    unit = timeline.unit
    is_on, is_off = _arms(timeline, treatment)
    first_on = timeline.first_step(is_on)
    is_due = timeline.step >= start[unit]
    is_marked = (first_on < NEVER)[unit]
    if_now = (is_on & ~is_due) | (is_off & is_due & is_marked & (timeline.step < first_on[unit]))
    if_ever = (is_on & (start[unit] == NEVER)) | (is_off & is_marked)
    says_ever = if_ever.sum() < if_now.sum()
    is_control = timeline.has_row(is_off & ~is_marked & (is_due | says_ever))
    return np.where(is_control, NEVER, start), np.flatnonzero(if_ever if says_ever else if_now)


def _with_stops(timeline: Timeline, ids: Ids, asked: str | None) -> Timeline:
    """Settle what is estimated, if the treatment switches off again."""
    treatment = timeline.columns[0]
    is_on, is_off = _arms(timeline, treatment)
    off_again = is_off & (timeline.step > timeline.first_step(is_on)[timeline.unit])
    if not off_again.any():
        return timeline
    stops = timeline.has_row(off_again)
    count = counted(int(stops.sum()), "unit")
    fact = (
        f"The treatment {quoted(treatment.name)} switches off again for "
        f"{named_units(ids, off_again)}, in {in_rows(np.flatnonzero(off_again))}."
    )
    if asked is None:
        answers = {"That of first starting, whether or not it stops": "first_start"}
        if np.any(~stops & (timeline.start > 0) & (timeline.start < NEVER)):
            answers[f"That on those who stay treated, leaving out {count}"] = "leave_out"
        choices = {label: {"panel": {"switches_off": each}} for label, each in answers.items()}
        text = f"{fact} Which effect is wanted?"
        raise question("treatment_switches_off", text, choices, "treatment")
    meaning = "The estimates are of first starting it, and include the periods after it stopped."
    if asked == "leave_out":
        timeline = timeline.without(stops[timeline.unit])
        meaning = f"The estimates leave out {count}, and concern only those who stayed treated."
    return replace(timeline, warnings=[StudyWarning("treatment_stops", f"{fact} {meaning}")])
