"""The residual graph of a flow, laid out for the kernels that improve it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.network import Arcs


class Residual(NamedTuple):
    """Both directions of each arc, grouped by the node they leave."""

    first: np.ndarray
    target: np.ndarray
    twin: np.ndarray  # the same arc the other way
    room: np.ndarray
    back: np.ndarray  # the twin's room, kept beside this arc's for the cache's sake
    length: Floats  # reduced cost at the start
    excess: Ints  # by node
    rise: Floats  # of each price


def residual_graph(
    arcs: Arcs, flow: Ints, prices: Floats, unit: float, most_fault: float
) -> tuple[Residual, Callable[[], tuple[Ints, Floats]]]:
    """The graph, with lengths and rises in `unit`s, and a way to read its flow and prices back.

    Arcs that are wrong by more than `most_fault` go to their right bound, which leaves an excess.
    """
    nodes, bounds = len(prices), (arcs.tail, arcs.head, arcs.lower, arcs.upper, arcs.cost)
    degree = np.bincount(arcs.tail, minlength=nodes) + np.bincount(arcs.head, minlength=nodes)
    size, place = 2 * len(flow), np.empty(len(flow), np.uint32)
    graph = Residual(
        np.cumsum(np.concatenate([[0, 0], degree]), dtype=np.uint32),
        np.empty(size, np.uint32),
        np.empty(size, np.uint32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size),
        np.zeros(nodes, np.int64),
        np.zeros(nodes),
    )
    _lay_out(*bounds, flow, prices, unit, most_fault, place, graph)

    def read_back() -> tuple[Ints, Floats]:
        return arcs.lower + graph.room[place], prices + graph.rise * unit

    return graph, read_back


@njit(nogil=True, cache=True)
def _lay_out(
    tail: Ints,
    head: Ints,
    lower: Ints,
    upper: Ints,
    cost: Floats,
    flow: Ints,
    prices: Floats,
    unit: float,
    most_fault: float,
    place: np.ndarray,
    graph: Residual,
) -> None:
    first, target, twin, room, back, length, excess, _ = graph
    for arc in range(len(tail)):
        start, end = tail[arc], head[arc]
        reduced, amount = cost[arc] + (prices[end] - prices[start]), flow[arc]
        if abs(reduced) > most_fault:
            amount = lower[arc] if reduced > 0 else upper[arc]
        excess[start] -= amount - flow[arc]
        excess[end] += amount - flow[arc]
        out, home = first[start + 1], first[end + 1]
        first[start + 1], first[end + 1], place[arc] = out + 1, home + 1, home
        target[out], twin[out], length[out] = end, home, reduced / unit
        target[home], twin[home], length[home] = start, out, -reduced / unit
        room[out] = back[home] = upper[arc] - amount
        room[home] = back[out] = amount - lower[arc]
