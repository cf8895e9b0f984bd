"""Excel and OpenDocument workbooks."""

import io
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from datetime import time, timedelta
from itertools import chain, compress, islice
from typing import Any
from xml.etree import ElementTree

import pyarrow as pa
import xlrd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import suggestion
from entirematch.reading.columns.cells import as_text, clock_text
from entirematch.reading.faults import TableError, quoted, refusal
from entirematch.reading.formats import layout
from entirematch.reading.formats.records import typed_column
from entirematch.reading.formats.sheets import Sheet, chosen_sheet
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Metadata, Options, Origin, build, serialized_type

# Excel keeps 15 digits, so a longer whole number has been rounded and must not pass for exact.
_EXACT = 1e15
_TYPES: dict[frozenset[type], pa.DataType] = {
    frozenset([str]): pa.string(),
    frozenset([time]): pa.time64("us"),
}
_ERRORS = "The workbook has cells with errors, such as #DIV/0! or #N/A. They count as missing."

# The first and the last cell, each as row and column from 0.
Range = tuple[tuple[int, int], tuple[int, int]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"  # the XML namespace of its tables


def read_workbook(
    content: bytes, options: Options, limits: Limits, wanted: Collection[str]
) -> pa.Table:
    """Read one worksheet, finding its header and rows of data."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheet = _worksheet(workbook, options, wanted)
    numbers, rows = _occupied_rows(sheet, limits)
    head = rows[: layout.HEAD_ROWS + options.get("header_row", 0)]
    header = layout.read_header([[as_text(cell) for cell in row] for row in head], numbers, options)
    body = rows[header.last + 1 :]
    # The rows start at the first column that holds anything.
    margin = sheet.start[1] if sheet.start else 0
    ranges = [
        ((top, left - margin), (bottom, right - margin))
        for (top, left), (bottom, right) in merged_ranges(content, sheet)
        if left >= margin
    ]
    _fill_merged(body, numbers[header.last + 1 :], ranges)
    positions = range(len(header.names))
    texts = {str(i): pa.array([as_text(row[i]) for row in body], pa.string()) for i in positions}
    keep, notes = layout.data_rows(header.names, pa.table(texts))
    body = list(compress(body, keep))
    columns = []
    for i, name in enumerate(header.names):
        values = [_value(row[i]) for row in body]
        column, _ = typed_column(values)
        if name.strip() or column.null_count < len(column):
            kind = _TYPES.get(frozenset(map(type, values)) - {type(None)})
            metadata = Metadata(aliases=header.aliases.get(name, []), type=serialized_type(kind))
            columns.append((name, column, metadata))
    warnings = header.warnings + notes
    if has_errors(content, sheet):
        warnings.append(StudyWarning(code="error_cells", message=_ERRORS))
    first_row = numbers[header.first]
    origin = Origin("workbook", sheet=sheet.name, header_row=first_row, warnings=warnings)
    return build(columns, origin)


def _worksheet(
    workbook: CalamineWorkbook, options: Options, wanted: Collection[str]
) -> CalamineSheet:
    """The one that `reading.sheet` names, or else the visible one that must be meant."""
    worksheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in worksheets]
    if (name := options.get("sheet")) is not None:
        if name not in names:
            raise refusal(
                f"There is no worksheet {quoted(name)}. {suggestion(name, names, 'worksheets')}",
                field="reading.sheet",
            )
        return workbook.get_sheet_by_name(name)
    visible = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
    sheets = {name: workbook.get_sheet_by_name(name) for name in visible or names}
    if len(sheets) == 1:
        return sheets.popitem()[1]
    outlines = [_outline(sheet, options) for sheet in sheets.values()]
    return sheets[chosen_sheet(outlines, wanted, "worksheet")]


def _outline(sheet: CalamineSheet, options: Options) -> Sheet:
    head = dict(islice(_numbered_rows(sheet), layout.HEAD_ROWS + options.get("header_row", 0)))
    numbers = list(head)
    rows = [[as_text(cell) for cell in row] for row in head.values()]
    try:
        header = layout.read_header(rows, numbers, options)
    except TableError:  # it is empty, or lacks the row that `reading.header_row` names
        return Sheet(sheet.name, [], 0, [])
    names = [*header.names, *chain(*header.aliases.values())]
    below = (sheet.end or (0, 0))[0] + 1 - numbers[header.last]
    return Sheet(sheet.name, names, below, rows[header.last + 1 :])


def _numbered_rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold anything, with their numbers as Excel shows them."""
    for number, row in enumerate(sheet.iter_rows() if sheet.height else [], 1):
        if row.count("") < len(row):
            yield number, row


def _occupied_rows(sheet: CalamineSheet, limits: Limits) -> tuple[list[int], list[list[Any]]]:
    limits.check_shape(0, sheet.width)
    numbers, rows = [], []
    for number, row in _numbered_rows(sheet):
        numbers.append(number)
        rows.append(row)
        limits.check_shape(len(rows) - 1, len(row))
    return numbers, rows


def _fill_merged(rows: list[list[Any]], numbers: list[int], ranges: list[Range]) -> None:
    """Only the first cell of a merged range holds its value."""
    for (top, left), (bottom, right) in ranges:
        merged = rows[bisect_left(numbers, top + 1) : bisect_right(numbers, bottom + 1)]
        if not merged or numbers[bisect_left(numbers, top + 1)] != top + 1:
            continue
        first = merged[0]
        # A note that spans the table must still look like one.
        is_note = first.count("") == len(first) - 1
        for column in range(left, min(left if is_note else right, len(first) - 1) + 1):
            for row in merged:
                row[column] = first[left]


def _value(cell: Any) -> Any:
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return int(cell) if abs(cell) < _EXACT and cell == int(cell) else float(cell)
    if isinstance(cell, timedelta):
        return clock_text(cell.total_seconds())
    return None if cell == "" else cell


def merged_ranges(content: bytes, sheet: CalamineSheet) -> list[Range]:
    """List a worksheet's merged cells, which calamine does not give for OpenDocument."""
    if sheet.merged_cell_ranges is not None:
        return sheet.merged_cell_ranges
    return [
        merged
        for part in _parts(content, "content.xml")
        if b"-spanned" in part
        for merged in _spans(part, sheet.name)
    ]


def has_errors(content: bytes, sheet: CalamineSheet) -> bool:
    """Whether any cell is an error such as #DIV/0!, which calamine gives as an empty cell."""
    if content.startswith(b"PK"):
        parts = _parts(content, "xl/worksheets/sheet", "content.xml")
        return any(b' t="e"' in part or b':value-type="error"' in part for part in parts)
    try:
        book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
        cells = book.sheet_by_name(sheet.name)
    except Exception:  # xlrd is the stricter of the two, and fails in many ways
        return False
    return any(xlrd.XL_CELL_ERROR in cells.row_types(row) for row in range(cells.nrows))


def _parts(content: bytes, *prefixes: str) -> Iterator[bytes]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    return (archive.read(name) for name in archive.namelist() if name.startswith(prefixes))


def _spans(document: bytes, sheet: str) -> Iterator[Range]:
    top, is_wanted = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(document), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            top, is_wanted = 0, element.get(f"{_TABLE}name") == sheet
        elif event == "end" and element.tag == f"{_TABLE}table-row":
            left = 0
            for cell in element if is_wanted else ():
                height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                repeats = _count(cell, "columns-repeated")
                if height * width > 1:
                    for column in range(left, left + repeats):
                        yield (top, column), (top + height - 1, column + width - 1)
                left += repeats
            top += _count(element, "rows-repeated")
            element.clear()


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
