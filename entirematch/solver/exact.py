"""An exact solve by OR-Tools of the arcs that the sweeps left undecided."""

import numpy as np
from numba import njit
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from entirematch.arrays import Ints, count_by

_MOST_UNDECIDED = 5000  # arcs: about where further sweeps become quicker than OR-Tools


def solve_exactly(tail: Ints, head: Ints, upper: Ints, cost: Ints, supply: Ints) -> Ints:
    """The flow on each arc of a minimum-cost flow with integer costs."""
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        tail.astype(np.int32), head.astype(np.int32), upper, cost
    )
    solver.set_nodes_supplies(np.arange(len(supply), dtype=np.int32), supply)
    status = solver.solve()
    if status != SimpleMinCostFlow.OPTIMAL:
        raise RuntimeError(f"OR-Tools ended with {status.name} on a feasible network")
    return np.asarray(solver.flows(arcs), dtype=np.int64)


def improve_exactly(
    tail: Ints, head: Ints, upper: Ints, cost: Ints, flow: Ints, nodes: int
) -> Ints:
    """The cheapest flow that has the given flow's balance at every node.

    Unchanged if too many arcs are undecided: on long chains OR-Tools' time grows with their square.
    """
    flow = flow.copy()
    # An arc that lies on no cycle cannot change, and most arcs near the optimum lie on none.
    core = np.flatnonzero(_on_or_between_cycles(tail, head, nodes))
    if 0 < len(core) <= _MOST_UNDECIDED + nodes // 50:
        present = np.zeros(nodes, dtype=bool)
        present[tail[core]] = present[head[core]] = True
        number = np.cumsum(present) - 1
        core_tail, core_head, size = number[tail[core]], number[head[core]], number[-1] + 1
        supply = count_by(core_tail, flow[core], size) - count_by(core_head, flow[core], size)
        flow[core] = solve_exactly(core_tail, core_head, upper[core], cost[core], supply)
    return flow


@njit(nogil=True, cache=True)
def _on_or_between_cycles(tail: Ints, head: Ints, nodes: int) -> np.ndarray:
    """Peel leaves until none is left. A leaf's one arc is the exclusive or of all its arcs."""
    degree = np.zeros(nodes, np.int64)
    last = np.zeros(nodes, np.int64)
    for arc in range(len(tail)):
        for end in (tail[arc], head[arc]):
            degree[end] += 1
            last[end] ^= arc
    kept = np.ones(len(tail), np.bool_)
    for start in range(nodes):
        node = start
        while degree[node] == 1:
            arc = last[node]
            kept[arc], degree[node] = False, 0
            node = tail[arc] + head[arc] - node
            degree[node] -= 1
            last[node] ^= arc
    return kept
