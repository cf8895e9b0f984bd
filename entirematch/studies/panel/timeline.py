"""Which unit and period each row of a panel is, and when each unit starts the treatment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Mask, Numbers
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector, in_rows, listing, quoted, refusal
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.periods import (
    NEVER,
    Periods,
    check_one_row_each,
    read_numbers_or_dates,
    read_times,
)
from entirematch.reading.variables.treatment import read_treatment

_MEAN_NEVER = ["0", "Inf", "inf"]


@dataclass(frozen=True)
class Timeline:
    periods: Periods
    unit: Ints  # by row, from 0
    step: Ints  # by row
    start: Ints  # by unit
    start_value: Numbers  # by unit, as the data have it
    columns: list[Column]  # that were read for it. The first stands for the treatment

    @property
    def is_treated(self) -> Mask:
        """By row: whether its unit has started the treatment by then."""
        return self.step >= self.start[self.unit]

    def starts_early(self) -> Mask:
        """By unit: within the data or, if all do, no later than most."""
        starts = self.start <= self.periods.steps[-1]
        return self.start <= np.median(self.start) if starts.all() else starts

    def table(self) -> pd.DataFrame:
        """The `unit`, `step` and `time` of each row, as a job stores them."""
        times = self.periods.values[np.searchsorted(self.periods.steps, self.step)]
        return pd.DataFrame({"unit": self.unit, "step": self.step, "time": times})


def read_timeline(
    reader: ColumnReader, spec: Mapping[str, Any], ids: Ids, faults: FaultCollector
) -> Timeline | None:
    """From `panel.start`, or else from the period in which the treatment switches on."""
    panel = spec["panel"]
    unit = pd.factorize(ids.values, sort=True)[0].astype(np.int64)
    step = None
    with faults.at("panel.time"):
        times = read_times(reader, panel["time"])
        periods = Periods.of(times)
        found = periods.steps_of(np.asarray(times.values))
        check_one_row_each(unit, found, ids.name, times.name)
        step = found
    if step is None:
        return None
    if not panel["start"]:
        with faults.at("treatment", keeping="treated_value"):
            treatment = read_treatment(reader, spec["treatment"], spec.get("treated_value"))
            values = _first_treated(treatment, times, unit, ids)
            start = periods.first_steps(values)
            return Timeline(periods, unit, step, start, values, [treatment, times])
        return None
    timeline = None
    with faults.at("panel.start"):
        starts = _read_starts(reader, panel["start"], times)
        values = _one_for_each_unit(starts, unit, ids)
        start = periods.first_steps(values)
        warnings = _about_starts_between(periods, values[unit], start[unit])
        starts = replace(starts, warnings=[*starts.warnings, *warnings])
        timeline = Timeline(periods, unit, step, start, values, [starts, times])
    if timeline and spec["treatment"] != panel["start"]:
        with faults.at("treatment", keeping="treated_value"):
            treatment = read_treatment(reader, spec["treatment"], spec.get("treated_value"))
            _check_agreement(treatment, timeline)
            timeline = replace(timeline, columns=[treatment, *timeline.columns])
    return timeline


def _read_starts(reader: ColumnReader, name: str, times: Column) -> Column:
    declared = reader.options.get("missing_by_column", {})
    missing = {**declared, name: [*declared.get(name, ()), *_MEAN_NEVER]}
    options = {**reader.options, "missing_by_column": missing}
    starts = read_numbers_or_dates(ColumnReader(reader.raw, options), name)
    if starts.is_missing.all():
        raise refusal(f"The start {quoted(name)} is 0 or empty in every row, so nobody is treated.")
    if (starts.type == "date") != (times.type == "date"):
        dates, numbers = (starts, times) if starts.type == "date" else (times, starts)
        raise refusal(
            f"Column {quoted(dates.name)} holds dates, and {quoted(numbers.name)} numbers. Write "
            "the start as the periods are written."
        )
    return starts


def _about_starts_between(periods: Periods, values: Numbers, steps: Ints) -> Iterator[StudyWarning]:
    """By row. Numbers may be moments, such as years of a census, or the days that open months."""
    places = np.minimum(np.searchsorted(periods.steps, steps), len(periods.steps) - 1)
    is_put_off = (periods.steps[places] == steps) & (periods.values[places] > values)
    is_put_off &= (places > 0) & (values == np.floor(values))
    if is_put_off.any() and not periods.are_dates:
        row = int(is_put_off.argmax())
        yield StudyWarning(
            "start_between_periods",
            f"Starts that lie between two periods count from the later, so {values[row]:.0f} in "
            f"{in_rows([row])} counts from {periods.label(periods.values[places[row]])}. If it "
            "fell within the earlier period, give that period as the start, or write both as "
            "dates.",
        )


def _one_for_each_unit(starts: Column, unit: Ints, ids: Ids) -> Numbers:
    values = np.asarray(starts.values)
    first_row = np.unique(unit, return_index=True)[1]
    own = values[first_row][unit]
    differs = (values != own) & ~(np.isnan(values) & np.isnan(own))
    if differs.any():
        row = int(differs.argmax())
        raise refusal(
            f"The start {quoted(starts.name)} varies within {_units(ids, differs)}, as between "
            f"{in_rows([first_row[unit[row]], row])}. Give a unit's first treated period in all "
            "of its rows."
        )
    return np.asarray(values[first_row])


def _first_treated(treatment: Column, times: Column, unit: Ints, ids: Ids) -> Numbers:
    is_on = np.asarray(treatment.values) == 1
    moments = np.asarray(times.values)
    first = np.full(unit.max() + 1, np.inf)
    np.minimum.at(first, unit[is_on], moments[is_on])
    if (off_again := ~is_on & (moments > first[unit])).any():
        raise refusal(
            f"The treatment {quoted(treatment.name)} switches off again for "
            f"{_units(ids, off_again)}, in {in_rows(np.flatnonzero(off_again))}. It must stay on. "
            "Remove those rows or, for the effect of ever starting, give `panel.start`."
        )
    return np.where(np.isinf(first), np.nan, first)


def _check_agreement(treatment: Column, timeline: Timeline) -> None:
    """It may say who is treated now, or who ever is."""
    is_on = np.asarray(treatment.values) == 1
    ever = timeline.start[timeline.unit] < NEVER
    strays = min((np.flatnonzero(is_on != meant) for meant in (timeline.is_treated, ever)), key=len)
    if len(strays):
        raise refusal(
            f"The treatment {quoted(treatment.name)} disagrees with the start "
            f"{quoted(timeline.columns[0].name)} in {in_rows(strays)}. Give only one of them."
        )


def _units(ids: Ids, rows: Mask) -> str:
    names = ids.values[rows].unique()
    shown = listing([quoted(name) for name in names[:5]], len(names))
    return f"unit{'s' if len(names) > 1 else ''} {shown}"
