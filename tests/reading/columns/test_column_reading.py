"""What a column's cells are taken to mean."""

from datetime import date

import numpy as np
import pytest

from entirematch.reading.columns.column_reader import ColumnReader
from tests.support.tables import faults_of, raw_table, rows_named, warning_codes

NA = np.nan


def read(cells, use="covariate", **reading):
    return ColumnReader(raw_table({"x": cells}), reading).column("x", use)


def levels(column):
    return [value if isinstance(value, str) else None for value in column.values]


def days(*parts):
    return (date(*parts) - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ([".5", "-.25", "5.", "+1", "1e3"], [0.5, -0.25, 5, 1, 1000]),
        (["1", "", "NA", ".", ".a", ".z", "#N/A", "n/a", "NaN", "na", None], [1] + [NA] * 10),
        (["1,5", "1,234", "2"], [1.5, 1.234, 2]),
        (["1,234", "1,234,567", "12,34,567.5"], [1234, 1234567, 1234567.5]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["$1,200.50", "($30.00)", "-$4", "−7"], [1200.5, -30, -4, -7]),
        (["12.5%", "7 %", "0"], [0.125, 0.07, 0]),
        (["Yes", "no", "YES", "No."], [1, 0, 1, 0]),
        (["y", "N", None], [1, 0, NA]),
        ([True, False, None, 1, "0"], [1, 0, NA, 1, 0]),
        ([1.5, "NA", 2, [3], {}, float("nan")], [1.5, NA, 2, 3, NA, NA]),
        (["", None], [NA, NA]),
    ],
)
def test_numbers(cells, numbers):
    np.testing.assert_array_equal(read(cells).values, numbers)


def test_a_long_column_of_measurements_is_read_like_a_short_one():
    numbers = np.random.default_rng(1).normal(size=120_000).round(6)
    cells = [str(number) for number in numbers]
    cells[5], cells[6], cells[7], numbers[5:8] = "NA", None, "", NA
    column = read(cells)
    np.testing.assert_array_equal(column.values, numbers)
    assert column.distinct == len(set(numbers[~np.isnan(numbers)]))
    cells[100_000] = "refused"
    assert rows_named(faults_of(read, cells)[0]) == (100_001,)


@pytest.mark.parametrize(
    ("content", "number"),
    [
        ("x;y\n1.234;0,5\n", 1234),
        ("x;y\n1,234;0,5\n", 1.234),
        ("x;y\n1.234;0.5\n", 1.234),
        ('x,y\n"1,234",0.5\n', 1234),
        ('x,y\n"$1,234",7\n', 1234),
        ("x,y\n1.234,7\n", 1.234),
        ("x\ty\n1.234\t0,5\n", 1234),
        ('x,y\n"1,234","0,5"\n', 1.234),
    ],
)
def test_the_rest_of_the_file_settles_a_separator(content, number):
    column = ColumnReader(raw_table(content)).column("x")
    assert (column.values.tolist(), column.warnings) == ([number], [])


AGES = [str(age) for age in range(20, 60)]


@pytest.mark.parametrize(
    ("cells", "cause", "first_row"),
    [
        ([*AGES, "forty", "?"], "holds numbers, except for", 41),
        ([*AGES, "None"], "holds numbers, except for", 41),
        (["0", "1"] * 50 + ["l"], "holds numbers, except for", 101),
        (["3", "4", "five", "3", "4"], "holds numbers, except for", 3),
        (AGES + ["not asked"] * 90, "holds numbers, except for", 41),
        ([f"{age} kg" for age in AGES] * 3, "with a unit", 1),
        (["1.5", "2.25", "3,5"], "holds numbers, except for", 3),
        (["12%", "0.3"], "percentages among plain", 1),
        (["1", "-Inf", "1e999"], "infinite", 2),
        ([1, float("inf")], "infinite", 2),
        ([1, 8.98846567431158e307], "infinite", 2),
        (["2020-01-31", "2020-02-30", "2020-03-01"], "holds dates, except for", 2),
        (["01/02/2024", "03/03/2024"], "day or the month first", 1),
        (["AA", "AA", "Aa", "aa"], "only in letter case", 3),
    ],
)
def test_ambiguous_cells_are_named(cells, cause, first_row):
    [fault] = faults_of(read, cells)
    assert fault.message.startswith('Column "x"') and cause in fault.message
    assert rows_named(fault)[0] == first_row


def test_the_options_that_the_refusals_name_work():
    assert np.isnan(read([*AGES, "?", "-99.0"], missing=["?", -99]).values[-2:]).all()
    assert np.isnan(read([1, 99], missing_by_column={"X": ["99"]}).values[1])
    assert read([*AGES, "?"], "category").distinct == 41
    assert read(["01/02/2024"], date_order="dmy").values[0] == days(2024, 2, 1)
    assert read(["01/02/2024"], date_order="mdy").values[0] == days(2024, 1, 2)
    assert read(["AA", "Aa", "aa"], similar_levels="keep").distinct == 3
    assert levels(read(["m", "M", "m", "f"], similar_levels="merge")) == ["m", "m", "m", "f"]
    assert levels(read(["NA", "EU", ""], not_missing=["NA"])) == ["NA", "EU", None]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-15", "2024/3/15", "15/03/2024", "3/15/2024", "15.03.2024", "15mar2024"),
        *("15-Mar-24", "March 15, 2024", "15 March 2024", "3/15/2024 12:00:00 AM"),
        *("2024-03-15T02:00:00+02:00", "15MAR2024:00:00:00", "2024-03-14 19:00 -0500"),
    ],
)
def test_dates(cell):
    column = read([cell, None])
    assert column.type == "date"
    np.testing.assert_array_equal(column.values, [days(2024, 3, 15), NA])


def test_one_date_settles_the_order_of_all():
    assert read(["01/02/2024", "13/02/2024"]).values[0] == days(2024, 2, 1)
    assert read(["01/02/2024", "02/13/2024"]).values[0] == days(2024, 1, 2)


@pytest.mark.parametrize(
    ("cells", "use", "expected"),
    [
        (["None", "Some", "NA", "Na"], "covariate", ["None", "Some", None, "Na"]),
        (["F", "N"], "covariate", ["F", "N"]),
        (["é", "e\u0301"], "covariate", ["é", "é"]),
        (["10-19", "20-29"], "covariate", ["10-19", "20-29"]),
        (["1", "1.0", "2"], "category", ["1", "1", "2"]),
        ([1, 2.5], "category", ["1", "2.5"]),
        (["Yes", "Yes", "yes", "No"], "category", ["Yes", "Yes", "Yes", "No"]),
        (["01", "1"], "group", ["01", "1"]),
        (["250.1", "250.10", "1,2"], "category", ["250.1", "250.10", "1,2"]),
        ([2**60, 2**60 + 1], "group", [str(2**60), str(2**60 + 1)]),
        ([str(2**70), str(2**70 + 1)], "covariate", [str(2**70), str(2**70 + 1)]),
    ],
)
def test_levels(cells, use, expected):
    column = read(cells, use)
    assert (levels(column), column.warnings) == (expected, [])


def test_slips_in_a_level_are_merged_with_a_warning():
    slips = read(["white", "white", "WHITE", "white.", "ｗｈｉｔｅ", "black"])
    assert (levels(slips), warning_codes(slips)) == (["white"] * 5 + ["black"], ["levels_merged"])


def labelled(cells, labels, use="covariate", **reading):
    names = {str(code): label for code, label in labels.items()}
    return read(cells, use, value_labels={"x": names}, **reading)


def test_labels_on_every_value_make_levels():
    labels = {1: "North", 2: "South", 3: "Other", 4: "Other", 9: "Refused"}
    expected = ["North", "Other (3)", "Other (4)", "Refused", None]
    assert levels(labelled([1, 3, 4, 9, None], labels)) == expected
    assert levels(labelled(["1", "3", "4", "9", ""], labels)) == expected
    assert levels(labelled(["n", "s"], {"n": "North"})) == ["North", "s"]
    assert labelled([1, 3, 9], labels, numeric=["x"]).values.tolist() == [1, 3, 9]


@pytest.mark.parametrize(
    ("cells", "labels", "use", "numbers", "warnings"),
    [
        ([0, 1], {0: "Male", 1: "Female"}, "covariate", [0, 1], []),
        ([0, 1], {1: "Refused"}, "covariate", [0, 1], []),
        ([1, 2], {1: "Yes", 2: "No"}, "covariate", [1, 0], []),
        ([20, 35, 50], {20: "20", 35: "35", 50: "50"}, "covariate", [20, 35, 50], []),
        ([20, 35], {99: "Refused"}, "covariate", [20, 35], []),
        ([20, 35, 90], {90: "90 or over"}, "covariate", [20, 35, 90], ["labels_as_numbers"]),
        ([1, 2, 3, 4], {1: "Low", 4: "High"}, "covariate", [1, 2, 3, 4], ["labels_as_numbers"]),
        (
            [20, 35, 99, -1],
            {99: "Refused", -1: "Don't know"},
            "covariate",
            [20, 35, NA, NA],
            ["labels_as_missing"],
        ),
        (
            [1, 2, 9],
            {1: "Yes", 2: "No", 9: "No answer"},
            "number",
            [1, 0, NA],
            ["labels_as_missing"],
        ),
    ],
)
def test_labels_on_a_quantity(cells, labels, use, numbers, warnings):
    column = labelled(cells, labels, use)
    np.testing.assert_array_equal(column.values, numbers)
    assert warning_codes(column) == warnings


@pytest.mark.parametrize("form", ["%Y%m%d", "%Y%m%d0000", "%Y%m%d000000", "%d%m%Y", "%m%d%Y"])
@pytest.mark.parametrize("kind", [str, int, float])
def test_dates_written_as_one_number(form, kind):
    dates = [(2022, 12, 31), (2023, 1, 1), (2023, 3, 15)]
    cells = [kind(date(*parts).strftime(form)) for parts in dates]
    column = read(cells)
    assert column.values.tolist() == [days(*parts) for parts in dates]
    assert column.note.startswith("dates as digits") and column.warnings == []
    assert read(cells, numeric=["x"]).values.tolist() == [float(cell) for cell in cells]


def test_large_amounts_are_not_dates_and_a_code_among_dates_is_named():
    assert read(list(range(19_000_000, 21_000_000, 10_007))).type == "number"
    assert read(list(range(202_301, 202_313))).values[1] == days(2023, 2, 1)
    assert rows_named(faults_of(read, [*range(20_230_101, 20_230_120), 99_999_999])[0]) == (20,)


def test_times_are_parts_of_a_day_unless_they_may_be_levels():
    times = ["06:00:00", "6:00 PM", "12:00 am", "36:00:00"]
    assert read(times).values.tolist() == [0.25, 0.75, 0, 1.5]
    assert warning_codes(read(["6:00"], "number")) == ["read_as_days"]
    assert levels(read(["1:20", "1:25"])) == ["1:20", "1:25"]
    assert rows_named(faults_of(read, [*times, "noon"])[0]) == (5,)


@pytest.mark.parametrize(
    ("cells", "recode", "numbers"),
    [
        (["71%", ">95%", "*"], {">95%": "97.5%", "*": None}, [0.71, 0.975, NA]),
        (["12", " <10", "NA", ""], {"<10": 5, "": 0}, [12, 5, NA, 0]),
        ([1.234, 90.0, None], {"90.0": 92.5}, [1.234, 92.5, NA]),
        (["1,5", "−99,0", "2"], {"-99": None, "1.5": "2,5"}, [2.5, NA, 2]),
        ([1.5, -99.9000015258789], {"-99,9": 0}, [1.5, 0]),
        ([1.234, 1234], {"1.234": 0}, [0, 1234]),
        ([1, 2], {"1": 2, "2": 0.5}, [2, 0.5]),
    ],
)
def test_cells_are_recoded(cells, recode, numbers):
    np.testing.assert_array_equal(read(cells, "number", recode={"X": recode}).values, numbers)
