"""What the analyst's report says of a match."""

import io
import re

import lxml.html
import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.study import Study
from entirematch.report.likeness import likeness
from tests.support.api import (
    class_of_twenty,
    example_file,
    example_spec,
    papers_spec,
    small_example,
)
from tests.support.browser import SCRIPT
from tests.support.estimates import estimate
from tests.support.reports import (
    comparison_words,
    html_of,
    page_of,
    section,
    tables_of,
    text_of,
    words,
)
from tests.support.tables import LALONDE


def lalonde(**changes):
    return Study(LALONDE, papers_spec("lalonde") | changes)


def requested(request):
    """The study of a request that holds its data."""
    return Study(pd.DataFrame(request.pop("data")), request)


def drawn(study):
    """The report's words, once its plots have been drawn too."""
    return text_of(lxml.html.fromstring(html_of(study)).body)


def test_the_lalonde_report_states_the_match():
    text = words(lalonde())
    for statement in [
        "Balance is fair, and 69 of 185 treated units were dropped.",
        "from 1.636 before matching to 0.145 after",
        "a balance target of 0.05",
        "116 kept 69 left out",
        "1 0.333 to 1.000 86 of 155 86 of 86 1:1 141.2",
        "Fine balance on race × nodegree",
        "as precise, given the weights, as 128.6 matched pairs",
        "To take the sets into a model of your own, try the automatic match",
        "To keep more of the treated, share controls",
    ]:
        assert statement in text
    assert "Each analysis in full" not in text
    assert not re.search(r'"\w+": |design\.\w|`', text)
    cells = pd.DataFrame(tables_of(lalonde())["fine_balance"])
    assert cells.groupby("stratum")["imbalance"].sum().tolist() == [0, 4, 4, 0, 10]


# What each spec's paragraph must say. No other spec's may say it, unless it is listed there too.
DESIGNS = [
    ({}, ["entire number", "5 strata", "on race × nodegree", "subset", "rank-based", "penalty"]),
    (
        {"design": {"method": "fixed_ratio", "ratio": 3}, "distance": {"metric": "propensity"}},
        ["1:3 matching", "lowered to 1:2", "absolute difference in propensity", "penalty"],
    ),
    (
        {
            "design": {"method": "variable_ratio", "max_controls": 3, "total_controls": 300},
            "distance": {"metric": "mahalanobis", "caliper": None},
            "diagnostics": {"standardize": "treated"},
        },
        ["from 1 to 3 controls", "300 controls in all", "treated group's standard deviation"],
    ),
    (
        {
            "design": {"method": "full", "exact": ["married"], "common_support": "trim"},
            "distance": {
                "caliper": {"width": 0.2, "scale": "logit", "hard": True},
                "within": {"age": 3},
            },
            "propensity": {"covariates": ["age", "race"]},
        },
        [
            *["full matching", "exact on married", "above every control's", "at most 3 in age"],
            *["strict caliper of 0.2 standard deviations of the logit", "on age and race"],
            "rank-based",
        ],
    ),
]


@pytest.mark.parametrize(("changes", "claims"), DESIGNS)
def test_the_methods_paragraph_is_true_to_the_job(changes, claims):
    paragraph = section(page_of(lalonde(**changes)), "Methods")
    every_claim = {claim for _, others in DESIGNS for claim in others}
    assert {claim for claim in every_claim if claim in paragraph} == set(claims)


def test_supplied_scores_and_distances_are_not_called_estimated():
    text = words(requested(small_example()))
    assert "Propensity scores were supplied" in text and "a distance supplied" in text
    assert "logistic" not in text and "caliper" not in text


def test_a_balance_target_and_a_tree_are_reported():
    design = {"balance_target": 0.05, "common_support": "tree", "exact": ["nodegree"]}
    study = lalonde(design=design)
    result, text = study.result, words(study)
    assert "Balance is poor" in text and "constrained to at most 0.05" in text
    apart = -result["beyond_means"][0]["after"]
    assert f"The groups still differ by {apart:.2f} in the spread of “age”." in text
    assert "minimized total distance" not in text
    adjust = result["baseline_equivalence"]["verdict"] == "needs_adjustment"
    assert ("To need no adjustment" in text) == adjust
    without = result["balance_target"]["max_abs_std_diff_without_target"]
    assert f"Without the target {without:.3f}" in text
    assert f"With it {result['summary']['max_abs_std_diff']:.3f}" in text
    assert len(result["common_support"]["rules"]) > 1
    for rule in result["common_support"]["rules"]:
        assert f"{rule['rule']} {rule['treated']} {rule['controls']}" in text


def confounded(strength, **design):
    """An automatic match with a stated target, which is never eased."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(600, 6)), columns=list("abcdef"))
    data["z"] = 1 * (strength * data["a"] + rng.logistic(size=600) > 0)
    design |= {"method": "auto", "balance_target": 0.05}
    return Study(data, {"treatment": "z", "covariates": list("abcdef"), "design": design})


def test_a_difference_that_may_be_chance_is_named():
    study = lalonde(design={})
    largest = abs(study.result["beyond_means"][0]["after"])
    assert re.search(f"They differ by {largest:.2f} in [^.]*, which may be chance", words(study))


def test_weight_on_a_few_controls_is_not_called_the_end_of_the_matter():
    free = confounded(3.5)
    assert free.result["auto"]["largest_weight"] > 20
    text = words(free)
    assert "let a control serve fewer" in text and "Nothing more is needed" not in text

    capped = confounded(2.5, max_treated=3)
    assert "balance_target" in capped.result["dropped_treated"]["by_reason"]
    text = words(capped)
    assert "let a control serve more" in text and "serve fewer" not in text


def test_balanced_means_are_not_called_alike_beside_a_score_that_is_far_apart():
    design = {"method": "auto", "priority": "precision"}
    study = lalonde(design=design, labels={"columns": {"age": SCRIPT}})
    result, text = study.result, words(study)
    score, term = result["propensity"]["balance"]["after"], result["beyond_means"][0]
    assert result["summary"]["max_abs_std_diff"] <= 0.05 and score["std_diff"] > 0.5
    assert "Balance is poor" in text and "closely alike" not in text
    assert f"by {score['std_diff']:.2f} in all characteristics taken together" in text
    assert tables_of(study)["balance"][-1]["std_diff_treated_after"] == score["std_diff_treated"]
    assert f"{SCRIPT} squared −{-term['before']:.3f} −{-term['after']:.3f} Yes" in text
    assert "try the automatic match with its priority on bias" in text
    assert "in means only" in comparison_words(study)

    # Older results are graded by what they have.
    older = study.finished().reported()
    older.result["beyond_means"] = []
    assert likeness(older).grade == "poor"
    older.result["propensity"]["balance"] = None
    assert likeness(older).grade == "good"


def test_a_covariate_that_restates_the_treatment_is_never_called_balanced():
    request = class_of_twenty(covariates=["age", "copy"], design={"method": "fixed_ratio"})
    request["data"]["copy"] = request["data"]["treat"]
    study = requested(request)
    assert likeness(study.finished().reported()).grade == "poor"
    text = drawn(study)
    assert "may only restate the treatment" in text and "penalized logistic" in text


def test_one_treated_unit_and_a_date_make_a_readable_report():
    columns = {"treat": [1] + [0] * 19, "born": [f"2010-01-{10 + i * 3 % 7}" for i in range(20)]}
    study = requested(class_of_twenty(columns, covariates=["born"]))
    study.estimate(outcomes=["grade"])
    text = drawn(study)
    assert "born 2010-01-10 2010-01-13" in text
    assert "It has no interval" in text
    assert not re.search(r"\b(None|nan|inf)\b", text)


def test_the_report_shows_the_latest_analysis_of_each_outcome():
    study = Study(example_file("nhefs"), example_spec("nhefs"))
    data = pd.read_csv(io.BytesIO(example_file("nhefs")))
    later = pd.DataFrame({"id": data["id"], "lost": data["wt82_71"] < 0}).iloc[200:]
    study.estimate(outcomes=["wt82_71"])
    weight = study.estimate(outcomes=["wt82_71"], confidence_level=0.9)
    analysis = study.estimate(later, outcomes=["lost"])
    [lost] = analysis["outcomes"]
    text = words(study)
    corrected = estimate(weight, "corrected")
    assert f"{corrected['lower']:.2f} to {corrected['upper']:.2f} (90%)" in text
    assert "latest of 2 analyses" in text
    assert f"Matched difference −{-100 * estimate(analysis, 'effect')['estimate']:.1f} " in text
    gamma = lost["sensitivity"]["mean"]["critical_gamma_two_sided"]
    assert f"significance is lost at Γ = {gamma:.2f}" in text
    analyzed = [lost["attrition"][arm]["analyzed"] for arm in ("treated", "controls")]
    assert "It rests on {} treated units and {} controls".format(*analyzed) in text
    assert "indicators of missingness" in text
    assert "Set a hard caliper to" in text


def test_the_comparison_report_names_the_best_balanced_match():
    text = comparison_words(lalonde(design={"method": "fixed_ratio"}), lalonde())
    assert "Best balance: Entire number, no shared controls, fine balance." in text
    assert "keeps 116 of 185 treated units. “Pair” keeps them all." in text
