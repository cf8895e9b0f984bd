"""Columns of dates and times, and the doubts that come with them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Cells, Numbers, matching
from entirematch.reading.columns.column import (
    FEW,
    STRAY_ADVICE,
    Column,
    Use,
    assumed,
    of_levels,
    of_numbers,
)
from entirematch.reading.columns.dates import days_of, parted, read_dates
from entirematch.reading.columns.times import read_times
from entirematch.reading.faults import quoted
from entirematch.reading.raw_table import Options

_PERIODS = "each period was read as its first day, so limits and effects are in days."
_TIMES = "times were read as parts of a day, so limits and effects are in days: 06:00 is 0.25."
_HALF_CONVERTED = (
    "every date is still text unless its day could be a month, so a spreadsheet may have swapped "
    'day and month in the others. Set reading.swapped_dates to "swap" to undo that, or to "keep".'
)


@dataclass(frozen=True)
class MomentReader:
    """Its `from_` methods give None for a column of something else."""

    use: Use
    options: Options
    # What the user declared missing in this column.
    missing: list[str]

    def of_days(self, cells: Cells, days: Numbers) -> Column:
        if self.use == "category":
            return of_levels(cells, cells.text.to_pylist())
        # A declared 9999-12-31 is missing however the file writes it.
        gaps = np.isin(days, days_of(self.missing))
        column = of_numbers(cells.without(gaps), days[~gaps], self.use, "days since 1970-01-01")
        return replace(column, type="date")

    def from_dates(self, cells: Cells) -> Column | None:
        swapped = self.options.get("swapped_dates")
        reading = read_dates(cells, self.options.get("date_order"), swapped == "swap")
        if reading is None:
            return None
        if (others := np.isnan(reading.days)).any():
            raise cells.refusal(others, "holds dates, except for", STRAY_ADVICE)
        column = self.of_days(cells, reading.days)
        note = "; ".join(filter(None, [reading.note, column.note]))
        warnings = assumed("century_assumed", cells, reading.assumption)
        if reading.half_converted and not swapped:
            warnings += assumed("dates_may_be_swapped", cells, _HALF_CONVERTED)
        return replace(column, note=note, warnings=warnings)

    def from_digits(self, cells: Cells) -> Column | None:
        if (dates := parted(cells)) is None or (column := self.from_dates(dates)) is None:
            return None
        assumption = (
            f"numbers such as {quoted(cells.text[0].as_py())} were read as dates. If they are "
            "not, list the column in reading.numeric or in categorical."
        )
        return replace(column, warnings=assumed("dates_assumed", cells, assumption))

    def from_times(self, cells: Cells) -> Column | None:
        # A few values without seconds may be shifts, or ratios such as 1:20.
        may_be_levels = len(cells.values) <= FEW and matching(cells.values, r"\d+:\d+").any()
        is_quantity = self.use == "number" or (self.use == "covariate" and not may_be_levels)
        if not is_quantity or (days := read_times(cells)) is None:
            return None
        if (others := np.isnan(days)).any():
            raise cells.refusal(others, "holds times, except for", STRAY_ADVICE)
        warnings = assumed("read_as_days", cells, _TIMES) if self.use == "number" else []
        return of_numbers(cells, days, self.use, "times as parts of a day", warnings)

    def period_warnings(self, cells: Cells, stata_format: str) -> list[StudyWarning]:
        """A Stata user would give a limit on months in months."""
        is_period = self.use == "number" and re.match("%-?t[wmqh]", stata_format)
        return assumed("read_as_days", cells, _PERIODS) if is_period else []
