"""A panel, from its table to its reports."""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.kinds.panel_studies import simulated_panel, spec_of
from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.browser import SCRIPT
from tests.support.estimates import messages
from tests.support.reports import excel_book, page_of, section, word_document
from tests.support.tables import errors_of

DATA = simulated_panel(np.random.default_rng(0), 300).sample(frac=1, random_state=0)
DATA["works"] = np.where(DATA["y"] > 1, "yes", "no")
DATA["side"] = DATA["unit"] % 2
SPEC = spec_of("entire_number", controls="not_yet", follow_up=1) | {
    "plan": {"primary": ["y", "works"], "subgroups": ["side"]},
    "labels": {"outcomes": {"y": SCRIPT}},
}


@pytest.fixture(scope="module")
def study():
    study = Study(DATA, SPEC)
    study.estimate()
    return study


def latest_rows(study):
    return pd.DataFrame(row for each in study.finished().outcomes() for row in each["estimates"])


def test_the_result_has_balance_overall_and_by_cohort(study):
    result = study.result
    cohorts = result["panel"]["cohorts"]
    assert [each["cohort"] for each in cohorts] == [2003, 2004, 2006]
    sizes = [each["matched_treated"] for each in cohorts]
    means = [each["balance"][0]["after"]["mean_control"] for each in cohorts]
    overall = result["balance"][0]["after"]["mean_control"]
    assert overall == pytest.approx(np.average(means, weights=sizes))
    units = study.match.units
    assert not units.duplicated(["id", "cohort"]).any()
    assert (units.groupby("id")["treated"].nunique() == 2).any()  # a control before its start


def test_the_plan_adjusts_only_the_averages(study):
    rows = latest_rows(study)
    adjusted = rows.dropna(subset="p_adjusted")
    assert adjusted["outcome"].tolist() == ["y", "works"]
    assert adjusted["time"].isna().all()
    assert set(rows["subgroup"].dropna()) == {"0", "1"}


def test_a_later_table_joins_by_unit_and_period(study):
    later = DATA[["unit", "year"]].assign(again=DATA["y"]).sort_index()
    later = pd.concat([later, later.query("year == 2006").assign(year=2007)])
    assert "unknown_periods" in messages(study.estimate(later, outcomes=["again"]))
    rows = latest_rows(study).query("subgroup.isna()")
    by_outcome = rows.groupby("outcome")["estimate"].apply(list)
    assert by_outcome["again"] == pytest.approx(by_outcome["y"])
    with pytest.raises(TableError, match="needs its column of periods"):
        study.estimate(later.drop(columns="year"), outcomes=["again"])


@pytest.mark.parametrize("for_client", [False, True])
def test_both_reports_show_the_event_study_and_the_starts(study, for_client):
    page = page_of(study, for_client)
    for name in ("events", "starts"):
        assert page.find_class(name)[0].xpath(".//img")
    over_time = section(page, "Over time")
    assert re.search("earlier periods( that could be tested)?, the groups", over_time)
    assert SCRIPT in over_time
    assert "Band for all times" in over_time


def test_word_and_excel_have_them_too(study):
    headings = {each.text for each in word_document(study, for_client=True).paragraphs}
    assert {"Over time", "Who started when"} <= headings
    assert "Over time" in excel_book(study).sheetnames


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
def test_what_a_panel_cannot_have_is_refused(change, field):
    assert list(errors_of(Study, DATA, SPEC | change)) == [field]
