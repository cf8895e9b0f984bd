"""Keep a floor under the reduced cost of every pair outside the network, as prices move."""

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.solver.cores import Cores
from entirematch.solver.network import Network
from entirematch.solver.scanning.scan import Scan, Scanner
from entirematch.solver.scanning.shortlists import empty_lists, entries, offer_all

# Shortlisted beyond what a unit needs: more saves scans, and slows every sweep.
_SPARE_PER_ROW = 8
_SPARE_PER_COLUMN = 3
_LONGEST = 3  # times their first length: how far shortlists may grow
# Shares of columns that may be scanned again so that the rows' margins last; the cheapest is taken.
_FALLEN_SHARES = np.array([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2])
_FULL_SCAN_ABOVE = 0.6  # of all pairs: a full scan costs little more, and renews every margin


class Pricing:
    """A scan leaves each row a margin. While prices move less than that, its pairs need no other.

    So later rounds scan only the columns whose price fell most and the rows whose margin is spent,
    and the floors still cover all pairs.
    """

    def __init__(self, network: Network, cores: Cores) -> None:
        self._network, self._scanner = network, Scanner(network.pairs, cores)
        rows, columns = np.split(network.capacity, [network.rows])
        self._wanted = np.concatenate(
            [
                2 * np.ceil(rows / np.median(columns)) + _SPARE_PER_ROW,
                columns // np.median(rows) + _SPARE_PER_COLUMN,
            ]
        ).astype(np.int64)
        self._most_wanted = _LONGEST * self._wanted
        self._prices = np.zeros(network.units)
        self.floor = np.full(network.rows, -np.inf)

    def scan_all(self, prices: Floats, margin: float, jitter: float) -> Scan:
        """Price every pair, and renew each row's floor."""
        self._prices = prices[: self._network.units].copy()
        found = self._scanner.scan(self._prices, self._wanted, margin, jitter, rough_columns=True)
        self.floor = _floor(found, jitter)
        return found

    def update(self, prices: Floats, margin: float, jitter: float) -> tuple[Ints, Ints]:
        """Pairs to add to the network. Once they are in, `floor` holds at these prices."""
        rows = self._network.rows
        row_rise, column_rise = np.split(prices[: len(self._prices)] - self._prices, [rows])
        shifts = np.quantile(column_rise, _FALLEN_SHARES, method="lower")
        floor = self.floor - row_rise
        work = _FALLEN_SHARES + [np.mean(floor + shift < -jitter) for shift in shifts]
        if work.min() > _FULL_SCAN_ABOVE:
            return self.scan_all(prices, margin, jitter).found

        shift = shifts[work.argmin()]
        self._prices, self.floor = prices[: len(self._prices)].copy(), floor + shift
        spent = self.floor < -jitter
        self.floor[spent] = np.inf
        found = [
            self._scan_part(spent, np.arange(len(column_rise)), margin, jitter),
            self._scan_part(~spent, np.flatnonzero(column_rise < shift), margin, jitter),
        ]
        row, column = np.concatenate(found, axis=1)
        return row, column

    def lengthen(self) -> None:
        """Double the shortlists, up to their limit."""
        self._wanted = np.minimum(2 * self._wanted, self._most_wanted)

    def best(self, row: Ints, column: Ints, key: Floats) -> Mask:
        """Which of these pairs would be in the better half of a row's or a column's shortlist."""
        lists = empty_lists((self._wanted + 1) // 2, np.full(len(self._wanted), np.inf))
        for owner in (row, self._network.rows + column):
            offer_all(lists, owner, np.arange(len(row)), key)
        return np.bincount(entries(lists)[1], minlength=len(row)) > 0

    def forget(self, row: Ints, reduced_cost: Floats) -> None:
        """Account for pairs that leave the network, at the prices of the last update."""
        np.minimum.at(self.floor, row, reduced_cost)

    def _scan_part(self, rows: Mask, columns: Ints, margin: float, jitter: float) -> Ints:
        if not rows.any() or not len(columns):
            return np.zeros((2, 0), dtype=np.int64)
        whole = len(rows) + len(columns) == len(self._prices)
        scanner = self._scanner if whole else self._scanner.of_columns(columns)
        prices = np.concatenate([self._prices[: len(rows)], self._prices[len(rows) + columns]])
        wanted = np.concatenate([rows * self._wanted[: len(rows)], np.zeros_like(columns)])
        found = scanner.scan(prices, wanted, margin, jitter)
        np.minimum(self.floor, _floor(found, jitter), out=self.floor, where=rows)
        return np.array([found.by_row.owner, columns[found.by_row.partner]])


def _floor(found: Scan, jitter: float) -> Floats:
    return np.maximum(found.by_row.cutoff - jitter, found.least)
