"""Choosing among a file's several tables: a workbook's worksheets, or an R file's data frames."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from entirematch.contract.wording import counted
from entirematch.reading.column_names import folded
from entirematch.reading.columns.cells import USUAL_MISSING
from entirematch.reading.faults import question, quoted
from entirematch.reading.formats.layout import NUMBER, Row, filled

_ASIDE = re.compile(
    r"read ?me|notes?|cover( sheet| page)?|title( page)?|about|info(rmation)?|instructions"
    r"|contents|legend|metadata|code ?book|(data )?dictionary|change ?log"
)


@dataclass(frozen=True)
class Sheet:
    """As much of a table as it takes to tell whether it is the one meant."""

    name: str
    # Every name that its columns go by.
    header: Row
    rows: int
    # A worksheet's first rows of data. None for a data frame, which is always a table.
    head: Sequence[Row] | None = None

    @cached_property
    def names(self) -> set[str]:
        return {folded(name.removeprefix("'")) for name in filled(self.header)}

    @cached_property
    def columns(self) -> list[list[str]]:
        return [
            [folded(cell) for cell in column if cell.strip() not in USUAL_MISSING]
            for column in zip_longest(*self.head or (), fillvalue="")
        ]


def chosen_sheet(sheets: Sequence[Sheet], wanted: Collection[str], noun: str) -> str:
    """Name the one sheet that has the most of the `wanted` columns, or else the one with data.

    Size says nothing: a small sheet may be the final sample. So where several are left, it asks.
    """
    keys = {folded(name) for name in wanted}
    most = max(len(keys & sheet.names) for sheet in sheets)
    likely = [sheet for sheet in sheets if len(keys & sheet.names) == most]
    if not most:
        likely = [sheet for sheet in sheets if not _is_aside(sheet, sheets)] or likely
    if len(likely) == 1:
        return likely[0].name
    choices = {
        f"{quoted(sheet.name)} ({counted(sheet.rows, 'row')})": {"reading": {"sheet": sheet.name}}
        for sheet in likely
    }
    raise question("sheet_unclear", f"Which {noun} has the data?", choices, "reading.sheet")


def _is_aside(sheet: Sheet, sheets: Sequence[Sheet]) -> bool:
    """Whether it is a cover sheet, notes or a codebook."""
    if sheet.head is None:
        return False
    others = [other for other in sheets if other is not sheet]
    if len(sheet.names) < 2 or not sheet.head:
        return True
    if any(_lists(column, other.names) for column in sheet.columns for other in others):
        return True
    if any(sheet.names & other.names for other in others):
        return False
    return bool(_ASIDE.fullmatch(folded(sheet.name))) or not any(map(_is_data, sheet.columns))


def _lists(column: list[str], names: set[str]) -> bool:
    """Whether it lists another sheet's columns, as a codebook does. A long table repeats them."""
    listed = [cell for cell in column if cell in names and not NUMBER.fullmatch(cell)]
    distinct = len(set(listed))
    return distinct > max(min(len(names), len(set(column))) / 2, 1) and len(listed) < 10 * distinct


def _is_data(column: list[str]) -> bool:
    """A treatment or an outcome is numbers, or a few values that repeat."""
    numbers = sum(bool(NUMBER.fullmatch(cell.strip("$€£%"))) for cell in column)
    return numbers > len(column) / 2 or len(set(column)) < len(column) * 0.8
