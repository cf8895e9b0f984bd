"""A k-d tree over one side's units. It does not depend on prices, so it serves every scan."""

from typing import NamedTuple

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.space import Space


class Tree(NamedTuple):
    """Node 0 is the root. A unit's coordinates are its limits, then its hinges, then its point.

    Blocks and a hard caliper are limits like any other here.
    """

    order: Ints  # the side's units, leaf after leaf, by their position in it
    units: Ints  # the same, as rows of `points`
    bounded: Floats  # in that order: each unit's limits and hinges
    points: Floats
    widths: Floats  # of the limits, then the hinges
    slopes: Floats  # of the hinges
    span: Ints  # by node: its run of `order`, and its first child or 0; the second comes next
    low: Floats  # nodes by coordinates
    high: Floats


def grow(space: Space, units: Ints, block: Ints | None, leaf: int) -> Tree:
    """Build the tree, with up to `leaf` units in a leaf."""
    spans: list[tuple[np.ndarray, float]] = [] if block is None else [(block, 0.0)]
    spans += [(space.line[units], space.line_limit)] * bool(np.isfinite(space.line_limit))
    spans += zip(space.limit_values[:, units], space.limit_widths, strict=True)
    spans += zip(space.hinge_values[:, units], space.hinge_widths, strict=True)
    bounded = np.array([values for values, _ in spans], np.float64).reshape(-1, len(units)).T.copy()
    widths, slopes = np.array([width for _, width in spans], np.float64), space.hinge_slopes
    order, span = np.arange(len(units)), np.zeros((2 * len(units), 3), np.int64)
    span = span[: _split(bounded, space.points, units, widths, slopes, order, span, leaf)].copy()
    low = np.full((len(span), len(widths) + space.points.shape[1]), np.inf)
    tree = Tree(order, units[order], bounded[order], space.points, widths, slopes, span, low, -low)
    _measure(tree)
    return tree


def leaf_numbers(tree: Tree) -> Ints:
    """For each of the side's units, its leaf."""
    leaf, starts = np.empty_like(tree.order), tree.span[tree.span[:, 2] == 0, 0]
    leaf[tree.order] = np.cumsum(np.bincount(starts, minlength=len(leaf)))
    return leaf


@njit(nogil=True, cache=True)
def least_by_node(span: Ints, values: Floats) -> Floats:
    """The least of the values of each node's units."""
    least = np.empty(len(span))
    for node in range(len(span) - 1, -1, -1):
        start, end, child = span[node]
        least[node] = min(least[child], least[child + 1]) if child else values[start:end].min()
    return least


@njit(nogil=True, cache=True)
def _split(
    bounded: Floats,
    points: Floats,
    units: Ints,
    widths: Floats,
    slopes: Floats,
    order: Ints,
    span: Ints,
    leaf: int,
) -> int:
    """Cut each node at the mean of the coordinate that parts it best. Returns how many nodes."""
    limits, spans = len(widths) - len(slopes), len(widths)
    sample = np.empty((spans + points.shape[1], _sample_size(len(order))))
    span[0, 1], node, nodes = len(order), -1, 1
    while node + 1 < nodes:
        node += 1
        start, end = span[node, 0], span[node, 1]
        if end - start <= leaf or not len(sample):
            continue
        size = _sample_size(end - start)
        for turn in range(size):
            unit = order[start + turn * (end - start - 1) // (size - 1)]
            for k in range(len(sample)):
                sample[k, turn] = bounded[unit, k] if k < spans else points[units[unit], k - spans]
        best, most, cut = 0, -1.0, 0.0
        for k in range(len(sample)):
            width = widths[k] if k < spans else -1.0
            mean, parting = _parting(sample, k, size, width)
            if k < spans:
                # The limits come first, for as long as a cut puts some units out of reach.
                parting *= 1e100 / (width + 1e-100) if k < limits else slopes[k - limits]
            if parting > most:
                best, most, cut = k, parting, mean
        middle = start
        for place in range(start, end):
            unit = order[place]
            value = bounded[unit, best] if best < spans else points[units[unit], best - spans]
            order[place], order[middle] = order[middle], unit
            middle += value < cut
        if not start < middle < end:
            middle = (start + end) // 2
        span[node, 2], span[nodes, 0], span[nodes, 1] = nodes, start, middle
        span[nodes + 1, 0], span[nodes + 1, 1] = middle, end
        nodes += 2
    return nodes


@njit(nogil=True, cache=True)
def _sample_size(units: int) -> int:
    """How many units choose a node's cut. Too few would see gaps where there are none."""
    return min(units, int(4 * np.sqrt(units)))


@njit(nogil=True, cache=True, _nrt=False, fastmath=True)
def _parting(sample: Floats, k: int, size: int, width: float) -> tuple[float, float]:
    """A coordinate's mean, and what a cut there makes units pay to reach the other half.

    They pay for the way beyond the width, or for its square if the width is negative.
    """
    total, low, high = 0.0, sample[k, 0], sample[k, 0]
    for turn in range(size):
        value = sample[k, turn]
        total, low, high = total + value, min(low, value), max(high, value)
    mean, left_end, right_end, lefts = total / size, low, high, 0
    for turn in range(size):
        value = sample[k, turn]
        left_end = max(left_end, value if value < mean else low)
        right_end = min(right_end, high if value < mean else value)
        lefts += value < mean
    paid = 0.0
    for turn in range(size):
        value = sample[k, turn]
        way = right_end - value if value < mean else value - left_end
        cost = way * way if width < 0 else max(way - width, 0.0)
        paid += cost * (size - lefts if value < mean else lefts)
    return mean, paid


@njit(nogil=True, cache=True, _nrt=False)
def _measure(tree: Tree) -> None:
    """Each node's box."""
    _, units, bounded, points, widths, _, span, low, high = tree
    first = np.uint64(len(widths))
    for node in range(len(span) - 1, -1, -1):
        child = span[node, 2]
        if child:
            for k in range(low.shape[1]):
                low[node, k] = min(low[child, k], low[child + 1, k])
                high[node, k] = max(high[child, k], high[child + 1, k])
            continue
        for place in range(span[node, 0], span[node, 1]):
            for k in range(len(widths)):
                value = bounded[place, k]
                low[node, k], high[node, k] = min(low[node, k], value), max(high[node, k], value)
            unit = units[place]
            for k in range(points.shape[1]):
                value, along = points[unit, k], first + np.uint64(k)
                low[node, along] = min(low[node, along], value)
                high[node, along] = max(high[node, along], value)
