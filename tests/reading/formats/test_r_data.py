"""Files written by R itself."""

import gzip
from datetime import date, datetime

import pytest

from entirematch.reading.formats.detection import read_file
from entirematch.reading.raw_table import metadata_of
from tests.support.questions import chosen, questions_of
from tests.support.r import need_r, rscript
from tests.support.tables import LIMITS, faults_of, raw_table

pytestmark = pytest.mark.usefixtures("without_the_child_process")

SCRIPT = r"""
d <- data.frame(
  n = 1:3, x = c(0.1, NA, NaN), ok = c(TRUE, NA, FALSE), row.names = c("a", "b", "c"),
  text = c("Zo\u00eb", NA, iconv("Jos\u00e9", "UTF-8", "latin1")),
  lazy = as.character(c(1e5, NA, 0.1 + 0.2)),
  level = ordered(c("low", NA, "high"), c("low", "mid", "high")),
  day = as.Date(c("2024-03-15", NA, "1950-01-01")),
  at = as.POSIXct(c("2024-03-15 07:00", NA, NA), tz = "America/New_York"),
  clock = hms::hms(c(3600, NA, 90)), big = bit64::as.integer64(c("9007199254740993", NA, "1"))
)
d$coded <- haven::labelled_spss(c(1, 2, 9), c(North = 1), na_values = 9, label = "Region")
d$scaled <- scale(1:3)
d$nested <- list(1, 2:3, NULL)
saveRDS(d, "gzip"); saveRDS(d, "xz", compress = "xz"); saveRDS(d, "v2", version = 2)
saveRDS(d, "ascii", ascii = TRUE)
delayedAssign("trap", file.create("ran")); f <- function() file.create("ran")
save(f, d, file = "workspace", compress = "bzip2")
save(d, trap, file = "promise", eval.promises = FALSE)
other <- tibble::tibble(y = 1:2); save(d, other, file = "two"); saveRDS(list(1), "list")
"""
EXPECTED = {
    "n": [1, 2, 3],
    "x": [0.1, None, None],
    "ok": [True, None, False],
    "text": ["Zoë", None, "José"],
    "lazy": ["1e+05", None, "0.3"],
    "level": ["low", None, "high"],
    "day": [date(2024, 3, 15), None, date(1950, 1, 1)],
    "at": [datetime(2024, 3, 15, 11), None, None],
    "clock": ["01:00:00", None, "00:01:30"],
    "big": [9007199254740993, None, 1],
    "coded": [1, 2, None],
    "scaled": [-1, 0, 1],
    "nested": [None] * 3,
    "_row": ["a", "b", "c"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need_r("haven")
    folder = tmp_path_factory.mktemp("r")
    rscript(f"setwd('{folder}')" + SCRIPT)
    return folder


@pytest.mark.parametrize("name", ["gzip", "xz", "v2", "ascii", "workspace"])
def test_a_data_frame_is_read_and_nothing_is_run(folder, name, monkeypatch):
    monkeypatch.chdir(folder)
    raw = raw_table(gzip.compress((folder / name).read_bytes()))
    assert raw.to_pydict() == EXPECTED
    coded, level = metadata_of(raw, "coded"), metadata_of(raw, "level")
    assert (coded.label, coded.labels) == ("Region", [[1, "North"]])
    assert (level.levels, level.ordered) == (["low", "mid", "high"], True)
    assert metadata_of(raw, "nested").nested and not (folder / "ran").exists()


def test_a_promise_is_refused_and_never_kept(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert "saveRDS" in faults_of(raw_table, (folder / "promise").read_bytes())[0].message
    assert not (folder / "ran").exists()


def test_one_data_frame_must_be_plain_or_named(folder):
    two = (folder / "two").read_bytes()
    [question] = questions_of(raw_table, two)
    answer = chosen(question, '"other" (2 rows)')
    assert raw_table(two, answer["reading"]).to_pydict() == {"y": [1, 2]}
    assert read_file(two, None, LIMITS, ["y"]).to_pydict() == {"y": [1, 2]}
    assert 'mean "other"?' in faults_of(raw_table, two, {"sheet": "others"})[0].message
    assert "no data frame" in faults_of(raw_table, (folder / "list").read_bytes())[0].message


@pytest.mark.parametrize("declared", ["unknown", "UTF-8"])
def test_text_in_an_undeclared_code_page_needs_its_name(tmp_path, declared):
    need_r()
    rscript(f"""
        note <- rawToChar(as.raw(c(0xf8, 0xea, 0xee, 0xeb, 0xe0)))
        Encoding(note) <- "{declared}"
        saveRDS(data.frame(t = 1:0, x = 3:4, note = c("x", note)), "{tmp_path}/d", version = 2)
    """)
    content = (tmp_path / "d").read_bytes()
    assert "reading.encoding" in faults_of(raw_table, content)[0].message
    assert raw_table(content, {"encoding": "cp1251"})["note"][1].as_py() == "школа"
