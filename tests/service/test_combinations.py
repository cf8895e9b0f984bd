"""Panels, arms, imputations, survival, clusters, weights, subgroups and the plan, together."""

import io
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lxml import html
from scipy.stats import false_discovery_control, ttest_ind

from benchmarks.kinds.studies import imputed, people, spec_of, with_arms, with_survival
from entirematch.contract.results.effects import Effects
from entirematch.schemas.result import result_schema
from tests.support.api import Api, problem
from tests.support.browser import SCRIPT

FEATURES = ("panel", "arms", "imputation", "survival", "clusters", "weights", "subgroups", "plan")
REFUSED = {
    frozenset(pair): words
    for *pair, words in [
        ("panel", "arms", "A panel has one treatment"),
        ("panel", "imputation", "A panel cannot be imputed"),
        ("panel", "survival", "A panel compares changes"),
        ("arms", "imputation", "can have only two arms"),
    ]
}
SURVIVAL = {"event": "died", "time": "time", "horizon": 8}


def drawn_combinations():
    """The refused pairs, and then seeded sets that work until they hold every other pair."""
    rng = np.random.default_rng(0)
    found = list(REFUSED)
    wanted = set(map(frozenset, combinations(FEATURES, 2))) - set(found)
    while wanted:
        features = frozenset(each for each in FEATURES if rng.random() < 0.6)
        pairs = set(map(frozenset, combinations(features, 2)))
        if not pairs & set(REFUSED) and pairs & wanted:
            found.append(features)
            wanted -= pairs
    return ["+".join(sorted(each)) for each in found]


def csv(table):
    return table.to_csv(index=False).encode()


def study(*features, rows=160):
    rng = np.random.default_rng(len(features))
    data = people(rng, rows)
    data = with_survival(rng, data, data["z"])
    data = data.assign(site=data["id"] % 20, w=1 + data["id"] % 3, side=data["id"] % 2)
    spec = spec_of("entire_number", id="id")
    if "imputation" in features:
        data = imputed(rng, data, 2)
        spec["imputation"] = "draw"
    if "arms" in features:
        arms = with_arms(rng, people(rng, rows))["z"].replace("coaching", SCRIPT)
        data["z"] = arms[data["id"]].to_numpy()
        spec["control_value"] = "none"
    if "panel" in features:
        data = data.merge(pd.DataFrame({"year": range(2000, 2004)}), how="cross")
        data["start"] = np.where(data["z"].isin([0, "none"]), 0, 2002 + data["id"] % 2)
        data["y"] += rng.normal(size=len(data))
        spec |= {"treatment": "start", "panel": {"time": "year", "start": "start"}}
    spec |= {"cluster": "site"} if "clusters" in features else {}
    spec |= {"weights": "w"} if "weights" in features else {}
    return data.assign(works=1 * (data["y"] > 0.5), noise=data.index * 7 % 11), spec


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


@pytest.mark.parametrize("names", drawn_combinations())
def test_a_combination_works_or_is_refused_at_submission(api, names):
    features = names.split("+")
    data, spec = study(*features)
    if "arms" in features and "weights" in features:
        spec["population_arm"] = "advice"
    outcomes = ["works", "time" if "survival" in features else "y"]
    asked = {"survival": SURVIVAL} if "survival" in features else {}
    asked |= {"by": "side"} if "subgroups" in features else {}
    if "plan" in features:
        spec["plan"] = {"primary": outcomes, "placebo": ["noise"]}
    else:
        asked["outcomes"] = outcomes
    response = api.submit(spec, csv(data))
    if response.status_code == 202:
        job = api.waited(response)
        api.result(job)
        response = api.submit(asked, path=job["links"]["effects"])
    if reason := REFUSED.get(frozenset(features)):
        assert reason in problem(response, 422)["detail"]
        return
    result = api.waited(response)["result"]
    assert result_schema(Effects)().validate(result) == {}
    rows = pd.DataFrame(result["estimates"]).query(
        "recommended and subgroup.isna() and time.isna()"
    )
    assert len(rows) == (2 + ("plan" in features)) * (1 + ("arms" in features))
    assert (rows["lower"] < rows["upper"]).all()
    for link in ("client_report", "report_xlsx", "matched_dta", "balance", "sets"):
        assert api.get(job["links"][link]).status_code == 200, link


@pytest.fixture(scope="module")
def arms(api):
    data, spec = study("arms", rows=300)
    data["noise"] += 6 * (data["z"] == "advice")
    plan = {"primary": ["y", "time", "later"], "placebo": ["noise"], "survival": SURVIVAL}
    job = api.succeeded(spec | {"plan": plan, "population_arm": "none"}, csv(data))
    api.succeeded({}, path=job["links"]["effects"])
    return data, job


def test_a_family_counts_every_arm_and_a_placebo_warns_only_its_own(api, arms):
    rows = api.table(arms[1]["links"]["estimates"]).query("recommended and role == 'primary'")
    assert rows["scale"].tolist() == ["difference"] * 2 + ["restricted_mean"] * 2
    expected = false_discovery_control([*rows["p_value"], 1, 1])[:4]
    assert rows["p_adjusted"].tolist() == pytest.approx(expected)
    assert (rows["caution"].notna() == (rows["arm"] == "advice")).all()


def test_reports_and_downloads_are_by_arm(api, arms):
    data, job = arms
    for link in ("report", "client_report"):
        page = html.fromstring(api.get(job["links"][link]).text)
        assert not page.xpath("//script")
        assert "on the members of “none”" in page.get_element_by_id("compared").text_content()
        assert SCRIPT in page.get_element_by_id("contrasts").text_content()
        for section in ("equivalence-1", "equivalence-2", "survival-1", "survival-2"):
            assert page.get_element_by_id(section).xpath(".//table")
    book = openpyxl.load_workbook(io.BytesIO(api.get(job["links"]["report_xlsx"]).content))
    assert {"Curves", "Arms against each other"} <= set(book.sheetnames)
    table = api.table(job["links"]["matched_data"])
    assert (table["z"] == table["arm"].where(table["treated"] == 0, "none")).all()
    assert table["y"].tolist() == pytest.approx(data["y"][table["id"]].tolist())
    assert api.table(job["links"]["balance"]).groupby("arm").size().tolist() == [3, 3]
    plots = f"{job['links']['self']}/plots"
    pictures = {
        api.get(f"{plots}/love.svg", params={"arm": arm}).text for arm in ("advice", SCRIPT)
    }
    assert len(pictures) == 2
    assert "At risk" in api.get(f"{plots}/survival.svg?arm=advice").text
    assert "advice" in problem(api.get(f"{plots}/love.svg?arm=none"), 404)["detail"]


def test_designs_on_the_same_arms_are_compared_by_the_worst(api, arms):
    data, with_population = arms
    jobs = [
        api.succeeded(spec_of(method, id="id", control_value="none"), csv(data))
        for method in ("fixed_ratio", "variable_ratio", "entire_number")
    ]

    def compared(*jobs):
        ids = ",".join(job["id"] for job in jobs)
        return api.get("/v1/comparison", params={"jobs": ids}).json()

    comparison = compared(*jobs)
    assert comparison["warnings"] == []
    controls = data.query("z == 'none'")
    for row in comparison["covariates"]:
        others = controls[row["covariate"]]
        members = data.query("z != 'none'").groupby("z")[row["covariate"]]
        t_values = members.agg(lambda own, others=others: ttest_ind(own, others).statistic)
        differences = t_values * np.sqrt(1 / members.size() + 1 / len(others))
        assert row["before"] == pytest.approx([max(differences, key=abs)] * 3)
    [warning] = compared(jobs[0], with_population)["warnings"]
    assert warning["code"] == "different_estimands"


@pytest.mark.parametrize("feature", ["arms", "imputation"])
def test_a_later_table_reaches_every_part(api, feature):
    data, spec = study(feature)
    job = api.succeeded(spec, csv(data))
    path = job["links"]["effects"]
    own = api.succeeded({"outcomes": ["y"]}, path=path)["result"]["estimates"]
    tables = [data[["id", "y"]].drop_duplicates("id")]
    if feature == "imputation":
        tables.append(data[["draw", "id", "y"]].query("draw > 0"))
        refused = api.submit({"outcomes": ["y"]}, csv(data[["id", "y"]]), path)
        assert "if the outcomes were imputed too" in problem(refused, 422)["detail"]
        assert "Balance over the imputations" in api.get(job["links"]["report"]).text
        assert api.read(job["links"]["sets"])["total"] == api.units(job)["set"].max()
    for table in tables:
        later = api.succeeded({"outcomes": ["y"]}, csv(table.iloc[::-1]), path)
        assert later["result"]["estimates"] == own


def test_the_event_is_any_two_values_and_bad_times_are_refused(api):
    data, spec = study()
    data["status"] = data["died"].map({1: "left", 0: "stayed"})
    data["negative"] = data["time"].mask(data["id"] == 4, -1)
    path = api.succeeded(spec, csv(data))["links"]["effects"]

    def asked(time="time", event="died", **more):
        return {"outcomes": [time], "survival": {"event": event}, **more}

    [coded] = api.succeeded(asked(), path=path)["result"]["outcomes"]
    [worded] = api.succeeded(asked(event="status", event_value="left"), path=path)["result"][
        "outcomes"
    ]
    assert worded["corrected"] == coded["corrected"]
    assert worded["survival"]["event_value"] == "left"
    for request, words in [
        (asked("negative"), "negative in row 5"),
        (asked(event="site"), "must have two values"),
        (asked(event="dyed"), 'no column "dyed"'),
        (asked(outcomes=["time", "y"]), "which is the time"),
    ]:
        assert words in problem(api.submit(request, path=path), 422)["detail"]
