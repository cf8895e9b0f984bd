import numpy as np
import pandas as pd
import pytest

from entirematch.contract.errors import MatchingError
from tests.support.in_process import links, public_study, run, warning_codes

SPEC = {"id": "id", "treatment": "z", "covariates": ["x"], "propensity": {"column": "e"}}


def test_fail_states_the_controls_needed_and_available():
    with pytest.raises(MatchingError, match=r"Stratum 1 needs 155 controls.* has 86"):
        run(*public_study("lalonde"), common_support="fail")


def test_fail_allows_a_lower_ratio():
    assert "lower_ratio" in warning_codes(run(*public_study("nhefs"), common_support="fail"))


def test_trim_drops_units_beyond_the_other_arm_and_refits_nothing():
    study = public_study("lalonde")
    units = run(*study, common_support="trim").units
    score, treated = units["propensity"], units["treated"] == 1
    beyond = treated & (score > score[~treated].max()) | ~treated & (score < score[treated].min())
    assert beyond.any()
    assert ((units["unmatched_reason"] == "outside_common_support") == beyond).all()
    assert score.equals(run(*study).units["propensity"])


def test_the_trees_rules_select_exactly_the_units_it_drops():
    data, spec = public_study("lalonde")
    result = run(data, spec, common_support="tree")
    dropped, seen = np.zeros((2, len(data)), dtype=int)
    for rule in result.diagnostics.common_support.rules:
        inside = np.ones(len(data), dtype=bool)
        for column, sign, value in (
            condition.replace(" is not ", " != ")
            .replace(" is ", " == ")
            .replace(" = ", " == ")
            .split()
            for condition in rule.rule.split(" and ")
        ):
            inside &= data.eval(
                f"{column} {sign} {value!r}" if column == "race" else f"{column} {sign} {value}"
            )
        assert (rule.treated, rule.controls) == (
            data["treat"][inside].sum(),
            (1 - data["treat"][inside]).sum(),
        )
        seen += inside
        dropped += inside & (not rule.kept)
    assert (seen == 1).all()
    assert dropped.any()
    assert ((result.units["unmatched_reason"] == "outside_common_support") == dropped).all()


def test_an_unmatchable_treated_unit_is_listed_and_its_stratum_goes_on():
    data = pd.DataFrame(
        {"z": [1, 1, 1, 1, 0, 0, 0, 0], "x": [0, 1, 5, 9, 0, 5, 6, 7], "school": list("aabcabbd")}
    ).assign(id=range(8), e=0.5)
    result = run(data, SPEC, exact=["school"], common_support="subset")
    assert links(result) == {(0, 4), (2, 5)}
    assert result.units["unmatched_reason"].dropna().to_dict() == {
        1: "allowed_partners_taken",
        3: "no_allowed_partner",
        6: "not_selected",
        7: "no_allowed_partner",
    }


def test_within_is_inclusive_in_decimals_and_missing_matches_only_missing():
    data = pd.DataFrame({"z": [1, 1, 1, 0, 0, 0], "x": [0.1, np.nan, 2, 0.4, np.nan, 2.31]})
    result = run(data.assign(id=range(6), e=0.5), SPEC | {"distance": {"within": {"x": 0.3}}})
    assert links(result) == {(0, 3), (1, 4)}


def test_limits_that_bar_every_pair_are_named_as_the_cause():
    data = pd.DataFrame({"id": range(4), "z": [1, 1, 0, 0], "x": [1, 1, 2, 2], "e": 0.5})
    with pytest.raises(MatchingError, match="allow no pair"):
        run(data, SPEC, exact=["x"])


def test_sets_that_fall_short_are_reported_and_weighted():
    data = pd.DataFrame(
        {"id": range(6), "z": [1, 1, 0, 0, 0, 0], "x": [1, 2, 1, 2, 2, 2], "e": 0.5}
    )
    result = run(data, SPEC, method="fixed_ratio", ratio=2, exact=["x"])
    assert result.diagnostics.summary.sets_by_ratio == {"1:1": 1, "1:2": 1}
    assert sorted(result.units["weight"][2:]) == [0, 0.5, 0.5, 1]
    assert "smaller_sets" in warning_codes(result)


def test_full_matching_spreads_identical_units_evenly():
    data = pd.DataFrame({"id": range(40), "z": np.arange(40) % 20 < 5, "x": np.arange(40) // 20})
    result = run(data.assign(e=0.25), SPEC, method="full")
    assert result.diagnostics.summary.sets_by_ratio == {"1:3": 10}


@pytest.mark.parametrize("hard", [True, False])
def test_a_caliper_in_the_units_of_the_score_admits_a_pair_exactly_at_it(hard):
    # In floating point, 0.4 - 0.35 is a hair above 0.05.
    data = pd.DataFrame({"id": range(4), "z": [1, 0, 1, 0], "e": [0.4, 0.35, 0.9, 0.849], "x": 1})
    caliper = {"width": 0.05, "units": "score", "hard": hard}
    distance = {"metric": "propensity", "caliper": caliper}
    result = run(data, SPEC | {"distance": distance}, method="fixed_ratio")
    assert links(result) == ({(0, 1)} if hard else {(0, 1), (2, 3)})
    assert result.diagnostics.summary.caliper_violations == (0 if hard else 1)
    assert result.diagnostics.summary.total_distance == pytest.approx(0.05 if hard else 1.101)
    assert result.diagnostics.propensity.caliper_width == 0.05
