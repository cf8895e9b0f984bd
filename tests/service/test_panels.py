"""A panel through the live service."""

import io

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from lxml import html

from benchmarks.kinds.panel_studies import simulated_panel, spec_of
from tests.support.api import Api, problem
from tests.support.browser import SCRIPT

DATA = simulated_panel(np.random.default_rng(0), 300).sample(frac=1, random_state=0)
DATA["works"] = np.where(DATA["y"] > 1, "yes", "no")
DATA["side"] = DATA["unit"] % 2
SPEC = spec_of("entire_number", controls="not_yet", follow_up=1) | {
    "plan": {"primary": ["y", "works"], "subgroups": ["side"]},
    "labels": {"outcomes": {"y": SCRIPT}},
}


def csv(table):
    return table.to_csv(index=False).encode()


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


@pytest.fixture(scope="module")
def job(api):
    job = api.succeeded(SPEC, csv(DATA))
    api.succeeded({}, path=job["links"]["effects"])
    return job


def test_the_result_has_balance_overall_and_by_cohort(api, job):
    result = api.result(job)
    cohorts = result["panel"]["cohorts"]
    assert [each["cohort"] for each in cohorts] == [2003, 2004, 2006]
    sizes = [each["matched_treated"] for each in cohorts]
    means = [each["balance"][0]["after"]["mean_control"] for each in cohorts]
    overall = result["balance"][0]["after"]["mean_control"]
    assert overall == pytest.approx(np.average(means, weights=sizes))
    units = api.units(job)
    assert not units.duplicated(["id", "cohort"]).any()
    assert (units.groupby("id")["treated"].nunique() == 2).any()  # a control before its start


def test_a_users_own_means_of_the_download_give_the_matched_estimate(api, job):
    long = api.table(job["links"]["matched_data"])
    wide = long.pivot(
        index=["cohort", "unit", "treated", "weight"], columns="event_time", values="y"
    )
    change = (wide[0] - wide[-1]).rename("change").reset_index()
    means = change.groupby("treated").apply(lambda arm: np.average(arm.change, weights=arm.weight))
    rows = api.table(job["links"]["estimates"])
    ours = rows.query("outcome == 'y' and estimator == 'effect' and time == 0")
    assert ours["estimate"].item() == pytest.approx(means[1] - means[0])
    assert long["event_time"].max() == 1
    assert len(pd.read_stata(io.BytesIO(api.get(job["links"]["matched_dta"]).content))) == len(long)


def test_the_plan_adjusts_only_the_averages(api, job):
    rows = api.table(job["links"]["estimates"])
    adjusted = rows.dropna(subset="p_adjusted")
    assert adjusted["outcome"].tolist() == ["y", "works"]
    assert adjusted["time"].isna().all()
    assert set(rows["subgroup"].dropna()) == {0, 1}


def test_a_later_table_joins_by_unit_and_period(api, job):
    later = DATA[["unit", "year"]].assign(again=DATA["y"]).sort_index()
    later = pd.concat([later, later.query("year == 2006").assign(year=2007)])
    path = job["links"]["effects"]
    result = api.succeeded({"outcomes": ["again"]}, csv(later), path)["result"]
    assert "unknown_periods" in [each["code"] for each in result["warnings"]]
    rows = api.table(job["links"]["estimates"]).query("subgroup.isna()")
    by_outcome = rows.groupby("outcome")["estimate"].apply(list)
    assert by_outcome["again"] == pytest.approx(by_outcome["y"])
    refused = api.submit({"outcomes": ["again"]}, csv(later.drop(columns="year")), path)
    assert "needs its column of periods" in problem(refused, 422)["detail"]


@pytest.mark.parametrize("link", ["report", "client_report"])
def test_both_reports_show_the_event_study_and_the_starts(api, job, link):
    page = html.fromstring(api.get(job["links"][link]).text)
    for section in ("over-time", "cohorts"):
        assert page.get_element_by_id(section).xpath(".//img")
    over_time = page.get_element_by_id("over-time").text_content()
    assert "earlier periods, the groups" in over_time
    assert SCRIPT in over_time


def test_word_excel_and_the_plots_have_them_too(api, job):
    word = docx.Document(io.BytesIO(api.get(job["links"]["client_report_docx"]).content))
    assert {"Over time", "Who started when"} <= {each.text for each in word.paragraphs}
    book = openpyxl.load_workbook(io.BytesIO(api.get(job["links"]["report_xlsx"]).content))
    assert "Over time" in book.sheetnames
    for name in ("events", "starts", "love"):
        assert api.get(f"{job['links']['self']}/plots/{name}.png").content.startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"id": None}, "id"),
        ({"estimand": "ate", "design": {"method": "full"}}, "estimand"),
        ({"design": {"method": "variable_ratio", "total_controls": 90}}, "design.total_controls"),
        ({"panel": {"time": "yeer", "start": "start"}}, "panel.time"),
        ({"panel": {"time": "year", "start": "stort"}}, "panel.start"),
    ],
)
def test_what_a_panel_cannot_have_is_refused(api, change, field):
    assert list(problem(api.submit(SPEC | change, csv(DATA)), 422)["errors"]) == [field]
