"""Analyses in the shapes that earlier releases stored, which the stored folders do not cover."""

from copy import deepcopy

import pytest

from entirematch.pipeline.study import Study
from entirematch.store.older_results import upgrade_result, upgrade_spec
from tests.support.in_process import public_study

FIGURES = ("estimate", "standard_error", "df", "lower", "upper", "p_value", "effect_size")


@pytest.fixture(scope="module")
def study():
    data, spec = public_study("lalonde")
    data["works"] = 1 * (data["re78"] > 0)
    data["side"] = data["married"].map({0: "(missing)", 1: None})
    data["wed"] = data["married"].map({0: "p", 1: "q"})
    data["odd"] = data["nodegree"].map({0: "p", 1: "odd=p"})
    data["alone"] = data["nodegree"].map({0: "a", 1: "alone=a"})
    plan = {"primary": ["re78"], "subgroups": ["wed", "odd", "alone"]}
    return Study(data, spec | {"plan": plan})


def with_nested_copies(analysis):
    stored = deepcopy(analysis)
    for row in stored["estimates"]:
        [holder] = [each for each in stored["outcomes"] if each["outcome"] == row["outcome"]]
        if level := row.pop("level"):
            columns = [holder["subgroups"], *holder["further_subgroups"]]
            [levels] = [each["levels"] for each in columns if each["by"] == row["by"]]
            [holder] = [each for each in levels if each["level"] == level]
        if row["scale"] == "difference":
            holder[row["estimator"]] = {name: row[name] for name in FIGURES}
        else:
            ratio = {name: row[name] for name in ("estimate", "lower", "upper")}
            holder[row["estimator"]][row["scale"]] = ratio
    return stored


def test_rows_gain_their_levels_whatever_those_are_called(study):
    analysis = study.estimate()
    named = {(row["subgroup"], row["level"]) for row in analysis["estimates"]}
    assert {("odd=p", "p"), ("odd=odd=p", "odd=p"), ("alone=a", "alone=a")} <= named
    assert upgrade_result(with_nested_copies(analysis)) == analysis
    assert upgrade_result(deepcopy(analysis)) == analysis


def test_nested_copies_become_rows_and_levels_of_one_name_are_told_apart(study):
    analysis = study.estimate(outcomes=["works"], by="side")
    stored = with_nested_copies(analysis)
    del stored["estimates"]
    stored["outcomes"][0]["subgroups"]["levels"][1]["level"] = "(missing)"
    assert upgrade_result(stored) == analysis


def test_a_standard_deviation_is_exact_or_null(study):
    analysis = study.estimate(outcomes=["re78", "works"])
    stored = with_nested_copies(analysis)
    for outcome in stored["outcomes"]:
        del outcome["standard_deviation"]
    found = [each["standard_deviation"] for each in upgrade_result(stored)["outcomes"]]
    assert found == [pytest.approx(analysis["outcomes"][0]["standard_deviation"]), None]


def test_withheld_bounds_and_those_of_the_opposite_sign_have_no_p_values(study):
    stored = with_nested_copies(study.estimate())
    sensitivity = stored["outcomes"][0]["sensitivity"]
    sensitivity["mean"]["withheld"] = "For a reason."
    del sensitivity["huber"]["withheld"]
    sensitivity["huber"].update(critical_gamma=None, critical_gamma_two_sided=1.3)
    upgraded = upgrade_result(stored)["outcomes"][0]["sensitivity"]
    for test in (upgraded["mean"], upgraded["huber"]):
        assert test["withheld"]
        assert {(row["p_value"], row["p_value_two_sided"]) for row in test["bounds"]} == {
            (None, None)
        }


@pytest.mark.parametrize(("method", "priority"), [("auto", "precision"), ("full", None)])
def test_a_spec_without_a_priority_keeps_what_its_design_did(study, method, priority):
    spec = study.result["provenance"]["spec"]
    spec["design"]["method"] = method
    del spec["design"]["priority"]
    assert upgrade_spec(spec)["design"]["priority"] == priority
