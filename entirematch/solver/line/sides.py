"""The rows or the columns in their order along the line, and the cost of a pair of them."""

from typing import NamedTuple, Self

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.pairs import Pairs


class Line(NamedTuple):
    """The rows and the columns, each sorted along the line."""

    row_values: Floats  # rows by terms: the hinges, then any lone covariate
    column_values: Floats
    widths: Floats
    slopes: Floats
    start: Ints  # by row: its run of allowed columns
    end: Ints
    nearest: Ints  # by row: how many columns come before it

    @classmethod
    def of(cls, pairs: Pairs) -> Self:
        """Sort both sides by block, and then along the line."""
        space = pairs.space
        rows, columns = pairs.rows[pairs.row_order], pairs.columns[pairs.column_order]
        values = (
            np.ascontiguousarray(np.hstack([space.hinge_values[:, units].T, space.points[units]]))
            for units in (rows, columns)
        )
        nearest = np.searchsorted(
            (pairs.column_block[pairs.column_order] << 32) + space.place[columns],
            (pairs.row_block[pairs.row_order] << 32) + space.place[rows],
        )
        return cls(
            next(values),
            next(values),
            space.hinge_widths,
            space.hinge_slopes,
            *pairs.windows,
            nearest,
        )

    def take(self, rows: Ints, columns: Ints) -> Self:
        """These rows and columns, which are in order and may repeat."""
        before = np.append(0, np.cumsum(np.bincount(columns, minlength=len(self.column_values))))
        start, end, nearest = (before[each[rows]] for each in (self.start, self.end, self.nearest))
        values = self.row_values.take(rows, axis=0), self.column_values.take(columns, axis=0)
        return type(self)(*values, self.widths, self.slopes, start, end, nearest)


@njit(nogil=True, cache=True, _nrt=False)
def pair_cost(line: Line, row: int, column: int) -> float:
    """The cost of a row and a column, given by their places in order."""
    cost = 0.0
    for k in range(line.row_values.shape[1]):
        apart = abs(line.row_values[row, k] - line.column_values[column, k])
        cost += (
            line.slopes[k] * max(apart - line.widths[k], 0.0) if k < len(line.widths) else apart**2
        )
    return cost
