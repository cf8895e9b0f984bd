"""Squares, products and the treated's scale, against direct computation and against chance."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest

from entirematch.contract.results.balance import MOST_FACTORS, MOST_TERMS
from tests.support import dense
from tests.support.in_process import public_study, run, warning_codes

PRECISE = {"method": "auto", "priority": "precision"}


def variance(values, weights):
    return float(np.cov(values, aweights=weights))


def difference(values, treated, weights):
    ones, zeros = (np.average(values[arm], weights=weights[arm]) for arm in (treated, ~treated))
    return ones - zeros


def study_of(x, treated, **spec):
    data = pd.DataFrame(x).add_prefix("x")
    spec |= {"treatment": "z", "covariates": list(data), "propensity": {"model": "logistic"}}
    return data.assign(z=treated), spec


@pytest.mark.parametrize("weighted", [False, True])
def test_the_terms_and_the_treateds_scale_agree_with_direct_computation(weighted):
    data, spec = public_study("lalonde")
    data["w"] = np.random.default_rng(0).uniform(0.2, 3, len(data)) if weighted else 1.0
    result = run(data, spec | {"weights": "w"}, method="full", fine_balance=[])
    treated, sampling, weights = data["treat"] == 1, data["w"], result.units["weight"]
    x = dense.design_matrix(data, spec["covariates"])
    for row in result.diagnostics.balance:
        column = x[row.covariate]
        spread = variance(column[treated], sampling[treated]) ** 0.5
        assert row.before.std_diff_treated == pytest.approx(
            difference(column, treated, sampling) / spread
        )
        assert row.after.std_diff_treated == pytest.approx(
            difference(column, treated, weights) / spread
        )

    centred = x - np.average(x, axis=0, weights=sampling)
    expected = {}
    for first, second in combinations_with_replacement(sorted(x), 2):
        if first.split("=")[0] != second.split("=")[0] or x[first].nunique() > 2:
            term = centred[first] * centred[second]
            spread = np.mean([variance(term[a], sampling[a]) for a in (treated, ~treated)]) ** 0.5
            expected[first, second] = [
                difference(term, treated, w) / spread for w in (sampling, weights)
            ]
    largest = sorted(expected, key=lambda pair: -abs(expected[pair][1]))[:MOST_TERMS]
    assert [tuple(row.factors) for row in result.diagnostics.beyond_means] == largest
    for row in result.diagnostics.beyond_means:
        assert [row.before, row.after] == pytest.approx(expected[tuple(row.factors)])


def test_a_columns_units_and_origin_change_nothing():
    data, spec = public_study("lalonde")
    spec = spec | {"diagnostics": {"covariates": ["re78"]}}
    moved = data.assign(age=1e9 + 12 * data["age"], re74=data["re74"] / 2**40)
    ours, theirs = (run(each, spec).diagnostics.beyond_means for each in (data, moved))
    assert [row.term for row in ours] == [row.term for row in theirs]
    assert [row.before for row in ours] == pytest.approx([row.before for row in theirs])
    assert not any("re78" in row.factors for row in ours)


def test_equal_means_do_not_hide_a_wider_spread_among_many_covariates():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1200, MOST_FACTORS + 15))
    treated = np.arange(1200) % 2 == 0
    x[treated, -1] *= 2
    result = run(*study_of(x, treated), method="fixed_ratio")
    first, *others = result.diagnostics.beyond_means
    assert (first.term, first.far_apart) == (f"x{MOST_FACTORS + 14}^2", True)
    assert not any(row.far_apart for row in others)
    [warning] = (each for each in result.diagnostics.warnings if each.code == "apart_beyond_means")
    assert first.term in warning.message and "`design.priority` to `bias`" in warning.message


def test_terms_that_only_restate_means_or_each_other_are_left_out():
    rng = np.random.default_rng(0)
    columns = {"sex": rng.choice(["f", "m"], 90), "site": rng.choice(list("abc"), 90), "same": 1}
    data = pd.DataFrame(columns).assign(z=rng.random(90) < 0.3)
    both = run(data, {"treatment": "z", "covariates": list(columns)}).diagnostics.beyond_means
    assert {row.term for row in both} == {f"sex=m * site={level}" for level in "abc"}
    assert not run(
        data, {"treatment": "z", "covariates": ["site", "same"]}
    ).diagnostics.beyond_means


def test_a_product_that_restates_the_treatment_is_infinitely_far_apart():
    x = np.tile([[0, 0], [0, 1], [1, 0], [1, 1]], (20, 1))
    diagnostics = run(*study_of(x, x[:, 0] == x[:, 1]), method="fixed_ratio").diagnostics
    [term] = diagnostics.beyond_means
    assert diagnostics.summary.max_abs_std_diff == pytest.approx(0)
    assert (term.after, term.far_apart) == (np.inf, True)


def test_chance_seldom_puts_a_term_far_apart_in_a_randomized_study():
    largest = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(120, 12))
        x[:, :4] = np.exp(x[:, :4])
        x[:, 4:8] = x[:, 4:8] > 1.3
        result = run(*study_of(x, rng.random(120) < 0.3), method="fixed_ratio")
        largest.append(result.diagnostics.beyond_means[0])
    assert np.median([abs(row.after) for row in largest]) > 0.5
    assert sum(row.far_apart for row in largest) <= 2


def test_chance_is_that_of_the_clusters_where_they_were_randomized():
    rng = np.random.default_rng(0)
    school = np.repeat(np.arange(16), 40)
    data, spec = study_of(rng.normal(size=(16, 3))[school], school < 8)
    data["school"] = school
    by_unit, by_school = (
        run(data, spec | more, method="fixed_ratio").diagnostics.beyond_means[0]
        for more in ({"cluster": []}, {"cluster": "school"})
    )
    assert by_unit.far_apart and not by_school.far_apart


def test_a_score_that_is_far_apart_brings_the_warning():
    result = run(*public_study("lalonde"), **PRECISE)
    assert result.diagnostics.summary.max_abs_std_diff <= 0.05
    [warning] = (each for each in result.diagnostics.warnings if each.code == "apart_beyond_means")
    assert f"score ({result.diagnostics.propensity.balance.after.std_diff:.3g})" in warning.message
    assert "apart_beyond_means" not in warning_codes(run(*public_study("nhefs"), **PRECISE))
