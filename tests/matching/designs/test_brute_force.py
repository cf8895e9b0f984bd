"""Every design against an enumeration of all matches, on small cases with ties and barred pairs."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from entirematch.contract.errors import MatchingError
from entirematch.reading.faults import TableError
from tests.support.in_process import links, run, study_of_matrix

SEEDS = range(60)


def random_costs(rng, most_treated=3, most_controls=6):
    shape = rng.integers(1, most_treated + 1), rng.integers(1, most_controls + 1)
    costs = rng.integers(4, size=shape) * 1.0 if rng.random() < 0.5 else rng.random(shape) * 10
    barred = rng.random(shape) < rng.choice([0, 0.3, 0.6])
    barred[0, 0] = False
    return np.where(barred, np.inf, costs)


def all_matches(costs, most):
    """Each as (treated, control) positions: every control goes to one treated unit or none."""
    options = [[-1, *np.flatnonzero(np.isfinite(column))] for column in costs.T]
    for owners in map(np.array, product(*options)):
        controls = np.flatnonzero(owners >= 0)
        if len(controls) and np.bincount(owners[controls]).max() <= most:
            yield owners[controls], controls


def found_match(result, costs):
    treated, controls = np.array(sorted(links(result))).T
    return treated, controls - len(costs)


@pytest.mark.parametrize("seed", SEEDS)
def test_fixed_ratio_with_nested_fine_balance(seed):
    rng = np.random.default_rng(seed)
    costs = random_costs(rng) if seed % 3 else random_costs(rng, 6, 3)
    count, wanted = len(costs), int(rng.integers(1, 4))
    ratio = max(min(wanted, costs.shape[1] // count), 1)
    coarse, fine = rng.integers(2, size=(2, sum(costs.shape)))
    layers = [coarse, 2 * coarse + fine][: rng.integers(3)]

    def merit(match):
        treated, controls = match
        imbalance = [
            sum(
                abs((level[treated] == b).sum() - (level[count + controls] == b).sum())
                for b in range(4)
            )
            for level in layers
        ]
        return -len(set(treated)), -len(controls), *imbalance, round(costs[match].sum(), 9)

    study = study_of_matrix(costs, coarse=coarse, fine=fine)
    fine_balance = [["coarse"], ["coarse", "fine"]][: len(layers)]
    result = run(*study, method="fixed_ratio", ratio=wanted, fine_balance=fine_balance)
    best = min(map(merit, all_matches(costs, ratio)))
    assert merit(found_match(result, costs)) == best
    assert result.diagnostics.strata[0].imbalance_by_layer == list(best[2:-1])
    assert result.diagnostics.optimality.lower_bound == pytest.approx(best[-1], rel=1e-6)
    assert (result.units["set"].isna() == result.units["unmatched_reason"].notna()).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_variable_ratio(seed):
    rng = np.random.default_rng(seed)
    costs = random_costs(rng)
    count, controls = costs.shape
    least = int(rng.integers(1, 3))
    most = least + int(rng.integers(3))
    total = int(rng.integers(1, 7)) if seed % 2 else None
    design = {"min_controls": least, "max_controls": most, "total_controls": total}
    if total and not least * count <= total <= min(most * count, controls):
        with pytest.raises(TableError, match=f"the {count} treated need at least {least * count}"):
            run(*study_of_matrix(costs), method="variable_ratio", **design)
        return
    least = max(min(least, controls // count), 1)

    def merit(match):
        sizes = np.bincount(match[0])
        filled = (sizes > 0).sum(), np.minimum(sizes, least).sum(), sizes.sum()
        return *(-number for number in filled), round(costs[match].sum(), 9)

    allowed = all_matches(costs, most if controls >= count else 1)
    best = min(merit(match) for match in allowed if len(match[1]) <= (total or controls))
    result = run(*study_of_matrix(costs), method="variable_ratio", **design)
    assert merit(found_match(result, costs)) == best


def test_a_total_is_checked_again_once_units_are_set_aside():
    data, spec = study_of_matrix(np.ones((2, 4)), w=[1, 1, 1, 1, 1, 0])
    with pytest.raises(MatchingError, match=r"`design\.total_controls` is 4"):
        run(data, spec | {"weights": "w"}, method="variable_ratio", total_controls=4)


@pytest.mark.parametrize("seed", SEEDS)
def test_full_matching_is_the_cheapest_cover_and_made_of_stars(seed):
    costs = random_costs(np.random.default_rng(seed), 3, 4)
    row, column = np.nonzero(np.isfinite(costs))
    subsets = np.array(list(product([0, 1], repeat=len(row))))
    covers = np.ones(len(subsets), dtype=bool)
    for ends in (row, column):
        covers &= (subsets @ (ends[:, None] == np.unique(ends))).all(axis=1)

    result = run(*study_of_matrix(costs), method="full")
    best = (subsets[covers] @ costs[row, column]).min()
    assert result.diagnostics.summary.total_distance == pytest.approx(best)
    matched = result.units.dropna(subset="set")
    assert set(matched["id"]) == set(row) | set(len(costs) + column)
    sizes = matched.groupby(["set", "treated"]).size().unstack()
    assert (sizes.min(axis=1) == 1).all()
    weights = matched.groupby(["set", "treated"])["weight"].sum().unstack()
    assert weights[0].to_numpy() == pytest.approx(weights[1].to_numpy())


@pytest.mark.parametrize("large", [1e6, 1e9, 1e15])
@pytest.mark.parametrize("small", [1.0, 1e-9])
def test_huge_distances_beside_small_ones_lose_no_precision(large, small):
    rng = np.random.default_rng(0)
    costs = np.where(rng.random((40, 45)) < 0.8, large, rng.random((40, 45)) * small)
    result = run(*study_of_matrix(costs), method="fixed_ratio")
    best = costs[linear_sum_assignment(costs)].sum()
    assert result.diagnostics.summary.total_distance == pytest.approx(best, rel=1e-7, abs=0)
    assert result.diagnostics.optimality.gap <= 1e-6
