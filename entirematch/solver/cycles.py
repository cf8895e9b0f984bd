"""Exact prices for a flow that is all but optimal, and the last few cycles that would lower it.

Sweeps leave noise in the prices. Where many pairs are tied, that noise makes every row seem to have
a better partner, round after round. Shortest paths leave none.
"""

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.network import Arcs
from entirematch.solver.residual import Residual, residual_graph


def cancel_cycles(
    arcs: Arcs, flow: Ints, prices: Floats, tolerance: float, passes: float
) -> tuple[Ints, Floats] | None:
    """A flow and prices at which no arc is wrong by more than the tolerance.

    Gives up, with None, after about so many `passes` over the arcs.
    """
    graph, read_back = residual_graph(arcs, flow, prices, tolerance, most_fault=np.inf)
    return read_back() if _correct(graph, passes * (len(graph.target) + len(prices))) else None


@njit(nogil=True, cache=True)
def _correct(graph: Residual, work: float) -> bool:
    """Bellman-Ford from all nodes at once, with Tarjan's subtree disassembly.

    When a price rises, those derived from it are stale and wait: long chains stay cheap. If the
    node that raised it is among them, they form a negative cycle.
    """
    first, target, twin, room, _, length, _, rise = graph
    root = len(rise)
    # The tree is a ring in preorder, and depth 0 means detached.
    after, before = (np.arange(root + 1) + 1) % (root + 1), (np.arange(root + 1) - 1) % (root + 1)
    depth, via = np.ones(root + 1, np.int64), np.zeros(root, np.int64)
    depth[root] = 0
    queue, queued, unchecked = np.arange(root), np.ones(root, np.bool_), np.ones(root, np.bool_)
    front, waiting = 0, root

    def attach(child: np.integer, parent: np.integer | int) -> int:
        depth[child], after[child], before[child] = depth[parent] + 1, after[parent], parent
        before[after[parent]] = child
        after[parent] = child
        joins = unchecked[child] and not queued[child]
        if joins:
            queue[(front + waiting) % root], queued[child] = child, True
        return int(joins)

    while work > 0:
        if not waiting:
            # A cancelled cycle leaves nodes that no later rise brings back.
            for loose in np.flatnonzero(depth[:root] == 0):
                waiting += attach(loose, root)
            work -= root / 4
            if not waiting:
                return True
        node = queue[front]
        front, waiting, queued[node] = (front + 1) % root, waiting - 1, False
        if depth[node] == 0:
            continue
        unchecked[node] = False
        work -= np.int64(first[node + 1]) - np.int64(first[node]) + 4
        for arc in range(first[node], first[node + 1]):
            other, needed = np.int64(target[arc]), rise[node] - length[arc]
            if not room[arc] or needed <= rise[other] + 1:
                continue
            if depth[other]:
                below = after[other]
                while depth[below] > depth[other]:
                    depth[below], below, work = 0, after[below], work - 2
                after[before[other]], before[below] = below, before[other]
            unchecked[other], via[other] = True, arc
            if depth[node] == 0:
                _push_round(target, twin, room, via, unchecked, other)
                waiting += attach(other, root)
                break
            rise[other] = needed
            waiting += attach(other, node)
    return False


@njit(nogil=True, cache=True, _nrt=False)
def _push_round(
    target: np.ndarray,
    twin: np.ndarray,
    room: np.ndarray,
    via: Ints,
    unchecked: np.ndarray,
    start: int,
) -> None:
    """Send all that fits round the cycle that leads back from this node."""
    amount, node = room[via[start]], np.int64(target[twin[via[start]]])
    while node != start:
        amount, node = min(amount, room[via[node]]), np.int64(target[twin[via[node]]])
    while True:
        arc = via[node]
        room[arc] -= amount
        room[twin[arc]] += amount
        node = np.int64(target[twin[arc]])
        unchecked[node] = True
        if node == start:
            return
