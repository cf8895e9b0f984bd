"""Files that are small to send and large to read are refused without being read."""

import bz2
import gzip
import io
import lzma
import struct
import tracemalloc
import zipfile
from contextlib import contextmanager

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from entirematch.pipeline.read_match import prepare
from entirematch.reading.limits import Limits
from entirematch.schemas.spec import SpecSchema
from tests.support.tables import LALONDE, dta, faults_of, raw_table, saved

MEGABYTE = 2**20
ROWS = b"1,2\n" * (12 * MEGABYTE)


@contextmanager
def within(memory):
    """Python's and numpy's peak, with all that Arrow takes."""
    before = pa.default_memory_pool().total_bytes_allocated()
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak + pa.default_memory_pool().total_bytes_allocated() - before < memory


def lying_zip():
    """A workbook whose directory says that its 48 MB part has 100 bytes."""
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", ROWS)
    return content.getvalue().replace(struct.pack("<I", len(ROWS)), struct.pack("<I", 100))


@pytest.mark.parametrize(
    "bomb",
    [
        lambda: gzip.compress(ROWS, 1),
        lambda: gzip.compress(ROWS, 1)[:-4] + bytes(4),
        lambda: bz2.compress(bytes(len(ROWS))),
        lambda: lzma.compress(ROWS, preset=0),
        lying_zip,
    ],
)
def test_a_packed_file_is_measured_without_being_held(bomb):
    content = bomb()
    with within(8 * MEGABYTE):
        [fault] = faults_of(raw_table, content, limits=Limits(unpacked_bytes=32 * MEGABYTE))
    assert fault.too_large and "33,554,432 bytes" in fault.message


def test_parquet_that_repeats_one_long_string_is_measured_first():
    column = pa.DictionaryArray.from_arrays(pa.array([0] * 100_000), ["x" * MEGABYTE])
    content = saved(
        lambda path: pq.write_table(
            pa.table({"x": column}),
            path,
            store_schema=False,
            dictionary_pagesize_limit=8 * MEGABYTE,
        )
    )
    assert len(content) < MEGABYTE
    [fault] = faults_of(raw_table, content)
    assert fault.too_large and "unpacks to" in fault.message


def test_a_worksheet_with_one_far_cell_is_stopped_at_the_memory_cap():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["CV1000000"] = "x"
    [fault] = faults_of(raw_table, saved(book.save))
    assert fault.too_large and "MiB of memory" in fault.message


def test_a_damaged_file_cannot_crash_the_reader():
    [fault] = faults_of(raw_table, dta(LALONDE)[:9000])
    assert not fault.too_large and "cut short" in fault.message


def test_a_child_that_would_abort_at_exit_has_still_read_the_file(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import atexit, os; atexit.register(os.abort)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert raw_table(LALONDE.to_parquet()).shape == LALONDE.shape


TABLE = pd.DataFrame({"a": range(4), "b": 1, "c": 2})


@pytest.mark.parametrize(
    "source", [TABLE.to_csv(index=False), TABLE.to_dict("list"), TABLE.to_dict("records")]
)
@pytest.mark.parametrize(("unit", "size"), [("rows", 4), ("columns", 3), ("cells", 12)])
def test_a_table_passes_at_each_limit_and_not_past_it(source, unit, size):
    assert raw_table(source, limits=Limits(**{unit: size})).shape == (4, 3)
    [fault] = faults_of(raw_table, source, limits=Limits(**{unit: size - 1}))
    assert fault.too_large and f"{size - 1} {unit}" in fault.message


def people(count):
    return pd.DataFrame({"id": range(count), "z": 0, "x": 1.5}).assign(z=lambda t: t["id"] % 2)


def mlong(units, imputations):
    incomplete = people(1).merge(pd.Series(range(1, imputations + 1), name="_mi_m"), how="cross")
    return pd.concat([people(units).assign(_mi_m=0), incomplete]), {"imputation": "_mi_m"}


def panel(**history):
    """Three cohorts of one, each with seven controls, and from two to four periods before it."""
    table = people(10).merge(pd.Series(range(1, 6), name="t"), how="cross")
    table["z"] = (table["id"] + 3).where(table["id"] < 3, 0)
    return table, {"treatment": None, "panel": {"time": "t", "start": "z", "history": history}}


def arms(name="c"):
    return people(9).assign(z=["a", "b", name] + ["none"] * 6), {"control_value": "none"}


def study(table, spec):
    given = {"id": "id", "treatment": "z", "covariates": ["x"]} | spec
    loaded = SpecSchema().load({key: value for key, value in given.items() if value})
    return raw_table(table.to_csv(index=False)), loaded


@pytest.mark.parametrize(
    ("source", "limit", "size", "field"),
    [
        (mlong(10, 4), "rows", 40, "imputation"),
        (mlong(10, 4), "cells", 40 * 3, "imputation"),
        (panel(), "rows", 3 * 8, "panel"),
        (panel(x=3), "columns", 3 + 2, "panel.history"),
        (panel(x=50), "cells", 3 * 8 * (3 + 3), "panel.history"),
        (arms(), "rows", 3 * 7, "control_value"),
        (arms("c" * 100), "unpacked_bytes", 3 * 7 * 100, "id"),
        ((people(4).assign(id=["é" * 50, *"abc"]), {}), "unpacked_bytes", 4 * 100, "id"),
    ],
)
def test_a_study_may_expand_to_each_limit_and_not_past_it(source, limit, size, field):
    raw, spec = study(*source)
    table = prepare(raw, spec, Limits(**{limit: size})).table
    assert {"rows": len(table), "columns": table.shape[1], "cells": table.size}.get(
        limit, size
    ) == size
    [fault] = faults_of(prepare, raw, spec, Limits(**{limit: size - 1}))
    assert (fault.too_large, fault.field) == (True, field)
    assert f"has {size:,} " in fault.message
    assert f"{size - 1:,} (ENTIREMATCH_MAX_{limit.upper()})" in fault.message


@pytest.mark.parametrize(("column", "cause"), [("_mi_m", "4,000,000 rows"), ("m", "disagree")])
def test_imputations_are_refused_before_they_are_laid_out(column, cause):
    table, _ = mlong(20_000, 200)
    raw, spec = study(table.rename(columns={"_mi_m": column}), {"imputation": column})
    with within(16 * MEGABYTE):
        [fault] = faults_of(prepare, raw, spec, Limits(rows=100_000))
    assert cause in fault.message


def test_a_long_recoded_value_is_held_once():
    long = "b" * 100_000
    table = people(1000).assign(x=["a", "c"] * 500)
    raw, spec = study(table, {"reading": {"recode": {"x": {"a": long}}}})
    with within(16 * MEGABYTE):
        levels = prepare(raw, spec, Limits()).table["x"]
    assert levels.value_counts().to_dict() == {long: 500, "c": 500}


def test_a_long_heading_is_not_repeated_in_full_for_each_column():
    lines = [
        "h" * 100_000 + "," * 99,
        ",".join(f"c{n}" for n in range(100)),
        *["1," * 99 + "1"] * 3,
    ]
    raw = raw_table("\n".join(lines), {"header_row": 1, "header_rows": 2})
    assert raw.column_names[-1] == "c99"
    assert raw.schema.serialize().size < MEGABYTE


def test_lines_of_far_too_many_fields_are_not_kept():
    content = b"a,b\n" + (b"1," * 100_000 + b"\n") * 50
    with within(3 * len(content)):
        [fault] = faults_of(raw_table, content)
    assert fault.too_large and "5,000 columns" in fault.message
