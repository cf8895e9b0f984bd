"""The best alignment of two sequences of slots, each of which takes at most one link.

A link gains what its two slots offer, less its cost, and a slot that must be filled offers
infinity. Dynamic programming finds the best alignment within a band around a guide. The guide is
the alignment of every second slot, found the same way. Any improvement can be made in steps that
shift links by one, so an alignment that is best within its own band is best of all.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from entirematch.arrays import Floats, Ints
from entirematch.solver.line.sides import Line, pair_cost

_BAND = 2  # links on each side of the guide: more makes each pass longer, and passes fewer
_WIDEST_BAND = 32
_SMALLEST = 64  # with no more slots on a side, every pair is tried
_GUIDE_STEP = 4  # rows between the guide's points, where it has no links
_DEAREST = 1e12  # times the guess: the search for a reward gives up, and the caller sees it
_NO_GAIN = 1e-12  # of the total: rounding


class Alignment(NamedTuple):
    """Links between two sequences of slots that never cross."""

    rows: Ints  # the slots of each link, in order
    columns: Ints
    filled: int  # of the slots that must be
    gain: float


def align(line: Line, row_gain: Floats, column_gain: Floats, longest_gap: int) -> Alignment:
    """`longest_gap` is the most empty row slots that a shift of links may have to cross."""
    best, band = _rough(line, row_gain, column_gain, longest_gap), _BAND
    while True:
        found = _in_band(line, row_gain, column_gain, *_band(line, best, band, longest_gap))
        if (found.filled, found.gain) <= (best.filled, best.gain + _NO_GAIN * abs(best.gain)):
            return found
        best, band = found, min(2 * band, _WIDEST_BAND)


def align_so_many(
    line: Line, row_gain: Floats, column_gain: Floats, longest_gap: int, links: int, guess: float
) -> tuple[Alignment, float]:
    """The best alignment with exactly so many links, and a reward for each at which it is the best
    of all. `guess` is a positive reward to start from. The search is Kelley's cutting planes."""

    def at(reward: float) -> Alignment:
        found = align(line, row_gain, column_gain + reward, longest_gap)
        return found._replace(
            gain=found.gain - reward * np.isfinite(column_gain[found.columns]).sum()
        )

    def surplus(alignment: Alignment) -> int:
        return len(alignment.rows) - links

    reward = 0.0
    near = found = at(reward)
    while surplus(found) * surplus(near) > 0:
        if abs(reward) > _DEAREST * guess:
            return found, reward
        near, reward = found, 8 * reward or -guess * np.sign(surplus(found))
        found = at(reward)
    few, many = sorted([near, found], key=surplus)
    while surplus(found):
        reward = (few.gain - many.gain) / (surplus(many) - surplus(few))
        found = at(reward)
        if not surplus(few) < surplus(found) < surplus(many):
            return _between(few, many, -surplus(few), len(row_gain)), reward
        few, many = (found, many) if surplus(found) < 0 else (few, found)
    return found, reward


def _between(few: Alignment, many: Alignment, more: int, rows: int) -> Alignment:
    """Both are best at one reward, so each path on which they differ may follow either."""
    row, column = np.append(few.rows, many.rows), np.append(few.columns, many.columns)
    size = rows + column.max() + 1
    graph = sparse.coo_array((np.ones(len(row)), (row, rows + column)), shape=(size, size))
    path = connected_components(graph, directed=False)[1][row]
    in_many = np.arange(len(row)) >= len(few.rows)
    longer = np.flatnonzero(np.bincount(path, 2 * in_many - 1) > 0)
    kept = np.isin(path, longer[np.arange(more) * len(longer) // more]) == in_many
    return few._replace(rows=np.sort(row[kept]), columns=np.sort(column[kept]))


def _rough(line: Line, row_gain: Floats, column_gain: Floats, longest_gap: int) -> Alignment:
    if min(len(row_gain), len(column_gain)) <= _SMALLEST:
        return _in_band(line, row_gain, column_gain, line.start, line.end)
    rows, columns = _every_second(row_gain), _every_second(column_gain)
    half = _rough(line.take(rows, columns), row_gain[rows], column_gain[columns], longest_gap)
    guide = half._replace(rows=rows[half.rows], columns=columns[half.columns])
    return _in_band(line, row_gain, column_gain, *_band(line, guide, _BAND, longest_gap))


def _every_second(gain: Floats) -> Ints:
    """Of the slots that must be filled, and of the others."""
    must = np.isinf(gain)
    return np.flatnonzero(np.where(must, np.cumsum(must), np.cumsum(~must)) & 1)


def _band(line: Line, guide: Alignment, band: int, longest_gap: int) -> tuple[Ints, Ints]:
    """For each row, the columns to try. Across a longer gap the guide keeps to the nearest."""
    rows, columns = len(line.start), len(line.column_values)
    row, column = np.r_[0, guide.rows, rows], np.r_[0, guide.columns, columns]
    gap = np.repeat(np.arange(len(row) - 1), np.diff(row))
    lonely = np.flatnonzero((np.diff(row) > longest_gap)[gap])[::_GUIDE_STEP]
    if len(lonely):
        near = np.clip(line.nearest[lonely], column[gap[lonely]], column[gap[lonely] + 1])
        row, column = (
            np.insert(row, gap[lonely] + 1, lonely),
            np.insert(column, gap[lonely] + 1, near),
        )
        gap = np.repeat(np.arange(len(row) - 1), np.diff(row))
    start = column.take(gap - band, mode="clip") - 1
    end = column.take(gap + band + 1, mode="clip") + 2
    return np.clip(start, line.start, line.end), np.clip(end, line.start, line.end)


def _in_band(
    line: Line, row_gain: Floats, column_gain: Floats, start: Ints, end: Ints
) -> Alignment:
    moves = np.empty((end - start).sum(), np.uint8)
    filled, gain = np.zeros(len(column_gain) + 1, np.int64), np.zeros(len(column_gain) + 1)
    partner = np.full(len(row_gain), -1)
    last = _fill(line, row_gain, column_gain, start, end, moves, filled, gain, partner)
    rows = np.flatnonzero(partner >= 0)
    return Alignment(rows, partner[rows], int(filled[last]), float(gain[last]))


@njit(nogil=True, cache=True, _nrt=False)
def _fill(
    line: Line,
    row_gain: Floats,
    column_gain: Floats,
    start: Ints,
    end: Ints,
    moves: np.ndarray,
    filled: Ints,
    gain: Floats,
    partner: Ints,
) -> int:
    """Entry j of `filled` and `gain` is the best for the rows so far and the first j columns."""
    skip_row, skip_column, link = 0, 1, 2
    cell = last = 0
    for row in range(len(start)):
        while last < end[row]:
            filled[last + 1], gain[last + 1], last = filled[last], gain[last], last + 1
        own = (1, 0.0) if np.isinf(row_gain[row]) else (0, row_gain[row])
        diagonal = left = filled[start[row]], gain[start[row]]
        for column in range(start[row], end[row]):
            other = (1, 0.0) if np.isinf(column_gain[column]) else (0, column_gain[column])
            step = own[1] + other[1] - pair_cost(line, row, column)
            linked = diagonal[0] + own[0] + other[0], diagonal[1] + step
            diagonal = best = filled[column + 1], gain[column + 1]
            moves[cell] = skip_row
            if left > best:
                best, moves[cell] = left, skip_column
            if linked > best:
                best, moves[cell] = linked, link
            filled[column + 1], gain[column + 1] = left = best
            cell += 1
    column = last - 1
    for row in range(len(start) - 1, -1, -1):
        cell, column = cell - (end[row] - start[row]), min(column, end[row] - 1)
        while column >= start[row] and moves[cell + column - start[row]] == skip_column:
            column -= 1
        if column >= start[row] and moves[cell + column - start[row]] == link:
            partner[row], column = column, column - 1
    return last
