from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom

from benchmarks.known_effects import clustered_study, sampled_study
from benchmarks.simulation import ESTIMATORS, analysis_of
from entirematch.contract.documents import to_document
from entirematch.learning.boosting import boost_log_odds
from entirematch.learning.cross_fitting import assign_folds
from tests.support import dense
from tests.support.estimates import messages
from tests.support.in_process import links, public_study, run, warning_codes


def schools(treated=3, controls=6, seed=0):
    rng = np.random.default_rng(seed)
    school = np.repeat(np.arange(treated + controls), rng.integers(8, 30, treated + controls))
    wealth, size = rng.normal(size=(2, treated + controls))[:, school]
    data = pd.DataFrame({"school": [f"S{k}" for k in school], "z": school < treated, "size": size})
    data["x"], data["y"] = wealth + rng.normal(size=(2, len(school)))
    return data, {"treatment": "z", "covariates": ["x"], "cluster": "school"}


def analyzed(data, spec, outcome="y"):
    return analysis_of(data, spec, {outcome: data[outcome]})


@pytest.mark.parametrize("seed", range(4))
def test_clusters_are_matched_optimally_on_their_means(seed):
    data, spec = schools(3, 7, seed)
    result = run(data, spec, match_clusters={"ratio": 2, "covariates": ["size"]})
    means = data.groupby("school")[["z", "x", "size"]].mean()
    costs = dense.distance_matrix(
        means, {"treatment": "z", "covariates": ["x", "size"], "distance": {"caliper": None}}, None
    )
    paired = result.diagnostics.cluster_match
    assert paired.total_distance == pytest.approx(
        min(costs[[0, 0, 1, 1, 2, 2], list(each)].sum() for each in permutations(range(7), 6))
    )
    chosen = [name for each in paired.sets for name in each.controls]
    assert paired.balance[0].after.mean_control == pytest.approx(means["x"][chosen].mean())
    left_out = ~data["z"] & ~data["school"].isin(chosen)
    assert left_out.any()
    assert ((result.units["unmatched_reason"] == "cluster_not_matched") == left_out).all()
    # The members' match is the one that their clusters alone would give a score for.
    alone = run(data[~left_out].reset_index(drop=True), spec).units["propensity"]
    assert result.units["propensity"][~left_out].tolist() == pytest.approx(alone.tolist())


@pytest.mark.parametrize("method", ["entire_number", "auto"])
def test_members_can_stay_within_their_set_of_clusters(method):
    data, spec = schools(6, 12)
    for members in ("within", "pooled"):
        result = run(data, spec, method=method, match_clusters={"ratio": 2, "members": members})
        allowed = {
            (s.treated, name) for s in result.diagnostics.cluster_match.sets for name in s.controls
        }
        used = {(data["school"][one - 1], data["school"][zero - 1]) for one, zero in links(result)}
        assert (used <= allowed) == (members == "within")


def test_too_few_control_clusters_are_warned_of():
    assert "lower_cluster_ratio" in warning_codes(run(*schools(3, 4), match_clusters={"ratio": 2}))
    assert "clusters_dropped" in warning_codes(run(*schools(4, 3), match_clusters={"ratio": 1}))


@pytest.mark.parametrize(("controls", "has_error"), [(2, False), (6, True)])
def test_one_cluster_in_an_arm_is_judged_by_enough_others(controls, has_error):
    data, spec = schools(1, controls)
    result = run(data, spec)
    found = analyzed(data, spec)
    assert [row["standard_error"] is not None for row in found["estimates"]] == [has_error] * 3
    assert "one_cluster" in warning_codes(result) & set(messages(found["outcomes"][0]))


def test_folds_keep_clusters_whole_and_share_out_each_arm():
    school = np.random.default_rng(0).integers(20, size=500)
    fold = pd.Series(assign_folds(school, school < 5, 5))
    assert (fold.groupby(school).nunique() == 1).all()
    assert (pd.Series(school[school < 5]).groupby(fold[school < 5].to_numpy()).nunique() == 1).all()


def test_a_boosted_score_cannot_learn_the_clusters_by_heart():
    data, spec = schools(15, 25)
    spec |= {"covariates": ["size"], "propensity": {"model": "boosted"}}
    for name in ("school", None):
        result = run(data, spec | {"cluster": name}, method="full")
        assert result.units["propensity"].corr(data["z"]) < 0.4
    # Folds that split the schools would have learnt them.
    seen = data[::2]
    ones = np.ones(len(seen))
    fit = boost_log_odds(
        seen[["size"]].to_numpy(), seen["z"].to_numpy(bool), np.arange(len(seen)), ones
    )
    assert np.corrcoef(expit(fit(data[["size"]][1::2].to_numpy())), data["z"][1::2])[0, 1] > 0.9


@pytest.mark.parametrize("method", ["entire_number", "auto"])
def test_weights_of_one_change_nothing(method):
    data, spec = public_study("lalonde")
    data, spec = data.assign(w=1), spec | {"id": None, "design": {"method": method}}
    weighted, plain = run(data, spec | {"weights": "w"}), run(data, spec)
    assert to_document(weighted.diagnostics) == to_document(plain.diagnostics)
    assert analyzed(data, spec | {"weights": "w"}, "re78") == analyzed(data, spec, "re78")


@pytest.mark.parametrize(
    "design",
    [{"method": "auto"}, {"balance_target": 0.05}, {"method": "auto", "balance_target": "wwc"}],
)
def test_targets_hold_under_sampling_weights(design):
    data, spec = public_study("nhefs")
    data["w"] = 1000 * np.random.default_rng(0).lognormal(data["age"] / 40 * data["qsmk"], 0.4)
    data.loc[:4, "w"] = 0
    result = run(data, spec | {"weights": "w", "design": design})
    assert (result.units["unmatched_reason"][:5] == "zero_weight").all()
    if design.get("balance_target") == "wwc":
        assert result.diagnostics.baseline_equivalence.verdict == "satisfied"
        return
    x, arms = dense.design_matrix(data, spec["covariates"]), [data["qsmk"] == arm for arm in (1, 0)]
    squares = sum(
        (np.count_nonzero(data["w"][a]) - 1) * np.diag(np.cov(x[a].T, aweights=data["w"][a]))
        for a in arms
    )
    ones, zeros = (np.average(x[arm], 0, result.units["weight"][arm]) for arm in arms)
    assert np.abs((ones - zeros) / np.sqrt(squares / (len(x) - 7))).max() <= 0.05


@pytest.mark.simulation
def test_a_slice_of_the_simulations():
    clustered = pd.DataFrame([clustered_study(seed, 6, 12) for seed in range(20)])
    for name in ESTIMATORS:
        assert (~clustered[f"{name} covers"]).sum() <= binom.isf(0.001, 20, 0.05), name
    sampled = [sampled_study(seed, ("att", "atc", "ate")[seed % 3], "full") for seed in range(15)]
    assert sum(not each["corrected covers"] for each in sampled) <= binom.isf(0.001, 15, 0.05)
