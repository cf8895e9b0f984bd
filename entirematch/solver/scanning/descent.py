"""A scan in few dimensions, by branch and bound: each unit descends the other side's tree."""

import math

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import scatter
from entirematch.solver.scanning.planes import Planes, planes_under
from entirematch.solver.scanning.shortlists import Shortlists, Side, offer
from entirematch.solver.scanning.tree import Tree

LEAF = 64  # units: more means fewer boxes to measure, and more pairs
_ROUGH_LEAVES = 2  # that a rough descent may visit
_OWNERS_PER_TASK = 2_000


def descend(owners: Side, partners: Side, jitter: float, cores: Cores, rough: bool = False) -> None:
    """Fill the owners' lists. A rough descent ends early, with good partners if not the best."""
    seeking = owners.seeking()
    if not len(seeking):
        return
    own = np.hstack([owners.tree.bounded, owners.tree.points[owners.tree.units]])
    tree = partners.tree
    # Loops of a fixed length are quicker, though they run past a leaf.
    along = np.zeros((own.shape[1] + 1, len(tree.units) + LEAF))
    along[:, :-LEAF] = np.vstack([tree.bounded.T, tree.points[tree.units].T, partners.term])
    planes = planes_under(tree, along[len(tree.widths) - len(tree.slopes) : -1], partners.term)
    tasks = np.array_split(seeking, len(seeking) // _OWNERS_PER_TASK + 1)
    sides = own, owners.term, owners.lists, owners.least, tree, along
    leaves = _ROUGH_LEAVES if rough else len(tree.span)
    cores.share(lambda task, _: _descend(tasks[task], *sides, planes, jitter, leaves), len(tasks))


@njit(nogil=True, cache=True)
def _descend(
    owners: Ints,
    own: Floats,
    own_term: Floats,
    lists: Shortlists,
    least: Floats,
    tree: Tree,
    along: Floats,
    planes: Planes,
    jitter: float,
    most_leaves: int,
) -> None:
    """A box that could beat a list's worst by no more than the jitter is passed over. So a crowd of
    tied partners costs no time, and each owner takes its own few of them."""
    _, _, _, _, widths, slopes, span, low, high = tree
    tilt, base = planes
    start, key, limits = lists.start, lists.key, len(widths) - len(slopes)
    stack, floors = np.empty(len(span), np.int64), np.empty(len(span))
    reduced = np.empty(LEAF)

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

    def price_leaf(owner: int, first: int, size: int, bar: float) -> int:
        """Fill `reduced`, and count the pairs below the bar."""
        # Unsigned indices spare numba's check for negative ones, which would stop vectorisation.
        shift, term, hits = np.uint64(first), own_term[owner], 0
        for place in range(LEAF):
            reduced[place] = term + along[own.shape[1], shift + np.uint64(place)]
        for k in range(own.shape[1]):
            here = own[owner, k]
            if k >= len(widths):
                for place in range(LEAF):
                    reduced[place] += (along[k, shift + np.uint64(place)] - here) ** 2
                continue
            width, slope = widths[k], np.inf if k < limits else slopes[k - limits]
            for place in range(LEAF):
                over = abs(along[k, shift + np.uint64(place)] - here) - width
                reduced[place] += slope * over if over > 0 else 0.0
        for place in range(LEAF):
            hits += (reduced[place] < bar) & (place < size)
        return hits

    for owner in owners:
        stack[0], floors[0], worst, lowest = 0, -np.inf, start[owner], least[owner]
        depth, leaves = 1, 0
        while depth and leaves < most_leaves:
            depth -= 1
            node, floor, child = stack[depth], floors[depth], span[stack[depth], 2]
            if floor + jitter >= key[worst]:
                lowest = min(lowest, floor)
            elif child:
                one, two = floor_of(owner, child), floor_of(owner, child + 1)
                later = int(one + jitter * (2 * scatter(owner, child) - 1) <= two)
                stack[depth], floors[depth] = child + later, two if later else one
                stack[depth + 1], floors[depth + 1] = child + 1 - later, one if later else two
                depth += 2
            else:
                leaves, first, size = leaves + 1, span[node, 0], span[node, 1] - span[node, 0]
                hits = price_leaf(owner, first, size, key[worst])
                for place in range(size if hits else 0):
                    if reduced[place] < key[worst]:
                        lowest, partner = min(lowest, reduced[place]), first + place
                        offer(
                            lists, owner, partner, reduced[place] + jitter * scatter(owner, partner)
                        )
        least[owner] = lowest
