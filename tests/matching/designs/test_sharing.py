"""Shared controls and limited full matches, against an enumeration of all matches."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from entirematch.contract.errors import MatchingError
from tests.matching.designs.test_brute_force import found_match
from tests.support import dense
from tests.support.in_process import links, public_study, run, study_of_matrix


def random_costs(rng, most_treated, most_controls):
    shape = rng.integers(2, most_treated + 1), rng.integers(1, most_controls + 1)
    costs = rng.integers(3, size=shape) * 1.0 if rng.random() < 0.4 else rng.random(shape) * 10
    barred = rng.random(shape) < rng.choice([0, 0.3, 0.6])
    barred[0, 0] = False
    return np.where(barred, np.inf, costs)


def all_matches(costs, most_controls, most_treated):
    """Every choice of links that falls into sets with one treated unit or one control."""
    row, column = np.nonzero(np.isfinite(costs))
    for chosen in product([False, True], repeat=len(row)):
        ones, zeros = row[list(chosen)], column[list(chosen)]
        if len(ones):
            controls, served = np.bincount(ones)[ones], np.bincount(zeros)[zeros]
            small = controls.max() <= most_controls and served.max() <= most_treated
            if small and (np.minimum(controls, served) == 1).all():
                yield ones, zeros


@pytest.mark.parametrize("seed", range(60))
def test_sharing_with_fine_balance(seed):
    rng = np.random.default_rng(seed)
    costs = random_costs(rng, 5, 2) if seed % 2 else random_costs(rng, 3, 4)
    count, wanted, most = len(costs), int(rng.integers(1, 3)), [None, 2, 3][seed % 3]
    level = rng.integers(2, size=sum(costs.shape))

    def merit(match):
        ones, zeros = match
        imbalance = sum(
            abs((level[ones] == b).sum() - (level[count + zeros] == b).sum()) for b in (0, 1)
        )
        sharing = len(zeros) - len(set(zeros))
        return -len(set(ones)), sharing, -len(zeros), imbalance, round(costs[match].sum(), 9)

    design = {"ratio": wanted, "max_treated": most, "fine_balance": [["level"]]}
    study = study_of_matrix(costs, level=level)
    result = run(*study, method="fixed_ratio", common_support="share", **design)
    ratio = max(min(wanted, costs.shape[1] // count), 1)
    best = min(map(merit, all_matches(costs, ratio, most or count)))
    assert merit(found_match(result, costs)) == best
    assert result.diagnostics.optimality.lower_bound == pytest.approx(best[-1], rel=1e-6)
    if most is None:
        assert result.diagnostics.summary.matched_treated == np.isfinite(costs).any(axis=1).sum()


@pytest.mark.parametrize("seed", range(60))
def test_full_matching_with_limits(seed):
    rng = np.random.default_rng(seed)
    costs = random_costs(rng, 5, 2) if seed % 2 else random_costs(rng, 3, 4)
    most_controls, most_treated = [(1, None), (2, None), (None, 1), (None, 2), (2, 2)][seed % 5]

    def merit(match):
        return -len(set(match[0])), -len(set(match[1])), round(costs[match].sum(), 9)

    limits = {"max_controls": most_controls, "max_treated": most_treated}
    result = run(*study_of_matrix(costs), method="full", **limits)
    allowed = {
        tuple(map(tuple, m)) for m in all_matches(costs, most_controls or 9, most_treated or 9)
    }
    assert tuple(map(tuple, found_match(result, costs))) in allowed
    assert merit(found_match(result, costs)) == min(merit(tuple(map(list, m))) for m in allowed)
    assert result.diagnostics.optimality.proved


@pytest.mark.parametrize("seed", range(20))
def test_a_target_shares_as_evenly_as_it_can(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"id": range(12), "z": np.arange(12) < 7})
    data[["x", "y"]] = rng.normal(size=(12, 2)) + 0.5 * data[["z"]].to_numpy()
    spec = {"id": "id", "treatment": "z", "covariates": ["x", "y"], "distance": {"caliper": None}}
    squares = data.groupby("z")[["x", "y"]].transform(lambda v: (v - v.mean()) ** 2).sum()
    x = (data[["x", "y"]] / np.sqrt(squares / 10)).to_numpy()
    kept, served = (
        np.array(list(product([0, 1], repeat=7))),
        np.array(list(product(range(5), repeat=5))),
    )
    count = kept.sum(axis=1)[:, None]
    apart = np.abs((kept @ x[:7])[:, None] - served @ x[7:]).max(axis=2)
    ones, zeros = np.nonzero((count > 0) & (count == served.sum(axis=1)) & (apart <= 0.1 * count))
    design = {"method": "fixed_ratio", "common_support": "share", "max_treated": 4}
    if not len(ones):
        with pytest.raises(MatchingError, match="balance target"):
            run(data, spec, balance_target=0.1, **design)
        return
    weights = run(data, spec, balance_target=0.1, **design).units["weight"].to_numpy()
    best = min(zip(-count[ones, 0], (served[zeros] ** 2).sum(axis=1), strict=True))
    assert (-weights[:7].sum(), weights[7:] @ weights[7:]) == best
    assert dense.standardized_differences(data, spec, weights).abs().max() <= 0.1


def scored_study(**columns):
    data = pd.DataFrame(columns).assign(
        id=lambda table: table.index, x=lambda table: table.index % 3
    )
    return data, {"id": "id", "treatment": "z", "covariates": ["x"], "propensity": {"column": "e"}}


def test_a_stratum_without_controls_joins_its_neighbour():
    study = scored_study(z=[1, 1, 1, 0, 0, 0, 0], e=[0.9, 0.8, 0.3, 0.3, 0.3, 0.1, 0.1])
    assert run(*study, common_support="subset").diagnostics.summary.matched_treated == 1
    result = run(*study)
    first, second, *_ = result.diagnostics.strata
    assert (first.action, second.action, second.matched_treated) == ("joined", "shared", 3)
    assert list(result.units["stratum"]) == [2, 2, 2, 2, 2, 5, 5]


def test_an_exact_group_borrows_from_the_nearest_stratum_that_has_its_controls():
    data, spec = scored_study(
        z=[1, 1, 0, 0, 0, 1], e=[0.9, 0.9, 0.9, 0.22, 0.1, 0.9], school=list("abaBBc".lower())
    )
    result = run(data, spec, common_support="share", exact=["school"])
    assert links(result) == {(0, 2), (1, 3)}
    assert result.units["unmatched_reason"][5] == "no_allowed_partner"


def test_a_full_stratum_passes_treated_units_on_and_the_usual_limit_drops_nobody():
    study = scored_study(z=[1] * 25 + [0, 0], e=[0.9] * 26 + [0.3])
    assert run(*study, common_support="share").diagnostics.summary.sets_by_ratio == {"25:1": 1}
    limited = run(*study, common_support="share", max_treated=12)
    assert limited.diagnostics.summary.sets_by_ratio == {"12:1": 2}
    assert limited.diagnostics.dropped_treated.by_reason == {"too_few_controls": 1}


@pytest.mark.parametrize("distance", [{}, {"within": {"age": 8}}])
def test_lalonde_keeps_everyone_at_the_target(distance):
    data, spec = public_study("lalonde")
    spec |= {"distance": distance, "design": {"common_support": "share", "balance_target": 0.05}}
    result = run(data, spec)
    assert result.diagnostics.summary.matched_treated == 185
    assert dense.standardized_differences(data, spec, result.units["weight"]).abs().max() <= 0.05
    assert result.diagnostics.summary.weighted_sample_size.controls > 100
