"""Delimited text as people, Windows and spreadsheets save it."""

import csv
import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from entirematch.reading.columns.column_reader import describe
from entirematch.reading.faults import TableError
from entirematch.reading.raw_table import with_origin
from tests.support.tables import (
    LALONDE,
    assert_is_lalonde,
    faults_of,
    prepared,
    raw_table,
    warning_codes,
)


def text(frame=LALONDE, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def with_money(group, decimal, sep, prefix=""):
    marks = str.maketrans({",": group, ".": decimal})
    money = LALONDE[["re74", "re75"]].map(lambda x: prefix + f"{x:,}".translate(marks))
    return text(LALONDE.assign(**money), sep=sep)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


CLEAN = text()
HEADER, BODY = CLEAN.split("\n", 1)
YES_NO = LALONDE["treat"].map({0: "no", 1: "Yes"}).mask(LALONDE.index == 0, "YES")

SILENTLY_THE_SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel unicode text": text(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 100),
    "no last line end": CLEAN.rstrip(),
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n\n  \n,,,,,,,,,\n", 5) + "\n,,\n",
    "spaces after separators": text(quoting=csv.QUOTE_NONNUMERIC).replace(",", ", "),
    "spaces around values": CLEAN.replace(",", " , ").replace("black", "black\xa0\x00"),
    "header case": f"{HEADER.upper()}\n{BODY}",
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "pipes": text(sep="|"),
    "sep line": "sep=;\r\n" + text(sep=";"),
    "separator ends each line": CLEAN.replace("\n", ",\n"),
    "separator ends each row": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "row names": text(index=True),
    "R's write.table": text(sep=" ", index=True, index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "write.table with commas": text(
        LALONDE.rename(str), index=True, index_label=False, quoting=csv.QUOTE_NONNUMERIC
    ),
    "and without quotes": text(LALONDE.rename(lambda row: row + 1), index=True, index_label=False),
    "columns reversed": text(LALONDE.iloc[:, ::-1]),
    "decimal commas": text(sep=";", decimal=","),
    "quoted decimal commas": text(decimal=","),
    "thousands commas": with_money(",", ".", ","),
    "thousands points": with_money(".", ",", ";"),
    "thousands spaces": with_money("\u202f", ",", ";"),
    "thousands apostrophes": with_money("'", ".", ";"),
    "dollars": with_money(",", ".", ",", "$"),
    "exponents": text(float_format="%.16E"),
    "whole numbers with a point": text(LALONDE.astype({"treat": float, "nodegree": float})),
    "full-width digits": CLEAN.replace(",37,", ",３７,"),
    "yes and no": text(LALONDE.assign(treat=YES_NO, married=LALONDE["married"] == 1)),
    "a messy unused column": text(LALONDE.assign(re78='said "no",\ntwice')),
    "a repeated unused name": text(LALONDE.assign(x=1)).replace(",x\n", ",re78\n"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(**{"study.csv": CLEAN, "__MACOSX/._study.csv": "x"}),
    "zipped folder": zipped(**{"a/b.csv": CLEAN, "a/.DS_Store": "x", "a/Thumbs.db": "x"}),
    "json rows": LALONDE.to_json(orient="records").encode("utf-8-sig"),
}
TOTAL = "Total,185,16801,6305,,255,387,,,\n"
THE_SAME_WITH_A_WARNING = {
    "title": "Study of training, 1978\n\n" + CLEAN,
    "padded title": "Study,,,,,,,,,\n,,,,,,,,,\n" + CLEAN,
    "export details": "# Exported: 2024-01-02\nRows,614\n" + CLEAN,
    "group names": "Who,Who,Who,Who,Who,Who,Who,Pay,Pay,Pay\n" + CLEAN,
    "units": f"{HEADER}\n,-,years,years,,-,-,USD,USD,USD\n{BODY}",
    "totals and a source": CLEAN + TOTAL + "\nSource: the survey\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "two files joined": text(LALONDE[:300]) + text(LALONDE[300:]),
}


@pytest.mark.parametrize("name", [*SILENTLY_THE_SAME, *THE_SAME_WITH_A_WARNING])
def test_a_file_as_saved_reads_as_the_clean_one(name):
    result = prepared((SILENTLY_THE_SAME | THE_SAME_WITH_A_WARNING)[name])
    assert_is_lalonde(result.table)
    assert set(warning_codes(result)) == (
        {"rows_skipped"} if name not in SILENTLY_THE_SAME else set()
    )


def test_the_reading_is_reported():
    reading = prepared(gzip.compress(f"Title\n{with_money('.', ',', ';')}".encode())).reading
    assert reading["file"] == {
        "format": "csv",
        "compression": "gzip",
        "encoding": "utf-8",
        "delimiter": ";",
        "sheet": None,
        "header_row": 2,
    }
    columns = {column["name"]: column for column in reading["columns"]}
    assert columns["re74"]["note"] == "decimal comma; thousands separators"
    assert columns["race"]["levels"] == ["black", "hispan", "white"]


def test_windows_1252_is_read_with_a_warning():
    raw = raw_table("id,x\nJosé,1\nMüller – “Zoë”,2\n".encode("cp1252"))
    assert raw["id"].to_pylist() == ["José", "Müller – “Zoë”"]
    assert describe(raw)["warnings"][0]["code"] == "encoding_assumed"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_on_the_last_line_of_a_long_file_counts(encoding):
    raw = raw_table(("id,x\n" + "Ann,1\n" * 100_000 + "José,2\n").encode(encoding))
    assert raw["id"][-1].as_py() == "José"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Иванов", "cp1251"), ("男", "gbk"), ("タナカ", "cp932"), ("김민준", "cp949")],
)
def test_another_code_page_is_shown_garbled_until_it_is_named(name, encoding):
    content = f"id,x\nAnn,1\n{name},2\n".encode(encoding)
    [warning] = describe(raw_table(content))["warnings"]
    garbled = name.encode(encoding).decode("cp1252")
    assert f'line 3 has "{garbled}"' in warning["message"]
    assert "reading.encoding" in warning["message"]
    named = raw_table(content, {"encoding": encoding})
    assert (named["id"].to_pylist(), describe(named)["warnings"]) == (["Ann", name], [])


def test_text_that_a_stored_table_guessed_at_stops_only_its_column():
    raw = with_origin(raw_table("id,x\nAnn,1\nИв,2\n"), guessed="Ив")
    assert [column["type"] for column in describe(raw)["columns"]] == ["unreadable", "number"]


@pytest.mark.parametrize(
    ("content", "cause", "words"),
    [
        (b"", "The file is empty", "empty"),
        (HEADER, "The table has no rows", "no rows"),
        (CLEAN.replace("3595.894", "3,595.894"), "The header has", "line 3 has 11"),
        (CLEAN.replace("0.0,3595.894", "3,595.894,"), "The header has", "line 3 has 11"),
        (f"{HEADER}\n" + BODY.replace("\n", ",5\n"), "The header has", "line 2 has 11"),
        (CLEAN + "PSID430,0", "The header has", "line 616 has 2"),
        (CLEAN + "PSID4", "The header has", "line 616 has 1"),
        (CLEAN.replace("3595.894", '"3595.894'), "is not closed", "Line 3"),
        (CLEAN.replace("3595.894", '"35').replace("289.7899", '"28'), "is not closed", "Line 3"),
        (CLEAN.replace(",educ,", ",age,", 1), "More than one column", '"age"'),
        (CLEAN + TOTAL.replace("Total", "All"), 'Beside "0" and "1"', '"185", in row 615'),
        (gzip.compress(CLEAN.encode())[:-100], "cannot be unpacked", "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "Send one table", '"a" and "b"'),
        (b"id,x\nK\xf6ln,1\n" + "Köln,2\n".encode(), "mixes encodings", 'line 3 has "KÃ¶ln"'),
        ("id,x\n男性,1\n".encode("cp932"), "an encoding other than", "reading.encoding"),
        (b"%PDF-1.7", "Send CSV", "a PDF"),
        (b"<!DOCTYPE html><title>Sign in", "Send CSV", "a web page"),
        (bytes(range(256)) * 9, "Send CSV", "not a table"),
        ('[{"a": 1},]', "not valid JSON", "line 1"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_with_its_cause(content, cause, words):
    faults = faults_of(prepared, content)
    assert any(cause in fault.message and words in fault.message for fault in faults), faults


@pytest.mark.parametrize(
    ("content", "names", "rows"),
    [
        ("id,treat,2019,2020\n1,0,5,6\n2,1,7,8\n", ["id", "treat", "2019", "2020"], 2),
        ("id,arm,sex\na,yes,f\nb,no,m\nc,no,f\n", ["id", "arm", "sex"], 3),
        ("Exported by,Ann\nid,arm,x\n1,0,5\n2,1,6\n3,1,7\n", ["id", "arm", "x"], 3),
        ("firm,arm,x\nShell,1,5\nEni,1,6\nTotal,0,7\n", ["firm", "arm", "x"], 3),
        ("id,,x,x\n1,2,3,4\n", ["id", "column_2", "x", "x (2)"], 1),
        ("score\n1\n2\n", ["score"], 2),
    ],
)
def test_data_are_not_taken_for_titles_or_totals(content, names, rows):
    raw = raw_table(content)
    assert (raw.column_names, raw.num_rows) == (names, rows)


def test_options_overrule_detection():
    raw = raw_table("a;b\nc,d;e\nx,y\n1,2;3\n", {"delimiter": ",", "header_row": 3})
    assert raw.to_pydict() == {"x": ["1"], "y": ["2;3"]}
    for options, field in [
        ({"header_row": 9}, "reading.header_row"),
        ({"encoding": "base64"}, "reading.encoding"),
    ]:
        assert faults_of(raw_table, "a,b\n1,2\n", options)[0].field == field


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(st.lists(st.text('ab,;"\n é', max_size=5), min_size=2, max_size=2), min_size=1),
    st.sampled_from(",;\t"),
)
def test_what_the_csv_module_writes_comes_back(rows, delimiter):
    rows = [[str(number), "1", *row] for number, row in enumerate(rows)]
    writer = csv.writer(content := io.StringIO(), delimiter=delimiter)
    writer.writerows([["id", "arm", "x", "y"], *rows])
    read = raw_table(content.getvalue()).to_pylist()
    assert [[cell.strip(" ") for cell in row.values()] for row in read] == [
        [cell.strip(" ") for cell in row] for row in rows
    ]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.lists(st.sampled_from([*(bytes([b]) for b in b'1a,;"\n\r\t .-/\x00\xe9%'), b"Total"])))
def test_any_text_is_described_or_refused(pieces):
    try:
        description = describe(raw_table(b"".join(pieces)))
    except TableError as error:
        assert error.faults[0].message
    else:
        assert description["rows"] > 0
