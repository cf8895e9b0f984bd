"""A panel's calendar: its periods, and where its starts and a later table's periods fall on it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from entirematch.arrays import Ints
from entirematch.contract.options.panel import PeriodLength, Side
from entirematch.contract.results.panel import Period
from entirematch.reading.columns.cells import Cells, Numbers, as_text, matching
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.dates import days_of, parted
from entirematch.reading.faults import TableError, question, quoted, refusal
from entirematch.reading.variables.period_names import (
    PER_YEAR,
    WEEKS,
    Kind,
    Readings,
    as_dates,
    codes_of,
    first_days,
    last_days,
)
from entirematch.reading.variables.periods import Periods, close_months, months_of, open_months
from entirematch.reading.variables.times import (
    NUMBER,
    PLURALS,
    Times,
    period_readings,
    read_plainly,
    stata_unit,
)

MOST_PERIODS = 1000
STATA_ZERO = -3653  # 1 January 1960, in days since 1970
_SAME_AS_A_NUMBER = r"\d{4,}([.,]0+|[.,]\d*[1-9])?"  # which 2021.10 is not
_FISCAL = re.compile("fy|fiscal", re.IGNORECASE)
_BY_MONTHS: dict[float | None, Kind] = {1: "month", 3: "quarter", 6: "half", 12: "school_year"}
_BY_DAYS: dict[float | None, Kind] = {1: "date", 7: "iso_week"}


@dataclass(frozen=True)
class Calendar:
    """A panel's distinct periods."""

    kind: Kind
    values: Numbers  # in order: numbers, days since 1970, or the codes of named periods
    labels: Sequence[Period] = ()  # of each, where the data's own spelling is kept
    stata_unit: Kind | None = None
    order: str | None = None  # of day and month in its dates

    @classmethod
    def of(cls, times: Times, is_stored: bool = False) -> Self:
        values, first = np.unique(times.values, return_index=True)
        if times.kind == "date" and not is_stored:
            values = _one_a_month(values)
        written = times.cells.text.take(first)
        labels = written.to_pylist()
        has_words = matching(written, r"\pL.*").all()
        if times.kind == "date" or (times.kind == "number" and not has_words):
            labels = []
        elif matching(written, _SAME_AS_A_NUMBER).all():
            labels = [_as_number(float(text.replace(",", "."))) for text in labels]
        return cls(times.kind, values, labels, times.stata_unit, times.order)

    @cached_property
    def periods(self) -> Periods:
        return Periods(self._on_axis(self.values), are_dates=self.kind == "date")

    @property
    def steps(self) -> Ints:
        return self.periods.steps

    @property
    def are_years(self) -> bool:
        return self.kind == "number" and _are_years(self.values)

    @property
    def side(self) -> Side | None:
        """The period that a time between two belongs to, if the calendar settles that."""
        if self.kind == "date":
            return self.periods.side_of_dates()
        return "earlier" if self.are_years and (self.periods.stride or 2) <= 1 else None

    def label(self, value: float) -> Period:
        """Write a period as results show it: as a number, an ISO date, or the data's own text."""
        if self.labels and value in self.values:
            return self.labels[int(np.searchsorted(self.values, value))]
        if self.kind == "date":
            return str(np.datetime64(int(np.floor(value)), "D"))
        if self.stata_unit == "stata_week":
            return str(np.datetime64(int(first_days(np.array([value]), self.kind)[0]), "D"))
        is_text = bool(self.labels) and isinstance(self.labels[0], str)
        if self.kind == "number":
            return as_text(float(value)) if is_text else _as_number(value)
        # A period that the data lack has no spelling of theirs.
        year, part = divmod(int(value), 100)
        if self.kind == "school_year":
            return f"{year}-{(year + 1) % 100:02}" if is_text else year * 100 + (year + 1) % 100
        if is_text:
            return f"{year}{'W' if self.kind in WEEKS else self.kind[0].upper()}{part}"
        return year * 10 + part if self.kind in ("half", "quarter") else int(value)

    def read(self, reader: ColumnReader, cells: Cells, aside: Sequence[str] = ()) -> Times:
        """Read another column of times, which may be written as the periods are, or otherwise."""
        texts = cells.text.to_pylist()
        own = [as_text(label) for label in self.labels]
        together = period_readings([*own, *texts]).get(self.kind) if own else None
        if together is not None and np.array_equal(together[: len(own)], self.values):
            return Times(cells, self.kind, together[len(own) :])
        if matching(cells.text, NUMBER).all():
            numbers = np.array([text.replace(",", ".") for text in texts], dtype=float)
            if self.kind == "number" and not (self.are_years and numbers.min() > 190000):
                plain = read_plainly(reader, cells, aside)
                return plain if plain.kind == "number" else Times(cells, "number", numbers)
            if counted := self._from_stata(cells, numbers):
                return counted
        if readings := period_readings(texts):
            usual = [kind for kind in (self._length, *self._alike) if kind in readings]
            if not usual and "quarter" in readings and "half" in readings:
                usual = ["quarter"]
            kind = next(iter(usual or readings))
            return Times(cells, kind, readings[kind])
        return read_plainly(reader, cells, aside, self.order)

    def locate(self, times: Times) -> tuple[Numbers, Numbers]:
        """Each time in this calendar's terms, and its step, which may lie between two.

        The step is NaN for a time that spans several, as a year does beside months.
        """
        first, last = self._spans(times)
        low = self.periods.exact_steps(self._on_axis(first))
        high = self.periods.exact_steps(self._on_axis(last))
        within = np.floor(high) - np.ceil(low) + 1
        is_outside = (high <= 0) | (low > self.steps[-1])
        steps = np.where(within == 1, np.ceil(low), low)
        return first, np.where((within > 1) & ~is_outside, np.nan, steps)

    def steps_of(self, times: Times) -> Ints:
        """The period that each time names, or -1. Failing all, the one that it falls in."""
        _, steps = self.locate(times)
        if self.side and not np.isin(steps, self.steps).any():
            steps = np.floor(steps) if self.side == "earlier" else np.ceil(steps)
        return np.where(np.isin(steps, self.steps), steps, -1).astype(np.int64)

    @property
    def _length(self) -> Kind | None:
        """How long its periods are."""
        if self.kind != "date":
            return self.kind
        return (_BY_MONTHS if self.periods.are_months else _BY_DAYS).get(self.periods.stride)

    @property
    def _alike(self) -> tuple[Kind, ...]:
        return WEEKS if self._length in WEEKS else ()

    def _on_axis(self, values: Numbers) -> Numbers:
        """Codes become counts, in which a year's last period and the next one's first adjoin."""
        if self.kind in ("number", "date"):
            return values
        if self.kind == "wave":
            later = np.searchsorted(self.values, values)
            return np.where(np.isin(values, self.values), later, later - 0.5)
        if self.kind == "iso_week":
            return first_days(values, self.kind) // 7
        if self.kind == "school_year":
            return (values - 1) / 100
        year, part = np.divmod(values, 100)
        # Some programs give a year a week 0 or 53. Only the data show which years have one.
        extra = self.values[np.isin(self.values % 100, (0, 53))]
        earlier = np.searchsorted(extra, values) + (part == 0)
        return np.asarray(year * PER_YEAR[self.kind] + part + earlier)

    def _spans(self, times: Times) -> tuple[Numbers, Numbers]:
        """The first and the last moment of each time, in this calendar's terms."""
        values = times.values
        if times.kind == self.kind or {times.kind, self.kind} == set(WEEKS):
            return values, values
        if self.kind == "number" and (counts := self._to_stata(times)) is not None:
            return counts, counts
        if self.kind == "school_year" and times.kind == "number" and _are_years(values):
            return values * 100 - 49, values * 100 - 49  # between the two that it touches
        if not (self._has_dates and (days := _days_spanned(times))):
            raise self._unlike(times)
        first, last = days
        return self._of_days(first), self._of_days(last)

    @property
    def _has_dates(self) -> bool:
        """Whether it is known on which days its periods begin."""
        if self.kind != "school_year" and any(_FISCAL.match(str(each)) for each in self.labels[:1]):
            return False
        if self.kind == "stata_week":
            return not np.isin(self.values % 100, (0, 53)).any()
        return self.are_years or self.kind not in ("number", "wave")

    def _of_days(self, days: Numbers) -> Numbers:
        if self.kind == "date":
            return days
        if self.kind not in ("number", "school_year"):
            return codes_of(days, self.kind)
        dates = as_dates(days)
        year = np.asarray(dates.year, dtype=float)
        month = np.asarray(dates.month)
        if self.kind == "number":
            return year + (month - 1) / 12 if (self.values % 1).any() else year
        # School and fiscal years begin between April and September, so a day there is in either.
        return year * 100 + 1 - np.select([month < 4, month < 9], [100, 50], 0)

    def _from_stata(self, cells: Cells, numbers: Numbers) -> Times | None:
        """Stata counts periods from 1960, and a column without its display format shows that."""
        unit = self.stata_unit or ("stata_week" if self._alike else self._length)
        if unit not in ("date", *PER_YEAR) or unit == "school_year" or not self._has_dates:
            return None
        if (numbers % 1).any() or np.abs(numbers).max() > 40_000:
            return None
        if not self.stata_unit and numbers.min() <= self.steps[-1] + 1:
            return None  # they may count the panel's own periods
        if unit == "date":
            times = Times(cells, unit, numbers + STATA_ZERO)
        else:
            years, parts = np.divmod(numbers, PER_YEAR[unit])
            times = Times(cells, unit, (1960 + years) * 100 + parts + 1)
        _, steps = self.locate(times)
        return times if np.any((steps >= 0) & (steps <= self.steps[-1])) else None

    def _to_stata(self, times: Times) -> Numbers | None:
        """The converse, for periods that lack the display format."""
        unit = times.stata_unit or times.kind
        if times.stata_unit == "date":
            counts = times.values - STATA_ZERO
        elif unit in PER_YEAR and unit != "school_year" and self.values[0] > 1:
            codes = codes_of(times.values, unit) if times.kind == "date" else times.values
            counts = (codes // 100 - 1960) * PER_YEAR[unit] + codes % 100 - 1
        else:
            return None
        is_known = times.stata_unit or not self.are_years
        lands = np.any((counts >= self.values[0]) & (counts <= self.values[-1]))
        return counts if is_known and lands else None

    def _unlike(self, times: Times) -> TableError:
        return refusal(
            f"Column {quoted(times.cells.name)} holds {PLURALS[times.kind]}, such as "
            f"{quoted(times.cells.text[0].as_py())}, and the periods look like "
            f"{quoted(self.label(self.values[0]))}. Write both in the same way."
        )


def read_periods(reader: ColumnReader, name: str, length: PeriodLength | None) -> Times:
    """Read a panel's own column of periods. `length` says what its codes count."""
    cells = reader.present(name)
    if not len(cells.values):
        raise refusal(f"The time {quoted(name)} has no values.")
    is_coded = len(cells.values) <= 4 * MOST_PERIODS and not reader.is_numeric(name)
    readings = period_readings(cells.text.to_pylist()) if is_coded else {}
    if length and readings and length not in readings:
        raise refusal(
            f"Column {quoted(name)} cannot hold {PLURALS[length]}. Leave out `panel.period`."
        )
    kinds: list[Kind] = [length] if length and readings else _likely_kinds(cells, readings)
    if kinds[1:]:
        raise _about_codes(cells, readings, kinds)
    if not kinds or (kinds == ["month"] and matching(cells.text, NUMBER).all() and parted(cells)):
        times = read_plainly(reader, cells)
    else:
        times = Times(cells, kinds[0], readings[kinds[0]], stata_unit(reader, name))
    count = len(np.unique(times.values))
    if not 2 <= count <= MOST_PERIODS:
        raise refusal(
            f"A panel has from 2 to {MOST_PERIODS:,} periods, and {quoted(name)} has {count:,}. "
            "Give a column of the years, months or waves that the units share."
        )
    _check_not_days(times)
    if not reader.is_numeric(name):
        _check_not_short_years(times)
    return times


def stored_periods(values: Numbers, labels: Sequence[Period], length: PeriodLength | None) -> Times:
    """A job's periods, from their stored values and labels. Earlier releases stored no codes."""
    texts = [as_text(label) for label in labels or values.tolist()]
    cells = Cells("", pa.array(texts), np.arange(len(texts), dtype=np.int32))
    readings = period_readings(texts) if labels else {}
    kinds = [length] if length in readings else _likely_kinds(cells, readings)
    if len(kinds) == 1 and kinds[0]:
        return Times(cells, kinds[0], readings[kinds[0]])
    if not labels or not isinstance(labels[0], str):
        return Times(cells, "number", values)
    if np.array_equal(np.floor(values), days_of(texts)):
        return Times(cells, "date", values)
    return Times(cells, "stata_week", values, "stata_week")  # whose labels are dates too


def _likely_kinds(cells: Cells, readings: Readings) -> list[Kind]:
    """One, if the data settle what the codes count. Otherwise each that gives other steps."""
    kinds = list(readings)
    if len(kinds) < 2 or kinds[0] == "school_year" or len(cells.values) < 2:
        return [] if _are_counts(cells) else kinds[:1]
    years, parts = np.divmod(readings[kinds[0]], 100)
    if parts.max() >= 52:
        kinds = [kind for kind in kinds if kind in WEEKS]
    elif _are_counts(cells) and (np.ptp(years) or parts.max() > 4):
        return []
    elif parts.max() == PER_YEAR.get(kinds[0]) and np.ptp(years):
        return kinds[:1]
    elif not np.ptp(years):
        return kinds[1:2] if kinds[0] == "half" else kinds[:1]
    by_steps: dict[bytes, Kind] = {}
    for kind in kinds:
        periods = Calendar(kind, np.unique(readings[kind])).periods
        is_even = periods.stride or "wave" not in kinds
        by_steps.setdefault(periods.steps.tobytes(), kind if is_even else "wave")
    return list(by_steps.values()) if len(by_steps) > 1 else kinds[:1]


def _are_counts(cells: Cells) -> bool:
    """Whether they are evenly spaced as they stand, as days since 1960 and fractions of years."""
    if not matching(cells.text, r"\d{5}|\d{4}\.\d+").all() or len(cells.values) < 2:
        return False
    spacing = np.diff(np.sort(np.asarray(cells.text.cast(pa.float64()))))
    return bool(np.allclose(spacing, spacing[0]) and spacing[0] > 0.011)


def _about_codes(cells: Cells, readings: Readings, kinds: list[Kind]) -> TableError:
    codes, first = np.unique(readings[kinds[0]], return_index=True)
    turn = int(np.flatnonzero(np.diff(codes // 100))[0])
    before, after = (quoted(cells.text[first[place]].as_py()) for place in (turn, turn + 1))
    choices = {}
    for kind in kinds:
        steps = Calendar(kind, codes).steps
        absent = int(steps[-1]) + 1 - len(steps)
        label = PLURALS[kind][0].upper() + PLURALS[kind][1:]
        label += f", of which the data lack {absent:,}" if absent else ""
        choices[label] = {"panel": {"period": kind}}
    text = f"In column {quoted(cells.name)}, {before} is followed by {after}. What do they count?"
    return question("period_codes_unclear", text, choices)


def _check_not_days(times: Times) -> None:
    """Sep-30 and Oct-01 are days with no year, and would be put in the wrong order as months."""
    cells = times.cells
    may_be_days = matching(cells.text, r"[A-Za-z]+\W*([0-2]\d|3[01])")
    if times.kind == "month" and may_be_days.all() and not Calendar.of(times).periods.stride:
        raise cells.refusal(may_be_days, "may hold days or years", "Write the years in full.")


def _check_not_short_years(times: Times) -> None:
    """As numbers, the years 00 and 01 would come before 98 and 99."""
    values = np.unique(times.values)
    is_short = times.kind == "number" and 0 <= values[0] < 10 and 90 <= values[-1] < 100
    if is_short and len(values) > 2 and np.diff(values).max() > 60:
        raise refusal(
            f"Column {quoted(times.cells.name)} may hold years of two digits, which as numbers are "
            "out of order. Write the years in full or, if they are no years, list the column in "
            "`reading.numeric`."
        )


def _one_a_month(days: Numbers) -> Numbers:
    """Units may differ in their first or last working day. The earliest stands for the month."""
    months, first = np.unique(months_of(days), return_index=True)
    return days[first] if len(months) > 2 and (open_months(days) or close_months(days)) else days


def _days_spanned(times: Times) -> tuple[Numbers, Numbers] | None:
    values = times.values
    if times.kind == "date":
        return values, values
    if times.kind in PER_YEAR:
        return first_days(values, times.kind), last_days(values, times.kind)
    if times.kind == "number" and _are_years(values) and not (values % 1).any():
        return first_days(values * 100 + 1, "month"), last_days(values * 100 + 12, "month")
    return None


def _are_years(numbers: Numbers) -> bool:
    return bool(numbers.min() >= 1500 and numbers.max() < 2200)


def _as_number(value: float) -> int | float:
    return int(value) if float(value).is_integer() else float(value)
