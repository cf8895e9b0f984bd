from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.studies import as_many_treated_as_controls, ordinary
from entirematch.contract.errors import MatchingError
from entirematch.matching.balancing.selection.choice import Chooser
from tests.support import dense
from tests.support.in_process import links, public_study, run, warning_codes


def reached(data, spec, result):
    return dense.standardized_differences(data, spec, result.units["weight"]).abs()


@pytest.mark.parametrize(("name", "kept"), [("lalonde", 116), ("nhefs", 403)])
def test_the_public_studies_meet_it_at_little_cost(name, kept):
    data, spec = public_study(name)
    spec["design"]["common_support"] = "subset"
    plain, result = run(data, spec).diagnostics, run(data, spec, balance_target=0.05)
    summary, report = result.diagnostics.summary, result.diagnostics.balance_target
    assert reached(data, spec, result).max() <= 0.05 < plain.summary.max_abs_std_diff
    assert summary.matched_treated == kept
    assert [s.imbalance for s in result.diagnostics.strata] == [s.imbalance for s in plain.strata]
    increase = summary.total_distance / plain.summary.total_distance - 1
    assert report.distance_increase == pytest.approx(increase)
    assert 0 < increase <= 0.06
    optimality = result.diagnostics.optimality
    assert plain.summary.total_distance < optimality.lower_bound < summary.total_distance
    assert not optimality.proved


@pytest.mark.parametrize("seed", range(25))
def test_against_every_choice_of_units(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {"id": range(11), "z": np.arange(11) < 5, "level": rng.integers(2, size=11)}
    )
    data[["x", "y"]] = rng.normal(size=(11, 2)) + 0.7 * data[["z"]].to_numpy()
    spec = {"id": "id", "treatment": "z", "covariates": ["x", "y"], "distance": {"caliper": None}}
    costs = dense.distance_matrix(data, spec, None)
    squares = data.groupby("z")[["x", "y"]].transform(lambda v: (v - v.mean()) ** 2).sum()
    x, level = (data[["x", "y"]] / np.sqrt(squares / 9)).to_numpy(), data["level"].to_numpy()
    merits = [
        (
            5 - size,
            2 * abs(level[ones].sum() - level[zeros].sum()),
            part[linear_sum_assignment(part)].sum(),
        )
        for size in range(1, 6)
        for ones in map(np.array, combinations(range(5), size))
        for zeros in map(np.array, combinations(range(5, 11), size))
        if np.abs(x[ones].mean(axis=0) - x[zeros].mean(axis=0)).max() <= 0.15
        for part in [costs[np.ix_(ones, zeros - 5)]]
    ]
    design = {"method": "fixed_ratio", "fine_balance": [["level"]], "balance_target": 0.15}
    if not merits:
        with pytest.raises(MatchingError, match="balance target"):
            run(data, spec, **design)
        return
    diagnostics, (dropped, imbalance, total) = run(data, spec, **design).diagnostics, min(merits)
    assert (diagnostics.summary.dropped_treated, diagnostics.strata[0].imbalance) == (
        dropped,
        imbalance,
    )
    assert diagnostics.balance_target.further_treated_dropped_lower_bound <= dropped
    assert diagnostics.optimality.lower_bound <= total * (1 + 1e-9)
    assert diagnostics.summary.total_distance == pytest.approx(total, rel=0.011)


def test_a_crowded_first_stratum_drops_further_treated_and_says_so():
    table, spec = as_many_treated_as_controls(1500)
    spec |= {"covariates": ["x0", "x1", "x2", "x3", "x6"], "design": {"max_controls": 2}}
    table = table[table["score"] > 0.3]
    result = run(table, spec, balance_target=0.02, common_support="subset")
    report = result.diagnostics.balance_target
    assert reached(table, spec, result).max() <= 0.02
    assert 0 < report.further_treated_dropped <= report.further_treated_dropped_lower_bound + 1
    listed = (result.units["unmatched_reason"] == "balance_target").sum()
    assert listed == report.further_treated_dropped
    assert "balance_target_dropped_treated" in warning_codes(result)


@pytest.mark.parametrize(
    ("distance", "exact"),
    [({"caliper": {"width": 0.2, "hard": True}}, []), ({"within": {"age": 3}}, []), ({}, ["sex"])],
)
def test_hard_limits_still_hold(distance, exact):
    data, spec = public_study("nhefs")
    spec |= {"distance": distance, "design": {"exact": exact}}
    result = run(data, spec, balance_target=0.05)
    assert reached(data, spec, result).max() <= 0.05
    costs = dense.distance_matrix(data, spec, result.units["propensity"].to_numpy())
    ids = [pd.Index(data["id"][data["qsmk"] == arm]) for arm in (1, 0)]
    used = costs[
        ids[0].get_indexer(result.pairs["treated"]), ids[1].get_indexer(result.pairs["control"])
    ]
    assert used.sum() == pytest.approx(result.diagnostics.summary.total_distance)


def test_a_study_too_large_to_open_at_once():
    table, spec = ordinary(10_000)
    result = run(table, spec, balance_target=0.02)
    assert reached(table, spec, result).max() <= 0.02
    assert result.diagnostics.balance_target.max_abs_std_diff_without_target > 0.02
    assert result.diagnostics.balance_target.further_treated_dropped == 0


def test_targets_by_covariate_leave_the_others_free():
    data, spec = public_study("nhefs")
    result = run(data, spec, balance_target={"age": 0.01, "income": 0.02})
    sizes = reached(data, spec, result)
    assert result.diagnostics.balance_target.targets == {
        "age": 0.01,
        "income": 0.02,
        "income (missing)": 0.02,
    }
    assert sizes["age"] <= 0.01
    assert sizes[["income", "income (missing)"]].max() <= 0.02 < sizes.max()


def test_a_target_already_met_changes_nothing():
    study = public_study("lalonde")
    result = run(*study, balance_target=0.2, common_support="subset")
    assert links(result) == links(run(*study, common_support="subset"))
    assert result.diagnostics.optimality.proved


def test_an_impossible_target_names_the_covariate_and_the_best_value():
    data = pd.DataFrame({"z": np.arange(30) < 10, "e": 0.5, "fine": np.arange(30) % 2})
    data["apart"] = np.where(data["z"], 100 + np.arange(30), np.arange(30))
    spec = {"treatment": "z", "covariates": ["fine", "apart"], "propensity": {"column": "e"}}
    with pytest.raises(
        MatchingError, match=r"No match of this design can meet.* apart \("
    ) as refusal:
        run(data, spec, balance_target=0.1, common_support="subset")
    [covariate] = refusal.value.details["covariates"]
    spread = np.sqrt((9 * np.var(range(10), ddof=1) + 19 * np.var(range(20), ddof=1)) / 28)
    assert covariate["best_abs_std_diff"] == pytest.approx((104.5 - 24.5) / spread)


def test_a_fallback_that_meets_the_target_is_taken(monkeypatch):
    monkeypatch.setattr(Chooser, "choose", lambda self, shares: None)  # the main search fails
    data, spec = public_study("nhefs")
    result = run(data, spec, balance_target=0.08)
    assert (
        reached(data, spec, result).max()
        <= 0.08
        < result.diagnostics.balance_target.max_abs_std_diff_without_target
    )
    assert result.diagnostics.summary.matched_treated == 403
