"""The residual graph of a flow, laid out for the kernels that improve it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit

from matching.arrays import Floats, Ints
from matching.solver.network import Arcs


class Residual(NamedTuple):
    """Both directions of each open arc, grouped by the node they leave."""

    first: np.ndarray
    target: np.ndarray
    twin: np.ndarray  # the same arc the other way
    room: np.ndarray
    back: np.ndarray  # the twin's room, kept beside this arc's for the cache's sake
    length: Floats  # reduced cost at the start
    excess: Ints  # by node
    rise: Floats  # of each price


def residual_graph(
    arcs: Arcs, flow: Ints, prices: Floats, unit: float, window: float, most_fault: float
) -> tuple[Residual, Callable[[], tuple[Ints, Floats]]]:
    """The graph, with lengths and rises in `unit`s, and a way to read its flow and prices back.

    Arcs that sit at the right bound by more than `window` are left out. Those that are wrong by
    more than `most_fault` go to their right bound, which leaves an excess.
    """
    nodes, bounds = len(prices), (arcs.tail, arcs.head, arcs.lower, arcs.upper, arcs.cost)
    first, opened = np.zeros(nodes + 2, np.uint32), np.empty(len(flow), np.uint32)
    opened = opened[: _open(*bounds, flow, prices, window, first, opened)]
    size, place = 2 * len(opened), np.empty_like(opened)
    graph = Residual(
        np.cumsum(first, dtype=np.uint32),
        np.empty(size, np.uint32),
        np.empty(size, np.uint32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size),
        np.zeros(nodes, np.int64),
        np.zeros(nodes),
    )
    _lay_out(*bounds, flow, prices, unit, most_fault, opened, place, graph)

    def read_back() -> tuple[Ints, Floats]:
        amounts = flow.copy()
        amounts[opened] = arcs.lower[opened] + graph.room[place]
        return amounts, prices + graph.rise * unit

    return graph, read_back


@njit(nogil=True, cache=True)
def _open(
    tail: Ints,
    head: Ints,
    lower: Ints,
    upper: Ints,
    cost: Floats,
    flow: Ints,
    prices: Floats,
    window: float,
    first: np.ndarray,
    opened: np.ndarray,
) -> int:
    count = 0
    for arc in range(len(tail)):
        reduced = cost[arc] + (prices[head[arc]] - prices[tail[arc]])
        if (reduced < window or flow[arc] > lower[arc]) and (
            reduced > -window or flow[arc] < upper[arc]
        ):
            opened[count] = arc
            count += 1
            first[tail[arc] + 2] += 1
            first[head[arc] + 2] += 1
    return count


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
    opened: np.ndarray,
    place: np.ndarray,
    graph: Residual,
) -> None:
    first, target, twin, room, back, length, excess, _ = graph
    for k in range(len(opened)):
        arc = opened[k]
        start, end = tail[arc], head[arc]
        reduced, amount = cost[arc] + (prices[end] - prices[start]), flow[arc]
        if abs(reduced) > most_fault:
            amount = lower[arc] if reduced > 0 else upper[arc]
        excess[start] -= amount - flow[arc]
        excess[end] += amount - flow[arc]
        out, home = first[start + 1], first[end + 1]
        first[start + 1], first[end + 1], place[k] = out + 1, home + 1, home
        target[out], twin[out], length[out] = end, home, reduced / unit
        target[home], twin[home], length[home] = start, out, -reduced / unit
        room[out] = back[home] = upper[arc] - amount
        room[home] = back[out] = amount - lower[arc]
