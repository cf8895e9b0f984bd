"""Auction sweeps (epsilon-relaxation) that bring prices close to optimal from a warm start.

OR-Tools cannot start from an earlier solution. These sweeps can, and they leave it only the few
arcs that are still undecided.
"""

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from entirematch.arrays import Floats, Ints
from entirematch.solver.network import Arcs
from entirematch.solver.residual import Residual, residual_graph

_WORK_PER_EXCESS = 300  # arcs


def sweep(
    arcs: Arcs, flow: Ints, prices: Floats, slack: float, passes: float
) -> tuple[Ints, Floats] | None:
    """From a feasible flow to one that is optimal to within `slack` an arc, and its prices.

    Gives up, with None, after about so many `passes` over the arcs.
    """
    graph, read_back = residual_graph(arcs, flow, prices, slack, most_fault=slack)
    nodes, size = len(prices), len(graph.target)
    while active := int(np.count_nonzero(graph.excess > 0)):
        # Work between global price updates. Each costs a pass, but without one the last few
        # excesses wander.
        period = min(2 * size, size // 3 + _WORK_PER_EXCESS * active) + nodes
        if passes <= 0:
            return None
        _update_all(graph)
        _discharge(graph, graph.first[:nodes].copy(), np.empty(nodes + 1, np.uint32), period)
        passes -= 1
    return read_back()


def settle_back(arcs: Arcs, flow: Ints, prices: Floats, earlier: Floats) -> Floats:
    """Undo each price's rise since `earlier`, as far as the flow allows.

    Along a long chain of arcs, sweeps tilt prices by a slack at every arc. Where the network has no
    arc to pull them back, the tilt would stay, and pairs between its ends would look like bargains.
    """
    nodes, reduced, rise = len(prices), arcs.reduced_cost(prices), prices - earlier
    forward, backward = flow < arcs.upper, flow > arcs.lower
    tail = np.concatenate([arcs.tail[forward], arcs.head[backward], np.full(nodes, nodes)])
    head = np.concatenate([arcs.head[forward], arcs.tail[backward], np.arange(nodes)])
    length = np.concatenate([reduced[forward], -reduced[backward], rise - rise.min()])
    # Built arc by arc first, since SciPy would add up the lengths of parallel arcs.
    by_tail = sparse.csr_array((np.maximum(length, 0), (tail, np.arange(len(tail)))))
    entries = by_tail.data, head[by_tail.indices].astype(np.int32), by_tail.indptr.astype(np.int32)
    graph = sparse.csr_array(entries, shape=(nodes + 1, nodes + 1))
    return np.asarray(prices - dijkstra(graph, indices=nodes)[:nodes])


@njit(nogil=True, cache=True)
def _discharge(graph: Residual, current: np.ndarray, queue: np.ndarray, work: int) -> None:
    """Push and relabel until no node has excess, or the work is spent."""
    first, target, twin, room, back, length, excess, rise = graph
    nodes = len(excess)
    front = rear = 0
    for start in range(nodes):
        if excess[start] > 0:
            queue[rear] = start
            rear += 1
    while front != rear and work > 0:
        node = queue[front]
        front = front + 1 if front < nodes else 0
        begin, end, arc = first[node], first[node + 1], current[node]
        while True:
            if arc == end:
                best = np.inf
                for option in range(begin, end):
                    value = length[option] + rise[target[option]] if room[option] else np.inf
                    best = min(best, value)
                rise[node], arc = best + 1, begin
                work -= int(np.int64(end - begin)) + 8
            other = target[arc]
            if room[arc] and length[arc] + rise[other] < rise[node]:
                amount = min(excess[node], room[arc])
                room[arc] -= amount
                back[arc] += amount
                room[twin[arc]] += amount
                back[twin[arc]] -= amount
                excess[node] -= amount
                if -amount < excess[other] <= 0:
                    queue[rear] = other
                    rear = rear + 1 if rear < nodes else 0
                excess[other] += amount
                if excess[node] == 0:
                    break
            arc = np.uint32(arc + 1)
        current[node] = arc


def _update_all(graph: Residual) -> None:
    """Goldberg's global update: raise each price by its distance to a deficit, in whole slacks."""
    nodes = len(graph.excess)
    buckets = np.full(nodes + 1024, -1, np.int32)
    steps = np.full(nodes, len(buckets), np.int32)
    entries = np.empty((len(graph.target) + nodes, 2), np.int32)
    np.add(graph.rise, np.minimum(steps, _count_steps(graph, steps, buckets, entries)), graph.rise)


@njit(nogil=True, cache=True)
def _count_steps(
    graph: Residual, steps: np.ndarray, buckets: np.ndarray, entries: np.ndarray
) -> int:
    """Dial's shortest paths, as far as the last node with excess. An entry is (node, next)."""
    first, target, _, _, back, length, excess, rise = graph
    used = unserved = level = 0
    for start in range(len(excess)):
        unserved += excess[start] > 0
        if excess[start] < 0:
            steps[start], entries[used, 0], entries[used, 1] = 0, start, buckets[0]
            buckets[0] = used
            used += 1
    while unserved and level < len(buckets):
        entry = buckets[level]
        if entry < 0:
            level += 1
            continue
        node, buckets[level] = np.uint32(entries[entry, 0]), entries[entry, 1]
        if steps[node] != level:
            continue
        unserved -= excess[node] > 0
        for arc in range(first[node], first[node + 1]):
            other = target[arc]
            if back[arc] and steps[other] > level:
                distance = level + max(rise[node] - length[arc] - rise[other] + 1, 0.0)
                if distance < steps[other]:
                    step = np.uint32(distance)
                    steps[other], entries[used, 0], entries[used, 1] = step, other, buckets[step]
                    buckets[step] = used
                    used += 1
    return level
