"""The optimality check must be able to say no."""

from dataclasses import replace

import numpy as np
import pytest

from entirematch.matching.networks.ratio import ratio_network
from entirematch.solver.certificate import PROVED_GAP, lower_bound, proved_gap
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import Pairs
from entirematch.solver.pricing import Pricing
from entirematch.solver.scanning.scan import Scanner
from entirematch.solver.solve import Solver
from entirematch.solver.space import Space

ROWS, COLUMNS = 250, 700
UNITS = ROWS + COLUMNS


def space_of(points):
    line = points[:, 0].copy()
    return Space(
        points=points,
        hinge_values=line[None],
        hinge_widths=np.array([0.5]),
        hinge_slopes=np.array([100.0]),
        block=np.zeros(UNITS, dtype=np.int64),
        line=line,
        line_limit=np.inf,
        limit_values=np.zeros((0, UNITS)),
        limit_widths=np.zeros(0),
        twins=np.arange(UNITS),
    )


def all_costs(points):
    apart = points[:ROWS, None] - points[None, ROWS:]
    return (apart**2).sum(axis=2) + 100 * np.maximum(np.abs(apart[:, :, 0]) - 0.5, 0)


def least_reduced_costs(costs, prices):
    return (costs + prices[ROWS:UNITS] - prices[:ROWS, None]).min(axis=1)


@pytest.fixture(scope="module")
def solved():
    points = np.random.default_rng(0).normal(size=(UNITS, 4))
    pairs = Pairs.between(space_of(points), np.arange(ROWS), np.arange(ROWS, UNITS))
    return Solver(Cores()).solve(ratio_network(pairs, 2, 2)), all_costs(points)


def test_the_bound_follows_from_prices_checked_against_the_whole_matrix(solved):
    solution, costs = solved
    least = least_reduced_costs(costs, solution.prices)
    assert least.min() > -1e-12
    bound = lower_bound(solution.network, solution.prices, least)
    assert bound == pytest.approx(solution.lower_bound, rel=1e-12)
    assert proved_gap(solution.network, solution.flow, bound) <= PROVED_GAP


def test_a_slightly_worse_match_is_rejected(solved):
    solution, costs = solved
    flow = solution.flow
    crossed = costs[np.ix_(flow.row, flow.column)]
    loss = crossed + crossed.T - np.diag(crossed) - np.diag(crossed)[:, None]
    loss[loss < 2e-6 * solution.lower_bound] = np.inf
    one, other = np.unravel_index(loss.argmin(), loss.shape)
    column = flow.column.copy()
    column[[one, other]] = column[[other, one]]
    gap = proved_gap(solution.network, replace(flow, column=column), solution.lower_bound)
    assert PROVED_GAP < gap < 1e-4


def test_a_match_that_uses_a_control_twice_is_rejected(solved):
    solution, _ = solved
    column = solution.flow.column.copy()
    column[0] = column[-1]
    with pytest.raises(RuntimeError, match="breaks a limit"):
        proved_gap(solution.network, replace(solution.flow, column=column), solution.lower_bound)


def test_wrong_prices_only_weaken_the_bound(solved):
    solution, costs = solved
    prices = solution.prices + np.random.default_rng(1).normal(size=len(solution.prices)) * 0.01
    bound = lower_bound(solution.network, prices, least_reduced_costs(costs, prices))
    assert 0 < bound < solution.lower_bound * (1 - 1e-4)


@pytest.mark.parametrize("dimensions", [3, 9])
def test_a_scan_tells_apart_costs_that_float32_cannot(dimensions):
    rng = np.random.default_rng(2)
    points = (
        rng.choice([-300.0, 300.0], size=(UNITS, 1)) + rng.normal(size=(UNITS, dimensions)) * 1e-4
    )
    pairs = Pairs.between(space_of(points), np.arange(ROWS), np.arange(ROWS, UNITS))
    found = Scanner(pairs, Cores()).scan(np.zeros(UNITS), np.ones(UNITS, dtype=np.int64))
    costs = all_costs(points)
    assert found.least == pytest.approx(costs.min(axis=1), rel=1e-9, abs=0)
    assert (found.by_column.partner == costs.argmin(axis=0)[found.by_column.owner]).all()


def test_partial_scans_keep_a_true_floor_under_every_pair_left_out(solved):
    solution, costs = solved
    rng, prices = np.random.default_rng(3), solution.prices.copy()
    pricing, outside = Pricing(solution.network, Cores()), np.ones(costs.shape, dtype=bool)
    for _ in range(8):
        outside[pricing.update(prices, margin=0.3, jitter=1e-9)] = False
        reduced = np.where(outside, costs + prices[ROWS:UNITS] - prices[:ROWS, None], np.inf)
        assert (pricing.floor <= reduced.min(axis=1) + 1e-12).all()
        prices += rng.standard_cauchy(len(prices)) * 0.003
