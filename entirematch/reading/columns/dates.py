"""Dates, as days since 1970, and times of day and durations, which are also counted in days."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Cells, Numbers, as_strings, matching
from entirematch.reading.columns.column import (
    FEW,
    STRAY_ADVICE,
    Column,
    Use,
    assumed,
    of_levels,
    of_numbers,
)
from entirematch.reading.faults import quoted
from entirematch.reading.raw_table import Options

_PERIODS = "each period was read as its first day, so limits and effects are in days."
_TIMES = "times were read as parts of a day, so limits and effects are in days: 06:00 is 0.25."
_HALF_CONVERTED = (
    "every date is still text unless its day could be a month, so a spreadsheet may have swapped "
    'day and month in the others. Set `reading.swapped_dates` to "swap" to undo that, or to "keep".'
)

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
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
    options: Options
    # What the user declared missing in this column.
    missing: list[str]

    def of_days(self, cells: Cells, days: Numbers) -> Column:
        """Make a date column from the day of each distinct value."""
        if self.use == "category":
            return of_levels(cells, cells.text.to_pylist())
        # A declared 9999-12-31 is missing however the file writes it.
        missing = np.isin(days, days_of(self.missing))
        column = of_numbers(
            cells.without(missing), days[~missing], self.use, "days since 1970-01-01"
        )
        return replace(column, type="date")

    def from_dates(self, cells: Cells) -> Column | None:
        """Read text such as 2023-01-15 or 15/01/2023."""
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
        """Read numbers such as 20230115, with a warning."""
        if (dates := parted(cells)) is None or (column := self.from_dates(dates)) is None:
            return None
        assumption = (
            f"numbers such as {quoted(cells.text[0].as_py())} were read as dates. If they are "
            "not, list the column in `reading.numeric` or in `categorical`."
        )
        return replace(column, warnings=assumed("dates_assumed", cells, assumption))

    def from_times(self, cells: Cells) -> Column | None:
        """Read text such as 07:30 as a fraction of a day."""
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
        """Warn that Stata's weeks, months, quarters and half-years were read as days."""
        is_period = self.use == "number" and re.match("%-?t[wmqh]", stata_format)
        return assumed("read_as_days", cells, _PERIODS) if is_period else []


@dataclass(frozen=True)
class DateReading:
    """The days of a column's distinct values, and what was assumed to get them."""

    # One for each distinct value; NaN where it is not a date.
    days: Numbers
    note: str | None = None
    assumption: str | None = None
    # A spreadsheet seems to have swapped the day and the month of some.
    half_converted: bool = False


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


def read_dates(cells: Cells, order: str | None, swap: bool = False) -> DateReading | None:
    """Parse text as dates, or return None unless most of the column is dates.

    It refuses a column whose day and month could be either way round, unless `order` tells.
    """
    if not cells.is_most(matching(cells.values, _ROUGHLY)):
        return None
    for iso in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            return DateReading(days_since_1970(cells.values.cast(iso)))
        except pa.ArrowInvalid:
            pass
    parts = [_parts(text) for text in cells.values.to_pylist()]
    half_converted = _is_half_converted(parts)
    if half_converted and swap:
        parts = [p | {"m": p["d"], "d": p["m"]} if "d" in p else p for p in parts]
    readings = {way: np.array([_days(p, way) for p in parts]) for way in ("dmy", "mdy")}
    known = {way: ~np.isnan(days) for way, days in readings.items()}
    if not cells.is_most(known["dmy"] | known["mdy"]):
        return None
    note = None
    if not np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
        if not order and known["dmy"].sum() != known["mdy"].sum():
            order = max(known, key=lambda way: known[way].sum())
        # Nobody puts the month first between dots.
        if not order and any(p.get("mark") in ("/", "-") for p in parts):
            raise cells.refusal(
                known["dmy"] & (readings["dmy"] != readings["mdy"]),
                "has dates that could have either the day or the month first",
                'Set `reading.date_order` to "dmy" or "mdy".',
            )
        note = "month first" if order == "mdy" else "day first"
    assumption = None
    if any(len(p.get("y", "")) == 2 for p in parts):
        assumption = "years of two digits were read as 1930 to 2029, as Excel reads them."
    return DateReading(readings[order or "dmy"], note, assumption, half_converted)


def _is_half_converted(parts: list[dict[str, str]]) -> bool:
    """A spreadsheet that expects the other order swaps 05/01 into a date, and leaves 13/01 text."""
    left = [max(int(p["a"]), int(p["b"])) for p in parts if "a" in p]
    converted = [p for p in parts if "d" in p]
    could_swap = all(p["m"].isdigit() and int(p["d"]) <= 12 for p in converted)
    return bool(left and converted) and min(left) > 12 and could_swap


def _parts(text: str) -> dict[str, str]:
    for form in _FORMS:
        if found := form.fullmatch(text):
            return {key: part.lower() for key, part in found.groupdict().items() if part}
    return {}


def _days(parts: dict[str, str], order: str) -> float:
    if not parts:
        return np.nan
    if "a" in parts:
        day, month = (parts["a"], parts["b"]) if order == "dmy" else (parts["b"], parts["a"])
    else:
        day, month = parts["d"], parts["m"]
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 30 else 1900
    hour = int(parts.get("hour", 0))
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    zone = parts.get("zone", "+0")
    offset = timedelta(hours=int(zone), minutes=int(zone[0] + parts.get("zone_minutes", "0")))
    try:
        month_number = _MONTHS.get(month) or int(month)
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
