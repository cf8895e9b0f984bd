"""`auto`, clusters, weights and subgroups, and what the report makes of them."""

import re

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.schemas.answers import AnalysisResult
from entirematch.schemas.result import result_schema
from tests.support.api import example_spec
from tests.support.estimates import estimate
from tests.support.reports import page_of, text_of
from tests.support.tables import LALONDE, errors_of

SPEC = {"id": "id", "treatment": "z", "covariates": ["x", "sex"]}
ODD = "<b>north</b>"


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    school = np.repeat(np.arange(18), 20)
    data = pd.DataFrame(
        {"id": range(360), "school": [f"{ODD} {k}" for k in school], "z": 1 * (school < 6)}
    )
    data["x"], data["w"] = rng.normal(size=360), rng.uniform(1, 3, 360)
    data["sex"] = rng.choice(["f", ODD], 360)
    data["y"] = data["x"] + rng.normal(size=18)[school] + rng.normal(size=360)
    return data.assign(yes=1 * (data["y"] > 0))


def analysis(study, later=None, **options):
    result = study.estimate(later, **options)
    assert result_schema(AnalysisResult)().validate(result) == {}
    return result


def report(study):
    page = page_of(study)
    assert not page.xpath("//b[. = 'north']")
    return text_of(page.body)


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


@pytest.mark.parametrize(
    ("priority", "said", "unsaid"),
    [
        (
            "bias",
            ["Balance is good, and every treated unit", "a penalty on imbalance"],
            "groups still differ",
        ),
        (
            "precision",
            ["Balance is poor, but every", "groups still differ", "sought the least variable"],
            "a penalty on imbalance",
        ),
    ],
)
def test_the_spec_of_an_auto_result_reproduces_it(priority, said, unsaid):
    design = {"method": "auto", "balance_target": "wwc", "priority": priority}
    spec = example_spec("lalonde") | {"design": design}
    study = Study(LALONDE, spec)
    result = study.result
    again = Study(LALONDE, result["provenance"]["spec"])
    assert again.match.units.equals(study.match.units)
    assert result["baseline_equivalence"]["verdict"] == "satisfied"
    text = report(study)
    for words in (
        *said,
        f"and priority on {priority}",
        result["auto"]["reasons"][0],
        "with reservations",
    ):
        assert words in text
    assert unsaid not in text


def test_balanced_members_of_unlike_clusters_are_not_called_good(data):
    data["size"] = data.index // 20  # the treated schools are the six smallest
    design = {"method": "auto", "match_clusters": {"covariates": ["size"]}}
    study = Study(data, SPEC | {"cluster": "school", "design": design})
    assert "poor_cluster_balance" in codes(study.result)
    text = report(study)
    assert "Balance is fair" in text
    assert "in the matched clusters' means of “size”" in text
    assert "before allowing for clusters" in text


def test_clusters_can_be_named_later(data):
    study = Study(data, SPEC | {"cluster": []})
    by_set, by_school = (analysis(study, outcomes=["y"], cluster=name) for name in (None, "School"))
    errors = [estimate(each, "corrected")["standard_error"] for each in (by_set, by_school)]
    assert errors[1] > 2 * errors[0]
    later = data[["id", "y"]].assign(site=data["school"])[::-1]
    from_later = analysis(study, later, outcomes=["y"], cluster="site")
    assert estimate(from_later, "corrected") == estimate(by_school, "corrected")


def test_two_steps_with_weights_subgroups_and_ratios(data):
    spec = SPEC | {"cluster": "school", "weights": "w", "design": {"match_clusters": {"ratio": 2}}}
    study = Study(data, spec)
    assert study.match.units["sampling_weight"].tolist() == pytest.approx(data["w"].tolist())
    result = analysis(study, outcomes=["yes"], by="sex")
    [found] = result["outcomes"]
    ratio = estimate(result, "corrected", scale="risk_ratio")["estimate"]
    assert found["sensitivity"]["estimator"] == "corrected"
    text = report(study)
    for words in (
        "We first matched 6 of 6 treated clusters (school) to 12 of 12",
        f"Corrected risk ratio {ratio:.2f}",
        f"intraclass correlation is {found['intraclass_correlation']:.2f}",
        "yes, in percentage points, by sex",
        "clustered by school",
    ):
        assert words in text


def test_another_estimand_is_named_throughout(data):
    study = Study(data, SPEC | {"estimand": "ate", "design": {"method": "full"}})
    assert study.result["summary"]["estimand"].endswith("all 360 units.")
    assert analysis(study, outcomes=["y"])["estimand"] == "ate"
    assert "on all matched units" in report(study) and "on the matched treated" not in report(study)


@pytest.mark.parametrize(
    ("spec", "cell", "field", "words"),
    [
        ({"weights": "w"}, ("w", -1.5), "weights", "negative in row 4"),
        ({"weights": "w"}, ("w", None), "weights", "missing in row 4"),
        (
            {"cluster": "school"},
            ("school", None),
            "drop_unassigned",
            "in row 4. Shall those be left out",
        ),
        (
            {"cluster": "school", "design": {"match_clusters": True}},
            ("z", 0),
            "design.match_clusters",
            "rows 1 and 4",
        ),
        ({"design": {"match_clusters": True}}, ("z", 1), "cluster", "needs the column"),
        (
            {"cluster": "school", "design": {"match_clusters": {}}},
            ("z", 1),
            "design.match_clusters",
            "true, or null",
        ),
        (
            {"estimand": "ate", "design": {"method": "auto"}},
            ("z", 1),
            "estimand",
            "use method `full`",
        ),
    ],
)
def test_refusals_name_the_cause(data, spec, cell, field, words):
    data.loc[3, cell[0]] = cell[1]
    assert words in errors_of(Study, data, SPEC | spec)[field][0]


def test_too_many_subgroups_are_refused(data):
    study = Study(data, SPEC)
    assert "at most 20 subgroups" in errors_of(study.estimate, outcomes=["y"], by="x")["by"][0]


def test_the_headline_is_not_good_where_the_means_mislead(data):
    auto = SPEC | {"design": {"method": "auto"}}
    data["pretest"] = data["w"] + data["z"]
    unmatched = Study(data, auto | {"diagnostics": {"covariates": ["pretest"]}})
    assert "Balance is poor" in report(unmatched)
    data.loc[200, "pretest"] = 5e6
    inflated = Study(data, auto | {"covariates": ["x", "pretest"]})
    assert inflated.result["summary"]["max_abs_std_diff"] <= 0.05
    assert "Balance is poor" in report(inflated)


def test_the_report_has_one_verdict_on_equivalence_where_outcomes_are_missing(data):
    design = {"method": "auto", "balance_target": "wwc", "priority": "precision"}
    study = Study(data, SPEC | {"design": design})
    assert "Baseline equivalence Satisfied." in report(study)
    later = data[(data["z"] == 0) | (data["id"] % 2 == 0) | (data["x"] > 0)]
    later = later[(later["z"] == 1) | (later["x"] < 1)]
    [found] = analysis(study, later, outcomes=["y"])["outcomes"]
    assert found["baseline_equivalence"]["verdict"] == "needs_adjustment"
    text = report(study)
    assert "Baseline equivalence Needs adjustment among those analyzed for “y”." in text
    assert "closely alike" not in text
    assert set(re.findall(r"equivalence was satisfied(.{11})", text)) == {" subject to"}
