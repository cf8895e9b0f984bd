"""Prices that prove a match along the line optimal, and each row's best pair at given prices."""

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints
from entirematch.solver.line.sides import Line, pair_cost


def line_prices(line: Line, row: Ints, column: Ints, low: Floats, high: Floats) -> Floats:
    """For the rows and then the columns: the highest prices within these bounds at which each link
    has a reduced cost of zero, and no pair less. The links are in order."""
    bounded = _highest(line, row, column, high.copy())
    if np.isfinite(bounded).all():
        return bounded
    # Where nothing holds prices down, they need only be high enough.
    free = _highest(line, row, column, np.zeros(len(high)))
    return np.minimum(bounded, free + (low - free).max(initial=0.0))


def cheapest(line: Line, column_price: Floats) -> Floats:
    """Each row's least cost plus price, over all its allowed columns."""
    least = np.empty(len(line.start))
    _row_minima(line, column_price, least, np.empty(len(least), np.int64))
    return least


def _highest(line: Line, row: Ints, column: Ints, prices: Floats) -> Floats:
    """Shortest paths. Each runs from link to neighbouring link, in one direction."""
    row_price, column_price = np.split(prices, [len(line.start)])
    np.minimum(row_price, cheapest(line, column_price), out=row_price)
    _pass_along(line, row, column, row_price, column_price)
    _pass_along(line, row[::-1].copy(), column[::-1].copy(), row_price, column_price)
    np.minimum(row_price, cheapest(line, column_price), out=row_price)
    return prices


@njit(nogil=True, cache=True, _nrt=False)
def _pass_along(
    line: Line, rows: Ints, columns: Ints, row_price: Floats, column_price: Floats
) -> None:
    for link in range(len(rows)):
        row, column, earlier = rows[link], columns[link], columns[max(link - 1, 0)]
        if line.start[row] <= earlier < line.end[row]:
            offered = pair_cost(line, row, earlier) + column_price[earlier]
            row_price[row] = min(row_price[row], offered)
        column_price[column] = min(
            column_price[column], row_price[row] - pair_cost(line, row, column)
        )


@njit(nogil=True, cache=True, _nrt=False)
def _row_minima(line: Line, column_price: Floats, least: Floats, best: Ints) -> None:
    """In a Monge matrix a row's best column lies between those of the rows on either side of it."""
    rows, step = len(least), 1
    while 2 * step <= rows:
        step *= 2
    while step:
        for row in range(step - 1, rows, 2 * step):
            first = best[row - step] if row >= step else 0
            last = best[row + step] if row + step < rows else len(column_price)
            least[row], best[row] = np.inf, min(max(first, line.start[row]), last)
            for column in range(max(first, line.start[row]), min(last + 1, line.end[row])):
                value = pair_cost(line, row, column) + column_price[column]
                if value < least[row]:
                    least[row], best[row] = value, column
        step //= 2
