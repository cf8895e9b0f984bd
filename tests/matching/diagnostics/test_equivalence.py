import numpy as np
import pandas as pd
import pytest

from entirematch.matching.covariates import encode
from entirematch.matching.diagnostics.equivalence import baseline_equivalence, classify


def judge(treated, controls, *, control_weights=None):
    values = np.array([*treated, *controls], dtype=float)
    arm = np.arange(len(values)) < len(treated)
    weights = np.array([1.0] * len(treated) + (control_weights or [1.0] * len(controls)))
    covariates = encode(pd.DataFrame({"x": values}), ["x"])
    return baseline_equivalence(covariates, ~covariates.marks_missing, arm, weights).covariates[0]


def test_hedges_g_has_the_small_sample_correction():
    row = judge([5, 6, 7], [4, 5, 6])
    assert (row.index, row.verdict) == ("hedges_g", "not_satisfied")
    assert row.effect_size == pytest.approx(0.8)


@pytest.mark.parametrize(("no", "yes"), [(0, 1), (1, 2), (-1, 1)])
def test_cox_index_is_uncorrected_whatever_the_coding(no, yes):
    row = judge([yes, yes, no], [yes, no, no])
    assert row.index == "cox"
    assert row.effect_size == pytest.approx(0.8402, abs=5e-5)


def test_weights_enter_means_and_spread_and_unmatched_units_do_not():
    treated, controls, weights = [5, 6, 9], [1, 4, 8, 7, 3, 2], [1, 1 / 2, 1 / 2] + [1 / 3] * 3
    row = judge(treated, [*controls, 1e6], control_weights=[*weights, 0])
    pooled = (2 * np.var(treated, ddof=1) + 5 * np.cov(controls, aweights=weights)) / 7
    difference = np.mean(treated) - np.average(controls, weights=weights)
    assert row.effect_size == pytest.approx((1 - 3 / 27) * difference / np.sqrt(pooled))


@pytest.mark.parametrize(
    ("size", "verdict"),
    [
        (0.05, "satisfied"),
        (-0.0501, "needs_adjustment"),
        (0.25, "needs_adjustment"),
        (-0.2501, "not_satisfied"),
    ],
)
def test_bounds_belong_to_the_better_verdict(size, verdict):
    assert classify(size) == verdict


@pytest.mark.parametrize("value", [0.1, 1])
def test_a_constant_is_equivalent(value):
    row = judge([value] * 3, [value] * 7, control_weights=[3 / 7] * 7)
    assert (row.effect_size, row.verdict) == (0, "satisfied")


@pytest.mark.parametrize(
    ("treated", "controls"),
    [([0, 0, 0], [0, 0, 1]), ([2, 2], [3, 3]), ([9], [1, 2]), ([np.nan, np.nan], [1, 2, 3])],
)
def test_a_difference_with_no_finite_index_is_not_satisfied(treated, controls):
    row = judge(treated, controls)
    assert (row.effect_size, row.verdict) == (None, "not_satisfied")


def test_the_overall_verdict_is_the_worst_row():
    same = np.tile(np.arange(10.0), 2)
    treated = np.arange(20) < 10
    covariates = encode(pd.DataFrame({"a": same, "b": same + 0.5 * treated}), ["a", "b"])
    result = baseline_equivalence(covariates, np.ones(2, bool), treated, np.ones(20))
    assert [row.verdict for row in result.covariates] == ["satisfied", "needs_adjustment"]
    assert result.verdict == "needs_adjustment"
