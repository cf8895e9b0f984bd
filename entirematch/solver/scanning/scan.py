"""Price all allowed pairs and shortlist the best for each row and each column."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import Pairs
from entirematch.solver.scanning import descent, tiles
from entirematch.solver.scanning.shortlists import Side, empty_lists, entries, offer_all
from entirematch.solver.scanning.tree import Tree, grow
from entirematch.solver.space import Space

_FEW_DIMENSIONS = 4  # with hinges; in more, matrix products are quicker than pair after pair


@dataclass(frozen=True)
class Shortlist:
    """One side's best partners, and their reduced costs give or take the jitter."""

    owner: Ints
    partner: Ints
    reduced_cost: Floats
    cutoff: Floats  # by owner: every pair left off its list has at least this reduced cost


@dataclass(frozen=True)
class Scan:
    """The shortlists of both sides, from one scan."""

    by_row: Shortlist
    by_column: Shortlist
    least: Floats  # each row's least reduced cost or up to the jitter less; at most the ceiling

    @property
    def found(self) -> tuple[Ints, Ints]:
        """The row and the column of every pair on either side's lists."""
        return (
            np.concatenate([self.by_row.owner, self.by_column.partner]),
            np.concatenate([self.by_row.partner, self.by_column.owner]),
        )


class Scanner:
    """Keeps both sides' trees from one scan to the next."""

    def __init__(self, pairs: Pairs, cores: Cores) -> None:
        self._pairs, self._cores = pairs, cores
        self._in_blocks = pairs.row_block.any() or pairs.column_block.any()
        self._row_tree = self._grow(pairs.rows, pairs.row_block)
        self._column_tree = self._grow(pairs.columns, pairs.column_block)

    def of_columns(self, columns: Ints) -> Self:
        """A scanner of only these columns, which reuses the rows' tree."""
        part = copy(self)
        pairs = part._pairs = self._pairs.take(np.arange(len(self._pairs.rows)), columns)
        part._column_tree = self._grow(pairs.columns, pairs.column_block)
        return part

    def scan(
        self,
        prices: Floats,
        wanted: Ints,
        ceiling: float = np.inf,
        jitter: float = 0.0,
        rough_columns: bool = False,
    ) -> Scan:
        """The `wanted` pairs of least reduced cost for each unit, among those below the ceiling.

        `prices` and `wanted` list the rows first, then the columns. With `rough_columns`, the
        columns' lists may hold good pairs in place of the best, and their costs mean nothing.
        """
        count, jitter = len(self._pairs.rows), float(jitter)
        most = np.minimum(wanted[:count], len(self._pairs.columns) + 1)
        rows = _side(self._row_tree, -prices[:count], most, ceiling)
        columns = _side(self._column_tree, prices[count:], wanted[count:].clip(0, count), ceiling)
        if self._pairs.space.listed is not None:
            self._offer_listed(rows, columns)
        elif has_few_dimensions(self._pairs.space):
            descent.descend(rows, columns, jitter, self._cores)
            descent.descend(columns, rows, jitter, self._cores, rough_columns)
        elif rough_columns:
            tiles.multiply(rows, columns, jitter, self._cores)
        else:
            tiles.multiply(rows, columns.without_lists(), jitter, self._cores)
            tiles.multiply(columns, rows.without_lists(), jitter, self._cores)
        least = _in_given_order(rows.least, rows.tree.order)
        return Scan(_shortlist(rows, columns), _shortlist(columns, rows), least)

    def _grow(self, units: Ints, block: Ints) -> Tree:
        leaf = descent.LEAF if has_few_dimensions(self._pairs.space) else tiles.LEAF
        return grow(self._pairs.space, units, block if self._in_blocks else None, leaf)

    def _offer_listed(self, rows: Side, columns: Side) -> None:
        row, column = self._pairs.listed
        cost = self._pairs.cost(row, column)
        row, column = np.argsort(rows.tree.order)[row], np.argsort(columns.tree.order)[column]
        reduced = cost + (rows.term[row] + columns.term[column])
        np.minimum.at(rows.least, row, reduced)
        offer_all(rows.lists, row, column, reduced)
        offer_all(columns.lists, column, row, reduced)


def has_few_dimensions(space: Space) -> bool:
    """Whether a descent of the tree is quicker here than matrix products."""
    return len(space.hinge_widths) + space.points.shape[1] <= _FEW_DIMENSIONS


def _side(tree: Tree, term: Floats, wanted: Ints, ceiling: float) -> Side:
    ceilings = np.full(len(tree.order), float(ceiling))
    return Side(tree, term[tree.order], empty_lists(wanted[tree.order], ceilings), ceilings)


def _shortlist(owners: Side, partners: Side) -> Shortlist:
    lists, order = owners.lists, owners.tree.order
    owner, partner, key = entries(lists)
    worst = np.append(lists.key, -np.inf)[np.where(np.diff(lists.start), lists.start[:-1], -1)]
    return Shortlist(order[owner], partners.tree.order[partner], key, _in_given_order(worst, order))


def _in_given_order(values: Floats, order: Ints) -> Floats:
    restored = np.empty(len(values))
    restored[order] = values
    return restored
