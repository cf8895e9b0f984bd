"""The pairs of one problem: each row against each column, as far as the limits allow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints, Mask, group_codes
from entirematch.solver.space import Space


@dataclass(frozen=True)
class Pairs:
    """Two sides of units, rows and columns. Only those of one block may be paired."""

    space: Space
    rows: Ints  # units
    columns: Ints
    row_block: Ints
    column_block: Ints

    @classmethod
    def between(cls, space: Space, rows: Ints, columns: Ints) -> Self:
        """The pairs of these units, in the space's own blocks."""
        return cls(space, rows, columns, space.block[rows], space.block[columns])

    def take(self, rows: Ints, columns: Ints) -> Self:
        """Only the rows and columns at these positions."""
        blocks = self.row_block[rows], self.column_block[columns]
        return type(self)(self.space, self.rows[rows], self.columns[columns], *blocks)

    def split_by(self, labels: Ints) -> Self:
        """Bar the pairs whose labels differ. The rows' labels come first, then the columns'."""
        if not np.ptp(labels):
            return self
        blocks = np.concatenate([self.row_block, self.column_block])
        blocks = group_codes(len(blocks), [blocks, labels])
        row_block, column_block = np.split(blocks, [len(self.rows)])
        return type(self)(self.space, self.rows, self.columns, row_block, column_block)

    def cost(self, row: Ints, column: Ints) -> Floats:
        """The cost of each pair, given by the positions of its row and its column."""
        return self.space.cost(self.rows[row], self.columns[column])

    @cached_property
    def row_order(self) -> Ints:
        """The rows' positions, sorted by block and then along the line."""
        return self._in_order(self.rows, self.row_block)

    @cached_property
    def column_order(self) -> Ints:
        """The columns' positions, sorted by block and then along the line."""
        return self._in_order(self.columns, self.column_block)

    def _in_order(self, units: Ints, block: Ints) -> Ints:
        return np.argsort((block << 32) + self.space.place[units], kind="stable")

    @cached_property
    def windows(self) -> tuple[Ints, Ints]:
        """For each row in order, the run of ordered columns in its block and the line's limit."""
        blocks = self.column_block[self.column_order]
        start = np.searchsorted(blocks, self.row_block[self.row_order], "left")
        end = np.searchsorted(blocks, self.row_block[self.row_order], "right")
        if np.isfinite(self.space.line_limit):
            row_line = self.space.line[self.rows[self.row_order]]
            column_line = self.space.line[self.columns[self.column_order]]
            _narrow(start, end, row_line, column_line, self.space.line_limit)
        return start, end

    @cached_property
    def listed(self) -> tuple[Ints, Ints]:
        """With supplied distances, every allowed pair as (row, column)."""
        listed = self.space.listed
        assert listed is not None
        as_row, as_column = np.full((2, listed.units), -1)
        as_row[self.rows] = np.arange(len(self.rows))
        as_column[self.columns] = np.arange(len(self.columns))
        low, high = np.divmod(listed.keys, listed.units)
        row = np.maximum(as_row[low], as_row[high])
        column = np.maximum(as_column[low], as_column[high])
        present = (row >= 0) & (column >= 0)
        row, column = row[present], column[present]
        allowed = self.row_block[row] == self.column_block[column]
        allowed &= self.space.allows(self.rows[row], self.columns[column])
        return row[allowed], column[allowed]

    def undercutting(
        self, row_price: Ints, column_price: Ints, wanted: Ints, seed: int
    ) -> tuple[Ints, Ints]:
        """Up to `wanted` allowed columns for each row, priced below it. Distance plays no part."""
        if self.space.listed is not None:
            row, column = self.listed
            cheaper = column_price[column] < row_price[row]
            return row[cheaper], column[cheaper]
        rows, columns, space = self.row_order, self.column_order, self.space
        row, column = _undercutting(
            *self.windows,
            row_price[rows],
            column_price[columns],
            np.ascontiguousarray(space.limit_values[:, self.rows[rows]]),
            np.ascontiguousarray(space.limit_values[:, self.columns[columns]]),
            space.limit_widths,
            np.minimum(wanted[rows], len(columns)),
            seed,
        )
        return rows[row], columns[column]


def has_partner(space: Space, units: Ints, others: Ints) -> Mask:
    """Whether each of `units` may be paired with any of `others`."""
    if not (space.bars_pairs and len(units) and len(others)):
        return np.full(len(units), len(others) > 0)
    ones = np.ones_like(units)
    found, _ = Pairs.between(space, units, others).undercutting(ones, 0 * others, ones, seed=0)
    return np.bincount(found, minlength=len(units)) > 0


@njit(nogil=True, cache=True)
def scatter(first: int, second: int) -> float:
    """A fixed pseudo-random number in [0, 1) for a pair of integers."""
    mixed = (first * 0x2545F4914F6CDD1D + second) * 0x5851F42D4C957F2D
    mixed = (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
    return ((mixed >> 31) & 0xFFFFFFFF) / 2.0**32


@njit(nogil=True, cache=True)
def _narrow(
    start: Ints, end: Ints, row_line: Floats, column_line: Floats, line_limit: float
) -> None:
    """Bisect on the difference itself, so that the window agrees with `Space.allows` to the bit."""
    for row in range(len(start)):
        for upper in (False, True):
            low, high = start[row], end[row]
            while low < high:
                middle = (low + high) // 2
                difference = column_line[middle] - row_line[row]
                if difference <= line_limit if upper else difference < -line_limit:
                    low = middle + 1
                else:
                    high = middle
            if upper:
                end[row] = low
            else:
                start[row] = low


@njit(nogil=True, cache=True)
def _undercutting(
    start: Ints,
    end: Ints,
    row_price: Ints,
    column_price: Ints,
    row_limits: Floats,
    column_limits: Floats,
    widths: Floats,
    wanted: Ints,
    seed: int,
) -> tuple[Ints, Ints]:
    found_row = np.empty(wanted.sum(), np.int64)
    found_column = np.empty(wanted.sum(), np.int64)
    found = 0
    lowest = column_price.min()
    for row in range(len(start)):
        span, left = end[row] - start[row], wanted[row]
        if span == 0 or row_price[row] <= lowest:
            continue
        # Scattered picks tie the network together in far fewer rounds than near ones.
        stride = int(span * 0.618) + 1
        while np.gcd(stride, span) != 1:
            stride += 1
        offset = int(scatter(row, seed) * span)
        for _ in range(span):
            offset = offset + stride if offset + stride < span else (offset + stride) % span
            column = start[row] + offset
            usable = column_price[column] < row_price[row]
            for limit in range(len(widths) if usable else 0):
                usable &= (
                    abs(row_limits[limit, row] - column_limits[limit, column]) <= widths[limit]
                )
            if usable:
                found_row[found], found_column[found] = row, column
                found, left = found + 1, left - 1
                if left == 0:
                    break
    return found_row[:found], found_column[:found]
