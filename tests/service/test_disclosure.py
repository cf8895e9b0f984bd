"""A share link and the client's report say nothing about single units."""

import base64
import io
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks.kinds.studies import people, spec_of, with_arms, with_survival
from entirematch.contract.results.effects import Effects
from entirematch.contract.results.match import Result
from entirematch.schemas.result import result_schema
from entirematch.service.guards import share_tokens
from tests.support.api import Api, problem

SECRET = 7654.321  # of one person
HINTS = r"PUPIL|7654\.321|\b7,654\b|\b[Rr]ows? \d"


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def shared(api, data, spec, **analysis):
    """The job, and the links of a default share."""
    job = api.succeeded(spec, data.to_csv(index=False).encode())
    api.succeeded(analysis, path=job["links"]["effects"])
    return job, api.post(f"{job['links']['self']}/share").json()["links"]


def documents(api, links):
    result = api.read(links["result"])
    [analysis] = api.read(links["effects"])["analyses"]
    assert result_schema(Result)().validate(result) == {}
    assert result_schema(Effects)().validate(analysis["result"]) == {}
    return result, analysis["result"]


def text_at(api, link):
    """With the text of its plots and sheets."""
    response = api.get(link)
    assert response.status_code == 200, link
    if ".xlsx" in link:
        return str(
            [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(response.content))]
        )
    plots = re.findall(r"base64,([^\"]+)", response.text)
    labels = re.findall(r">([^<]+)</text>", "".join(base64.b64decode(p).decode() for p in plots))
    return " ".join([re.sub(r"base64,[^\"]+", "", response.text), *labels])


def pupils(rows=200):
    data = people(np.random.default_rng(5), rows)
    return data.assign(id=[f"PUPIL{number}" for number in data["id"]])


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
    return shared(api, data, spec, outcomes=["y"], by="group")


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


def test_nothing_is_withheld_where_every_group_is_large(api):
    job, links = shared(api, pupils(), spec_of("fixed_ratio", id="id"), outcomes=["y"])
    result, effects = documents(api, links)
    whole, all_effects = documents(api, job["links"])
    assert effects == all_effects
    assert result | {"reading": None} == whole | {"reading": None}


def test_an_arm_of_three_has_an_effect_but_no_means_or_curves(api):
    rng = np.random.default_rng(1)
    data = with_arms(rng, pupils())
    data = with_survival(rng, data, data["z"] != "none")
    data = data.drop(data.index[data["z"] == "coaching"][3:])
    data["works"] = data.reset_index().index % 2
    survival = {"event": "died", "time": "time", "horizon": 5}
    spec = spec_of("fixed_ratio", id="id", control_value="none")
    _, links = shared(api, data, spec, outcomes=["y", "works", "time"], survival=survival)
    result, effects = documents(api, links)

    def is_small(part):
        return part["arm"] == "coaching"

    for match in result["arms"]["matches"]:
        means = [row["after"]["mean_treated"] for row in match["balance"]]
        means += [row["mean_treated"] for row in match["baseline_equivalence"]["covariates"]]
        assert {mean is None for mean in means} == {is_small(match)}
    for outcome in effects["outcomes"]:
        assert (outcome["mean_treated"] is None) == is_small(outcome)
        assert not outcome["survival"] or (not outcome["survival"]["times"]) == is_small(outcome)
    rows = pd.DataFrame(effects["estimates"])
    assert set(rows.query("scale == 'risk_ratio'")["arm"]) == {"advice"}
    assert len(rows.query("recommended and arm == 'coaching'")) == 3
    for name in ("report", "report_xlsx"):
        assert not re.search(HINTS, text_at(api, links[name]))


def test_a_panel_withholds_a_cohort_of_one_and_the_times_that_only_it_reaches(api):
    data = pupils(120)
    data["start"] = 2003 * data["z"]
    data.loc[data["z"].idxmax(), "start"] = 2002
    data = data.merge(pd.DataFrame({"year": range(2000, 2005)}), how="cross")
    data["y"] += np.random.default_rng(0).normal(size=len(data))
    spec = spec_of("full", id="id", treatment="start", panel={"time": "year", "start": "start"})
    job, links = shared(api, data, spec, outcomes=["y"])
    result, effects = documents(api, links)
    all_effects = documents(api, job["links"])[1]
    assert [cohort["balance"] for cohort in result["panel"]["cohorts"]] == [[], []]
    assert {row["cohort"] for row in effects["cohort_estimates"]} == {2003}
    assert 2 in {row["time"] for row in all_effects["estimates"]}
    assert effects["estimates"] == [row for row in all_effects["estimates"] if row["time"] != 2]
    assert "Some figures are withheld" in text_at(api, links["client_report"])
