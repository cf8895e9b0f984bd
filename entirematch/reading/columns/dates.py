"""Dates, as days since 1970, and times of day and durations, which are also counted in days."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Cells, Numbers, as_strings, matching
from entirematch.reading.columns.column import FEW, Column, Use, of_levels, of_numbers
from entirematch.reading.columns.column_options import ColumnOptions
from entirematch.reading.columns.strays import Kind, stray_question
from entirematch.reading.faults import FaultCollector, TableError, question, quoted

# A date's text by the names that `_FORMS` gives its parts.
Parts = dict[str, str]

TIMES = "times as parts of a day"
_PERIODS = "each period was read as its first day, so limits and effects are in days."
_IN_DAYS = "times were read as parts of a day, so limits and effects are in days: 06:00 is 0.25."
# Excel reads 30 as 1930, and 29 as 2029.
_USUAL_FIRST_YEAR = 1930

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_YEAR = r"(?P<y>\d{4}|\d\d)"
_TIME = (
    r"(?:(?:[t:]|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?)?"
)
# In the last form, either of `a` and `b` may be the month.
_FORMS = [
    re.compile(form + _TIME, re.I | re.A)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"(?P<d>\d\d?)\.?[- /]?(?P<m>[a-z]{{3,9}})\.?,?[- /]?{_YEAR}",
        r"(?:[a-z]+day, )?(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
        rf"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark){_YEAR}",
    )
]
_ROUGHLY = (
    r"(\d{1,4}[-/.]\d\d?[-/.]\d|\d\d?\.?[- /]?[A-Za-z]{3,9}\.?,?[- /]?\d\d"
    r"|[A-Za-z, .]+ \d\d?,? \d{4}).*"
)
_Y, _M, _D = r"((?:19|20)\d\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
# Dates written as one number, and how to part them. A number has lost its leading zero.
_RUN_TOGETHER = {
    _Y + _M + _D: r"\1-\2-\3",
    _Y + _M + _D + r"([0-2]\d)([0-5]\d)": r"\1-\2-\3 \4:\5",
    _Y + _M + _D + r"([0-2]\d)([0-5]\d)([0-5]\d)": r"\1-\2-\3 \4:\5:\6",
    r"(0?[1-9]|[12]\d|3[01])" + _D + _Y: r"\1/\2/\3",
    _Y + _M: r"\1-\2-01",
}
_EPOCH = datetime(1970, 1, 1)
_MICROSECONDS_A_DAY = 86_400_000_000

_CLOCK = r"(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([aApP])\.?[mM]\.?)?"


@dataclass(frozen=True)
class DateReader:
    """Reads one column as dates or times.

    A `from_` method gives None if it holds something else.
    """

    use: Use
    options: ColumnOptions

    def of_days(self, cells: Cells, days: Numbers) -> Column:
        """Make a date column from the day of each distinct value."""
        if self.use == "category":
            return of_levels(cells, cells.text.to_pylist())
        # A declared 9999-12-31 is missing however the file writes it.
        missing = np.isin(days, days_of(self.options.listed("missing")))
        column = of_numbers(
            cells.without(missing), days[~missing], self.use, "days since 1970-01-01"
        )
        return replace(column, type="date")

    def from_dates(self, cells: Cells, kind: Kind = "dates") -> Column | None:
        """Read text such as 2023-01-15 or 15/01/2023."""
        if (reading := read_dates(cells, self.options)) is None:
            return None
        if (others := np.isnan(reading.days)).any():
            are_real = cells.among(self.options.listed("not_missing"))[others].all()
            if self.use == "group" and are_real:
                return None
            raise stray_question(cells, others, kind, self.use, self.options)
        column = self.of_days(cells, reading.days)
        return replace(column, note="; ".join(filter(None, [*reading.notes, column.note])))

    def from_digits(self, cells: Cells) -> Column | None:
        """Read numbers such as 20230115."""
        if (dates := parted(cells)) is None:
            return None
        # A question names 20230231 as 2023-02-31, and so does its answer.
        dates = dates.without(dates.among(self.options.listed("missing")))
        column = self.from_dates(dates, "dates as digits")
        return column and replace(column, note=f"dates as digits; {column.note}")

    def from_times(self, cells: Cells) -> Column | None:
        """Read text such as 07:30 as a fraction of a day."""
        # A few values without seconds may be shifts, or ratios such as 1:20.
        may_be_levels = len(cells.values) <= FEW and matching(cells.values, r"\d+:\d+").any()
        is_quantity = self.use == "number" or (self.use == "covariate" and not may_be_levels)
        if not is_quantity or (days := read_times(cells)) is None:
            return None
        if (others := np.isnan(days)).any():
            raise stray_question(cells, others, "times", self.use, self.options)
        warnings = _read_as_days(cells, _IN_DAYS) if self.use == "number" else []
        return of_numbers(cells, days, self.use, TIMES, warnings)

    def period_warnings(self, cells: Cells, stata_format: str) -> list[StudyWarning]:
        """Warn that Stata's weeks, months, quarters and half-years were read as days."""
        is_period = self.use == "number" and re.match("%-?t[wmqh]", stata_format)
        return _read_as_days(cells, _PERIODS) if is_period else []


@dataclass(frozen=True)
class DateReading:
    """The days of a column's distinct values, and notes on how they were written."""

    # One for each distinct value; NaN where it is not a date.
    days: Numbers
    notes: list[str]


def _read_as_days(cells: Cells, how: str) -> list[StudyWarning]:
    return [StudyWarning("read_as_days", f"In column {quoted(cells.name)}, {how}")]


def days_since_1970(moments: pa.Array) -> Numbers:
    microseconds = moments.cast(pa.timestamp("us"), safe=False).cast(pa.int64())
    return np.asarray(microseconds) / _MICROSECONDS_A_DAY


def days_of(texts: list[str]) -> list[float]:
    """Return each text's day, or NaN unless it is a date whose month is unambiguous."""
    return [np.nan if "a" in (parts := _parts(text)) else _days(parts, "dmy") for text in texts]


def parted(cells: Cells) -> Cells | None:
    """Rewrite 20230115 as 2023-01-15, if so many of the numbers fit that it cannot be chance."""
    sample = as_strings(cells.values[:1000])
    for form, parts in _RUN_TOGETHER.items():
        fits = matching(sample, rf"{form}(\.0+)?")
        if fits.mean() > 0.8 and fits.sum() >= (8 if form == _Y + _M else 3):
            dates = pc.replace_substring_regex(cells.text, rf"^{form}(?:\.0+)?$", parts)
            return replace(cells, values=dates)
    return None


def look_like_dates(cells: Cells) -> bool:
    """Whether most of a column of text has the shape of a date."""
    return cells.is_most(matching(cells.values, _ROUGHLY))


def read_dates(cells: Cells, options: ColumnOptions) -> DateReading | None:
    """Parse text as dates, or return None unless most of the column is dates."""
    if not look_like_dates(cells):
        return None
    for iso in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        with suppress(pa.ArrowInvalid):
            return DateReading(days_since_1970(cells.values.cast(iso)), [])
    parts = [_parts(text) for text in cells.values.to_pylist()]
    first_year = options.own("first_year") or _USUAL_FIRST_YEAR
    swapped = options.reading.get("swapped_dates")
    half_converted = _is_half_converted(parts)
    if half_converted and swapped == "swap":
        parts = [p | {"m": p["d"], "d": p["m"]} if "d" in p else p for p in parts]
    readings = {way: np.array([_days(p, way, first_year) for p in parts]) for way in ("dmy", "mdy")}
    if not cells.is_most(~np.isnan(np.fmax(*readings.values()))):
        return None

    notes = []
    order = "dmy"
    faults = FaultCollector()
    if not np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
        with faults.at("file"):
            order = _order(cells, parts, readings, options.reading.get("date_order"))
        notes.append("month first" if order == "mdy" else "day first")
    if half_converted and not swapped:
        faults.add(_swap_question(cells, parts))
    years = {part["y"] for part in parts if part}
    if any(len(year) == 2 for year in years):
        if not options.own("first_year") and not _century_is_plain(years):
            faults.add(_century_question(cells.name, years))
        notes.append(f"years of two digits as {first_year} to {first_year + 99}")
    faults.raise_any()
    return DateReading(readings[order], notes)


def _order(
    cells: Cells, parts: list[Parts], readings: dict[str, Numbers], declared: str | None
) -> str:
    """The column's own order of day and month, else the declared one, or else a question."""
    failures = {way: int(np.isnan(days).sum()) for way, days in readings.items()}
    own = min(failures, key=failures.__getitem__) if len(set(failures.values())) > 1 else None
    is_mixed = own and failures[own] > np.isnan(np.fmax(*readings.values())).sum()
    # Most real dates have a day past 12, so a few that go against the declared order are slips.
    are_slips = abs(failures["dmy"] - failures["mdy"]) < len(parts) / 4
    if order := (declared or own) if is_mixed or are_slips else (own or declared):
        return order
    # Nobody puts the month first between dots.
    if not any(part.get("mark") in ("/", "-") for part in parts):
        return "dmy"
    unclear = (readings["dmy"] != readings["mdy"]) & ~np.isnan(np.fmax(*readings.values()))
    raise question(
        "date_order_unclear",
        f"Column {quoted(cells.name)} has dates that could have either the day or the month "
        f"first: {cells.examples(unclear)}. Which is it?",
        {
            "Day first": {"reading": {"date_order": "dmy"}},
            "Month first": {"reading": {"date_order": "mdy"}},
        },
    )


def _swap_question(cells: Cells, parts: list[Parts]) -> TableError:
    converted = np.array(["d" in part for part in parts])
    return question(
        "dates_swapped",
        f"In column {quoted(cells.name)}, a spreadsheet converted only the dates whose day could "
        f"be a month: {cells.examples(converted)}. Did it swap their day and month?",
        {
            "Swap them back": {"reading": {"swapped_dates": "swap"}},
            "Keep them as they are": {"reading": {"swapped_dates": "keep"}},
        },
    )


def _year(digits: str, first_year: int) -> int:
    return first_year + (int(digits) - first_year) % 100 if len(digits) == 2 else int(digits)


def _start_of_run(years: set[str]) -> int:
    """The two digits that follow the longest break in the years, taken round a century."""
    short = sorted(int(year) for year in years if len(year) == 2)
    breaks = np.diff(short, prepend=short[-1] - 100)
    return short[int(breaks.argmax())]


def _century_is_plain(years: set[str]) -> bool:
    """Whether the usual century parts no run of years, as it would part 28, 29 and 30."""
    usual = [_year(year, _USUAL_FIRST_YEAR) for year in years if len(year) == 2]
    if in_full := [int(year) for year in years if 1800 < int(year) < 2100]:
        return bool(np.abs(np.array(usual) - np.median(in_full)).max() <= 50)
    straddles = min(usual) < 2000 <= max(usual)
    return not straddles or min(usual) % 100 == _start_of_run(years)


def _century_question(name: str, years: set[str]) -> TableError:
    start = _start_of_run(years)
    # Unbroken from either century, up to the present year, or as Excel reads them.
    first_years = [1900 + start, 2000 + start, date.today().year - 99, _USUAL_FIRST_YEAR]
    choices: dict[str, Any] = {}
    for first_year in first_years:
        read = [_year(year, first_year) for year in years if len(year) == 2]
        if max(read) < 2100:
            answer = {"reading": {"first_year": {name: first_year}}}
            choices.setdefault(f"{min(read)} to {max(read)}", answer)
    asked = f"Column {quoted(name)} has dates with years of two digits. Which years are they?"
    return question("century_unclear", asked, choices)


def _is_half_converted(parts: list[Parts]) -> bool:
    """A spreadsheet that expects the other order swaps 05/01 into a date, and leaves 13/01 text."""
    left = [max(int(p["a"]), int(p["b"])) for p in parts if "a" in p]
    converted = [p for p in parts if "d" in p]
    could_swap = all(p["m"].isdigit() and int(p["d"]) <= 12 for p in converted)
    would_change = could_swap and any(int(p["d"]) != int(p["m"]) for p in converted)
    return bool(left) and min(left) > 12 and would_change


def _parts(text: str) -> Parts:
    for form in _FORMS:
        if found := form.fullmatch(text):
            return {key: part.lower() for key, part in found.groupdict().items() if part}
    return {}


def _days(parts: Parts, order: str, first_year: int = _USUAL_FIRST_YEAR) -> float:
    if not parts:
        return np.nan
    if "a" in parts:
        day, month = (parts["a"], parts["b"]) if order == "dmy" else (parts["b"], parts["a"])
    else:
        day, month = parts["d"], parts["m"]
    year = _year(parts["y"], first_year)
    hour = int(parts.get("hour", 0))
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    zone = parts.get("zone", "+0")
    offset = timedelta(hours=int(zone), minutes=int(zone[0] + parts.get("zone_minutes", "0")))
    try:
        month_number = MONTHS.get(month) or int(month)
        moment = datetime(year, month_number, int(day), hour, int(parts.get("minute", 0)))
    except ValueError:
        return np.nan
    since = moment - _EPOCH + timedelta(seconds=float(parts.get("second", 0))) - offset
    return since / timedelta(days=1)


def read_times(cells: Cells) -> Numbers | None:
    """Parse text as times, with NaN for other values, or return None unless most are times."""
    if not cells.is_most(matching(cells.values, _CLOCK)):
        return None
    return np.array([_time_in_days(text) for text in cells.values.to_pylist()])


def _time_in_days(text: str) -> float:
    if not (found := re.fullmatch(_CLOCK, text, re.A)):
        return np.nan
    sign, hour, minute, second, half = found.groups()
    hours = float(hour)
    if half:
        hours = hours % 12 + (12 if half in "pP" else 0)
    seconds = hours * 3600 + int(minute) * 60 + float(second or 0)
    return (-seconds if sign else seconds) / 86_400
