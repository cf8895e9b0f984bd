"""Small tables, and the Lalonde study, in the forms that people save them."""

import io
import re
import tempfile
from datetime import date
from pathlib import Path

import odf.opendocument
import odf.table
import odf.text
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from entirematch.pipeline.read_match import prepare
from entirematch.reading.faults import TableError
from entirematch.reading.formats.detection import read_data, read_file
from entirematch.reading.limits import Limits
from entirematch.schemas.spec import SpecSchema
from tests.support.api import example_file, example_spec

_CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"

LIMITS = Limits()
LALONDE = pd.read_csv(io.BytesIO(example_file("lalonde")))
LALONDE_SPEC = example_spec("lalonde")


def raw_table(source, reading=None, limits=LIMITS):
    """`source` is a file's bytes or text, or JSON data."""
    source = source.encode() if isinstance(source, str) else source
    return (read_file if isinstance(source, bytes) else read_data)(source, reading, limits)


def prepared(source, spec=LALONDE_SPEC, limits=LIMITS, **changes):
    spec = spec | changes
    return prepare(raw_table(source, spec.get("reading"), limits), spec, limits)


def prepared_frame(data, spec):
    """As a CSV file, with the spec's defaults filled in."""
    return prepared(data.to_csv(index=False), SpecSchema().load(spec))


def assert_is_lalonde(table):
    """Against pandas' reading of the clean file."""
    expected = LALONDE.drop(columns="re78").astype({"treat": bool, "race": "category"})
    expected = expected.astype(dict.fromkeys(["age", "educ", "married", "nodegree"], float))
    pd.testing.assert_frame_equal(table.rename(columns=str.lower), expected, check_exact=True)


def faults_of(function, *arguments, **options):
    with pytest.raises(TableError) as refused:
        function(*arguments, **options)
    return refused.value.faults


def errors_of(function, *arguments, **options):
    """The messages of a refusal by their field, as under `errors` in the API's answer."""
    errors = {}
    for fault in faults_of(function, *arguments, **options):
        errors.setdefault(fault.field, []).append(fault.message)
    return errors


def rows_named(fault):
    """Those that the message names, as in "row 4" or "rows 1 and 2"."""
    lists = re.findall(r"\brows? (\d+(?:(?:, | and )\d+\b(?! more))*)", fault.message)
    return tuple(int(row) for each in lists for row in re.findall(r"\d+", each))


def warning_codes(result):
    return [warning.code for warning in result.warnings]


def grid_of(frame):
    return [
        list(frame.columns),
        *frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    ]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def xlsx(rows, merged=()):
    """`merged` has the top, bottom, left and right of each range, from 0."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    return saved(book.save)


def xls(rows, merged=()):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(number).set_cell_error(column, cell)
            elif cell is not None:
                sheet.write(number, column, cell, *[as_date] * isinstance(cell, date))
    sheet.merged_ranges.extend(merged)
    return saved(book.save)


def ods(rows, merged=()):
    book, sheet = odf.opendocument.OpenDocumentSpreadsheet(), odf.table.Table(name="Data")
    spans = {
        (top, left): {"numberrowsspanned": end - top + 1, "numbercolumnsspanned": right - left + 1}
        for top, end, left, right in merged
    }
    for number, row in enumerate(rows):
        sheet.addElement(line := odf.table.TableRow())
        for column, cell in enumerate(row or [None]):
            marks = spans.get((number, column), {}) | _ods_value(cell)
            line.addElement(element := odf.table.TableCell(**marks))
            if cell == "#DIV/0!":
                element.setAttribute("stringvalue", "")
                element.setAttrNS(_CALC, "value-type", "error")
            if isinstance(cell, str):
                element.addElement(odf.text.P(text=cell))
    book.spreadsheet.addElement(sheet)
    return saved(lambda path: book.save(str(path)))


def _ods_value(cell):
    if isinstance(cell, date):
        return {"valuetype": "date", "datevalue": cell.isoformat()}
    if isinstance(cell, str):
        return {"valuetype": "string"}
    return {} if cell is None else {"valuetype": "float", "value": repr(cell)}


def saved(write):
    """What `write(path)` puts in a file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        write(path)
        return path.read_bytes()


def sav(frame, **options):
    return saved(lambda path: pyreadstat.write_sav(frame, path, **options))


def dta(frame, **options):
    return saved(lambda path: pyreadstat.write_dta(frame, path, **options))


def xpt(frame, **options):
    return saved(lambda path: pyreadstat.write_xport(frame, path, **options))
