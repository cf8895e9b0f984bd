"""A start from a coarser network, for strata where prices must climb far.

That happens where controls are so short that units must be matched well beyond their nearest few.
"""

from dataclasses import replace

import numpy as np

from entirematch.arrays import Floats, Ints, group_codes
from entirematch.solver.cores import Cores
from entirematch.solver.merging import Merger, merge
from entirematch.solver.network import Network
from entirematch.solver.pairs import Pairs
from entirematch.solver.scanning.scan import Scanner, has_few_dimensions
from entirematch.solver.scanning.tree import grow, leaf_numbers
from entirematch.solver.space import Space

_LARGEST_GROUP = 7  # larger gives fewer coarse networks, and rougher prices from each
_NARROW = 1 / 8  # of a limit: a group this narrow has nearly the same allowed partners
_SMALLEST = 150  # with fewer on a side, a cold start is as quick
# A unit's price is set by its third best partner: the best alone would be noise.
_PARTNER_RANK = 3


def coarsen(network: Network) -> Merger | None:
    """Neighbours become one node, if that makes the network much smaller."""
    pairs = network.pairs
    if min(len(pairs.rows), len(pairs.columns)) < _SMALLEST or pairs.space.listed is not None:
        return None
    merger = merge(
        network,
        _neighbours(pairs.space, pairs.rows, pairs.row_block),
        _neighbours(pairs.space, pairs.columns, pairs.column_block),
    )
    return merger if merger.merged.units < 0.6 * network.units else None


def refined_prices(merger: Merger, coarse_prices: Floats, cores: Cores) -> Floats:
    """Price each unit against the coarse nodes of the other side."""
    network, coarse = merger.whole, merger.merged
    fine, rough = network.pairs, coarse.pairs
    prices = coarse_prices[merger.node]
    rows, columns = slice(network.rows), slice(network.rows, network.units)
    coarse_rows, coarse_columns = np.split(coarse_prices[: coarse.units], [coarse.rows])

    across = Pairs(fine.space, fine.rows, rough.columns, fine.row_block, rough.column_block)
    prices[rows] += _margins(across, np.concatenate([prices[rows], coarse_columns]), cores)
    across = Pairs(fine.space, fine.columns, rough.rows, fine.column_block, rough.row_block)
    prices[columns] -= _margins(across, -np.concatenate([prices[columns], coarse_rows]), cores)

    # No column is cheaper than the level it flows to.
    outlets = network.frame.take(
        (network.frame.tail >= network.rows) & (network.frame.tail < network.units)
    )
    np.maximum.at(prices, outlets.tail, prices[outlets.head] + outlets.cost)
    return prices


def _neighbours(space: Space, units: Ints, block: Ints) -> Ints:
    if not has_few_dimensions(space):
        # No units are near each other, and prices slope along the line.
        space = replace(
            space,
            points=np.zeros((len(space.line), 0)),
            hinge_values=space.line[None],
            hinge_widths=np.zeros(1),
            hinge_slopes=np.ones(1),
        )
    space = replace(
        space, limit_widths=space.limit_widths * _NARROW, line_limit=space.line_limit * _NARROW
    )
    leaf = leaf_numbers(grow(space, units, block, _LARGEST_GROUP))
    return group_codes(len(units), [block, leaf])


def _margins(pairs: Pairs, prices: Floats, cores: Cores) -> Floats:
    wanted = np.repeat([_PARTNER_RANK, 0], [len(pairs.rows), len(pairs.columns)])
    found = Scanner(pairs, cores).scan(prices, wanted)
    margins = np.where(np.isfinite(found.by_row.cutoff), found.by_row.cutoff, found.least)
    return np.where(np.isfinite(margins), margins, 0.0)
