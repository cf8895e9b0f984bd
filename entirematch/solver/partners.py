"""Finding an allowed column for a row in logarithmic time, among those whose key is high enough.

The columns are the leaves of a k-d tree over their order on the line and their limits. Each node
holds its box and its greatest key. Node 1 is the root, and node k has children 2k and 2k + 1.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.pairs import Pairs

NO_KEY = -(1 << 62)


class PartnerTree(NamedTuple):
    """The k-d tree of the columns, with the box in which each row may look."""

    centres: Floats  # rows by dimensions: the box of each row's allowed columns
    widths: Floats
    low: Floats  # nodes by dimensions
    high: Floats
    column: Ints  # by leaf
    leaf: Ints  # the node of each column
    key: Ints  # by node


def partner_tree(pairs: Pairs) -> PartnerTree:
    """Build the tree, with no keys yet."""
    space, columns = pairs.space, len(pairs.columns)
    start, end = np.empty((2, len(pairs.rows)))
    start[pairs.row_order], end[pairs.row_order] = pairs.windows
    centres = np.column_stack([(start + end - 1) / 2, *space.limit_values[:, pairs.rows]])
    widths = np.tile([0.0, *space.limit_widths], (len(start), 1))
    widths[:, 0] = (end - start - 1) / 2
    # Supplied pairs follow no geometry, and the caller lists them.
    widths[(start == end) | (space.listed is not None), 0] = -np.inf
    ordered = pairs.columns[pairs.column_order]
    points = np.column_stack([np.arange(columns, dtype=float), *space.limit_values[:, ordered]])
    leaves, order = 1 << (columns - 1).bit_length(), np.arange(columns)
    if len(space.limit_widths):
        order = _split(points / [np.mean(end - start) / 2 + 1, *space.limit_widths], leaves)
    low, high = np.full(
        (2, 2 * leaves, points.shape[1]), np.array([np.inf, -np.inf])[:, None, None]
    )
    low[leaves : leaves + columns] = high[leaves : leaves + columns] = points[order]
    _fill_upwards(low, np.minimum)
    _fill_upwards(high, np.maximum)
    column, leaf = pairs.column_order[order], np.empty_like(order)
    leaf[column] = leaves + np.arange(columns)
    return PartnerTree(centres, widths, low, high, column, leaf, np.full(2 * leaves, NO_KEY))


def set_keys(tree: PartnerTree, keys: Ints) -> None:
    """Give each column its key, and each node the greatest key below it."""
    tree.key[tree.leaf] = keys
    _fill_upwards(tree.key, np.maximum)


def _split(points: Floats, leaves: int) -> Ints:
    """The order of the leaves: each node's members are sorted along their widest dimension."""
    padded = np.full((points.shape[1], leaves), np.nan)
    padded[:, : len(points)] = points.T
    order = np.arange(leaves)[None]
    while order.shape[1] > 4:
        members = padded[:, order]
        spread = np.fmax.reduce(members, axis=2) - np.fmin.reduce(members, axis=2)
        along = members[spread.argmax(axis=0), np.arange(len(order))]
        order = np.take_along_axis(order, along.argsort(), axis=1).reshape(2 * len(order), -1)
    return order.ravel()[: len(points)]


def _fill_upwards(values: np.ndarray, combine: np.ufunc) -> None:
    first = len(values) // 2
    while first > 1:
        level = values[first : 2 * first]
        combine(level[::2], level[1::2], out=values[first // 2 : first])
        first //= 2


@njit(nogil=True, cache=True, _nrt=False)
def find(tree: PartnerTree, row: int, least: int, node: int) -> int:
    """The first leaf from `node` on that the row may have and whose key is at least this, or 0."""
    centres, widths, low, high, _, _, key = tree
    while node:
        wanted = key[node] >= least
        for k in range(low.shape[1] if wanted else 0):
            wanted &= (
                max(low[node, k] - centres[row, k], centres[row, k] - high[node, k])
                <= widths[row, k]
            )
        if wanted and 2 * node >= len(key):
            break
        if wanted:
            node *= 2
        else:
            while node & 1:
                node >>= 1
            node += node > 0
    return node


@njit(nogil=True, cache=True, _nrt=False)
def lower_key(key: Ints, node: int, value: int) -> None:
    """Lower a leaf's key, and update the nodes above it."""
    while node and key[node] != value:
        key[node], value = value, max(value, key[node ^ 1])
        node >>= 1
