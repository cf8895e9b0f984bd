"""A scan by branch and bound: each unit descends a tree of the other side's units."""

import math

import numpy as np
from numba import njit

from matching.arrays import Floats, Ints
from matching.solver.cores import Cores
from matching.solver.pairs import scatter
from matching.solver.scanning.planes import Planes, planes_under
from matching.solver.scanning.shortlists import Shortlists, Side, offer
from matching.solver.scanning.tree import Tree

LEAF = 16  # units: more means fewer boxes to measure, and more pairs
_ROUGH_STEPS = 80  # boxes and pairs that a rough descent may measure
_ALL_STEPS = 1 << 62
_OWNERS_PER_TASK = 2_000


def descend(owners: Side, partners: Side, jitter: float, cores: Cores, rough: bool = False) -> None:
    """Fill the owners' lists. A rough descent ends early, with good partners if not the best."""
    seeking = owners.seeking()
    if not len(seeking):
        return
    own, coordinates = (
        np.hstack([tree.bounded, tree.points[tree.units]]) for tree in (owners.tree, partners.tree)
    )
    planes = planes_under(partners.tree, coordinates, partners.term)
    tasks = np.array_split(seeking, len(seeking) // _OWNERS_PER_TASK + 1)
    sides = own, owners.term, owners.lists, owners.least, partners.tree, coordinates, partners.term
    steps = _ROUGH_STEPS if rough else _ALL_STEPS
    cores.share(lambda task, _: _descend(tasks[task], *sides, planes, jitter, steps), len(tasks))


@njit(nogil=True, cache=True)
def _descend(
    owners: Ints,
    own: Floats,
    own_term: Floats,
    lists: Shortlists,
    least: Floats,
    tree: Tree,
    coordinates: Floats,
    term: Floats,
    planes: Planes,
    jitter: float,
    most_steps: int,
) -> None:
    """A box that could beat a list's worst by no more than the jitter is passed over. So a crowd of
    tied partners costs no time, and each owner takes its own few of them."""
    _, _, _, _, widths, slopes, span, low, high = tree
    tilt, base = planes
    start, key, limits = lists.start, lists.key, len(widths) - len(slopes)
    stack, floors = np.empty(len(span), np.int64), np.empty(len(span))

    def floor_of(owner: int, node: int) -> float:
        """The least that a partner in the box could cost, with its price on the node's plane."""
        outside, cost = 0.0, own_term[owner] + base[node]
        for k in range(limits):
            apart = max(low[node, k] - own[owner, k], own[owner, k] - high[node, k])
            outside = max(outside, apart - widths[k])
        for k in range(limits, len(widths)):
            lean, here = tilt[node, k - limits], own[owner, k]
            best = min(max(here - math.copysign(widths[k], lean), low[node, k]), high[node, k])
            cost += slopes[k - limits] * max(abs(best - here) - widths[k], 0.0)
            cost += lean * (best - low[node, k])
        for k in range(len(widths), own.shape[1]):
            lean, here = tilt[node, k - limits], own[owner, k]
            best = min(max(here - lean / 2, low[node, k]), high[node, k])
            cost += (best - here) ** 2 + lean * (best - low[node, k])
        return np.inf if outside > 0 else cost

    def reduced_cost(owner: int, place: int) -> float:
        outside, cost = 0.0, 0.0
        for k in range(limits):
            outside = max(outside, abs(own[owner, k] - coordinates[place, k]) - widths[k])
        for k in range(limits, len(widths)):
            over = abs(own[owner, k] - coordinates[place, k]) - widths[k]
            cost += slopes[k - limits] * max(over, 0.0)
        for k in range(len(widths), own.shape[1]):
            cost += (own[owner, k] - coordinates[place, k]) ** 2
        return np.inf if outside > 0 else cost + (own_term[owner] + term[place])

    for owner in owners:
        stack[0], floors[0], worst, lowest = 0, -np.inf, start[owner], least[owner]
        depth, steps = 1, 0
        while depth and steps < most_steps:
            depth -= 1
            node, floor, child = stack[depth], floors[depth], span[stack[depth], 2]
            if floor + jitter >= key[worst]:
                lowest = min(lowest, floor)
            elif child:
                one, two = floor_of(owner, child), floor_of(owner, child + 1)
                later = int(one + jitter * (2 * scatter(owner, child) - 1) <= two)
                stack[depth], floors[depth] = child + later, two if later else one
                stack[depth + 1], floors[depth + 1] = child + 1 - later, one if later else two
                depth, steps = depth + 2, steps + 2
            else:
                steps += span[node, 1] - span[node, 0]
                for place in range(span[node, 0], span[node, 1]):
                    reduced = reduced_cost(owner, place)
                    lowest = min(lowest, reduced)
                    if reduced < key[worst]:
                        offer(lists, owner, place, reduced + jitter * scatter(owner, place))
        least[owner] = lowest
