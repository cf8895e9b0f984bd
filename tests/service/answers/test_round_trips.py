"""Random studies: one match from every format, and every download accepted back.

A match is a function of the prepared table, so these compare that. test_file_formats runs matches.
"""

import io
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from entirematch.reading.columns.own_types import with_own_types
from tests.service.answers.files import to_csv, to_dta, to_json, to_parquet, with_input
from tests.support.joins import later_outcomes, own_outcomes
from tests.support.tables import dta, grid_of, ods, prepared, raw_table, sav, saved, xls, xlsx, xpt

pytestmark = pytest.mark.usefixtures("without_the_child_process")

ROWS = 24
IDS = [
    lambda n: 99_990 + n,
    lambda n: 170_993_000_000 + 5 * n,
    lambda n: n - 5,
    lambda n: n + 0.5,
    lambda n: f"{n:04}",
    lambda n: f"{10**18 + n}",
    lambda n: f"+1 217-555-{n:04}" if n % 2 else f"+1217555{n:04}",
    lambda n: f"{'=+-@＝'[n % 5]}é{n}",
    lambda n: f'\'{"=a"[n % 2]}, "{n}"',
    None,
]
FORMATS = {
    "csv": lambda frame: frame.to_csv(index=False, date_format="%Y-%m-%d %H:%M"),
    "German csv": lambda frame: frame.assign(day=pd.to_datetime(frame["day"])).to_csv(
        index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
    ),
    "json": lambda frame: (
        pd.DataFrame(grid_of(frame)[1:], columns=frame.columns, dtype=object)
        .map(lambda cell: cell.isoformat() if isinstance(cell, date) else cell)
        .to_dict("list")
    ),
    "xlsx": lambda frame: xlsx(grid_of(frame)),
    "xls": lambda frame: xls(grid_of(frame)),
    "ods": lambda frame: ods(grid_of(frame)),
    "dta": dta,
    "sav": sav,
    "xpt": xpt,
    "parquet": pd.DataFrame.to_parquet,
}
SPEC = {"treatment": "arm", "covariates": ["x", "count", "level", "day", "moment", "weight"]}


def random_study(seed):
    random = np.random.default_rng(seed)
    order, make_id = random.permutation(ROWS).tolist(), IDS[seed % len(IDS)]
    minutes = random.integers(-(10**7), 10**7, ROWS).tolist()
    frame = pd.DataFrame(
        {
            # Where the spec names no id, this one is a decoy.
            "id" if seed % 2 or not make_id else "key": [(make_id or int)(n) for n in order],
            "arm": np.array([["no", "yes"], [0, 1]][seed % 3 > 0])[random.permutation(ROWS) % 2],
            "x": (random.normal(size=ROWS) * 10.0 ** random.integers(0, 12)).round(3),
            "count": random.integers(10, 60, ROWS),
            "level": random.choice(["North", "São José", "-", "=b", "a;b", "None"], ROWS),
            "day": [date(1975, 1, 1) + timedelta(minutes=m) for m in minutes],
            "moment": [datetime(2020, 1, 1) + timedelta(minutes=m) for m in minutes],
            "weight": random.normal(size=ROWS).round(6),
        }
    )
    for name in ("x", "level", "day", "moment"):
        frame.loc[random.integers(1, ROWS, 2), name] = None
    return frame, SPEC | {"id": frame.columns[0] if make_id else None}


def downloads(raw, study):
    """With the columns that a job's units start with."""
    spec, id_type = study.spec, study.reading["id_type"]
    ids = study.table[spec["id"]] if spec["id"] else pd.Series(range(1, ROWS + 1))
    units = pd.DataFrame({"id": ids.astype(str) if id_type == "text" else ids})
    units = units.assign(treated=study.table["arm"], propensity=np.linspace(0.1, 0.9, ROWS))
    typed = with_input(units, with_own_types(raw, {}, spec["id"], id_type))
    matched = [to_csv(with_input(units, raw)), to_dta(typed), to_parquet(typed)]
    return ids, units, matched, [to_csv(units), to_dta(units), to_json(units)]


@pytest.mark.parametrize("seed", range(len(IDS)))
def test_every_format_gives_one_table_and_every_download_is_accepted_back(seed):
    frame, spec = random_study(seed)
    expected = prepared(frame.to_parquet(), spec).table
    np.testing.assert_array_equal(expected["x"], frame["x"])
    for name, write in FORMATS.items():
        if name == "German csv" and frame.dtypes.iloc[0] == "float64":
            continue  # ids stay as typed, and 0,5 is not 0.5
        content = write(frame)
        study = prepared(content, spec)
        pd.testing.assert_frame_equal(study.table, expected, check_exact=True, obj=name)
        assert study.warnings == [], name

        ids, units, matched, unit_files = downloads(raw_table(content), study)
        for download in matched + unit_files:
            back = raw_table(download).take(np.arange(ROWS)[::-1])
            joined = later_outcomes(back, ["propensity"], ids, job_id_column=spec["id"])
            assert joined.table["propensity"].equals(units["propensity"]), name
            assert joined.warnings == [], name
        for download in matched:
            again = prepared(download, spec).table
            if download is matched[0] and spec["id"]:
                # The guard on ids is the one thing that a CSV file adds.
                own = expected[spec["id"]]
                assert all(a in (b, f"'{b}") for a, b in zip(again[spec["id"]], own, strict=True))
                again[spec["id"]] = own
            pd.testing.assert_frame_equal(again, expected, check_exact=True, obj=name)


def typed(content, id_name=None, **reading):
    return with_own_types(raw_table(content), reading, id_name, "text")


def test_a_stata_file_comes_back_as_it_was():
    frame = pd.DataFrame(
        {
            "race": np.array([1, 2], "int8"),
            "big": np.array([300, -9], "int16"),
            "single": np.array([0.1, np.nan], "float32"),
            "zip": ["02138", "7"],
            "day": pd.to_datetime(["2024-03-15", None]),
            "month": pd.to_datetime(["2024-03-01", "1950-01-01"]),
        }
    )
    options = {
        "convert_dates": {"day": "td", "month": "tm"},
        "value_labels": {"race": {1: "São", 2: "=b", 9: "Refused"}},
        "variable_labels": {"race": "Race, as reported"},
    }
    content = saved(lambda path: frame.to_stata(path, write_index=False, version=118, **options))
    back = to_dta(typed(content, missing=[-9]))
    pd.testing.assert_frame_equal(*(pd.read_stata(io.BytesIO(each)) for each in (back, content)))
    after, before = (pyreadstat.read_dta(io.BytesIO(each))[1] for each in (back, content))
    for fact in ("readstat_variable_types", "variable_value_labels", "column_names_to_labels"):
        assert getattr(after, fact) == getattr(before, fact)
    parquet = to_parquet(typed(content))
    assert pd.read_parquet(io.BytesIO(parquet)).attrs == {
        "variable_labels": {"race": "Race, as reported"},
        "value_labels": {"race": {"1": "São", "2": "=b", "9": "Refused"}},
    }
    assert (
        pyreadstat.read_dta(io.BytesIO(to_dta(typed(parquet))))[1].value_labels
        == after.value_labels
    )


def test_stata_formats_and_the_labels_of_renamed_columns_are_kept():
    formats = {
        "a": "%tdnn/dd/CCYY",
        "b": "%tcHH:MM",
        "c": "%9.2f",
        "d": "%tw",
        "e": "%tq",
        "f": "%tC",
    }
    frame = pd.DataFrame({name: [23_000.0, np.nan] for name in formats})
    back = to_dta(typed(dta(frame, variable_format=formats)))
    values, about = pyreadstat.read_dta(io.BytesIO(back), disable_datetime_conversion=True)
    assert about.original_variable_types == formats and values.equals(frame)

    labels = {"if": {"1": "One"}}
    back = to_dta(typed("if,a b,a_b\n1,2,3\n", value_labels=labels))
    about = pyreadstat.read_dta(io.BytesIO(back))[1]
    assert about.column_names_to_labels == {"_if": "if", "a_b_2": "a b", "a_b": None}
    assert about.variable_value_labels == {"_if": {1: "One"}}
    assert own_outcomes(raw_table(back), ["a b"]).table.to_numpy().tolist() == [[2]]


def test_a_parquet_file_comes_back_as_it_was():
    levels = pa.array(["low", "mid", "high"])
    table = pa.table(
        {
            "level": pa.DictionaryArray.from_arrays(
                pa.array([2, 0], "int32"), levels, ordered=True
            ),
            "small": pa.array([127, None], pa.int8()),
            "key": pa.array([2**63 + 1, 1], pa.uint64()),
            "price": [Decimal("1.10"), None],
            "flag": [True, None],
            "when": pa.array([0, None], pa.timestamp("ms", "Asia/Tokyo")),
            "clock": [time(7, 30), None],
            "span": [timedelta(hours=36), None],
            "digits": ["1", "2"],
        }
    )
    content = saved(lambda path: pq.write_table(table, path))
    assert pq.read_table(io.BytesIO(to_parquet(typed(content)))).equals(table)
    first = pd.read_stata(io.BytesIO(to_dta(typed(content))), convert_dates=False).iloc[0]
    assert first.tolist() == [
        "high",
        127,
        str(2**63 + 1),
        1.1,
        1,
        315_619_200_000,
        27e6,
        1296e5,
        "1",
    ]


def test_text_is_typed_only_where_nothing_is_lost():
    content = "n,pay,day,zip,phone,said,mixed\n"
    content += "1,$2.5,01/13/2024,02138,+12175550001,yes,<10\nNA,,,7,,no,4\n"
    assert list(pq.read_table(io.BytesIO(to_parquet(typed(content)))).to_pylist()[0].values()) == [
        *(1, 2.5, date(2024, 1, 13), "02138", "+12175550001", "yes", "<10")
    ]
