"""Rare events, long tails, schools and missing outcomes, which mislead the usual methods."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from statsmodels.stats.proportion import score_test_proportions_2indep

from benchmarks.coverage.tails import rare_events
from entirematch.estimation.few_events import DIFFERENCE, LOG_ODDS_RATIO, LOG_RISK_RATIO, FewEvents
from entirematch.estimation.long_tails import allowing_for_tail, variance_slope
from entirematch.estimation.missing_outcomes import carried_over
from entirematch.estimation.rows import Estimate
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


@pytest.mark.parametrize("spec", [{}, {"method": "auto"}, {"cluster": "site"}], ids=str)
@pytest.mark.simulation
def test_rare_events_keep_their_level_on_every_scale(spec):
    draws = 50
    rejected = Counter()
    for seed in range(draws):
        for row in rare_events(seed, 0.03, **spec).analysis()["estimates"]:
            null = 0 if row["scale"] == "difference" else 1
            is_held = row["lower"] <= null <= (row["upper"] or np.inf)
            rejected[row["estimator"], row["scale"]] += not is_held
    assert max(rejected.values()) <= at_most_by_chance(draws)


@pytest.mark.parametrize(
    ("draw", "truth"),
    [
        (lambda rng, size: rng.lognormal(-1.125, 1.5, size), 0.5),
        (lambda rng, size: -rng.poisson(0.1 * rng.gamma(0.15, 1 / 0.15, size)), -0.05),
    ],
    ids=["costs", "counts at a ceiling"],
)
def test_a_long_tail_is_missed_on_neither_side(draw, truth):
    """The treatment raises the outcome by half. The t interval misses too often on one side."""
    rng = np.random.default_rng(0)
    sizes = 80, 300
    misses = []
    for _ in range(600):
        arms = 1.5 * draw(rng, sizes[0]), draw(rng, sizes[1])
        error = math.sqrt(sum(arm.var(ddof=1) / len(arm) for arm in arms))
        usual = Estimate(arms[0].mean() - arms[1].mean(), None, error, df=79)
        slope = variance_slope(np.concatenate([arm - arm.mean() for arm in arms]))
        found = allowing_for_tail(usual, 0.95, slope, sizes)
        assert (found.p_value < 0.05) == (not found.lower <= 0 <= found.upper)
        is_usual_wrong = abs(usual.estimate - truth) > stats.t.ppf(0.975, 79) * error
        misses.append([found.upper < truth, found.lower > truth, is_usual_wrong])
    below, above, usual_misses = np.mean(misses, axis=0)
    assert max(below, above) <= 0.05 < 0.07 < usual_misses


def test_only_a_long_tail_widens_the_interval():
    data, rng = people(300)
    noise = rng.normal(size=300)
    for outcome, is_long in ((noise, False), (np.exp(1.5 * noise), True)):
        found = outcome_of(data, outcome)
        row = found.row("corrected")
        widening = (row.upper - row.lower) / (2 * stats.t.ppf(0.975, row.df) * row.standard_error)
        assert found.long_tail is is_long
        assert widening > 1.1 if is_long else widening == pytest.approx(1)


def test_one_treated_cluster_gets_the_prediction_interval_of_the_others_means():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"school": np.repeat(np.arange(9), 10), "a": np.tile(np.arange(10.0), 9)})
    data["z"] = data["school"] == 0
    outcome = rng.normal(size=9)[data["school"]] + 0.3 * rng.normal(size=90)
    design = {"method": "fixed_ratio", "ratio": 8}
    found = outcome_of(data, outcome, covariates=["a"], cluster="school", design=design)
    means = pd.Series(outcome).groupby(data["school"]).mean()
    test = stats.ttest_ind(means[:1], means[1:])
    row = found.row("corrected")
    assert (row.lower, row.upper) == pytest.approx(test.confidence_interval(), rel=1e-3)


def test_the_correction_cannot_swallow_an_effect_through_a_schools_covariate():
    """Schools have effects of their own, and only a covariate of theirs shows them."""
    rng = np.random.default_rng(0)
    school = np.repeat(np.arange(30), 16)
    for _ in range(3):
        data = pd.DataFrame({"z": school < 10, "a": rng.normal(size=480)})
        data["b"] = rng.random(30)[school]
        outcome = data["z"] + data["a"] + 0.7 * rng.normal(size=30)[school] + rng.normal(size=480)
        found = outcome_of(data, outcome)
        assert found.row("corrected").estimate == pytest.approx(
            found.row("adjusted").estimate, abs=0.2
        )


@pytest.mark.parametrize("estimand", ["att", "atc", "ate"])
def test_an_effect_added_to_the_outcome_comes_out_whole(estimand):
    """A supplied score that gives the treatment away is the worst that the model could be shown."""
    data, rng = people(500)
    data["e"] = 0.3 + 0.01 * data["z"]
    spec = {"propensity": {"column": "e"}, "design": {"method": "full"}, "estimand": estimand}
    outcome = np.abs(np.abs(data["a"]) - 1) * 3 + 0.3 * rng.normal(size=500)
    without, with_effect = (outcome_of(data, outcome + size * data["z"], **spec) for size in (0, 5))
    assert without.correction.model == "blend"
    assert with_effect.row("corrected").estimate - without.row(
        "corrected"
    ).estimate == pytest.approx(5, abs=1e-4)
    assert abs(without.row("corrected").estimate) < 0.15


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
    for arm in (found.attrition.treated, found.attrition.controls):
        assert arm.analyzed == arm.matched - arm.missing_outcome < arm.matched


def test_no_weight_falls_however_unlike_the_unseen_are():
    """A rare level and the whole upper tail are unseen, which no weights could make up for."""
    rng = np.random.default_rng(0)
    covariates = np.column_stack([rng.normal(size=200), np.arange(200) < 3])
    seen = (covariates[:, 0] < 1) & (covariates[:, 1] == 0)
    weights = rng.uniform(0.2, 2, 200)
    blocks = np.arange(200) % 4
    found = carried_over(weights, seen, covariates, blocks)
    assert (found[seen] >= weights[seen]).all()
    assert not found[~seen].any()
    assert np.bincount(blocks, found) == pytest.approx(np.bincount(blocks, weights))


def test_an_exact_group_that_lost_one_arm_leaves_with_the_other():
    data, rng = people(400)
    data["site"] = rng.choice(["x", "y", "far"], 400)
    is_far = data["site"] == "far"
    outcome = (data["z"] + 100 * is_far).mask(is_far & data["z"])
    found = outcome_of(data, outcome, design={"exact": ["site"]})
    assert found.row("effect").estimate == pytest.approx(1)
    assert found.attrition.controls.lost_with_set > 0 == found.attrition.controls.rate
