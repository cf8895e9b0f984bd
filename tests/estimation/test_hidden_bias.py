"""Rosenbaum's bounds: against published figures and brute force, and beside the estimate."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

from benchmarks.coverage import bounds
from benchmarks.coverage.clusters import unnamed_schools
from benchmarks.coverage.scoring import people, spec_of
from entirematch.contract.results.effects import OPPOSITE_SIGN
from entirematch.estimation.hidden_bias import scores
from entirematch.estimation.hidden_bias.sensitivity import Bound
from entirematch.estimation.sample import Sample
from entirematch.pipeline.study import Study

ROOT = Path(__file__).parents[2]
FULL_SHAPES = [(1, 1), (1, 2), (1, 5), (2, 1), (4, 1), (1, 3), (3, 1), (1, 1)]
SCORES = {
    "mean": scores.mean_scores,
    "huber": lambda sample: scores.huber_scores(sample, scores.median_difference(sample)),
}


def sets_of(shapes, seed):
    """Sets of the given (treated, controls) shapes, with an effect of 1."""
    rng = np.random.default_rng(seed)
    sets = np.repeat(np.arange(1, len(shapes) + 1), [m + k for m, k in shapes])
    treated = np.concatenate([[1] * m + [0] * k for m, k in shapes])
    y = treated + rng.normal(size=len(shapes))[sets - 1] + 1.4 * rng.normal(size=len(sets))
    study = pd.DataFrame({"set": sets, "treated": treated, "y": y})
    return study.sample(frac=1, random_state=rng).reset_index(drop=True)


def sample_of(study):
    treated = study["treated"].to_numpy(bool)
    return Sample.observed(study["set"].to_numpy(int), treated, study["y"].to_numpy(float))


def deviate(study, statistic, gamma):
    sample = sample_of(study)
    return Bound(sample, SCORES[statistic](sample)).deviate(gamma)


def analyzed(study, outcome="y", **options):
    """The outcome's bounds, and its recommended row."""
    result = study.estimate(outcomes=[outcome], **options)
    [row] = [row for row in result["estimates"] if row["recommended"]]
    return result["outcomes"][0]["sensitivity"], row


@pytest.mark.parametrize("statistic", SCORES)
def test_nhefs_gives_the_deviates_of_senmv(statistic):
    published = json.loads((ROOT / "tests/data/expected.json").read_text())["nhefs_sets"]
    data = pd.read_csv(ROOT / "examples/nhefs.csv")
    study = data.merge(pd.read_csv(ROOT / "tests/data/nhefs_sets.csv")).dropna(subset="set")
    study = study.rename(columns={"qsmk": "treated", "wt82_71": "y"})
    for row in published["sensitivity"]:
        expected = row[f"{statistic}_deviate"]
        assert deviate(study, statistic, row["gamma"]) == pytest.approx(expected, rel=1e-6)


def brute_force_deviate(study, statistic, gamma):
    """Try every hidden covariate in {0, 1} and every assignment, one set at a time."""
    groups = [(g["y"].to_numpy(), g["treated"].to_numpy(bool)) for _, g in study.groupby("set")]
    gaps = [abs(a - b) for y, _ in groups for a, b in itertools.combinations(y, 2)]
    cap = 2.5 * (np.median(gaps) or np.median([gap for gap in gaps if gap]))

    def contribution(y, chosen):
        treated, controls = y[list(chosen)], np.delete(y, chosen)
        if statistic == "mean":
            return len(treated) * (treated.mean() - controls.mean())
        return np.clip(np.subtract.outer(treated, controls), -cap, cap).sum() / len(y)

    excess = variance = 0
    for y, treated in groups:
        choices = list(itertools.combinations(range(len(y)), treated.sum()))
        values = np.array([contribution(y, chosen) for chosen in choices])
        moments = []
        for hidden in itertools.product([0, 1], repeat=len(y)):
            odds = np.array([gamma ** sum(hidden[i] for i in chosen) for chosen in choices])
            mean = np.average(values, weights=odds)
            moments.append((round(mean, 10), np.average((values - mean) ** 2, weights=odds)))
        excess += contribution(y, np.flatnonzero(treated)) - max(moments)[0]
        variance += max(moments)[1]
    return excess / np.sqrt(variance)


@pytest.mark.parametrize(
    "recode",
    [lambda y: y, np.round, lambda y: y > 0.5, lambda y: np.maximum(y, 2.0)],
    ids=["continuous", "ties", "binary", "mostly_equal"],
)
@pytest.mark.parametrize("seed", range(3))
def test_bounds_for_a_full_match_agree_with_brute_force(seed, recode):
    study = sets_of(FULL_SHAPES, seed)
    study["y"] = recode(study["y"]).astype(float)
    for statistic, gamma in itertools.product(SCORES, (1.0, 2.0, 3.7)):
        expected = brute_force_deviate(study, statistic, gamma)
        assert deviate(study, statistic, gamma) == pytest.approx(expected)


@pytest.mark.parametrize("digits", [12, 1, 0])
def test_counting_pairs_gives_the_scores_that_listing_them_does(digits, monkeypatch):
    study = sets_of([(1, 200), (60, 1), (1, 1)], 3)
    study["y"] = study["y"].round(digits)
    study.loc[0, "y"] = -1e30
    listed = SCORES["huber"](sample_of(study))
    monkeypatch.setattr(scores, "_LISTABLE_PAIRS", 10)
    assert SCORES["huber"](sample_of(study)) == pytest.approx(listed, abs=1e-9)


def test_hubers_statistic_of_a_binary_outcome_is_mantel_and_haenszels():
    study = sets_of(FULL_SHAPES * 20, 4)
    study["y"] = (study["y"] > 0.5).astype(float)
    tables = [
        np.histogram2d(g["treated"], g["y"], [[0, 1, 2]] * 2)[0] for _, g in study.groupby("set")
    ]
    chi_square = StratifiedTable(tables).test_null_odds(correction=False).statistic
    assert deviate(study, "huber", 1.0) ** 2 == pytest.approx(chi_square)


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    table = people(rng, 200, 400)
    noise = rng.normal(size=600)
    table["y"] = 0.6 * table["z"] + noise
    table["shifted"] = table["y"] + 0.5 * table["a"]
    table["constant"] = 0.1
    # Most of the treated lose a little, and a few gain so much that the mean is positive.
    table["lopsided"] = noise + table["z"] * np.where(table.index % 8, -2, 40)
    return Study(table, spec_of(method="fixed_ratio"))


@pytest.mark.parametrize("statistic", SCORES)
def test_the_bound_is_alpha_at_the_critical_gamma(study, statistic):
    test = analyzed(study)[0][statistic]
    gammas = [test["critical_gamma_two_sided"], test["critical_gamma"]]
    two_sided, one_sided = analyzed(study, gammas=gammas)[0][statistic]["bounds"]
    assert two_sided["p_value_two_sided"] == pytest.approx(0.05, rel=1e-4)
    assert one_sided["p_value"] == pytest.approx(0.05, rel=1e-4)


def test_the_wrong_alternative_has_no_significance_to_lose(study):
    free = analyzed(study)[0]["huber"]
    wrong = analyzed(study, alternative="less")[0]["huber"]
    assert wrong["critical_gamma"] is None
    assert wrong["bounds"][0]["p_value"] == pytest.approx(1, abs=1e-4)
    assert wrong["critical_gamma_two_sided"] == pytest.approx(free["critical_gamma_two_sided"])


def test_what_the_covariates_explain_does_not_move_the_bound(study):
    plain, shifted = (analyzed(study, name)[0]["mean"] for name in ("y", "shifted"))
    assert shifted["critical_gamma"] == pytest.approx(plain["critical_gamma"], rel=1e-3)


def test_an_estimate_without_an_interval_has_no_bounds(study):
    found, row = analyzed(study, "constant")
    assert row["lower"] is None
    for statistic in SCORES:
        assert "no interval" in found[statistic]["withheld"]
        assert {each["p_value"] for each in found[statistic]["bounds"]} == {None}


def test_a_bound_of_the_opposite_sign_is_withheld(study):
    found, row = analyzed(study, "lopsided")
    assert row["lower"] > 0
    assert found["mean"]["withheld"] is None
    assert found["huber"]["withheld"] == OPPOSITE_SIGN


def test_a_bound_follows_the_weighted_estimate():
    """The few who weigh most gain, and the many who weigh little lose."""
    rng = np.random.default_rng(0)
    table = people(rng, 300, 600)
    table["w"] = np.where(rng.random(900) < 0.25, 20.0, 1.0)
    table["y"] = table["z"] * np.where(table["w"] > 1, 1.5, -2) + rng.normal(size=900)
    found, row = analyzed(Study(table, spec_of(weights="w")))
    assert row["lower"] > 0
    assert found["alternative"] == "greater"
    for statistic in SCORES:
        assert found[statistic]["critical_gamma"] > found[statistic]["critical_gamma_two_sided"] > 1


@pytest.mark.parametrize("generator", [unnamed_schools, bounds.survey_weights])
@pytest.mark.parametrize("lost", [0, 0.3])
def test_without_hidden_bias_the_mean_is_the_estimates_own_test(generator, lost):
    table, spec, *_ = generator(1)
    table["y"] = table["y"].mask(np.random.default_rng(0).random(len(table)) < lost)
    found, row = analyzed(Study(table, spec))
    bound = found["mean"]["bounds"][0]
    t = abs(row["estimate"]) / row["standard_error"]
    assert 0.7 * t < bound["deviate"] < t + 1e-9
    assert bound["p_value"] == pytest.approx(stats.t.sf(bound["deviate"], row["df"]))


@pytest.mark.parametrize("name", ["schools", "an uncommon event"])
def test_null_studies_are_seldom_rejected(name):
    rejected = pd.DataFrame(map(bounds.STUDIES[name], range(12))).sum()
    assert rejected.max() <= 2
