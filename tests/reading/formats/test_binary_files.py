"""Workbooks, Parquet, and Stata, SPSS and SAS files."""

import gzip
import io
import struct
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from entirematch.pipeline.read_match import prepare
from entirematch.reading.columns.column_reader import ColumnReader, describe
from tests.support.tables import (
    LALONDE,
    LALONDE_SPEC,
    LIMITS,
    assert_is_lalonde,
    dta,
    faults_of,
    grid_of,
    prepared,
    raw_table,
    rows_named,
    sav,
    saved,
    warning_codes,
    workbook,
    xpt,
)

GRID = grid_of(LALONDE)
RACES = {1: "black", 2: "hispan", 3: "white"}
CODED = LALONDE.assign(race=LALONDE["race"].map({name: code for code, name in RACES.items()}))
LABELS = {"race": RACES, "treat": {0: "Comparison", 1: "Trained"}, "married": {0: "No", 1: "Yes"}}


pytestmark = pytest.mark.usefixtures("without_the_child_process")


def stata(frame, **options):
    return saved(lambda path: frame.to_stata(path, write_index=False, **options))


def with_cell(row, column, value):
    grid = [list(cells) for cells in GRID]
    grid[row][column] = value
    return workbook(Data=grid)


SAME_STUDY = {
    "old Stata": lambda: stata(LALONDE, version=114),
    "Stata floats": lambda: stata(LALONDE.astype({"re74": "float32", "re75": "float32"})),
    "labelled Stata": lambda: dta(CODED, variable_value_labels=LABELS),
    "compressed SPSS": lambda: sav(CODED, variable_value_labels=LABELS, compress=True),
    "SPSS with 1 yes, 2 no": lambda: sav(
        LALONDE.assign(treat=2 - LALONDE["treat"], married=2 - LALONDE["married"]),
        variable_value_labels={name: {1: "Yes", 2: "No"} for name in ("treat", "married")},
    ),
    "Parquet factors": lambda: LALONDE.astype({"race": "category", "treat": bool}).to_parquet(),
    "Parquet delta strings": lambda: LALONDE.to_parquet(
        use_dictionary=False,
        column_encoding={"id": "DELTA_BYTE_ARRAY", "race": "DELTA_LENGTH_BYTE_ARRAY"},
    ),
    "SAS transport 5": lambda: xpt(LALONDE, file_format_version=5),
    "SAS transport 8": lambda: xpt(LALONDE),
    "gzipped workbook": lambda: gzip.compress(workbook(Data=GRID)),
    "numbers as text": lambda: workbook(Data=grid_of(LALONDE.astype(str))),
    "some decimal commas": lambda: workbook(
        Data=grid_of(LALONDE.assign(re74=[x and str(x).replace(".", ",") for x in LALONDE["re74"]]))
    ),
    "a table off the corner": lambda: workbook(Data=[[], *([None, *row] for row in GRID)]),
    "notes sheets": lambda: workbook(Notes=[["Read me"]], Data=GRID, Empty=[]),
}


@pytest.mark.parametrize("name", SAME_STUDY)
def test_the_same_study_gives_the_same_table_even_after_storage(name):
    pq.write_table(raw_table(SAME_STUDY[name]()), stored := io.BytesIO())
    result = prepare(pq.read_table(stored), LALONDE_SPEC, LIMITS)
    assert_is_lalonde(result.table)
    assert result.warnings == []


def test_a_worksheet_laid_out_for_people():
    total = ["Total", 185, *[None] * 8]
    rows = [[], ["Training study"], [], GRID[0], *GRID[1:9], [], *GRID[9:], total, ["As of May"]]
    result = prepared(workbook(Data=rows))
    assert_is_lalonde(result.table)
    assert result.reading["file"]["header_row"] == 4
    assert prepared(workbook(Data=rows), reading={"header_row": 4}).table.equals(result.table)


def test_a_worksheet_is_named():
    content = workbook(Draft=GRID[:400], Final=GRID)
    assert_is_lalonde(prepared(content, reading={"sheet": "Final"}).table)
    [fault] = faults_of(prepared, content, reading={"sheet": "Finale"})
    assert 'Did you mean "Final"?' in fault.message


def test_odd_cells_in_a_worksheet():
    result = prepared(with_cell(2, 2, "#DIV/0!"))
    assert np.flatnonzero(result.table["age"].isna()).tolist() == [1]
    assert warning_codes(result) == ["error_cells"]
    # Excel makes a date of what it takes for one, and rounds what it cannot hold.
    assert rows_named(faults_of(prepared, with_cell(2, 2, date(2024, 2, 2)))[0]) == (2,)
    assert "lost digits" in faults_of(prepared, with_cell(3, 0, 1234567890123456789))[0].message


def test_a_number_is_not_taken_for_thousands_among_decimal_commas():
    raw = raw_table(workbook(Data=[["id", "x"], [1, 1.234], [2, "2.345,6"], [3, "7,5"]]))
    assert rows_named(faults_of(ColumnReader(raw).column, "x")[0]) == (1,)


@pytest.mark.parametrize(
    "write", [dta, sav, pd.DataFrame.to_parquet, lambda f: workbook(S=grid_of(f))]
)
def test_dates_and_times(write):
    moments = [datetime(1970, 1, 1, 12), datetime(1969, 12, 31, 6)]
    frame = pd.DataFrame({"day": [date(1970, 1, 11), date(1960, 1, 1)], "moment": moments})
    reader = ColumnReader(raw_table(write(frame)))
    assert reader.column("day").values.tolist() == [10, -3653]
    assert reader.column("moment").values.tolist() == [0.5, -0.75]


def test_declared_missing_values_are_missing():
    extended = stata(pd.DataFrame({"x": [1.5, 98, 99, 4]}), byteorder="<")
    # The format's own codes for .a and .z.
    for code, stored in ((98, 0x7FE0010000000000), (99, 0x7FE01A0000000000)):
        extended = extended.replace(struct.pack("<d", code), struct.pack("<Q", stored))
    ranged = sav(
        pd.DataFrame({"x": [1.5, 98, 99, 4]}), missing_ranges={"x": [{"lo": 98, "hi": 99}]}
    )
    for content in (extended, ranged):
        np.testing.assert_array_equal(
            ColumnReader(raw_table(content)).column("x").values, [1.5, np.nan, np.nan, 4]
        )


def test_a_row_of_missing_values_stays_so_that_rows_line_up():
    assert raw_table(dta(pd.DataFrame({"x": [1, np.nan, 3], "y": ["a", "", "c"]}))).num_rows == 3


def test_every_parquet_type_is_read_or_only_refused_when_used():
    columns = {
        "key": pa.array([2**63 + 1, 2**63 + 2], pa.uint64()),
        "price": [Decimal("1.50"), Decimal("2.25")],
        "code": pa.array(["1", "2"]).dictionary_encode(),
        "when": pa.array([0, 86400 * 10**9], pa.timestamp("ns", "Asia/Tokyo")),
        "span": pa.array([43200, 86400], pa.duration("s")),
        "blob": [b"\xff", b"\xfe"],
        "tags": [[1], [2, 3]],
        "nothing": [None, None],
    }
    raw = raw_table(saved(lambda path: pq.write_table(pa.table(columns), path)))
    assert [column["type"] for column in describe(raw)["columns"]] == [
        *("category", "number", "category", "date", "number", "category", "unreadable", "empty")
    ]
    assert raw["key"].to_pylist() == ["9223372036854775809", "9223372036854775810"]
    assert ColumnReader(raw).column("when").values.tolist() == [0, 1]
    assert ColumnReader(raw).column("span").values.tolist() == [0.5, 1]


def test_a_transport_file_of_two_data_sets_is_refused():
    content = xpt(LALONDE, file_format_version=5)
    assert "several data sets" in faults_of(raw_table, content + content[240:])[0].message


@pytest.mark.parametrize("write", [dta, sav])
def test_text_in_an_undeclared_code_page_needs_its_name(write):
    frame = pd.DataFrame({"t": [1, 0], "note": ["x", "#" * 12]})
    content = write(frame).replace(b"#" * 12, "Первая школа".encode("cp1251"))
    assert "reading.encoding" in faults_of(raw_table, content)[0].message
    assert raw_table(content, {"encoding": "cp1251"})["note"][1].as_py() == "Первая школа"
