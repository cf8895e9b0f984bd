"""What calamine does not tell of a worksheet: its errors, and OpenDocument's merged cells."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import xlrd
from python_calamine import CalamineSheet

# The first and the last cell, each as row and column from 0.
Range = tuple[tuple[int, int], tuple[int, int]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def merged_ranges(content: bytes, sheet: CalamineSheet) -> list[Range]:
    if sheet.merged_cell_ranges is not None:
        return sheet.merged_cell_ranges
    return [
        merged
        for part in _parts(content, "content.xml")
        if b"-spanned" in part
        for merged in _spans(part, sheet.name)
    ]


def has_errors(content: bytes, sheet: CalamineSheet) -> bool:
    """calamine gives an error such as #DIV/0! as an empty cell."""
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
