"""The names of a grid's columns, from a header of one row or of two."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from entirematch.contract.options.types import LONGEST_NAME
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import USUAL_MISSING
from entirematch.reading.faults import listing, quoted
from entirematch.reading.formats import layout
from entirematch.reading.formats.layout import NUMBER, Row, cell_at, filled
from entirematch.reading.raw_table import Options


@dataclass(frozen=True)
class Header:
    # Places among the rows.
    first: int
    last: int
    names: Row
    warnings: list[StudyWarning]
    aliases: dict[str, list[str]] = field(default_factory=dict)


def read_header(rows: Sequence[Row], numbers: Sequence[int], options: Options) -> Header:
    """`rows` are the first that hold anything, and `numbers` their numbers in the file."""
    given, depth = options.get("header_row"), options.get("header_rows")
    first = last = numbers.index(given) if given else layout.find_header(rows[: layout.HEAD_ROWS])
    if depth != 1:
        has_row_above = not given and first > 0 and numbers[first - 1] == numbers[first] - 1
        if has_row_above and _completes(rows[first - 1], rows[first]):
            first -= 1
        elif len(below := rows[first + 1 :]) > 1 and (depth or _continues(rows[first], below)):
            last += 1
    warnings = [] if given else layout.title_warnings(rows[:first], numbers[first])
    if first == last:
        return Header(first, last, rows[first], warnings)
    names, aliases = _combined(rows[first], rows[last])
    if not depth:
        message = (
            f"Rows {numbers[first]} and {numbers[last]} of the file were combined into column "
            f"names, such as {listing([quoted(name) for name in aliases])}. If the header is one "
            "row, set reading.header_rows to 1."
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
    if layout.lacks_first_cell(row, data):
        # Years or waves may head the columns of a group.
        grouped = spanned | {column - 1 for column in spanned}
        return numbers in (set(), grouped)
    return not numbers and any(
        text not in USUAL_MISSING and layout.holds_numbers(data, column)
        for column, text in cells.items()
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
