"""Whole studies in process: awkward data, any mix of options, and matching again."""

import random

import pandas as pd
import pytest

from entirematch.contract.errors import MatchingError
from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.api import class_of_twenty, example_spec, papers_spec
from tests.support.estimates import messages
from tests.support.tables import LALONDE

TREAT = class_of_twenty()["data"]["treat"]
AGE = class_of_twenty()["data"]["age"]
SCORED = {"propensity": {"column": "e"}}
AWKWARD = {
    "one treated unit": ({"treat": [0] * 7 + [1] + [0] * 12}, {"covariates": ["grade"]}, None),
    "constant": ({"age": [15] * 20}, {}, "constant_covariate"),
    "collinear": ({"grade": [2 * age + 1 for age in AGE]}, {}, None),
    "all missing": ({"age": [None] * 20}, {}, "constant_covariate"),
    "faults in unused columns": ({"note": [None, "x", float("inf"), 3] * 5}, {}, None),
    "empty strata": ({"e": [0.1] * 20}, SCORED, None),
    "named treated value": ({"treat": [t + 2 for t in TREAT]}, {"treated_value": 3}, None),
    "separation": ({"flag": [0, 1, 1] + [0] * 17}, {"covariates": ["age", "flag"]}, "separation"),
}
# For each key of a spec: values that suit the class of twenty, nearly suit it, or do not.
CHOICES = {
    "id": [None, "id", "age"],
    "covariates": [["age"], ["AGE", "grade", "age"], ["room", "gaps"], ["flat"], ["day", "e"]],
    "categorical": [["age"], ["room"], ["flat"]],
    "propensity.column": ["e", "flat"],
    "propensity.covariates": [["room"], ["flat"]],
    "distance.metric": ["mahalanobis", "propensity"],
    "distance.caliper": [None, {"width": 0, "hard": True}, {"scale": "logit", "penalty": 1e9}],
    "distance.within": [{"age": 0}, {"gaps": 1e300}, {"day": 3}],
    "design.method": ["fixed_ratio", "variable_ratio", "full"],
    "design.max_controls": [1, 1000],
    "design.fine_balance": [["room"], [["room"], ["room", "gaps"]], ["grade"]],
    "design.exact": [["room"], ["gaps"], ["grade"]],
    "design.common_support": ["trim", "tree", "fail"],
    "design.balance_target": [0.2, 1e-300, {"age": 0.1}],
    "diagnostics.standardize": ["average", "treated"],
    "diagnostics.covariates": [["gaps"], ["age"]],
}
COLUMNS = {
    "room": [*"aabbc"] * 4,
    "gaps": [None, 1, 2.5] * 6 + [None, None],
    "flat": [1] * 20,
    "day": [f"2024-03-{day:02}" for day in range(1, 21)],
    "e": [(1 + i * 7 % 19) / 40 for i in range(20)],
}


def matched_class(columns, **spec):
    request = class_of_twenty(columns, **spec)
    return Study(pd.DataFrame(request.pop("data")).to_csv(index=False).encode(), request)


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_input_is_matched(case):
    columns, spec, warning = AWKWARD[case]
    study = matched_class(columns, **spec)
    units = study.match.units
    assert study.result["summary"]["matched_treated"] > 0
    assert (units["set"].isna() == units["unmatched_reason"].notna()).all()
    assert warning in {None, *messages(study.result)}


def test_a_score_on_a_bound_belongs_to_the_stratum_below():
    scores = [1 / 3] * 4 + [1 / 4] * 4 + [1 / 5] * 4 + [1 / 6] * 4 + [0.34] * 4
    units = matched_class({"e": scores}, **SCORED).match.units
    assert units["stratum"].tolist() == [2] * 4 + [3] * 4 + [4] * 4 + [5] * 4 + [1] * 4


def random_spec(generator):
    spec = {}
    for path, values in CHOICES.items():
        if generator.random() < 0.25:
            section, _, key = path.rpartition(".")
            (spec.setdefault(section, {}) if section else spec)[key] = generator.choice(values)
    return spec


def test_any_mix_of_options_is_refused_explained_or_matched():
    generator, matched = random.Random(1), 0
    for _ in range(40):
        spec = random_spec(generator)
        try:
            study = matched_class(COLUMNS, **spec)
        except (TableError, MatchingError) as refusal:
            assert str(refusal), spec
        else:
            assert study.result["summary"]["matched_controls"] > 0, spec
            matched += 1
    assert matched >= 10


def test_a_balance_target_holds_when_recomputed_from_the_weights():
    spec = papers_spec("lalonde")
    spec["design"]["balance_target"] = 0.05
    study = Study(LALONDE, spec)

    rows = LALONDE
    values = pd.get_dummies(rows[spec["covariates"]], dtype=float)
    weight, arms = study.match.units["weight"], [rows["treat"] == 1, rows["treat"] == 0]
    means = [values[arm].T @ weight[arm] / weight[arm].sum() for arm in arms]
    pooled = sum((arm.sum() - 1) * values[arm].var() for arm in arms) / (len(rows) - 2)
    assert ((means[0] - means[1]).abs() / pooled**0.5).max() <= 0.05
    assert (weight[arms[0]] > 0).sum() == 116
    assert study.result["balance_target"]["distance_increase"] <= 0.06


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"design": {"method": "full", "exact": ["NoDegree"]}, "distance": {"caliper": None}},
        {"design": {"method": "variable_ratio", "total_controls": 300}, "name": "Again"},
        {
            "design": {"method": "fixed_ratio", "common_support": "tree"},
            "distance": {"within": {"age": 5}, "caliper": {"scale": "logit", "hard": True}},
            "diagnostics": {"standardize": "treated", "covariates": ["re78"]},
            "reading": {"missing": [-99]},
        },
    ],
)
def test_the_spec_in_the_provenance_gives_the_same_match_again(options):
    first = Study(LALONDE, example_spec("lalonde") | options)
    provenance = first.result["provenance"]
    second = Study(LALONDE, provenance["spec"])

    again = second.result["provenance"]
    assert (again["spec"], again["data_hash"]) == (provenance["spec"], provenance["data_hash"])
    assert second.match.units.equals(first.match.units)
