"""Downloads, read back by other libraries."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from entirematch.reading.raw_table import Metadata, Origin, build
from tests.service.answers.files import to_csv, to_dta, to_json, with_input
from tests.support.tables import raw_table

UNITS = pd.DataFrame(
    {
        "id": ["007", 'Zoë "Z",\n\\', "1234567890123456789"],
        "treated": [True, False, False],
        "set": pd.array([1, 1, None], "Int64"),
        "weight": [0.1 + 0.2, -1e-300, np.nan],
        "reason": pd.Categorical([None, None, "not_selected"]),
    }
)


def csv_rows(table):
    return list(csv.reader(io.StringIO(to_csv(table).decode(), newline="")))


def test_csv_and_json_keep_every_value():
    assert csv_rows(UNITS) == [
        list(UNITS),
        ["007", "1", "1", "0.30000000000000004", ""],
        ['Zoë "Z",\n\\', "0", "1", "-1e-300", ""],
        ["1234567890123456789", "0", "", "", "not_selected"],
    ]
    expected = UNITS.astype(object).where(UNITS.notna(), None).to_dict("records")
    assert json.loads(to_json(UNITS)) == expected
    assert to_json(pd.DataFrame({"x": [np.inf]})) == b'[{"x":null}]'
    assert (to_json(UNITS[:0]), csv_rows(UNITS[:0])) == (b"[]", [list(UNITS)])


def test_a_table_of_several_batches():
    table = pd.DataFrame({"n": range(70_000)})
    assert [row["n"] for row in json.loads(to_json(table))] == list(range(70_000))
    assert pd.read_csv(io.BytesIO(to_csv(table))).equals(table)


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1", "-1\n=2", "-A1"]
)
def test_text_cannot_run_as_a_formula_in_a_cell_or_a_header(text):
    assert csv_rows(pd.DataFrame({text: [text]})) == [[f"'{text}"]] * 2


@pytest.mark.parametrize("text", ["-5", "-0.5", "-1e-3", "+7", "-1.234,5", "A-1", "a=b", "a@b.org"])
def test_ordinary_ids_and_negative_numbers_are_untouched(text):
    assert csv_rows(pd.DataFrame({"id": [text]}))[1] == [text]


def test_dta():
    table = UNITS.assign(**{"key": [1, 2**53 + 1, 3], "2 words": 3e9, "none": None})
    read, _ = pyreadstat.read_dta(io.BytesIO(to_dta(table)))
    assert read["id"].tolist() == UNITS["id"].tolist()
    np.testing.assert_array_equal(read["weight"], UNITS["weight"])
    np.testing.assert_array_equal(read["set"], [1, 1, np.nan])
    assert read["reason"].tolist() == ["", "", "not_selected"]
    assert read["key"][1] == "9007199254740993"
    assert list(read)[-2:] == ["_2_words", "none"]


def test_the_users_own_columns_are_kept_and_never_overwritten():
    units = pd.DataFrame({"id": [1, 2], "weight": [1.0, 0.5]})
    assert csv_rows(with_input(units, raw_table("ID,Weight\n1,070\n2,=A1\n"))) == [
        ["ID", "Weight", "match_weight"],
        ["1", "070", "1"],
        ["2", "'=A1", "0.5"],
    ]
    assert with_input(units, raw_table({"id": ["x", "y"]})).names[:2] == ["id", "match_id"]


def test_one_long_note_does_not_widen_every_row_of_a_stata_file(tmp_path):
    notes = ["é" * 1500, "", *(f"note {row}" for row in range(19_998))]
    table = pd.DataFrame({"id": [f"{row:070}" for row in range(20_000)], "note": notes})
    (path := tmp_path / "notes.dta").write_bytes(to_dta(table))
    assert path.stat().st_size < 20_000 * (70 + 45)
    assert pd.read_stata(path).to_dict("list") == table.to_dict("list")
    read, described = pyreadstat.read_dta(path)
    assert read.to_dict("list") == table.to_dict("list")
    assert described.variable_storage_width["id"] >= 70  # still a plain string, to merge on


def test_names_that_stata_reserves_or_forbids_are_changed_and_kept_as_labels():
    changed = {name: f"_{name}" for name in ("str1", "str2045", "strL", "_n", "byte", "using")}
    changed |= {"alias": "_alias", "_r_b": "__r_b", "%N": "__N", "CO₂": "CO_"}
    kept = ["str", "string", "str1a", "Byte", "âge"]
    about = pyreadstat.read_dta(io.BytesIO(to_dta(pd.DataFrame(1, range(1), [*changed, *kept]))))[1]
    assert about.column_names == [*changed.values(), *kept]
    assert about.column_labels == [*changed, *[None] * len(kept)]


def stata_file(column, **marks):
    return to_dta(build([("x", pa.array(column), Metadata(**marks))], Origin("parquet")))


def test_a_label_too_long_for_stata_is_whole_in_a_note():
    label = "é" * 81
    content = stata_file([1], label=label)
    assert pyreadstat.read_dta(io.BytesIO(content))[1].column_labels == [label[:80]]
    assert b"note1".ljust(129, b"\0") + label.encode() + b"\0</ch>" in content


@pytest.mark.parametrize(
    ("levels", "is_labelled"),
    [
        ([*map(str, range(65_536))], True),
        ([*map(str, range(65_537))], False),
        (["a", "é" * 16_000], True),
        (["a", "é" * 16_001], False),
    ],
)
def test_a_factor_past_statas_limits_on_labels_stays_text(levels, is_labelled):
    content = stata_file(levels[-2:], factor=True, levels=levels)
    read, about = pyreadstat.read_dta(io.BytesIO(content), apply_value_formats=True)
    assert read["x"].tolist() == levels[-2:]
    assert bool(about.value_labels) == is_labelled


@pytest.mark.parametrize(
    ("column", "labels", "held"),
    [
        ([1, 2, 2_147_483_621], {"1": "a", "2147483621": "b"}, {1: "a"}),
        ([1, 2, 2.5], {"1": "a", "2.5": "b"}, {1: "a"}),
        ([1, None, 3], {"1": "a", "3": "b" * 32_001}, {1: "a"}),
        (["M", "?", "F"], {"M": "a", "F": "b"}, None),
        ([0, -1, 65_536], {str(code): f"l{code}" for code in range(65_537)}, None),
    ],
)
def test_value_labels_that_stata_cannot_hold_follow_as_text(column, labels, held):
    content = stata_file(column, labels=[*map(list, labels.items())])
    read, about = pyreadstat.read_dta(io.BytesIO(content))
    assert read["x"].dropna().tolist() == [cell for cell in column if cell is not None]
    assert read["x_label"].tolist() == [labels.get(str(cell), "") for cell in column]
    assert about.variable_value_labels.get("x") == held


def test_numbers_that_stata_would_take_for_missing_get_a_wider_type():
    edges = {"int8": 101, "int16": 32_741, "int32": 2_147_483_621, "float32": 2.0**127}
    table = pd.DataFrame({kind: np.array([value], kind) for kind, value in edges.items()})
    assert pd.read_stata(io.BytesIO(to_dta(table))).iloc[0].to_dict() == edges
