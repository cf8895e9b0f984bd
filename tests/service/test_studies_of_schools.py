"""`auto`, clusters, weights and subgroups over HTTP, and what the report makes of them."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from entirematch.contract.results.effects import Effects
from entirematch.schemas.result import result_schema
from tests.support.api import Api, example_file, example_spec, problem

SPEC = {"id": "id", "treatment": "z", "covariates": ["x", "sex"]}
ODD = "<b>north</b>"


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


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


def file_of(data):
    return data.to_csv(index=False).encode()


def analysis(api, job, file=None, **options):
    result = api.succeeded(options, file, job["links"]["effects"])["result"]
    assert result_schema(Effects)().validate(result) == {}
    return result


def report(api, job):
    page = api.get(job["links"]["report"])
    assert page.ok
    assert ODD not in page.text
    return " ".join(
        html.unescape(re.sub(r"<style>.*</style>|<[^>]+>", " ", page.text, flags=re.S)).split()
    )


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


@pytest.mark.parametrize(
    ("priority", "said", "unsaid"),
    [
        (
            "bias",
            ["Balance is good, and every treated unit", "a penalty on imbalance"],
            "the groups still differ",
        ),
        (
            "precision",
            ["Balance is poor, but every", "the groups still differ", "sought the least variable"],
            "a penalty on imbalance",
        ),
    ],
)
def test_the_spec_of_an_auto_result_reproduces_it(api, priority, said, unsaid):
    design = {"method": "auto", "balance_target": "wwc", "priority": priority}
    spec = example_spec("lalonde") | {"design": design}
    job = api.succeeded(spec, example_file("lalonde"))
    result = api.result(job)
    again = api.succeeded(result["provenance"]["spec"], example_file("lalonde"))
    assert api.units(again).equals(api.units(job))
    assert result["baseline_equivalence"]["verdict"] == "satisfied"
    text = report(api, job)
    for words in (*said, f"and priority on {priority}", "What was chosen", "with reservations"):
        assert words in text
    assert unsaid not in text


def test_balanced_members_of_unlike_clusters_are_not_called_good(api, data):
    data["size"] = data.index // 20  # the treated schools are the six smallest
    design = {"method": "auto", "match_clusters": {"covariates": ["size"]}}
    job = api.succeeded(SPEC | {"cluster": "school", "design": design}, file_of(data))
    assert "poor_cluster_balance" in codes(api.result(job))
    text = report(api, job)
    assert "Balance is fair" in text
    assert "The matched clusters themselves differ" in text
    assert "before allowing for clusters" in text


def test_unnamed_clusters_are_suspected_and_can_be_named_later(api, data):
    job = api.succeeded(SPEC, file_of(data))
    [doubt] = [w for w in api.result(job)["warnings"] if w["code"] == "possible_clusters"]
    assert '18 values of column "school"' in doubt["message"]
    by_set, by_school = (
        analysis(api, job, outcomes=["y"], cluster=name) for name in (None, "School")
    )
    assert codes(by_set) - codes(by_school) == {"possible_clusters"}
    errors = [each["outcomes"][0]["corrected"]["standard_error"] for each in (by_set, by_school)]
    assert errors[1] > 2 * errors[0]
    later = data[["id", "y"]].assign(site=data["school"])[::-1]
    from_later = analysis(api, job, file_of(later), outcomes=["y"], cluster="site")
    assert from_later["outcomes"][0]["corrected"] == by_school["outcomes"][0]["corrected"]
    shuffled = api.succeeded(
        SPEC,
        file_of(data.assign(z=data["id"] % 3 == 0, dose=data["id"] % 3 * (data["id"] % 3 == 0))),
    )
    assert "possible_clusters" not in codes(api.result(shuffled))


def test_two_steps_with_weights_subgroups_and_ratios(api, data):
    spec = SPEC | {"cluster": "school", "weights": "w", "design": {"match_clusters": {"ratio": 2}}}
    job = api.succeeded(spec, file_of(data))
    assert "balance_tests_approximate" in codes(api.result(job))
    assert api.units(job)["sampling_weight"].tolist() == pytest.approx(data["w"].tolist())
    [found] = analysis(api, job, outcomes=["yes"], by="sex")["outcomes"]
    assert "sensitivity_approximate" in codes(found)
    text = report(api, job)
    for words in (
        "We first matched 6 of 6 treated clusters (school) to 12 of 12",
        f"risk ratio is {found['corrected']['risk_ratio']['estimate']:.2f}",
        f"intraclass correlation is {found['intraclass_correlation']:.2f}",
        "Corrected effect by sex",
        "clustered by school",
    ):
        assert words in text


def test_another_estimand_is_named_throughout(api, data):
    job = api.succeeded(SPEC | {"estimand": "ate", "design": {"method": "full"}}, file_of(data))
    assert api.result(job)["summary"]["estimand"].endswith("all 360 units.")
    assert analysis(api, job, outcomes=["y"])["estimand"] == "ate"
    assert "matched treated as" not in report(api, job)


@pytest.mark.parametrize(
    ("spec", "cell", "field", "words"),
    [
        ({"weights": "w"}, ("w", -1), "weights", "negative in row 4"),
        ({"weights": "w"}, ("w", None), "weights", "missing in row 4"),
        ({"cluster": "school"}, ("school", None), "cluster", "missing in row 4"),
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
def test_refusals_name_the_cause(api, data, spec, cell, field, words):
    data.loc[3, cell[0]] = cell[1]
    assert words in problem(api.submit(SPEC | spec, file_of(data)), 422)["errors"][field][0]


def test_too_many_subgroups_are_refused(api, data):
    job = api.succeeded(SPEC, file_of(data))
    refused = api.submit({"outcomes": ["y"], "by": "x"}, path=job["links"]["effects"])
    assert "at most 20 subgroups" in problem(refused, 422)["errors"]["by"][0]


def test_the_headline_is_not_good_where_the_means_mislead(api, data):
    auto = SPEC | {"design": {"method": "auto"}}
    data["pretest"] = data["w"] + data["z"]
    unmatched = api.succeeded(auto | {"diagnostics": {"covariates": ["pretest"]}}, file_of(data))
    assert "Balance is poor" in report(api, unmatched)
    data.loc[200, "pretest"] = 5e6
    inflated = api.succeeded(auto | {"covariates": ["x", "pretest"]}, file_of(data))
    assert api.result(inflated)["summary"]["max_abs_std_diff"] <= 0.05
    assert "Balance is poor" in report(api, inflated)


def test_the_report_has_one_verdict_on_equivalence_where_outcomes_are_missing(api, data):
    design = {"method": "auto", "balance_target": "wwc", "priority": "precision"}
    job = api.succeeded(SPEC | {"design": design}, file_of(data))
    assert "satisfied without adjustment" in report(api, job)
    later = data[(data["z"] == 0) | (data["id"] % 2 == 0) | (data["x"] > 0)]
    later = later[(later["z"] == 1) | (later["x"] < 0.5)]
    [found] = analysis(api, job, file_of(later), outcomes=["y"])["outcomes"]
    assert found["baseline_equivalence"]["verdict"] == "needs_adjustment"
    text = report(api, job)
    assert "baseline equivalence among those analyzed for y is satisfied only if" in text
    assert "satisfied without adjustment" not in text
    assert set(re.findall(r"equivalence was satisfied(.{11})", text)) == {" subject to"}
