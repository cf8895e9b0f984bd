"""The same study in every format gives the same match."""

import gzip

import pandas as pd
import pytest

from tests.support.api import ROOT, Api, example_file
from tests.support.estimates import estimate
from tests.support.r import need_r, rscript
from tests.support.tables import LALONDE, LALONDE_SPEC, dta, grid_of, sav, saved, workbook, xpt


def rds(path):
    need_r()
    return saved(lambda out: rscript(f"saveRDS(read.csv('{path}'), '{out}')"))


FILES = {
    "csv": lambda: LALONDE.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
    "json": lambda: LALONDE.to_json(orient="records").encode(),
    "workbook": lambda: workbook(Data=grid_of(LALONDE)),
    "dta": lambda: gzip.compress(dta(LALONDE)),
    "sav": lambda: sav(LALONDE),
    # From R: haven::write_sas(read.csv("examples/lalonde.csv"), "lalonde.sas7bdat")
    "sas7bdat": (ROOT / "tests/data/lalonde.sas7bdat.gz").read_bytes,
    "xport": lambda: xpt(LALONDE),
    "r": lambda: rds(ROOT / "examples/lalonde.csv"),
    "parquet": LALONDE.to_parquet,
}


@pytest.fixture(scope="module")
def clean_units(stack):
    api = Api(stack.url)
    return api.units(api.succeeded(LALONDE_SPEC, example_file("lalonde")))


@pytest.mark.parametrize("file_format", FILES)
def test_every_format_gives_the_same_match(stack, clean_units, file_format):
    api = Api(stack.url)
    job = api.succeeded(LALONDE_SPEC, ("misnamed.txt", FILES[file_format]()))
    assert api.result(job)["reading"]["file"]["format"] == file_format
    pd.testing.assert_frame_equal(api.units(job), clean_units, check_exact=True)


@pytest.mark.parametrize("suffix", ["csv", "dta", "parquet"])
def test_the_matched_data_can_be_sent_back(stack, suffix):
    api = Api(stack.url)
    # The job goes by row numbers, and the file has an `id` of its own that would join wrongly.
    decoy = LALONDE.assign(id=range(len(LALONDE), 0, -1)).to_csv(index=False).encode()
    job = api.succeeded(LALONDE_SPEC | {"id": None}, decoy)
    path, effects = f"{job['links']['self']}/matched.{suffix}", job["links"]["effects"]
    own, sent = (
        estimate(api.succeeded({"outcomes": ["re78"]}, file, effects)["result"], "effect")
        for file in (None, api.get(path).content)
    )
    assert sent == own
    again = api.succeeded(LALONDE_SPEC | {"id": None}, api.get(f"{path}?unmatched=true").content)
    assert api.units(again).equals(api.units(job))
