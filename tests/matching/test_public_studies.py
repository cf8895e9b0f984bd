"""Lalonde and NHEFS against answers from R (rcbalance, optmatch, RItools)."""

import pandas as pd
import pytest

from tests.support.in_process import EXPECTED, ROOT, public_study, run

STUDIES = ["lalonde", "nhefs"]


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("fine", ["with", "without"])
def test_entire_number(name, fine):
    design = {} if fine == "with" else {"fine_balance": []}
    result = run(*public_study(name), common_support="subset", **design)
    expected, summary = (
        EXPECTED[name][f"entire_number_{fine}_fine_balance"],
        result.diagnostics.summary,
    )
    scores = EXPECTED[name]["propensity_first_five"]
    assert list(result.units["propensity"][:5]) == pytest.approx(scores, abs=1e-6)
    for row, wanted in zip(result.diagnostics.strata, expected["strata"], strict=True):
        assert {key: getattr(row, key) for key in wanted} == pytest.approx(wanted, rel=1e-6)
    assert summary.matched_treated == expected["treated"]
    assert summary.effective_sample_size == pytest.approx(
        expected["effective_sample_size"], abs=0.05
    )
    assert summary.max_abs_std_diff == pytest.approx(expected["max_abs_smd"], abs=1e-6)
    assert summary.mean_abs_std_diff == pytest.approx(expected["mean_abs_smd"], abs=1e-6)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize(
    ("method", "key"),
    [
        ("fixed_ratio", "fixed_ratio_1"),
        ("variable_ratio", "variable_ratio_1_to_5_all_controls"),
        ("full", "full"),
    ],
)
def test_other_designs(name, method, key):
    diagnostics = run(*public_study(name), method=method, fine_balance=[]).diagnostics
    assert diagnostics.summary.total_distance == pytest.approx(
        EXPECTED[name][key]["total_distance"]
    )
    assert diagnostics.optimality.proved


def test_lalonde_says_who_was_dropped():
    data, spec = public_study("lalonde")
    result = run(data, spec, common_support="subset")
    dropped = result.diagnostics.dropped_treated
    assert "69 of 185" in result.diagnostics.warnings[0].message
    assert dropped.by_reason == {"too_few_controls": 69}
    means = data[data["treat"] == 1].groupby(result.units["set"].isna())["age"].mean()
    age = dropped.profile[0]
    assert (age.mean_kept, age.mean_dropped) == pytest.approx((means[False], means[True]))


def test_p_values_of_a_fixed_match_agree_with_xbalance():
    data, spec = public_study("nhefs")
    expected = EXPECTED["nhefs_sets"]
    members = pd.read_csv(ROOT / "tests/data/nhefs_sets.csv").merge(data[["id", "qsmk"]])
    pairs = members[members["qsmk"] == 1].merge(members[members["qsmk"] == 0], on="set")
    ends = {"treated": list(pairs["id_x"]), "control": list(pairs["id_y"])}
    pairs = ends | {"distance": [1.0] * len(pairs)}
    spec |= {
        "covariates": list(expected["balance_p_values"]),
        "distance": {"metric": "supplied", "pairs": pairs},
    }
    diagnostics = run(data, spec, method="variable_ratio", fine_balance=[]).diagnostics
    p_values = {row.covariate: row.after.p_value for row in diagnostics.balance}
    assert p_values == pytest.approx(expected["balance_p_values"], rel=1e-6)
    omnibus = diagnostics.summary.omnibus
    found = {"chisquare": omnibus.chi_square, "df": omnibus.df, "p.value": omnibus.p_value}
    assert found == pytest.approx(expected["omnibus"], rel=1e-6)
