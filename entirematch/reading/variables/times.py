"""A column of periods or of starts, as numbers, dates or the codes of named periods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Cells, Mask, Numbers, matching, trimmed
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.dates import days_of, look_like_dates
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.faults import in_rows, quoted, refusal
from entirematch.reading.formats.date_formats import family_of
from entirematch.reading.raw_table import metadata_of, overlaid
from entirematch.reading.variables.period_names import (
    Kind,
    Readings,
    codes_of,
    is_period_name,
    readings_of,
)

NUMBER = r"[-+]?\d+([.,]\d+)?"
PLURALS: dict[Kind, str] = {
    "school_year": "school years",
    "half": "half-years",
    "quarter": "quarters",
    "month": "months",
    "iso_week": "ISO weeks",
    "stata_week": "weeks from 1 January",
    "wave": "waves, one after another",
    "date": "dates",
    "number": "numbers",
}

_PREFIXED = re.compile(r"([^\W\d]\D*)(\d.*)")
_RUN_TOGETHER = r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+)?"
_STATA_UNITS: dict[str | None, Kind] = {
    "day": "date",
    "week": "stata_week",
    "month": "month",
    "quarter": "quarter",
    "half": "half",
}
_STRAY_ADVICE = "Correct these cells, or list what means missing in `reading.missing`."
_NOT_PERIODS = (
    "Write periods in one way: as numbers, as dates, or like 2021Q1, 2021-09, 2019-20 or wave 3. "
    "Or give each a number in `reading.recode`."
)


@dataclass(frozen=True)
class Times:
    """A column's distinct times."""

    cells: Cells
    kind: Kind
    values: Numbers  # for each distinct cell: a number, a day since 1970, or a period's code
    stata_unit: Kind | None = None  # what Stata's display format counts
    order: str | None = None  # of day and month, where the dates had to show it
    warnings: list[StudyWarning] = field(default_factory=list)

    def without(self, missing: Mask) -> Self:
        return replace(self, cells=self.cells.without(missing), values=self.values[~missing])

    def column(self) -> Column:
        """As a result's `reading` describes it."""
        values = self.cells.spread(self.values, np.nan)
        described = Column(self.cells.name, "number", values, len(np.unique(self.values)))
        if self.kind == "date":
            described = replace(described, type="date", note="days since 1970-01-01")
        elif self.kind != "number":
            described = replace(described, note=PLURALS[self.kind])
        return replace(described, warnings=self.warnings)


def period_readings(texts: Sequence[str]) -> Readings:
    """Also after a word that they share, as in FY 2019-20 or wave 3."""
    if readings := readings_of(texts):
        return readings
    found = [_PREFIXED.fullmatch(text) for text in texts]
    words = {each and "".join(each[1].casefold().split()) for each in found}
    if len(words) != 1 or None in words:
        return {}
    rest = [each[2] for each in found if each]
    if readings := readings_of(rest):
        return readings
    return {"number": np.array(rest, dtype=float)} if all(map(str.isdecimal, rest)) else {}


def read_plainly(
    reader: ColumnReader, cells: Cells, aside: Sequence[str] = (), order: str | None = None
) -> Times:
    """Read numbers or dates. `aside` are the column's values that were taken out of `cells`."""
    name = cells.name
    if matching(cells.text, r"-?\d{1,5}").all():  # which spares a second pass over the rows
        return Times(cells, "number", np.asarray(cells.text.cast(pa.float64())))
    if matching(cells.text, _RUN_TOGETHER).all() and not reader.is_numeric(name):
        dates = pc.replace_substring_regex(cells.text, _RUN_TOGETHER, r"\1-\2-\3")
        if not np.isnan(days := np.array(days_of(dates.to_pylist()))).any():
            return Times(cells, "date", days)
    _check_not_words(cells)
    options = overlaid(reader.options, reader.options_for(name).declaring(aside)["reading"])
    options = overlaid({"date_order": order}, options)
    column = ColumnReader(reader.raw, options).column(name, "number", labelled=False)
    values = np.full(len(cells.values) + 1, np.nan)
    values[cells.codes] = column.values
    note = column.note or ""
    times = Times(
        cells,
        "date" if column.type == "date" else "number",
        values[:-1],
        stata_unit(reader, name),
        order="dmy" if "day first" in note else "mdy" if "month first" in note else None,
        warnings=[each for each in column.warnings if each.code != "read_as_days"],
    ).without(np.isnan(values[:-1]))
    if times.kind == "date" and times.stata_unit == "stata_week":
        return replace(times, kind="stata_week", values=codes_of(times.values, "stata_week"))
    return times


def stata_unit(reader: ColumnReader, name: str) -> Kind | None:
    return _STATA_UNITS.get(family_of("dta", metadata_of(reader.raw, name).stata_format))


def blank_rows(reader: ColumnReader, keys: Sequence[str | None]) -> Mask:
    """The rows that hold nothing but these columns, as those that fill a panel's holes do.

    One missing value is no blank row: a client may have sent only one covariate.
    """
    raw = reader.raw
    others = [name for name in raw.column_names if name not in keys]
    rows = np.arange(raw.num_rows if others[1:] else 0)
    for name in others:
        column = raw[name].take(rows)
        is_missing = pc.is_null(column, nan_is_null=True)
        if column.type == pa.string():
            spellings = pa.array(list(reader.missing_spellings(name)))
            is_missing = pc.or_(is_missing, pc.is_in(trimmed(column), spellings))
        rows = rows[is_missing.to_numpy()]
        if not len(rows):
            break
    return np.bincount(rows, minlength=raw.num_rows) > 0


def check_all_dated(times: Times, is_blank: Mask) -> None:
    """Refuse a row that holds something, but has no period."""
    if len(missing := np.flatnonzero((times.cells.codes < 0) & ~is_blank)):
        raise refusal(
            f"The time {quoted(times.cells.name)} has no value in {in_rows(missing)}. Fill it in, "
            "or remove those rows."
        )


def _check_not_words(cells: Cells) -> None:
    """Say what is wrong with a column that is plainly neither numbers nor dates."""
    if not cells.is_text or look_like_dates(cells):
        return
    if not np.isnan(parse_numbers(cells.text, ".")).all():
        return
    is_named = np.array([is_period_name(text) for text in cells.text.to_pylist()], dtype=bool)
    if cells.is_most(is_named) and not is_named.all():
        raise cells.refusal(~is_named, "holds periods, except for", _STRAY_ADVICE)
    raise cells.refusal(np.ones(len(is_named), dtype=bool), "holds text", _NOT_PERIODS)
