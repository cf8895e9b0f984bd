"""A floor under the prices in each node of a tree.

Where units are matched far from their nearest, prices slope as steeply as the cost does, and a
flat floor would rule out nothing. So each node's floor is a tilted plane.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from entirematch.arrays import Floats
from entirematch.solver.scanning.tree import Tree, least_by_node


class Planes(NamedTuple):
    """For each node of a tree, a linear lower bound on its units' terms."""

    tilt: Floats  # nodes by hinges and dimensions
    base: Floats  # no unit's term is below this, plus the tilts times its way from the box's `low`


def planes_under(tree: Tree, along: Floats, term: Floats) -> Planes:
    """`along` has a line for each hinge and each dimension."""
    planes = Planes(np.zeros((len(tree.span), len(along))), least_by_node(tree.span, term))
    _tilt(along, term, tree, planes, np.empty(len(term)))
    return planes


@njit(nogil=True, cache=True, _nrt=False, fastmath={"reassoc", "contract"})
def _tilt(along: Floats, term: Floats, tree: Tree, planes: Planes, residual: Floats) -> None:
    """Regress on one coordinate after another, and keep the plane if it fits closer than a flat
    floor. A hinge takes no more than its own slope, since the others may run along with it."""
    span, low, slopes, (tilt, base) = tree.span, tree.low, tree.slopes, planes
    first = low.shape[1] - len(along)
    for node in range(len(span)):
        places, count = range(span[node, 0], span[node, 1]), span[node, 1] - span[node, 0]
        rise = 0.0
        for place in places:
            residual[place] = term[place] - base[node]
            rise += residual[place]
        remaining = rise
        for k in range(len(along) if rise else 0):
            origin, total, squares, products = low[node, first + k], 0.0, 0.0, 0.0
            for place in places:
                way = along[k, place] - origin
                total, squares = total + way, squares + way * way
                products += way * residual[place]
            variation = squares - total * total / count
            slope = (products - total * remaining / count) / variation if variation > 0 else 0.0
            if k < len(slopes):
                slope = min(max(slope, -slopes[k]), slopes[k])
            for place in places:
                residual[place] -= slope * (along[k, place] - origin)
            tilt[node, k], remaining = slope, remaining - slope * total
        lowest = np.inf
        for place in places:
            lowest = min(lowest, residual[place])
        if remaining - count * lowest < rise:
            base[node] += lowest
        else:
            for k in range(len(along)):
                tilt[node, k] = 0.0
