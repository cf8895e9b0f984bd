from itertools import combinations, product

import numpy as np
import pytest
from scipy.stats import chi2, ks_2samp, norm

from benchmarks.coverage.balance import STUDIES, randomized_schools
from benchmarks.coverage.scoring import summary
from entirematch.matching.covariates import Covariates, standard_deviations
from entirematch.matching.diagnostics.balance import assess_balance
from entirematch.matching.sets import MatchedSets
from entirematch.pipeline.study import Study
from tests.support import dense
from tests.support.in_process import links, public_study, run
from tests.support.reports import words


def test_p_values_use_the_exact_randomization_variance_with_several_treated_in_a_set():
    label = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2, -1])
    treated = np.array([1, 1, 1, 0, 1, 0, 0, 1, 0, 0], dtype=bool)
    values = np.random.default_rng(0).normal(size=(10, 2))
    assignments = [
        combinations(np.flatnonzero(label == k), treated[label == k].sum()) for k in range(3)
    ]
    totals = np.array([values[list(sum(each, ()))].sum(axis=0) for each in product(*assignments)])
    departure, covariance = (
        values[treated].sum(axis=0) - totals.mean(axis=0),
        np.cov(totals.T, ddof=0),
    )

    no = np.zeros(2, dtype=bool)
    covariates = Covariates(values, ("a", "b"), ("a", "b"), no, no, no)
    sets = MatchedSets.from_labels(label, treated)
    balance = assess_balance(covariates, ~no, treated, sets, np.ones(2))
    expected = 2 * norm.sf(np.abs(departure) / np.sqrt(np.diag(covariance)))
    assert [row.after.p_value for row in balance.rows] == pytest.approx(expected)
    omnibus = chi2.sf(departure @ np.linalg.solve(covariance, departure), 2)
    assert balance.omnibus_after.p_value == pytest.approx(omnibus)
    assert list(sets.weights) == [1, 1, 1, 3, 1, 0.5, 0.5, 1, 1, 0]


@pytest.mark.parametrize(
    ("kind", "variance"), [("pooled", 2.6), ("average", 17 / 6), ("treated", 4)]
)
def test_the_three_standard_deviations(kind, variance):
    values = np.array([[0.0, 2, 4, 1, 2, 3, 4]]).T
    assert standard_deviations(values, np.arange(7) < 3, kind) ** 2 == pytest.approx([variance])


def test_full_matchings_differences_follow_from_its_weights():
    data, spec = public_study("lalonde")
    result = run(data, spec, method="full", fine_balance=[])
    found = {row.covariate: row.after.std_diff for row in result.diagnostics.balance}
    expected = dense.standardized_differences(data, spec, result.units["weight"])
    assert found == pytest.approx(expected.to_dict())


def test_a_covariate_matched_exactly_is_perfectly_balanced():
    balance = run(*public_study("nhefs"), exact=["alcoholfreq"]).diagnostics.balance
    [after] = (row.after for row in balance if row.covariate == "alcoholfreq")
    assert (after.std_diff, after.variance_ratio, after.p_value) == pytest.approx(
        (0, 1, 1), abs=1e-3
    )


def test_columns_for_diagnostics_are_reported_and_change_nothing():
    data, spec = public_study("lalonde")
    plain, more = run(data, spec), run(data, spec | {"diagnostics": {"covariates": ["re78"]}})
    assert links(more) == links(plain)
    assert more.diagnostics.summary.max_abs_std_diff == plain.diagnostics.summary.max_abs_std_diff
    assert [row.covariate for row in more.diagnostics.balance if not row.matched_on] == ["re78"]


def test_ks_distances_and_the_score_agree_with_scipy_on_repeated_units():
    data, spec = public_study("lalonde")
    result = run(data, spec, common_support="share", max_controls=2)
    x = dense.design_matrix(data, spec["covariates"]).assign(
        **{"propensity score": result.units["propensity"]}
    )
    treated, repeats = data["treat"] == 1, (2 * result.units["weight"]).astype(int)
    for row in [*result.diagnostics.balance, result.diagnostics.propensity.balance]:
        arms = [x[row.covariate][arm] for arm in (treated, ~treated)]
        assert row.before.ks_distance == pytest.approx(ks_2samp(*arms, method="asymp").statistic)
        repeated = [arm.repeat(repeats[arm.index]) for arm in arms]
        assert row.after.ks_distance == pytest.approx(ks_2samp(*repeated, method="asymp").statistic)
        assert row.after.mean_control == pytest.approx(repeated[1].mean())


def test_with_clusters_the_tests_are_those_of_drawing_whole_clusters_by_lot():
    data, spec, *_ = randomized_schools(0, treated=4, schools=11)
    totals = data.groupby("school")[["a", "b"]].sum().to_numpy()
    draws = np.array([totals[list(each)].sum(axis=0) for each in combinations(range(11), 4)])
    departure = draws[0] - draws.mean(axis=0)
    covariance = np.cov(draws.T, ddof=0)

    found = run(data, spec).diagnostics
    expected = 2 * norm.sf(np.abs(departure) / np.sqrt(np.diag(covariance)))
    assert [row.before.p_value for row in found.balance[:2]] == pytest.approx(expected)
    omnibus = departure @ np.linalg.solve(covariance, departure)
    assert found.summary.omnibus_before.chi_square == pytest.approx(omnibus)


def test_a_cluster_that_spans_chunks_is_one_cluster(monkeypatch):
    data, spec, *_ = randomized_schools(0, is_uneven=True)
    whole = run(data, spec).diagnostics.summary.omnibus
    monkeypatch.setattr(
        "entirematch.matching.diagnostics.balance_tests.chunks",
        lambda rows, _: (slice(start, start + 7) for start in range(0, rows, 7)),
    )
    assert run(data, spec).diagnostics.summary.omnibus.chi_square == pytest.approx(whole.chi_square)


def test_with_too_few_clusters_the_tests_are_withheld_and_the_report_says_why():
    data, spec, *_ = randomized_schools(0, treated=3)
    study = Study(data, spec)
    assert study.result["summary"]["omnibus"]["p_value"] is None
    assert {row["after"]["p_value"] for row in study.result["balance"]} == {None}
    assert "fewer than 4 clusters" in words(study)


def test_a_difference_between_clusters_is_still_found():
    data, spec, *_ = randomized_schools(0)
    data["a"] += 1.5 * data["z"]
    assert run(data, spec).diagnostics.summary.omnibus_before.p_value < 0.01


@pytest.mark.parametrize(
    ("name", "draws"),
    [("randomized schools", 20), ("survey weights and `auto`", 4), ("nearly all matched", 20)],
)
def test_the_tests_keep_their_level(name, draws):
    rejected = summary(map(STUDIES[f"balance, {name}"], range(draws)))
    assert rejected.pop("withheld") == 0
    assert rejected.mean() <= 0.07
