"""A document's tables as one Excel workbook. Text is written as text, never as a formula."""

import io
import math
from collections.abc import Mapping
from typing import Any

import xlsxwriter

from entirematch.contract.wording import isolated
from entirematch.report.blocks import Report

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_WIDEST = 70  # characters


def to_xlsx(report: Report) -> bytes:
    """A sheet for each table, with the columns that its data frame has."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, columns in report.tables().items():
            _add_sheet(book, name.replace("_", " ").capitalize(), columns)
    return buffer.getvalue()


def _add_sheet(book: Any, name: str, columns: Mapping[str, list[Any]]) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"})
    text = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})
    whole = book.add_format({"num_format": "0", "valign": "top"})
    decimal = book.add_format({"num_format": "0.000", "valign": "top"})
    for column, (head, values) in enumerate(columns.items()):
        sheet.write_string(0, column, head, heading)
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                encodable = isolated(value).encode(errors="replace").decode()
                sheet.write_string(row, column, encodable, text)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif value is not None and math.isfinite(value):
                sheet.write_number(row, column, value, whole if isinstance(value, int) else decimal)
        longest = max(len(value) for value in (head, *values) if isinstance(value, str))
        sheet.set_column(column, column, min(max(longest + 2, 13), _WIDEST))
    sheet.freeze_panes(1, 1)
