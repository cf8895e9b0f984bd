"""A scan in many dimensions: owners descend the partners' tree in packets, and at each leaf those
still in the running are multiplied with it.

A float32 matrix product gives a floor under each pair's reduced cost. Pairs whose floor could make
an owner's shortlist are costed again in float64, so no proof rests on float32.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from entirematch.arrays import Floats, Ints
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import scatter
from entirematch.solver.scanning.shortlists import Side, Singles, entries, offer, offer_all
from entirematch.solver.scanning.tree import Tree, least_by_node
from entirematch.solver.space import squared_distance

# Larger tiles multiply faster, and hold more pairs that a box could have ruled out.
LEAF = 128
_PACKET = 256
_MANY_HITS = 4  # of an owner in a leaf: fewer are as quickly checked one by one
_PAIRS_PER_TASK = 4_000_000  # fewer shares the work more evenly among threads, at more overhead


class _Origin(NamedTuple):
    """Points and terms are measured from these, so that float32 has digits left for them."""

    centre: Floats
    term: float
    rounding: float  # twice the worst relative error of a dot product


class _Packet(NamedTuple):
    owners: Ints
    operand: Singles  # owners by dimensions, then a one and a constant
    points: Singles  # dimensions by owners
    bounded: Floats  # limits and hinges by owners
    term: Floats  # less the allowance for rounding


def multiply(owners: Side, partners: Side, jitter: float, cores: Cores) -> None:
    """Fill the owners' lists. The partners' get the pairs of least floor met on the way."""
    seeking, tree = owners.seeking(), partners.tree
    if not len(seeking):
        return
    centre = tree.points[owners.tree.units[:: len(owners.term) // 64 + 1]].mean(axis=0)
    origin = _Origin(centre, float(np.median(owners.term)), (len(centre) + 10) * 2.0**-23)
    leaves = _leaf_operands(tree, partners.term, origin), least_by_node(tree.span, partners.term)
    # In scattered order, a partner meets its near owners early and its bar comes down.
    starts = np.arange(0, len(seeking), _PACKET)
    starts = starts[np.argsort(np.arange(len(starts)) * 0.6180339887 % 1)]
    pairs = len(seeking) * len(partners.term)
    tasks = np.array_split(starts, min(len(starts), pairs // _PAIRS_PER_TASK + 1))
    by_thread = {0: partners}
    blank = deepcopy(partners.lists) if len(tasks) > 1 else partners.lists

    def run(task: int, thread: int) -> None:
        if thread not in by_thread:
            by_thread[thread] = partners._replace(lists=deepcopy(blank))
        _scan_packets(seeking, tasks[task], owners, by_thread[thread], *leaves, origin, jitter)

    cores.share(run, len(tasks))
    for thread in by_thread.keys() - {0}:
        offer_all(partners.lists, *entries(by_thread[thread].lists))


@njit(nogil=True, cache=True, fastmath={"reassoc", "nsz"})
def _leaf_operands(tree: Tree, term: Floats, origin: _Origin) -> Singles:
    """Leaf after leaf, a matrix of its units in columns: the point, a constant and a one."""
    points, centre, height = tree.points, origin.centre, len(origin.centre) + 2
    operands = np.empty(height * len(term), np.float32)
    for start, end, child in tree.span:
        if child:
            continue
        leaf = operands[height * start : height * end].reshape(height, end - start)
        for place in range(end - start):
            unit, length, shifted = (
                tree.units[start + place],
                0.0,
                term[start + place] + origin.term,
            )
            for k in range(len(centre)):
                leaf[k, place] = points[unit, k] - centre[k]
                length += (points[unit, k] - centre[k]) ** 2
            leaf[-2, place] = length + shifted - origin.rounding * (2 * length + abs(shifted))
        leaf[-1] = 1
    return operands


@njit(nogil=True, cache=True)
def _packet(owners: Ints, side: Side, origin: _Origin) -> _Packet:
    tree, dimensions = side.tree, len(origin.centre)
    operand = np.ones((len(owners), dimensions + 2), np.float32)
    points = np.zeros((dimensions, len(owners)), np.float32)
    bounded, term = np.empty((len(tree.widths), len(owners))), np.empty(len(owners))
    for member, owner in enumerate(owners):
        length, shifted = 0.0, side.term[owner] - origin.term
        for k in range(dimensions):
            way = tree.points[tree.units[owner], k] - origin.centre[k]
            points[k, member], operand[member, k], length = way, -2 * way, length + way * way
        for k in range(len(bounded)):
            bounded[k, member] = tree.bounded[owner, k]
        allowance = origin.rounding * (2 * length + abs(shifted)) + 1e-30
        operand[member, -1] = length + shifted - allowance
        term[member] = side.term[owner] - allowance
    return _Packet(owners, operand, points, bounded, term)


@njit(nogil=True, cache=True)
def _scan_packets(
    seeking: Ints,
    starts: Ints,
    owners: Side,
    partners: Side,
    operands: Singles,
    least_term: Floats,
    origin: _Origin,
    jitter: float,
) -> None:
    span, bar, height = partners.tree.span, owners.lists.bar, len(origin.centre) + 2
    squares, floors = np.empty(_PACKET, np.float32), np.empty(_PACKET)
    running, gathered = np.empty(_PACKET, np.int64), np.empty((_PACKET, height), np.float32)
    buffer, passed = np.zeros((_PACKET + 1) * LEAF, np.float32), np.zeros(LEAF, np.uint8)
    bars, bounded = np.zeros(LEAF, np.float32), np.zeros((len(owners.tree.widths), LEAF))
    for first in starts:
        packet = _packet(seeking[first : first + _PACKET], owners, origin)
        stack = [0]
        while stack:
            node, count = stack.pop(), 0
            _box_floors(packet, partners.tree, node, origin, squares, floors)
            _add_bounded(packet.bounded, partners.tree, node, floors)
            for member, owner in enumerate(packet.owners):
                running[count] = member
                count += floors[member] + least_term[node] < bar[owner]
            start, end, child = span[node]
            if count and child:
                # The nearer half first, so that the bars come down early.
                guide = packet.owners[running[count // 2]]
                one = _cost_to_box(owners.tree, guide, partners.tree, child)
                two = _cost_to_box(owners.tree, guide, partners.tree, child + 1)
                one += least_term[child]
                two += least_term[child + 1]
                stack.append(child + (one <= two))
                stack.append(child + (one > two))
            elif count:
                for line in range(count):
                    member = running[line]
                    for k in range(height):
                        gathered[line, k] = packet.operand[member, k]
                    running[line] = packet.owners[member]
                leaf = operands[height * start : height * end].reshape(height, end - start)
                product = buffer[: count * (end - start)].reshape(count, end - start)
                np.dot(gathered[:count], leaf, product)
                _sift(
                    buffer,
                    bars,
                    bounded,
                    passed,
                    running[:count],
                    start,
                    end - start,
                    owners,
                    partners,
                    jitter,
                )


@njit(nogil=True, cache=True, _nrt=False, fastmath={"contract", "nnan", "nsz"})
def _box_floors(
    packet: _Packet, tree: Tree, node: int, origin: _Origin, squares: Singles, floors: Floats
) -> None:
    """For each owner, its term and its squared distance from the node's box."""
    points, widths, size = packet.points, tree.widths, len(packet.term)
    for member in range(size):
        squares[member] = 0
    for k in range(len(points)):
        low = np.float32(tree.low[node, len(widths) + k] - origin.centre[k])
        high = np.float32(tree.high[node, len(widths) + k] - origin.centre[k])
        for member in range(size):
            apart = points[k, member] - min(max(points[k, member], low), high)
            squares[member] += apart * apart
    for member in range(size):
        floors[member] = packet.term[member] + squares[member] * (1 - origin.rounding)


@njit(nogil=True, cache=True, _nrt=False, fastmath=False)
def _add_bounded(bounded: Floats, tree: Tree, node: int, floors: Floats) -> None:
    """The least that the hinges cost in the node's box, or infinity if a limit bars all of it."""
    limits = len(tree.widths) - len(tree.slopes)
    for k in range(len(tree.widths)):
        least, most, width = tree.low[node, k], tree.high[node, k], tree.widths[k]
        slope = np.inf if k < limits else tree.slopes[k - limits]
        for member in range(bounded.shape[1]):
            over = max(least - bounded[k, member], bounded[k, member] - most) - width
            floors[member] += slope * over if over > 0 else 0.0


@njit(nogil=True, cache=True, _nrt=False, fastmath=True)
def _cost_to_box(owners: Tree, owner: int, tree: Tree, node: int) -> float:
    """Roughly what an owner pays to reach a box."""
    cost, spans, limits = 0.0, len(tree.widths), len(tree.widths) - len(tree.slopes)
    for k in range(limits, spans):
        value = owners.bounded[owner, k]
        over = max(tree.low[node, k] - value, value - tree.high[node, k]) - tree.widths[k]
        cost += tree.slopes[k - limits] * max(over, 0.0)
    unit = owners.units[owner]
    for k in range(tree.points.shape[1]):
        value, along = tree.points[unit, k], np.uint64(spans + k)
        cost += max(tree.low[node, along] - value, value - tree.high[node, along], 0.0) ** 2
    return cost


# Without reference counting, which would otherwise cost more than the work on each pair.
@njit(nogil=True, cache=True, _nrt=False)
def _sift(
    product: Singles,
    bars: Singles,
    bounded: Floats,
    passed: NDArray[np.uint8],
    running: Ints,
    start: int,
    size: int,
    owners: Side,
    partners: Side,
    jitter: float,
) -> None:
    # Unsigned indices spare numba's check for negative ones, which would stop vectorisation.
    index, filled = np.uint64, np.int32(size)
    own_bar, their_bar, words = owners.lists.bar, partners.lists.bar, passed.view(np.uint64)
    own, their = owners.tree, partners.tree
    widths, slopes, limits = own.widths, own.slopes, len(own.widths) - len(own.slopes)
    for place in range(size):
        bars[place] = their_bar[start + place]
        for k in range(len(widths)):
            bounded[k, place] = their.bounded[start + place, k]
    for line in range(len(running)):
        owner, first = running[line], index(line * size)
        bar, hits = own_bar[owner], np.int32(0)
        # A loop of fixed length is quicker, though it runs past the leaf.
        for place in range(LEAF):
            hit = (product[first + index(place)] < max(bar, bars[place])) & (
                np.int32(place) < filled
            )
            passed[place], hits = hit, np.int32(hits + hit)
        if not hits:
            continue
        # Where prices slope as a hinge does, most hits fail on the hinge or on a limit.
        for k in range(len(widths) if hits > _MANY_HITS else 0):
            here, width = own.bounded[owner, k], widths[k]
            slope = np.inf if k < limits else slopes[k - limits]
            for place in range(LEAF):
                over = abs(here - bounded[k, place]) - width
                floor = product[first + index(place)] + (slope * over if over > 0 else 0.0)
                passed[place] &= floor < max(bar, bars[place])
        for word in range((size + 7) // 8):
            if words[word] == 0:
                continue
            for place in range(8 * word, min(8 * word + 8, size)):
                if not passed[place]:
                    continue
                partner, cost = start + place, 0.0
                for k in range(len(widths)):
                    over = abs(own.bounded[owner, k] - bounded[k, place]) - widths[k]
                    slope = np.inf if k < limits else slopes[k - limits]
                    cost += slope * over if over > 0 else 0.0
                floor = product[first + index(place)] + cost
                if floor < own_bar[owner]:
                    cost += squared_distance(own.points, own.units[owner], their.units[partner])
                    reduced = cost + (owners.term[owner] + partners.term[partner])
                    owners.least[owner] = min(owners.least[owner], reduced)
                    offer(owners.lists, owner, partner, reduced + jitter * scatter(owner, partner))
                if floor < bars[place]:
                    offer(partners.lists, partner, owner, floor + jitter * scatter(owner, partner))
                    bars[place] = their_bar[partner]
