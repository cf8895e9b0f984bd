"""A share link and the client's report say nothing about single units."""

import io
import json
import re

import numpy as np
import openpyxl
import pytest

from entirematch.schemas.answers import AnalysisResult, JobResult
from entirematch.schemas.result import result_schema
from entirematch.service.guards import share_tokens
from tests.support.api import Api, problem
from tests.support.kinds import HINTS, pupils
from tests.support.reports import plot_labels

SECRET = 7654.321  # of one person


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def documents(api, links):
    result = api.read(links["result"])
    [analysis] = api.read(links["effects"])["analyses"]
    assert result_schema(JobResult)().validate(result) == {}
    assert result_schema(AnalysisResult)().validate(analysis["result"]) == {}
    return result, analysis["result"]


def text_at(api, link):
    """With the text of its plots and sheets."""
    response = api.get(link)
    assert response.status_code == 200, link
    if ".xlsx" in link:
        return str(
            [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(response.content))]
        )
    return " ".join([re.sub(r"base64,[^\"]+", "", response.text), *plot_labels(response.text)])


@pytest.fixture(scope="module")
def one_dropped(api):
    """One treated pupil is alone in a town, has an extreme income, and is a subgroup."""
    data = pupils()
    alone, other = data.index[data["z"] == 1][:2]
    data["town"] = np.where(data.index == alone, 1, 0)
    data["income"] = data["x1"].mask(data.index == alone, SECRET)
    data["group"] = np.where(data.index % 2, "odd", "even")
    data.loc[other, "group"] = data["id"][other]
    data["x2"] = data["x2"].round(2).astype(object).mask(data.index == 3, "#DIV/0!")
    spec = {"id": "id", "treatment": "z", "covariates": ["x1", "x2"]}
    spec["design"] = {"method": "auto", "exact": ["town"]}
    spec["diagnostics"] = {"covariates": ["income"]}
    job = api.succeeded(spec, data.to_csv(index=False).encode())
    api.succeeded({"outcomes": ["y"], "by": "group"}, path=job["links"]["effects"])
    return job, api.post(f"{job['links']['self']}/share").json()["links"]


def test_the_owner_sees_what_a_link_must_not(api, one_dropped):
    job, _ = one_dropped
    wide = api.post(f"{job['links']['self']}/share", json={"scope": "units"}).json()["links"]
    result, effects = documents(api, wide)
    assert result == api.result(job)
    assert result["dropped_treated"]["count"] == 1
    assert result["dropped_treated"]["profile"][-1]["mean_dropped"] == SECRET
    income = result["balance"][-1]
    treated = result["summary"]["treated"]
    rest = (treated - 1) * income["after"]["mean_treated"]
    assert treated * income["before"]["mean_treated"] - rest == pytest.approx(SECRET)
    assert re.search(r"\brow \d", json.dumps(result["warnings"]))
    assert "PUPIL" in json.dumps(effects)


def test_a_link_gives_no_id_row_or_profile(api, one_dropped):
    job, links = one_dropped
    for name in links.keys() - {"report_docx", "client_report_docx"}:  # which are the pages again
        assert not re.search(HINTS, text_at(api, links[name])), name
    result, effects = documents(api, links)
    whole, all_effects = documents(api, job["links"])
    assert result["summary"] == whole["summary"]
    assert [row["after"] for row in result["balance"]] == [row["after"] for row in whole["balance"]]
    assert {figure for row in result["balance"] for figure in row["before"].values()} == {None}
    assert result["dropped_treated"]["mean_propensity_dropped"] is None
    assert "than those dropped" in str(whole["auto"]) and "those dropped" not in str(result["auto"])
    assert "the profile of those dropped" in result["warnings"][-1]["message"]
    large = [row for row in all_effects["estimates"] if row["subgroup"] in (None, "odd", "even")]
    assert effects["estimates"] == large
    assert "Withheld" in text_at(api, links["report"])


def test_the_client_s_report_follows_the_rule_with_a_key_too(api, one_dropped):
    job, _ = one_dropped
    for link in (job["links"]["client_report"], f"{job['links']['report_xlsx']}?audience=client"):
        text = text_at(api, link)
        assert not re.search(HINTS, text)
        assert "Some figures are withheld" in text
    assert "PUPIL" in text_at(api, job["links"]["report_xlsx"])


def test_a_link_made_before_there_were_scopes_is_narrow(api, stack, one_dropped, monkeypatch):
    job, _ = one_dropped
    monkeypatch.setattr(share_tokens, "current_store", lambda: stack.store)
    token = {"token": share_tokens.sign((job["id"], 4e9))}
    assert api.read(job["links"]["result"], **token)["dropped_treated"]["profile"] == []
    problem(api.get(job["links"]["units"], params=token), 403, "share_read_only")
