"""A slice of the benchmark's shapes, for their answers and not their times."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_shapes import Shape
from tests.support import dense
from tests.support.in_process import run


@pytest.mark.parametrize("seed", range(1, 25))
def test_the_optimum_is_proved(seed):
    assert run(*Shape.drawn(seed).case(2500)).diagnostics.optimality.proved


@pytest.mark.parametrize("seed", range(101, 117))
def test_counts_balance_and_distance_equal_those_of_linear_programs(seed):
    shape = Shape.drawn(seed)
    shape = replace(shape, design="1:3" if shape.treated < 0.25 else "1:1", skew=min(shape.skew, 1))
    table, spec = shape.case(400)
    result = run(table, spec)
    costs = dense.distance_matrix(table, spec, result.units["propensity"].to_numpy())
    layers = [table.groupby(each).ngroup().to_numpy() for each in spec["design"]["fine_balance"]]
    levels = [[layer[arm] for layer in layers] for arm in (table["treat"], ~table["treat"])]
    [row] = result.diagnostics.strata
    if shape.treated > 0.5:
        costs, levels = costs.T, levels[::-1]
    counts, total = dense.lexicographic_optimum(costs, row.ratio, *levels)
    assert [row.matched_treated, row.matched_controls, *row.imbalance_by_layer] == counts
    assert np.isclose(row.total_distance, total, rtol=1e-6, atol=1e-7)
