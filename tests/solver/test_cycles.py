"""Cancelled cycles against a linear program, on small graphs with and without ties."""

import numpy as np
import pytest
from scipy.optimize import linprog

from entirematch.solver.cycles import cancel_cycles
from entirematch.solver.network import Arcs

NODES, ARCS, TOLERANCE = 40, 300, 1e-10


def drawn(seed):
    rng = np.random.default_rng(seed)
    tail = rng.integers(NODES, size=ARCS)
    head = (tail + rng.integers(1, NODES, size=ARCS)) % NODES
    place = rng.random(NODES)
    cost = [rng.normal(size=ARCS), rng.integers(3, size=ARCS), abs(place[tail] - place[head])]
    lower = rng.integers(2, size=ARCS)
    arcs = Arcs.of(tail, head, lower + rng.integers(4, size=ARCS), lower=lower, cost=cost[seed % 3])
    return arcs, rng.integers(arcs.lower, arcs.upper + 1), rng.normal(size=NODES)


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_is_optimal_and_the_prices_prove_it(seed):
    arcs, start, prices = drawn(seed)
    flow, prices = cancel_cycles(arcs, start, prices, TOLERANCE, np.inf)
    supply, node = arcs.net_outflow(start, NODES), np.arange(NODES)[:, None]
    incidence = 1.0 * (arcs.tail == node) - (arcs.head == node)
    bounds = np.column_stack([arcs.lower, arcs.upper])
    best = linprog(arcs.cost, A_eq=incidence, b_eq=supply, bounds=bounds).fun
    assert arcs.cost @ flow == pytest.approx(best, abs=1e-7)
    assert (incidence @ flow == supply).all()
    assert ((arcs.lower <= flow) & (flow <= arcs.upper)).all()
    reduced = arcs.reduced_cost(prices)
    assert reduced[flow < arcs.upper].min() >= -2 * TOLERANCE
    assert reduced[flow > arcs.lower].max() <= 2 * TOLERANCE


def test_it_gives_up_when_its_passes_are_spent():
    assert cancel_cycles(*drawn(0), TOLERANCE, 1.0) is None
