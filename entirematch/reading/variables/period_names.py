"""Periods as people write them: 2021Q1, Sep-19, 2019-20, 2021-W05, 202109.

Each is held as a code: its year times 100, plus its number within the year.
"""

import re
from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from entirematch.contract.options.panel import PeriodLength
from entirematch.reading.columns.cells import Numbers
from entirematch.reading.columns.dates import MONTHS

Kind = PeriodLength | Literal["school_year", "date", "number"]
Readings = dict[Kind, Numbers]  # the codes that each kind would give, the likeliest kind first

PER_YEAR: dict[Kind, int] = {
    "school_year": 1,
    "half": 2,
    "quarter": 4,
    "month": 12,
    "iso_week": 52,
    "stata_week": 52,
}
WEEKS: tuple[Kind, ...] = ("iso_week", "stata_week")

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_RECENT_YEAR = r"(?P<year>(?:19|20)\d\d)"
_PART = r"(?P<part>\d\d?)"
_MONTH = rf"(?P<part>{'|'.join(MONTHS)})\.?"
_GAP = r"[-–/ ._,:']{0,3}"
_MARKS = {
    "half": "[hs]",
    "quarter": "(?:q|qtr|quarter)",
    "month": "(?:m|month)",
    "iso_week": "(?:w|wk|week)",
}
# By what the form says of the period. Of the last four, only the column as a whole can tell.
_FORMS = [
    (says, re.compile(form, re.IGNORECASE))
    for says, form in (
        ("stata_week", rf"{_YEAR}(?-i:w){_PART}"),
        *((kind, rf"{_ANY_YEAR}{_GAP}{mark} ?{_PART}") for kind, mark in _MARKS.items()),
        *((kind, rf"{mark} ?{_PART}[-–/ ._,']+{_ANY_YEAR}") for kind, mark in _MARKS.items()),
        ("quarter", rf"(?P<part>[1-4])q{_GAP}{_ANY_YEAR}"),
        ("half", rf"(?P<part>[12])h{_GAP}{_ANY_YEAR}"),
        ("month", rf"{_MONTH}{_GAP}{_ANY_YEAR}"),
        ("month", rf"{_YEAR}{_GAP}{_MONTH}"),
        ("school_year", rf"{_YEAR} ?[-–/_] ?(?P<part>\d{{4}})"),
        ("school_year", r"(?P<year>\d\d)[-–/](?P<part>\d\d)"),
        ("parted", rf"{_YEAR} ?[-–/_: ] ?{_PART}"),
        ("parted", rf"{_PART}[-/]{_YEAR}"),
        ("parted", rf"{_PART}[.,](?P<year>(?:19|20)\d\d?)"),  # as a number, 1.2020 is 1.202
        ("digits", rf"{_RECENT_YEAR}{_PART}(?:[.,]0+)?"),
        ("year last", rf"(?P<part>0?[1-9]|1[0-2]){_RECENT_YEAR}"),
        ("decimal", rf"{_RECENT_YEAR}[.,]{_PART}"),
    )
]
# A spreadsheet may show the code 202109 as 202,109.
_GROUPED = re.compile(r"((?:19|20)\d?)[,.'’\s](\d{3})(?:[.,]0+)?")
# As pandas writes a week.
_FROM_MONDAY = re.compile(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")


def is_period_name(text: str) -> bool:
    return _parsed(text) is not None


def readings_of(texts: Sequence[str]) -> Readings:
    """Every way in which all these texts are periods of a year."""
    parsed = []
    for text in texts:
        if (found := _parsed(text)) is None:
            return {}
        parsed.append(found)
    forms = {form for form, _, _ in parsed}
    years = np.array([year for _, year, _ in parsed], dtype=float)
    written = [part for _, _, part in parsed]
    is_padded = any(part.startswith("0") for part in written) or "10" not in written
    if forms == {"decimal"} and is_padded and max(map(len, written)) == 2:
        written = [part.ljust(2, "0") for part in written]  # the number 2021.1 is 2021.10
    parts = np.array([MONTHS.get(part.lower()) or int(part) for part in written], dtype=float)
    readings: Readings = {}
    if forms <= {"school_year", "parted", "digits"} and np.all(parts % 100 == (years + 1) % 100):
        readings["school_year"] = years * 100 + 1
    codes = years * 100 + parts
    kinds = _kinds(forms, years, parts, written)
    return readings | {kind: codes for kind in kinds if _are_valid(codes, kind)}


def first_days(codes: Numbers, kind: Kind) -> Numbers:
    """The day on which each period begins, since 1970. A school year is taken to begin in July."""
    year, part = np.divmod(codes.astype(np.int64), 100)
    january = pd.PeriodIndex.from_ordinals(year - 1970, freq="Y").asfreq("M", "start")
    if kind == "stata_week":
        return _days(january) + 7 * (part - 1)
    if kind == "iso_week":
        return _days((january.asfreq("D", "start") + 3).asfreq("W") + (part - 1))
    return _days(january + (6 if kind == "school_year" else (part - 1) * 12 // PER_YEAR[kind]))


def last_days(codes: Numbers, kind: Kind) -> Numbers:
    if kind in WEEKS:
        return first_days(codes, kind) + 6
    return first_days(codes + (100 if kind == "school_year" else 1), kind) - 1


def codes_of(days: Numbers, kind: Kind) -> Numbers:
    """The half, quarter, month or week that each day falls in."""
    dates = as_dates(days)
    if kind == "iso_week":
        thursdays = dates.asfreq("W").asfreq("D", "start") + 3
        year = thursdays.year
        part = thursdays.week
    elif kind == "stata_week":
        year = dates.year
        part = np.minimum((dates.day_of_year - 1) // 7 + 1, 52)
    else:
        year = dates.year
        part = (dates.month - 1) * PER_YEAR[kind] // 12 + 1
    return np.asarray(year * 100 + part, dtype=float)


def as_dates(days: Numbers) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(np.floor(days).astype(np.int64), freq="D")


def _days(periods: pd.PeriodIndex) -> Numbers:
    return np.asarray(periods.asfreq("D", "start").asi8, dtype=float)


def _parsed(text: str) -> tuple[str, int, str] | None:
    """What its form says, its year, and the rest."""
    if _FROM_MONDAY.fullmatch(text):
        return _week_between(*text.split("/"))
    if grouped := _GROUPED.fullmatch(text):
        text = grouped[1] + grouped[2]
    for says, form in _FORMS:
        if found := form.fullmatch(text):
            year = int(found["year"] + "0" * (len(found["year"]) == 3))
            century = 0 if year >= 100 else 2000 if year < 50 else 1900
            return says, century + year, found["part"]
    return None


def _week_between(first: str, last: str) -> tuple[str, int, str] | None:
    try:
        year, week, weekday = date.fromisoformat(first).isocalendar()
        is_a_week = weekday == 1 and date.fromisoformat(last).isocalendar() == (year, week, 7)
    except ValueError:
        return None
    return ("iso_week", year, str(week)) if is_a_week else None


def _kinds(forms: set[str], years: Numbers, parts: Numbers, written: list[str]) -> list[Kind]:
    if forms == {"iso_week"} and _are_valid(years * 100 + parts, "iso_week"):
        return ["iso_week"]
    if forms <= set(WEEKS):
        return ["stata_week"]
    if forms == {"month", "parted"}:
        return ["month"]
    if len(forms) > 1 or "school_year" in forms:
        return []
    if forms == {"year last"}:  # with one first digit, they count days
        return ["quarter", "month"] if len(set(parts)) > 1 else []
    if named := [kind for kind in PER_YEAR if kind in forms]:
        return named
    if max(map(len, written)) == 1:
        return ["half", "quarter", "month", "wave"]
    kinds: list[Kind] = ["month"]
    if np.ptp(years) and set(parts) == {1, 2, 3, 4}:
        kinds.append("quarter")
    if forms == {"parted"} and parts.max() <= 12:
        return kinds
    # A week 0 is strftime's, but 2020.0 is a year.
    return [] if forms == {"decimal"} and not parts.min() else [*kinds, *WEEKS, "wave"]


def _are_valid(codes: Numbers, kind: Kind) -> bool:
    parts = codes % 100
    if kind == "iso_week":
        return bool(np.all(codes_of(first_days(codes, kind), kind) == codes))
    if kind == "stata_week":
        return bool(parts.max() <= 53)
    return bool(parts.min() >= 1 and parts.max() <= PER_YEAR.get(kind, 53))
