"""Finding the table in a grid that people laid out: titles, headers, units, totals and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entirematch.contract.options.types import LONGEST_NAME
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import USUAL_MISSING
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.faults import listing, quoted, refusal
from entirematch.reading.raw_table import Options

Row = Sequence[str]

HEAD_ROWS = 120

NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?")
_TOTAL = re.compile(r"(grand |overall )?(totals?|sum|summe|gesamt|totale|totaal):?", re.I)


@dataclass(frozen=True)
class Header:
    """A table's column names, and which rows of the file they came from."""

    # The positions of its first and last rows.
    first: int
    last: int
    names: Row
    warnings: list[StudyWarning]
    aliases: dict[str, list[str]] = field(default_factory=dict)


def read_header(rows: Sequence[Row], numbers: Sequence[int], options: Options) -> Header:
    """Find the header, of one row or two, and name the columns.

    `rows` are the first rows that hold anything, and `numbers` their numbers in the file.
    """
    given, depth = options.get("header_row"), options.get("header_rows")
    if given and given not in numbers:
        raise refusal(f"Row {given} of the file holds no column names.", field="reading.header_row")
    first = last = numbers.index(given) if given else find_header(rows[:HEAD_ROWS])
    if depth != 1:
        has_row_above = not given and first > 0 and numbers[first - 1] == numbers[first] - 1
        if has_row_above and _completes(rows[first - 1], rows[first]):
            first -= 1
        elif len(below := rows[first + 1 :]) > 1 and (depth or _continues(rows[first], below)):
            last += 1
    warnings = [] if given else title_warnings(rows[:first], numbers[first])
    if first == last:
        return Header(first, last, rows[first], warnings)
    names, aliases = _combined(rows[first], rows[last])
    if not depth:
        message = (
            f"Rows {numbers[first]} and {numbers[last]} of the file were combined into column "
            f"names, such as {listing([quoted(name) for name in aliases])}. If the header is one "
            "row, set `reading.header_rows` to 1."
        )
        warnings.append(StudyWarning(code="header_combined", message=message))
    return Header(first, last, names, warnings, aliases)


def _completes(above: Row, header: Row) -> bool:
    """It names a column that the header leaves blank, or tells the header's repeats apart."""
    fills_in = len(filled(above)) > 1 and any(
        cell.strip() and not cell_at(header, column) for column, cell in enumerate(above)
    )
    is_needed = fills_in or _has_repeats(header)
    return is_needed and not _has_repeats(_combined(above, header)[0])


def _continues(header: Row, below: Sequence[Row]) -> bool:
    """The next row names columns that the header only spans, and cannot be a row of data."""
    row, *data = below
    cells = {column: text for column, cell in enumerate(row) if (text := cell.strip())}
    spanned = {c for c in cells if c and cell_at(header, c) in ("", cell_at(header, c - 1))}
    numbers = {column for column, text in cells.items() if NUMBER.fullmatch(text)}
    if not spanned or len(data) < 2:
        return False
    if lacks_first_cell(row, data):
        # Years or waves may head the columns of a group.
        grouped = spanned | {column - 1 for column in spanned}
        return numbers in (set(), grouped)
    return not numbers and any(
        text not in USUAL_MISSING and holds_numbers(data, column) for column, text in cells.items()
    )


def _combined(upper: Row, lower: Row) -> tuple[list[str], dict[str, list[str]]]:
    """A column goes by the cell that is its alone, or by both where that would not tell it."""
    pairs: list[tuple[str, str]] = []
    for column in range(max(len(upper), len(lower))):
        group, own = cell_at(upper, column), cell_at(lower, column)
        is_spanned = not group and own and pairs and pairs[-1][1]
        pairs.append((pairs[-1][0] if is_spanned else group, "" if own == group else own))
    spans = Counter(group for group, _ in pairs)
    short = [group if group and spans[group] == 1 else own or group for group, own in pairs]
    uses = Counter(short)
    names, aliases = [], {}
    for column, (name, (group, own)) in enumerate(zip(short, pairs, strict=True)):
        # A heading is repeated for each of its columns, so only as far as a spec could name it.
        both = f"{group[:LONGEST_NAME] if own else group} {own}".strip()
        names.append(name if uses[name] == 1 and not NUMBER.fullmatch(name) else both)
        if group and own:
            aliases[names[-1]] = filled([both, own, cell_at(upper, column)])
    return names, aliases


def _has_repeats(names: Row) -> bool:
    return len(set(filled(names))) < len(filled(names))


def filled(row: Row) -> list[str]:
    """Return the cells that are not blank."""
    return list(filter(None, map(str.strip, row)))


def find_header(rows: Sequence[Row]) -> int:
    """Find the first row about as full as the data, unless a better row of names follows it."""
    counts = [len(filled(row)) for row in rows]
    if not any(counts):
        raise refusal("The file is empty. Check that it was saved in full.")
    occupied = [count for count in counts if count]
    typical = median(occupied[len(occupied) // 2 :])
    candidates = [
        i
        for i, row in enumerate(rows)
        if counts[i] > typical / 2 and not (row[0].startswith("#") and counts[i] < typical)
    ] or [i for i, count in enumerate(counts) if count]
    body = [rows[i] for i in candidates[len(candidates) // 2 :]]
    used = [
        column
        for column in range(max(map(len, body)))
        if sum(bool(cell_at(row, column)) for row in body) > len(body) / 2
    ]
    first = candidates[0]
    if _names_all(rows[first], used):
        return first
    for i in candidates[1:20]:
        names = filled(rows[i])
        better = _names_all(rows[i], used) and len(set(names)) > len(set(filled(rows[first])))
        if better and _stands_apart(rows[i], rows[i + 1 :]):
            return i
    return first


def title_warnings(above: Sequence[Row], header_row: int) -> list[StudyWarning]:
    """Warn of the rows above the header, which are passed over."""
    titles = [quoted(cells[0]) for row in above if (cells := filled(row))]
    if not titles:
        return []
    message = (
        f"The column names were taken from row {header_row} of the file, passing over "
        f"{listing(titles)}. If that is wrong, set `reading.header_row`."
    )
    return [StudyWarning(code="rows_skipped", message=message)]


def is_note(row: Row) -> bool:
    """Whether a row is a line of prose or a code fence, and not a record that was cut short."""
    cells = filled(row)
    return len(cells) == 1 and (" " in cells[0] or cells[0].startswith(("```", "#", "\x1a")))


def skipped(kind: str, rows: Sequence[Row]) -> list[StudyWarning]:
    """Warn that these rows were passed over, if there are any."""
    shown = listing([quoted(", ".join(filled(row))) for row in rows])
    message = f"Passed over {kind}: {shown}."
    return [StudyWarning(code="rows_skipped", message=message)] if rows else []


def data_rows(header: Row, grid: pa.Table) -> tuple[NDArray[np.bool_], list[StudyWarning]]:
    """Mark the rows under the header that are data. Every column of `grid` is text."""
    keep = np.ones(grid.num_rows, dtype=bool)
    keep[_rows_equal_to([""] * len(header), grid)] = False
    repeats = _rows_equal_to(header, grid)
    keep[repeats] = False
    warnings = skipped("the header where it is repeated", [header] if len(repeats) else [])

    positions = np.flatnonzero(keep)
    head = _rows_at(grid, positions[:30])
    units = 0
    while units < 2 and _is_units(head[units:]):
        units += 1
    warnings += skipped("units or descriptions under the header", head[:units])

    tail = _rows_at(grid, positions[units:][-20:])
    footer: list[Row] = []
    while len(tail) > 1:
        above = positions[units : len(positions) - len(footer) - 1]
        if not ((len(header) > 2 and is_note(tail[-1])) or _is_total(tail[-1], grid, above)):
            break
        footer.insert(0, tail.pop())
    warnings += skipped("totals or notes under the table", footer)

    keep[positions[:units]] = keep[positions[len(positions) - len(footer) :]] = False
    return keep, warnings


def cell_at(row: Row, column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def holds_numbers(rows: Sequence[Row], column: int) -> bool:
    """Whether most of these rows have a number in the column."""
    return sum(bool(NUMBER.fullmatch(cell_at(row, column))) for row in rows) > len(rows) / 2


def lacks_first_cell(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row is blank in the first column that all rows below fill, as ids do."""
    full = (c for c in range(len(row)) if all(cell_at(other, c) for other in below))
    return next((not cell_at(row, column) for column in full), False)


def _names_all(row: Row, used: Sequence[int]) -> bool:
    # R and pandas leave the first column, of row names, unnamed.
    names = filled(row)
    named = all(cell_at(row, column) for column in used[len(used) > 2 :])
    return named and len(set(names)) == len(names)


def _stands_apart(row: Row, below: Sequence[Row]) -> bool:
    """It has no numbers, and none of its cells comes again in the same column."""
    return len(below) > 1 and not any(
        NUMBER.fullmatch(text) or any(cell_at(other, column) == text for other in below)
        for column, cell in enumerate(row)
        if (text := cell.strip())
    )


def _is_units(rows: Sequence[Row]) -> bool:
    if len(rows) < 5 or not _stands_apart(rows[0], rows[1:]):
        return False
    words_over_numbers = sum(
        cell.strip() not in USUAL_MISSING and holds_numbers(rows, column)
        for column, cell in enumerate(rows[0])
    )
    # A survey's export says "Response" under its questions, and nothing under its ids.
    is_heading = words_over_numbers > 0 or "Response" in rows[0]
    return words_over_numbers > 1 or (is_heading and lacks_first_cell(rows[0], rows[1:]))


def _is_total(row: Row, grid: pa.Table, above: NDArray[np.intp]) -> bool:
    """It says so, and the sums bear it out: a unit may be called Total too."""
    label, *values = filled(row)
    if not _TOTAL.fullmatch(label):
        return False
    for cell, column in zip(row, grid.columns, strict=True):
        cells = pa.concat_arrays([column.take(above).combine_chunks(), pa.array([cell])])
        for decimal in ".,":
            numbers = parse_numbers(pc.utf8_trim_whitespace(cells), decimal)
            parts = np.nan_to_num(numbers[:-1]).clip(-1e100, 1e100)
            if np.count_nonzero(parts) > 1 and np.isclose(parts.sum(), numbers[-1], rtol=1e-4):
                return True
    return not values


def _rows_equal_to(row: Row, grid: pa.Table) -> NDArray[np.intp]:
    positions = np.arange(grid.num_rows)
    for cell, column in zip(row, grid.columns, strict=True):
        if not len(positions):
            break
        cells = column if len(positions) == len(column) else column.take(positions)
        same = pc.equal(pc.utf8_trim_whitespace(cells), cell.strip())
        positions = positions[same.to_numpy(zero_copy_only=False)]
    return positions


def _rows_at(grid: pa.Table, positions: NDArray[np.intp]) -> list[Row]:
    if not len(positions):
        return []
    window = grid.slice(positions[0], positions[-1] - positions[0] + 1)
    columns = window.take(positions - positions[0]).columns
    return list(zip(*(column.to_pylist() for column in columns), strict=True))
