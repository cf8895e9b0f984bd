"""A panel's periods, numbered in steps so that cohorts can be lined up by event time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.results.panel import Period
from entirematch.reading.columns.cells import Numbers
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, quoted, refusal

NEVER = 2**30  # the step of a start that does not come
MOST_PERIODS = 1000
_CLOSE = 1e-3  # of a step, for quarters or months written as fractions of a year


def read_numbers_or_dates(reader: ColumnReader, name: str) -> Column:
    """Read numbers, or dates as days, without the warnings that suit outcomes and covariates."""
    column = reader.column(name, "number", labelled=False)
    idle = ("possible_missing_codes", "read_as_days")
    return replace(column, warnings=[each for each in column.warnings if each.code not in idle])


def read_times(reader: ColumnReader, name: str) -> Column:
    """Read the column of periods, which every row must have."""
    column = read_numbers_or_dates(reader, name)
    if len(missing := np.flatnonzero(column.is_missing)):
        raise refusal(
            f"The time {quoted(name)} has no value in {in_rows(missing)}. Fill it in, or remove "
            "those rows."
        )
    return column


def check_one_row_each(
    unit: Ints, step: Ints, id_name: str, time_name: str, noun: str = "period"
) -> None:
    """Refuse two rows for one unit and period. Rows whose unit or step is -1 are passed over."""
    pairs = pd.DataFrame({"unit": unit, "step": step})
    repeated = pairs.duplicated(keep=False).to_numpy() & (unit >= 0) & (step >= 0)
    if repeated.any():
        first = int(repeated.argmax())
        twins = np.flatnonzero((unit == unit[first]) & (step == step[first]))
        more = int(repeated.sum()) - len(twins)
        raise refusal(
            f"The same {quoted(id_name)} and {quoted(time_name)} stand in {in_rows(twins)}"
            f"{f', and {more:,} more rows repeat others' if more else ''}. Give each unit one row "
            f"a {noun}."
        )


@dataclass(frozen=True)
class Periods:
    """A panel's distinct periods, and the whole-number step of each on the time axis."""

    values: Numbers  # distinct, in order
    are_dates: bool

    @classmethod
    def of(cls, times: Column) -> Self:
        periods = cls(np.unique(np.asarray(times.values)), times.type == "date")
        if not 2 <= len(periods.values) <= MOST_PERIODS:
            raise refusal(
                f"A panel has from 2 to {MOST_PERIODS:,} periods, and {quoted(times.name)} has "
                f"{len(periods.values):,}. Give a column of the years, months or waves that the "
                "units share."
            )
        return periods

    @cached_property
    def steps(self) -> Ints:
        """Each period's step.

        Even spacing is kept where some are absent; otherwise they count 1 each.
        """
        if self._stride is None:
            return np.arange(len(self.values))
        return np.rint(self._on_grid(self.values)).astype(np.int64)

    def steps_of(self, times: Numbers) -> Ints:
        """Return each time's step, or -1 for a time that is no period."""
        own = self._scaled(self.values)
        wanted = self._scaled(times)
        positions = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
        return np.where(own[positions] == wanted, self.steps[positions], -1)

    def first_steps(self, starts: Numbers) -> Ints:
        """Return the first step that each start of treatment can have touched.

        It may lie outside the data, and is `NEVER` for a missing start.
        """
        is_never = np.isnan(starts)
        starts = np.where(is_never, self.values[-1], starts)
        if self._stride is not None:
            exact = self._on_grid(starts)
        else:
            later = np.searchsorted(self.values, starts)
            last = len(self.values) - 1
            is_a_period = self.values[np.minimum(later, last)] == starts
            exact = np.where(is_a_period | (later > last), later, later - 0.5)
        # A date names the period that it opens, unless it ends a month. A year is a moment.
        is_a_moment = not self.are_dates and starts == np.floor(starts)
        rounds_up = is_a_moment | self._end_months
        steps = np.where(rounds_up, np.ceil(exact - _CLOSE), np.floor(exact + _CLOSE))
        return np.where(is_never, NEVER, np.clip(steps, -1, NEVER)).astype(np.int64)

    def label(self, value: float) -> Period:
        """Write a period as results show it: a number, or an ISO date."""
        if self.are_dates:
            return str(np.datetime64(int(np.floor(value)), "D"))
        return int(value) if float(value).is_integer() else float(value)

    @cached_property
    def _end_months(self) -> bool:
        return self.are_dates and bool(np.all(_months(self.values + 1) > _months(self.values)))

    @cached_property
    def _are_months(self) -> bool:
        if not self.are_dates or np.any(self.values != np.floor(self.values)):
            return False
        days = self.values.astype("int64").astype("datetime64[D]")
        day_of_month = days - days.astype("datetime64[M]")
        return self._end_months or bool(np.all(day_of_month == day_of_month[0]))

    def _scaled(self, times: Numbers) -> Numbers:
        return _months(times) if self._are_months else times

    @cached_property
    def _stride(self) -> float | None:
        """None unless the periods fill at least half of an even grid."""
        spacing = np.diff(self._scaled(self.values))
        stride = float(spacing.min())
        if np.all(spacing == np.floor(spacing)) and spacing.max() < 2**53:
            stride = float(np.gcd.reduce(spacing.astype(np.int64)))
        multiples = np.rint(spacing / stride)
        is_even = np.allclose(spacing / stride, multiples, rtol=0, atol=0.05)
        if not is_even or multiples.sum() + 1 > 2 * len(self.values):
            return None
        return float(spacing.sum() / multiples.sum())

    def _on_grid(self, times: Numbers) -> Numbers:
        exact = (self._scaled(times) - self._scaled(self.values)[0]) / (self._stride or 1.0)
        # A fraction such as 2003.08 is a period's own value, however it was rounded.
        return np.where(np.isin(times, self.values), np.rint(exact), exact)


def _months(days: Numbers) -> Numbers:
    dates = np.floor(days).astype("int64").astype("datetime64[D]")
    return dates.astype("datetime64[M]").astype("int64").astype(float)
