"""An analysis's rows, and their CSV."""

import pandas as pd
import pytest

from entirematch.contract.declaring import declarations
from entirematch.contract.results.effects import EstimateRow
from tests.support.api import Api, example_spec
from tests.support.in_process import public_study


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def test_the_csv_has_the_latest_rows_of_each_outcome(api):
    data, _ = public_study("lalonde")
    data["works"] = 1 * (data["re78"] > 0)
    data["side"] = data["married"].map({0: "=1+1", 1: "wed"})
    job = api.succeeded(example_spec("lalonde"), data.to_csv(index=False).encode())
    links = job["links"]
    assert api.get(links["estimates"]).text == ",".join(declarations(EstimateRow)) + "\n"

    api.succeeded({"outcomes": ["re78", "works", "re75"]}, path=links["effects"])
    options = {"outcomes": ["works"], "by": "side", "confidence_level": 0.9}
    result = api.succeeded(options, path=links["effects"])["result"]
    table = api.table(links["estimates"])

    chosen = table[table["recommended"] == 1].fillna({"subgroup": "", "by": ""})
    columns = ["outcome", "subgroup", "estimator", "scale", "by", "confidence_level"]
    assert chosen[columns].to_numpy().tolist() == [
        ["re78", "", "corrected", "difference", "", 0.95],
        ["works", "", "corrected", "difference", "side", 0.9],
        ["works", "'=1+1", "corrected", "difference", "side", 0.9],
        ["works", "wed", "corrected", "difference", "side", 0.9],
        ["re75", "", "effect", "difference", "", 0.95],
    ]
    rows = pd.DataFrame(result["estimates"])
    assert table.query("outcome == 'works'")["upper"].tolist() == pytest.approx(
        rows["upper"].tolist()
    )


def test_missing_values_and_a_level_spelled_like_them_are_two_subgroups(api):
    data, _ = public_study("lalonde")
    data["side"] = data["married"].map({0: "(missing)", 1: None})
    data["gain"] = data["treat"] * data["married"].map({0: 111, 1: 777})
    job = api.succeeded(example_spec("lalonde"), data.to_csv(index=False).encode())
    options = {"outcomes": ["gain"], "by": "side", "reading": {"not_missing": [777]}}
    result = api.succeeded(options, path=job["links"]["effects"])["result"]

    rows = pd.DataFrame(result["estimates"]).dropna(subset="subgroup")
    plain = rows[rows["estimator"] == "effect"].set_index("subgroup")["estimate"]
    assert plain.to_dict() == pytest.approx({"(missing)": 111, "(missing) [2]": 777})
    report = api.get(job["links"]["report"]).text
    assert "777" in report.partition(">(missing) [2]")[2].partition("</tr>")[0]
