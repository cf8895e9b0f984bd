"""Cells that can be read in two ways are asked about, and each answer gives its own values."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from entirematch.reading.columns.column_reader import ColumnReader, describe
from tests.support.questions import (
    answering,
    chosen,
    merged,
    questions_of,
    recommended,
    run_input,
)
from tests.support.tables import raw_table

NA = np.nan
AGES = [str(age) for age in range(20, 60)]
SCALE = [1, 2, 3, 4, 5] * 8
SPREAD = np.random.default_rng(1).normal(size=200).round(3).tolist()
INCOMES = [round(30_000 * 2**z) for z in SPREAD]
JOB = {"categorical": []}


def read(source, request=JOB, use="covariate", uploaded=None):
    """Column x, as a job reads it, or without `categorical` as an analysis does."""
    raw = raw_table({"x": source} if isinstance(source, list) else source, uploaded)
    categorical = request.get("categorical")
    reader = ColumnReader(raw, request.get("reading"), categorical)
    column = reader.column("x", "category" if "x" in (categorical or ()) else use)
    reader.ask_about_codes(column, may_be_yes_no=use == "number")
    assert column.warnings == []
    return column


def answered(source, request=JOB, use="covariate", **answers):
    column = answering(lambda request: read(source, request, use), request, answers)
    assert not answers
    return column


def days(*parts):
    return (date(*parts) - date(1970, 1, 1)).days


@pytest.mark.parametrize("use", ["covariate", "number"])
@pytest.mark.parametrize(
    ("real", "codes"),
    [
        *((AGES, codes) for codes in (["999"], ["99"] * 2, ["-9"], ["-1"], ["777", "888"])),
        *((SCALE, codes) for codes in ([9], [8, 8], [7, 9], [98, 99], [-1, -2], [-99], [9, 999])),
        *((INCOMES, codes) for codes in ([-1], [-8, -9], [9_999_999], [9999] * 5, [99_999] * 5)),
        *(
            (SPREAD, codes)
            for codes in ([-99], [999.9], [999_999.9], [-9, -9], [-99.9000015258789])
        ),
        ([0, 1] * 20, [9]),
        ([0, 1] * 20, [-1]),
        (list(range(101)), [-1]),
        (list(range(1990, 2020)), [99]),
        (list(range(18, 91)), [99] * 9),
        ([f"{age}%" for age in AGES], ["-99%"]),
        ([f"{age},5" for age in AGES], ["-99,0"]),
        (["3/15/2020", "4/16/2021", "5/17/2019"], ["12/31/9999"]),
        (["2020-03-15", "2021-04-16", "2019-05-17"], ["1900-01-01"]),
        ([20200315, 20210416, 20190517], [19000101]),
    ],
)
def test_codes_that_stand_apart(real, codes, use):
    cells = [*real, *codes]
    [question] = questions_of(read, cells, JOB, use)
    assert question.code == "missing_code_unclear"
    missing, kept, *mixed = (read(cells, merged(JOB, c.set), use) for c in question.choices)
    np.testing.assert_array_equal(missing.values, [*read(real).values, *[NA] * len(codes)])
    assert not kept.is_missing.any()
    assert all(0 < column.is_missing.sum() < len(codes) for column in mixed)


@pytest.mark.parametrize(
    "cells",
    [
        *(list(range(low, high + 1)) * 9 for low, high in [(1, 99), (0, 9), (-3, 3), (-9, 12)]),
        *([-1, 1] * 9, [-1, 0, 1] * 9, [-2, -1, 1, 2] * 9, [7, 8, 9] * 9, [3, 6, 9] * 9),
        [-1] * 5 + [0] * 50 + [1] * 7,
        [0] * 50 + [1] * 20 + [2] * 9 + [3, 3, 4, 9],
        [*range(60, 96), 99],
        [*INCOMES, 9999],
        [7, 8, *range(12, 44)],
        [17, 42, 99] * 5,
        [-1, *(round(12 + 4 * z) for z in SPREAD)],
    ],
)
def test_real_values_that_look_like_codes_are_read(cells):
    assert read(cells).values.tolist() == cells


@pytest.mark.parametrize("real", [99, "99", "99,0"])
def test_a_code_may_be_real_in_every_column(real):
    assert read([*SCALE, 99], {"reading": {"not_missing": [real]}}).values[-1] == 99


def test_an_answer_erases_no_earlier_one():
    table = {"x": [*SCALE, 98, 999], "y": [*SCALE, 1, -9]}
    uploaded = {"missing_by_column": {"X": [98], "y": [-9]}}
    [question] = questions_of(read, table, JOB, uploaded=uploaded)
    reader = ColumnReader(raw_table(table, uploaded), chosen(question, "missing")["reading"])
    assert [reader.column(name).is_missing.sum() for name in "xy"] == [2, 1]


def test_a_description_keeps_the_type_of_a_column_with_codes():
    [column] = describe(raw_table({"x": [*SCALE, -99]}))["columns"]
    assert column["type"] == "number"
    assert column["note"] == 'In column "x", does -99 (1 row) mean missing?'


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        *((["1.5", cell], -99) for cell in ("-99.00", "−99", "–99", "-9.9e1", "-99,0")),
        *((["1,5", "-99,0"], code) for code in (-99, "-99", "-99.0", "−99")),
        *((["1,5", "9.999"], code) for code in (9999, "9.999", "9999,0")),
        *(([cell, "9,999"], 9999) for cell in ("1.5", "7")),
        (["7", "9.999"], 9999),
        ([7, 9999], "9.999"),
        *(([1.5, cell], -99.9) for cell in (float(np.float32(-99.9)), "-99.900002")),
    ],
)
def test_a_declared_code_matches_however_it_is_written(cells, code):
    for reading in ({"missing": [code]}, {"recode": {"x": {str(code): None}}}):
        assert read(cells, {"reading": reading}).is_missing.tolist() == [False, True]


@pytest.mark.parametrize("cells", [["1.5", "9.999"], ["1,5", "9,999"]])
def test_a_decimal_is_no_code_of_thousands(cells):
    assert read(cells, {"reading": {"missing": [9999]}}).values.tolist() == [1.5, 9.999]


def test_one_slip_does_not_decide_a_columns_decimal_mark_or_overrule_its_declared_order():
    pay = [f"{n},{n}50" for n in range(1, 10)] + [f"{n},750" for n in range(1, 20)] + ["1,50"]
    [asked] = questions_of(read, pay)
    assert asked.code == "decimal_unclear"
    [asked] = questions_of(read, pay, JOB | {"reading": {"decimal": "."}})
    assert '"1,50" in row 29' in asked.text
    days = [f"01/{month:02}/2020" for month in range(1, 13)] + ["01/13/2020"]
    [asked] = questions_of(read, days, JOB | {"reading": {"date_order": "dmy"}})
    assert '"01/13/2020" in row 13' in asked.text


def test_a_declared_code_among_decimal_commas():
    _, analysis = run_input("missing_code_with_decimal_comma")
    assert recommended(analysis) == pytest.approx((3.06, 1.65, 4.47), abs=0.01)


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ("x;y\n1.234;7\n", 1.234, 1234),
        ("x;y\n1,234;7\n", 1234, 1.234),
        ("x\ty\n1.234\t7\n", 1.234, 1234),
        ('x,y\n"1,234",7\n', 1234, 1.234),
        ('x,y,weight\n1.234,"0,5",0.5\n', 1.234, 1234),
        ("x,y\n2.500,7\n980,7\n", 2.5, 2500),
    ],
)
def test_the_decimal_mark(content, point, comma):
    assert answered(content, decimal_unclear=f"{point}, with a decimal point").values[0] == point
    assert answered(content, decimal_unclear=f"{comma}, with a decimal comma").values[0] == comma


def test_an_answer_leaves_alone_the_columns_that_settle_the_matter():
    request = {"reading": {"decimal": ",", "date_order": "mdy"}}
    assert read(["0.5", "1.234"], request).values.tolist() == [0.5, 1.234]
    assert read(["01/02/2024", "13/02/2024"], request).values[0] == days(2024, 2, 1)


def test_day_or_month_first():
    assert answered(["01/02/2024"], date_order_unclear="Day").values[0] == days(2024, 2, 1)
    assert answered(["01/02/2024"], date_order_unclear="Month").values[0] == days(2024, 1, 2)


def test_dates_that_a_spreadsheet_half_converted():
    cells = ["2010-05-01", "2010-06-02", "13/01/2010"]
    for words, first in [("Swap", days(2010, 1, 5)), ("Keep", days(2010, 5, 1))]:
        column = answered(cells, dates_swapped=words)
        assert column.values[[0, 2]].tolist() == [first, days(2010, 1, 13)]
    innocent = read([*cells, "2010-06-25"], {"reading": {"swapped_dates": "swap"}})
    assert innocent.values[0] == days(2010, 5, 1)


@pytest.mark.parametrize("years", [(1945, 1999), (1985, 2005), (2010, 2024)])
def test_years_of_two_digits_that_the_century_does_not_part(years):
    column = read([f"13/02/{year % 100:02}" for year in years])
    assert column.values.tolist() == [days(year, 2, 13) for year in years]
    assert "1930 to 2029" in column.note


def test_the_century():
    cells = ["01/02/25", "01/02/31", "01/02/45"]
    assert len(questions_of(read, cells)) == 2
    for first, words in [(1925, "1925 to 1945"), (2025, "1931 to 2025")]:
        column = answered(cells, century_unclear=words, date_order_unclear="Day")
        assert column.values[:2].tolist() == [days(first, 2, 1), days(1931, 2, 1)]
    beside_full = answered(["13/02/25", "13/02/1922"], century_unclear="1925")
    assert beside_full.values[0] == days(1925, 2, 13)


def test_leading_zeros():
    cells = ["01", "11", "07"]
    assert list(answered(cells, leading_zeros="Codes").values) == cells
    assert answered(cells, leading_zeros="quantity").values.tolist() == [1, 11, 7]
    assert read(cells, use="number").values.tolist() == [1, 11, 7]
    [question] = questions_of(read, cells, {"categorical": ["site"]})
    assert chosen(question, "Codes") == {"categorical": ["site", "x"]}


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        *((AGES, words) for words in (["?"], ["n.d.", "forty"], ["not asked"] * 90)),
        *((SCALE, [word] * 20) for word in ("?", "-", "n.d.", "Don't know", "None", "k.A.")),
        (["2020-01-31", "2020-03-01"], ["?"]),
        (["20200131", "20200301", "20200302"], ["20200231"]),
        (["06:00:00", "18:00:00"], ["noon"]),
    ],
)
def test_words_that_may_mean_missing(cells, words):
    missing = answered([*cells, *words], words_unclear="Missing")
    np.testing.assert_array_equal(missing.values, [*read(cells).values, *[NA] * len(words)])
    assert list(answered([*cells, *words], words_unclear="Levels").values)[-1] == words[-1]
    [question] = questions_of(read, [*cells, *words], {}, "number")
    assert not any("Levels" in choice.label for choice in question.choices)


@pytest.mark.parametrize("cells", [AGES, ["2020-01-31", "2020-03-01"]])
def test_an_analysis_may_keep_a_word_as_a_group(cells):
    assert answered([*cells, "?"], {}, "group", words_unclear="Levels").values[-1] == "?"


def test_words_that_stand_for_numbers():
    column = answered([*AGES, "0.5", "1.5", "90+", "<10", "3,5", "?"], words_unclear="Numbers")
    np.testing.assert_array_equal(column.values[-4:], [90, 10, 3.5, NA])


def test_a_number_among_dates_as_digits():
    cells = [*range(202_101, 202_114)]
    assert answered(cells, words_unclear="Numbers").values.tolist() == cells
    assert answered(cells, words_unclear="Missing").values[1] == days(2021, 2, 1)


@pytest.mark.parametrize(
    "cells",
    [
        ["K", *map(str, list(range(1, 13)) * 9)],
        ["0", "1", "2"] * 30 + ["3+"],
        ["1", "2", "3", "4a", "4b"] * 9,
        ["4", "6", "electric"] * 9,
    ],
)
def test_words_that_are_levels(cells):
    column = read(cells)
    assert (list(column.values), column.note) == (cells, "numbers and words as levels")


def test_codes_that_differ_in_case():
    cells = ["m", "M", "m", "f"]
    assert list(answered(cells, levels_unclear="same").values) == ["m", "m", "m", "f"]
    assert list(answered(cells, levels_unclear="Different").values) == cells
    recoded = {"reading": {"recode": {"x": {"male": "M"}}}}
    column = answered(["m", "male", "m"], recoded, levels_unclear="same")
    assert list(pd.unique(column.values)) == ["m"]


def test_labels_on_most_values():
    labels = {"1": "Black", "2": "White", "3": "Asian"}
    request = JOB | {"reading": {"value_labels": {"x": labels}}}
    as_levels = answered([1, 2, 3, 4], request, labels_unclear="category")
    assert list(as_levels.values) == ["Black", "White", "Asian", "4"]
    assert answered([1, 2, 3, 4], request, labels_unclear="scale").values.tolist() == [1, 2, 3, 4]
