"""Panels, arms, imputations, survival, clusters, weights, subgroups and the plan, together."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, ttest_ind

from benchmarks.kinds.studies import spec_of
from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from entirematch.schemas.answers import AnalysisResult, JobResult
from entirematch.schemas.result import result_schema
from tests.support.browser import SCRIPT
from tests.support.estimates import estimate
from tests.support.kinds import SURVIVAL, study_with
from tests.support.reports import (
    comparison,
    excel_book,
    html_of,
    page_of,
    plot_labels,
    section,
    words,
)

FEATURES = ("panel", "arms", "imputation", "survival", "clusters", "weights", "subgroups", "plan")
REFUSED = {
    frozenset(pair): reason
    for *pair, reason in [
        ("panel", "arms", "A panel has one treatment"),
        ("panel", "imputation", "A panel cannot be imputed"),
        ("panel", "survival", "A panel compares changes"),
        ("arms", "imputation", "can have only two arms"),
    ]
}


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


@pytest.mark.parametrize("names", drawn_combinations())
def test_a_combination_works_or_is_refused(names):
    features = names.split("+")
    data, spec = study_with(*features)
    if "arms" in features and "weights" in features:
        spec["population_arm"] = "advice"
    outcomes = ["works", "time" if "survival" in features else "y"]
    asked = {"survival": SURVIVAL} if "survival" in features else {}
    asked |= {"by": "side"} if "subgroups" in features else {}
    if "plan" in features:
        spec["plan"] = {"primary": outcomes, "placebo": ["noise"]}
    else:
        asked["outcomes"] = outcomes
    if reason := REFUSED.get(frozenset(features)):
        with pytest.raises(TableError, match=reason):
            Study(data, spec).estimate(**asked)
        return
    study = Study(data, spec)
    result = study.estimate(**asked)
    assert result_schema(JobResult)().validate(study.result) == {}
    assert result_schema(AnalysisResult)().validate(result) == {}
    rows = pd.DataFrame(result["estimates"]).query(
        "recommended and subgroup.isna() and time.isna()"
    )
    assert len(rows) == (2 + ("plan" in features)) * (1 + ("arms" in features))
    assert (rows["lower"] < rows["upper"]).all()
    assert plot_labels(html_of(study, for_client=True))
    assert excel_book(study).sheetnames


@pytest.fixture(scope="module")
def arms():
    data, spec = study_with("arms", rows=300)
    data["noise"] += 6 * (data["z"] == "advice")
    plan = {"primary": ["y", "time", "later"], "placebo": ["noise"], "survival": SURVIVAL}
    study = Study(data, spec | {"plan": plan, "population_arm": "none"})
    return data, study, study.estimate()


def test_a_family_counts_every_arm_and_a_placebo_warns_only_its_own(arms):
    rows = pd.DataFrame(arms[2]["estimates"]).query("recommended and role == 'primary'")
    assert rows["scale"].tolist() == ["difference"] * 2 + ["restricted_mean"] * 2
    expected = false_discovery_control([*rows["p_value"], 1, 1])[:4]
    assert rows["p_adjusted"].tolist() == pytest.approx(expected)
    assert (rows["caution"].notna() == (rows["arm"] == "advice")).all()


def test_reports_are_by_arm(arms):
    _, study, _ = arms
    for for_client in (False, True):
        page = page_of(study, for_client)
        assert not page.xpath("//script")
        assert "on the matched members of “none”" in section(page, "Who was compared")
        assert SCRIPT in section(page, "The arms against each other")
        for name in ("baseline_equivalence", "time_to_the_event"):
            assert len(page.xpath(f"//*[@data-name='{name}']")) == 2
    assert {"Curves", "Arms against each other"} <= set(excel_book(study).sheetnames)


def test_designs_on_the_same_arms_are_compared_by_the_worst(arms):
    data, with_population, _ = arms
    studies = [
        Study(data, spec_of(method, id="id", control_value="none"))
        for method in ("fixed_ratio", "variable_ratio", "entire_number")
    ]
    compared = comparison(*studies)
    assert compared["warnings"] == []
    controls = data.query("z == 'none'")
    for row in compared["covariates"]:
        others = controls[row["covariate"]]
        members = data.query("z != 'none'").groupby("z")[row["covariate"]]
        t_values = members.agg(lambda own, others=others: ttest_ind(own, others).statistic)
        differences = t_values * np.sqrt(1 / members.size() + 1 / len(others))
        assert row["before"] == pytest.approx([max(differences, key=abs)] * 3)
    [warning] = comparison(studies[0], with_population)["warnings"]
    assert warning["code"] == "different_estimands"


@pytest.mark.parametrize("feature", ["arms", "imputation"])
def test_a_later_table_reaches_every_substudy(feature):
    data, spec = study_with(feature)
    study = Study(data, spec)
    own = study.estimate(outcomes=["y"])["estimates"]
    tables = [data[["id", "y"]].drop_duplicates("id")]
    if feature == "imputation":
        tables.append(data[["draw", "id", "y"]].query("draw > 0"))
        with pytest.raises(TableError, match="if the outcomes were imputed too"):
            study.estimate(data[["id", "y"]], outcomes=["y"])
        assert "Mean difference, in SDs Worst In imputation" in words(study)
    for table in tables:
        assert study.estimate(table.iloc[::-1], outcomes=["y"])["estimates"] == own


def test_the_event_is_any_two_values_and_bad_times_are_refused():
    data, spec = study_with()
    data["status"] = data["died"].map({1: "left", 0: "stayed"})
    data["negative"] = data["time"].mask(data["id"] == 4, -1.5)
    study = Study(data, spec)

    def asked(time="time", event="died", **more):
        return {"outcomes": [time], "survival": {"event": event}, **more}

    coded = study.estimate(**asked())
    worded = study.estimate(**asked(event="status", event_value="left"))
    for scale in ("restricted_mean", "difference"):
        assert estimate(worded, "corrected", scale=scale) == estimate(
            coded, "corrected", scale=scale
        )
    assert worded["outcomes"][0]["survival"]["event_value"] == "left"
    for request, reason in [
        (asked("negative"), "negative in row 5"),
        (asked(event="site"), "Name the column that says whether"),
        (asked(event="dyed"), 'no column "dyed"'),
        (asked(outcomes=["time", "y"]), "which is the time"),
    ]:
        with pytest.raises(TableError, match=reason):
            study.estimate(**request)
