"""The sparse solver against dense ones that see every pair, on the ordinary and the hard shapes."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.studies import HARD_SHAPES, ordinary
from tests.support import dense
from tests.support.in_process import links, run

SHAPES = {"ordinary": ordinary} | {k: v for k, v in HARD_SHAPES.items() if "hard" not in k}


def by_stratum(table, spec, result):
    """For each stratum with a match: its row of the result, its costs, and its two arms' rows."""
    costs = dense.distance_matrix(table, spec, result.units["propensity"].to_numpy())
    treated, number = table["treat"].to_numpy(), result.units["stratum"].to_numpy()
    for row in result.diagnostics.strata:
        inside = number == row.stratum
        part = costs[np.ix_(inside[treated], inside[~treated])]
        arms = table[inside & treated], table[inside & ~treated]
        if part.size:
            yield (row, part.T, *arms[::-1]) if row.action == "subset" else (row, part, *arms)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_entire_number_totals(shape, seed):
    table, spec = SHAPES[shape](2000, seed)
    result = run(table, spec)
    [[level]] = spec["design"]["fine_balance"]
    for row, costs, ones, zeros in by_stratum(table, spec, result):
        levels = ones[level].cat.codes.to_numpy(), zeros[level].cat.codes.to_numpy()
        best = dense.near_fine_assignment(costs, row.ratio, *levels)
        assert row.total_distance == pytest.approx(best, rel=1e-6, abs=1e-12)
    optimality = result.diagnostics.optimality
    assert optimality.proved
    assert optimality.lower_bound == pytest.approx(
        result.diagnostics.summary.total_distance, rel=1e-6
    )


@pytest.mark.parametrize(
    "distance",
    [
        {"metric": "mahalanobis"},
        {"metric": "propensity", "caliper": None},
        {"metric": "propensity", "caliper": {"scale": "logit", "width": 0.1}},
        {"caliper": {"scale": "logit", "width": 0.2, "penalty": 50}},
        {"caliper": {"penalty": 1e9, "width": 0.05}},
        {"caliper": None},
    ],
)
@pytest.mark.parametrize("covariates", [["x0"], ["x0", "x1", "x7", "site"]])
def test_a_pair_match_that_needs_nearly_every_control(distance, covariates):
    table, spec = ordinary(1400)
    leaning = table["x0"] + np.random.default_rng(0).logistic(size=len(table))
    table["treat"] = leaning > leaning.quantile(0.51)
    spec |= {"covariates": covariates, "distance": distance, "design": {"method": "fixed_ratio"}}
    result = run(table, spec)
    [(row, costs, _, _)] = by_stratum(table, spec, result)
    assert row.total_distance == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-6)
    assert result.diagnostics.optimality.proved


@pytest.mark.parametrize(
    ("distance", "exact"),
    [
        ({"caliper": {"width": 0.02, "hard": True}}, []),
        ({"caliper": {"width": 0.1, "hard": True, "scale": "logit"}}, ["x8"]),
        ({"within": {"x0": 0.2, "x1": 0.5}}, []),
        ({}, ["site"]),
    ],
)
@pytest.mark.parametrize("method", ["entire_number", "fixed_ratio"])
def test_hard_limits_with_two_layers_of_fine_balance(distance, exact, method):
    table, spec = ordinary(700)
    table["both"] = pd.factorize(table["x6"] * 2 + table["x7"])[0]
    design = {"method": method, "exact": exact, "fine_balance": [["x6"], ["x6", "x7"]]}
    design |= {"ratio": 2} if method == "fixed_ratio" else {}
    spec |= {"distance": distance, "design": design}
    result = run(table, spec, common_support="subset")
    for row, costs, *arms in by_stratum(table, spec, result):
        if np.isfinite(costs).any():
            levels = [[arm[name].to_numpy(int) for name in ("x6", "both")] for arm in arms]
            counts, total = dense.lexicographic_optimum(costs, row.ratio, *levels)
            assert [row.matched_treated, row.matched_controls, *row.imbalance_by_layer] == counts
            assert row.total_distance == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize("shape", ["ordinary", "6 binary covariates", "one covariate, strong"])
def test_full_and_variable_ratio_totals(shape):
    table, spec = SHAPES[shape](900)
    full = run(table, spec, method="full", fine_balance=[])
    [(_, costs, _, _)] = by_stratum(table, spec, full)
    nearest = costs.min(axis=1, keepdims=True), costs.min(axis=0, keepdims=True)
    saving = np.minimum(costs - nearest[0] - nearest[1], 0)
    cover = saving[linear_sum_assignment(saving)].sum() + nearest[0].sum() + nearest[1].sum()
    assert full.diagnostics.summary.total_distance == pytest.approx(cover, rel=1e-6, abs=1e-12)
    assert full.units["set"].notna().all()

    # Ming and Rosenbaum's padding: a treated unit's optional slots may take a free dummy control.
    variable = run(table, spec, method="variable_ratio", max_controls=6, fine_balance=[])
    slots = np.repeat(costs, 6, axis=0)
    optional = np.where(np.arange(len(slots)) % 6, 0.0, np.inf)
    padded = np.column_stack([slots, *[optional] * (len(slots) - costs.shape[1])])
    best = padded[linear_sum_assignment(padded)].sum()
    assert variable.diagnostics.summary.total_distance == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("shape", "design"),
    [
        ("ordinary", {}),
        ("6 binary covariates", {}),
        ("6 binary covariates", {"method": "full", "fine_balance": []}),
        ("one covariate, weak", {"exact": ["x6"]}),
        ("20 binary covariates", {"balance_target": 0.08}),
    ],
)
def test_row_order_and_column_order_change_nothing(shape, design):
    table, spec = SHAPES[shape](1200)
    first = run(table, spec, **design)
    shuffled = table.sample(frac=1, random_state=0).iloc[:, ::-1]
    second = run(shuffled, spec | {"covariates": spec["covariates"][::-1]}, cores=3, **design)
    assert list(second.units["id"]) == list(shuffled["id"])
    in_order = second.units.sort_values("id", ignore_index=True)
    pd.testing.assert_frame_equal(first.units, in_order, check_exact=True)


def test_without_ids_shuffling_matches_the_same_rows():
    table, spec = SHAPES["one covariate, weak"](600)
    shuffled = table.sample(frac=1, random_state=0)
    found = [
        {(rows["id"].iloc[one - 1], rows["id"].iloc[other - 1]) for one, other in links(result)}
        for rows in (table, shuffled)
        for result in [run(rows, spec | {"id": None})]
    ]
    assert found[0] == found[1]


def test_thread_count_changes_nothing_when_scans_are_shared():
    table, spec = SHAPES["20 binary covariates"](9000)
    one, four = (run(table, spec, cores=cores, method="fixed_ratio") for cores in (1, 4))
    assert links(one) == links(four)
