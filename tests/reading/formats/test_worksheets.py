"""Merged cells, headers of two rows, errors and times, in each kind of workbook."""

import csv
import io
from datetime import time, timedelta

import pytest

from entirematch.reading.column_names import find_column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.raw_table import origin_of
from tests.support.tables import faults_of, ods, raw_table, warning_codes, xls, xlsx

pytestmark = pytest.mark.usefixtures("without_the_child_process")


def text(rows, merged=()):
    csv.writer(content := io.StringIO()).writerows(rows)
    return content.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls, ods])
@pytest.mark.parametrize("margin", [0, 2])
def test_merged_cells_are_filled_but_titles_and_notes_stay_what_they_are(write, margin):
    rows = [
        ["Our study"],
        ["school", "id", "pre", "post"],
        ["North", 1, 5, 6],
        [None, 2, 7, None],
        [None, 3, 8, None],
        [None, 4, None, None],
        [None, 5, 1, 2],
        ["Source: the district"],
    ]
    ranges = [(0, 0, 0, 3), (2, 5, 0, 0), (3, 3, 2, 3), (4, 5, 2, 3), (7, 7, 0, 3)]
    rows = [[]] * margin + [[None] * margin + row for row in rows]
    raw = raw_table(write(rows, [tuple(edge + margin for edge in edges) for edges in ranges]))
    assert raw.to_pydict() == {
        "school": ["North"] * 4 + [None],
        "id": [1, 2, 3, 4, 5],
        "pre": [5, 7, 8, 8, 1],
        "post": [6, 7, 8, 8, 2],
    }


BODY = [[f"S{n}", n % 2, 50 + n, 60 + n, 70 + n, 80 + n] for n in range(9)]
TWICE = ["Pre math", "Pre art", "Post math", "Post art"]


@pytest.mark.parametrize("write", [xlsx, text])
@pytest.mark.parametrize(
    ("upper", "lower", "names"),
    [
        ("id,arm,Pre,,Post,", ",,a,b,c,d", ["a", "b", "c", "d"]),
        ("id,arm,Pre,,Post,", ",,math,art,math,art", TWICE),
        (",,Pre,,Post,", "id,arm,math,art,math,art", TWICE),
        ("id,arm,Pre,Pre,Post,Post", "id,arm,math,art,math,art", TWICE),
        ("id,arm,Pre,,Post,", ",,1,2,1,2", ["Pre 1", "Pre 2", "Post 1", "Post 2"]),
        ("id,arm,Age?,Agree?,,", ",Response,Response,a,b,c", ["Age?", "a", "b", "c"]),
        ("id,Baseline,,,,", ",arm,a,b,c,d", ["a", "b", "c", "d"]),
    ],
)
def test_two_rows_of_names_are_combined(write, upper, lower, names):
    rows = [[cell or None for cell in row.split(",")] for row in (upper, lower)] + BODY
    raw = raw_table(write(rows))
    assert (raw.column_names, raw.num_rows) == (["id", "arm", *names], 9)
    assert warning_codes(origin_of(raw)) == ["header_combined"]
    told = raw_table(write([["A title"], *rows]), {"header_row": 2, "header_rows": 2})
    assert told.equals(raw) and origin_of(told).warnings == []


def test_a_combined_column_answers_to_either_row_unless_that_is_ambiguous():
    content = "id,arm,Pre,,Post,\n,,math,art,math,gym\n" + text(BODY)
    assert find_column(raw_table(content), "post gym") == "gym"
    assert "could mean" in faults_of(find_column, raw_table(content), "math")[0].message
    assert raw_table(content, {"header_rows": 1}).column_names[2:4] == ["Pre", "column_4"]


def test_a_first_row_of_data_is_not_taken_for_names():
    assert raw_table("id,score,\na,,absent\nb,4,\nc,5,\nd,6,late\n").num_rows == 4
    assert raw_table("id,score,\n,3,absent\nb,4,\nc,5,\nd,6,late\n").num_rows == 4


def test_a_survey_without_groups_of_questions():
    raw = raw_table("id,Took part?,Age?\n,Response,Response\n" + "7,Yes,30\n" * 6)
    assert (raw.column_names, raw.num_rows) == (["id", "Took part?", "Age?"], 6)


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_error_cells_bring_a_warning(write):
    raw = raw_table(write([["id", "x"], [1, "#DIV/0!"], [2, 5]]))
    assert (raw["x"].to_pylist(), warning_codes(origin_of(raw))) == ([None, 5], ["error_cells"])
    assert origin_of(raw_table(write([["id", "x"], [1, None], [2, 5]]))).warnings == []


def test_times_and_lengths_of_time():
    rows = [["at", "took"], [time(6), timedelta(hours=36)], [time(18), timedelta(hours=3)]]
    reader = ColumnReader(raw_table(xlsx(rows)))
    assert reader.column("at").values.tolist() == [0.25, 0.75]
    assert reader.column("took").values.tolist() == [1.5, 0.125]
