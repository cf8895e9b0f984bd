"""Rare events, long tails, schools, gaps, repeats and bounds: outcomes that mislead."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from statsmodels.stats.proportion import score_test_proportions_2indep

from benchmarks import hard_outcomes
from entirematch.contract.results.effects import OPPOSITE_SIGN
from entirematch.estimation.few_events import DIFFERENCE, LOG_ODDS_RATIO, LOG_RISK_RATIO, FewEvents
from entirematch.matching.clusters import hidden_clusters
from entirematch.matching.covariates import encode
from tests.estimation.results import outcomes_of
from tests.estimation.test_effects import analyze, codes, simulate

SPEC = {"treatment": "z", "covariates": ["a", "b"], "propensity": {"model": "logistic"}}


def people(rows, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(rows, 2)), columns=["a", "b"])
    return data.assign(z=rng.random(rows) < expit(0.6 * data["a"] - 1)), rng


def outcome_of(data, outcome, **spec):
    [found] = outcomes_of(data.assign(y=np.asarray(outcome, dtype=float)), SPEC | spec, ["y"])
    return found


def at_most_by_chance(draws, rate=0.05):
    return stats.binom.isf(0.001, draws, rate)


@pytest.mark.parametrize(
    ("scale", "compare"), [(LOG_RISK_RATIO, "ratio"), (LOG_ODDS_RATIO, "odds-ratio")]
)
@pytest.mark.parametrize("counts", [(1, 60, 9, 200), (7, 34, 1, 34), (20, 25, 11, 40)])
def test_score_intervals_for_ratios_end_where_statsmodels_rejects(scale, compare, counts):
    sizes = np.array(counts[1::2], dtype=float)
    few = FewEvents(np.array(counts[::2]) / sizes, sizes)
    estimate = scale.link(few.risks[0]) - scale.link(few.risks[1])
    for end in few.interval(scale, estimate, stats.norm.ppf(0.975)):
        test = score_test_proportions_2indep(*counts, math.exp(end), compare, correction=False)
        assert test.pvalue == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize(
    "counts", [(0, 60, 9, 200), (7, 34, 1, 34), (5, 56, 0, 29), (0, 10, 0, 20)]
)
def test_score_intervals_for_differences_agree_with_a_search_over_all_risks(counts):
    events, sizes = np.array(counts[::2]), np.array(counts[1::2])
    few = FewEvents(events / sizes, 1.0 * sizes)
    for end in few.interval(DIFFERENCE, few.risks[0] - few.risks[1], 1.96):
        control = np.linspace(max(-end, 0), min(1 - end, 1), 200_001)[1:-1]
        risks = np.column_stack([control + end, control])
        best = risks[stats.binom.logpmf(events, sizes, risks).sum(axis=1).argmax()]
        error = np.sqrt(np.sum(best * (1 - best) / sizes))
        assert abs(few.risks[0] - few.risks[1] - end) / error == pytest.approx(1.96, rel=1e-3)


@pytest.mark.parametrize("flipped", [False, True])
def test_no_event_among_the_treated_is_no_discovery(flipped):
    """Fisher's test gives 0.21 for 0 of 60 against 10 of 300. The usual t test gave 0.001."""
    study = simulate([(1, 5)] * 60, np.random.default_rng(0)).sort_values(["treated", "set"])
    events = np.isin(np.arange(360), np.arange(0, 300, 30))
    found = analyze(study.assign(y=1.0 * (events != flipped)))
    for estimate in (found.row("effect"), found.row("adjusted"), found.row("corrected")):
        assert estimate.p_value > 0.1
        assert estimate.lower < 0 < estimate.upper
    assert "few_events" in codes(found)
    odds = found.row("effect", "odds_ratio")
    if flipped:
        assert (odds.estimate, odds.upper) == (None, None)
        assert 0 < odds.lower < 1
    else:
        assert (odds.estimate, odds.lower) == (0, 0)
        assert 1 < found.row("effect", "risk_ratio").upper < odds.upper < 3


def test_a_ratio_claims_no_more_than_its_difference():
    study = simulate([(1, 5)] * 60, np.random.default_rng(0)).sort_values("treated")
    found = analyze(study.assign(y=1.0 * (np.arange(360) == 359)))
    assert found.row("effect").p_value > 0.3
    assert found.row("effect", "risk_ratio").lower <= 1


def test_no_event_at_all_still_bounds_the_difference():
    found = analyze(simulate([(1, 1)] * 100, np.random.default_rng(0)).assign(y=0.0))
    assert found.row("effect").p_value == pytest.approx(1, abs=1e-3)
    assert found.row("effect").upper == pytest.approx(
        1.984**2 / (100 + 1.984**2), rel=1e-3
    )  # Wilson's
    assert found.row("effect", "risk_ratio") is None
    assert codes(found) == ["few_events"]


@pytest.mark.parametrize(
    ("design", "by"), [("entire number", "half"), ("shared", None), ("clusters", None)]
)
@pytest.mark.simulation
def test_rare_events_keep_their_level(design, by):
    draws = 25
    scores = pd.DataFrame(
        hard_outcomes.rare_events(seed, 60, design, by=by) for seed in range(draws)
    )
    assert scores.filter(regex="^0").eq(True).sum().max() <= at_most_by_chance(draws)


def test_a_long_tail_is_warned_of_and_a_normal_outcome_is_not():
    assert all(hard_outcomes.skewed_costs(seed, 60, 1.2)["warned"] for seed in range(8))
    data, rng = people(300)
    assert "skewed_outcome" not in codes(outcome_of(data, rng.normal(size=300)))


def test_the_correction_cannot_swallow_an_effect_through_a_schools_covariate():
    errors = pd.DataFrame(hard_outcomes.unnamed_schools(seed) for seed in range(6))
    assert (errors["corrected"] - errors["adjusted"]).abs().max() <= 0.2


@pytest.mark.parametrize("estimand", ["att", "atc", "ate"])
def test_an_effect_added_to_the_outcome_comes_out_whole(estimand):
    """A supplied score that gives the treatment away is the worst that the model could be shown."""
    data, rng = people(500)
    data["e"] = 0.3 + 0.01 * data["z"]
    spec = {"propensity": {"column": "e"}, "design": {"method": "full"}, "estimand": estimand}
    outcome = data["a"] ** 2 + 0.3 * rng.normal(size=500)
    without, with_effect = (outcome_of(data, outcome + size * data["z"], **spec) for size in (0, 5))
    assert without.correction.model == "blend"
    assert with_effect.row("corrected").estimate - without.row(
        "corrected"
    ).estimate == pytest.approx(5, abs=1e-4)
    assert abs(without.row("corrected").estimate) < 0.15


def test_only_a_covariate_that_fixes_the_treatment_is_taken_for_clusters():
    rng = np.random.default_rng(0)
    school = np.repeat(np.arange(24), 25)
    age = rng.integers(20, 60, 600) * 1.0
    table = pd.DataFrame({"age": age, "poverty": rng.random(24)[school]})
    covariates = encode(table, ["age", "poverty"])
    found = hidden_clusters(covariates, np.arange(2), school < 8)
    assert pd.crosstab(found, school).gt(0).sum(axis=0).eq(1).all()
    assert len(set(found)) == 24
    for treated in (age > 45, rng.random(600) < expit((age - 45) / 2), rng.random(600) < 0.1):
        assert hidden_clusters(covariates, np.arange(2), treated) is None


def test_a_correction_that_no_imbalance_explains_is_warned_of():
    """The treatment and the outcome follow a fine ripple, which no mean or product shows."""
    data, rng = people(3000)
    ripple = np.sin(8 * data["a"]) > 0
    data["z"] = rng.random(3000) < np.where(ripple, 0.5, 0.1)
    design = {"method": "auto", "priority": "precision"}
    rippled, smooth = (
        outcome_of(data, part + 0.2 * rng.normal(size=3000), design=design)
        for part in (ripple, data["a"] ** 2)
    )
    assert "correction_unexplained" in codes(rippled)
    assert "correction_unexplained" not in codes(smooth)


@pytest.mark.parametrize("method", ["auto", "entire_number"])
@pytest.mark.simulation
def test_gaps_in_the_controls_leave_no_bias(method):
    draws = 20
    scores = pd.DataFrame(hard_outcomes.missing_controls(seed, method) for seed in range(draws))
    errors = scores.filter(like="error")
    assert (errors.mean().abs() < 3.5 * errors.sem()).all()
    assert (~scores.filter(like="covers")).sum().max() <= at_most_by_chance(draws)


@pytest.mark.parametrize(
    "spec",
    [
        {"design": {"method": "fixed_ratio"}},
        {"design": {"method": "auto", "exact": ["site"]}},
        {"design": {"method": "auto"}, "weights": "w"},
        {"design": {"method": "full"}, "estimand": "atc"},
        {"design": {"method": "full"}, "estimand": "ate"},
    ],
    ids=str,
)
def test_gaps_that_follow_a_covariate_leave_a_linear_outcomes_difference_as_it_was(spec):
    data, rng = people(2000)
    data = data.assign(site=rng.choice(["x", "y"], 2000), w=rng.uniform(1, 3, 2000))
    by_site = 3 * (data["site"] == "x") * ("exact" in spec["design"])
    outcome = 2 * data["a"] - data["b"] + data["z"] + by_site
    gappy = outcome.where(rng.random(2000) > expit(0.8 * data["a"] + by_site / 2 - 1))
    whole, found = (outcome_of(data, each, **spec) for each in (outcome, gappy))
    assert found.row("effect").estimate == pytest.approx(whole.row("effect").estimate, abs=0.05)
    concerned = (
        found.attrition.controls if spec.get("estimand") == "atc" else found.attrition.treated
    )
    assert concerned.lost_with_set == 0
    assert concerned.analyzed == concerned.matched - concerned.missing_outcome


def test_a_bound_follows_the_weighted_estimate():
    """The few who weigh most gain, and the many who weigh little lose."""
    data, rng = people(900)
    data["w"] = np.where(rng.random(900) < 0.25, 20.0, 1.0)
    outcome = data["z"] * np.where(data["w"] > 1, 1.5, -2) + rng.normal(size=900)
    found = outcome_of(data, outcome, weights="w", design={"method": "auto"})
    assert outcome_of(data, outcome).row("effect").upper < 0 < found.row("effect").lower
    assert found.sensitivity.alternative == "greater"
    for test in (found.sensitivity.mean, found.sensitivity.huber):
        assert test.critical_gamma > test.critical_gamma_two_sided > 1


def test_a_bound_of_the_opposite_sign_is_withheld():
    """Most pairs lose a little, and a few gain so much that the mean is positive."""
    study = simulate([(1, 1)] * 200, np.random.default_rng(0), effect=-1)
    study["y"] += 60 * study["treated"] * (study["set"] % 10 == 0)
    found = analyze(study)
    assert found.row("effect").lower > 0
    assert found.sensitivity.mean.withheld is None
    huber = found.sensitivity.huber
    assert (huber.withheld, huber.critical_gamma_two_sided) == (OPPOSITE_SIGN, None)
    assert {row.p_value_two_sided for row in huber.bounds} == {None}


@pytest.mark.parametrize("imputed", [0.0, 0.3, 1.0])
def test_rows_that_repeat_people_are_warned_of(imputed):
    data, rng = people(150)
    data = data.assign(person=data.index, y=rng.normal(size=150))
    assert "repeated_rows" not in codes(outcome_of(data, data["y"]))
    stacked = pd.concat([data] * 4, ignore_index=True)
    stacked["b"] += (stacked["person"] < 150 * imputed) * rng.normal(size=600)
    assert "repeated_rows" in codes(outcome_of(stacked, stacked["y"]))
    named = outcome_of(stacked, stacked["y"], cluster="person")
    assert "repeated_rows" not in codes(named)
    assert [row.standard_error > 0.12 for row in named.rows] == [True] * 3


def test_rows_that_tie_by_chance_are_not():
    data, rng = people(600)
    assert "repeated_rows" not in codes(outcome_of(data.round(), rng.random(600) < 0.4))
