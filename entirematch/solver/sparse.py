"""The sparse network: the pairs worth considering so far, a feasible flow on them, and prices."""

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.solver.auction import settle_back, sweep
from entirematch.solver.cycles import cancel_cycles
from entirematch.solver.exact import improve_exactly
from entirematch.solver.network import Arcs, Flow, Network

_SLACK_STEP = 10.0  # larger gives fewer sweeps, each of them longer
_TRIAL = 8.0  # passes that a trial sweep may take
_PATIENCE = 90.0  # passes before a first sweep starts again with more slack
_EXACT_PASSES = 20.0  # that exact prices may take: more means that many cycles are left
_EXACT_WINDOW = 3.0  # in slacks: wider gives OR-Tools more arcs, and leaves fewer cycles
_RESOLUTION = 1e-9  # of the mean cost: the least slack, which bounds the gap


class SparseNetwork:
    """The restricted problem of column generation."""

    def __init__(self, network: Network, flow: Flow, prices: Floats, steep: bool = False) -> None:
        self.network, self.flow, self.prices = network, flow, prices
        self._steep = steep
        self.costs = network.pairs.cost(flow.row, flow.column)
        self.slack = np.inf  # how far the prices may be from proving the flow optimal, an arc

    @property
    def total(self) -> float:
        """The cost of the present flow."""
        return float(self.costs @ self.flow.amount + self.network.frame.cost @ self.flow.frame)

    @property
    def mean_cost(self) -> float:
        """That cost, for each unit of the rows' capacity."""
        return self.total / float(self.network.capacity[: self.network.rows].sum())

    @property
    def resolution(self) -> float:
        """The least slack worth asking for, and that the prices have digits for."""
        return max(
            _RESOLUTION * self.mean_cost, float(np.abs(self.prices).max()) * 2.0**-50, 1e-300
        )

    @property
    def is_exact(self) -> bool:
        """Whether the prices prove the flow optimal on the pairs held, to within the resolution."""
        return self.slack <= 2 * self.resolution

    @property
    def reduced_costs(self) -> Floats:
        column_price = self.prices[self.network.rows + self.flow.column]
        return self.costs + (column_price - self.prices[self.flow.row])

    def add(self, row: Ints, column: Ints) -> None:
        """Append the pairs that are new."""
        new = self.flow.unseen(row, column)
        self.flow = self.flow.extended(row[new], column[new])
        self.costs = np.concatenate([self.costs, self.network.pairs.cost(row[new], column[new])])

    def keep(self, kept: Mask) -> None:
        """Let go of all other pairs."""
        self.flow, self.costs = self.flow.take(kept), self.costs[kept]

    def try_sweep(self, slack: float) -> bool:
        """One auction sweep, unless prices are too far off for it to end soon."""
        arcs = self.network.arcs(self.flow, self.costs)
        swept = sweep(arcs, self.flow.amounts, self.prices, slack, _TRIAL)
        if swept is not None:
            self.slack, self.prices = slack, swept[1]
            self._adopt(arcs, swept[0])
        return swept is not None

    def relax(self, first_slack: float, last_slack: float) -> None:
        """Auction sweeps at ever less slack."""
        arcs, amounts = self.network.arcs(self.flow, self.costs), self.flow.amounts
        last_slack, earlier = max(last_slack, self.resolution), self.prices
        slack, patience = max(first_slack, last_slack), _PATIENCE
        while True:
            swept = sweep(arcs, amounts, self.prices, slack, patience)
            if swept is None:
                slack *= _SLACK_STEP
                continue
            (amounts, self.prices), self.slack, patience = swept, slack, np.inf
            if slack < 2 * last_slack:
                break
            slack = max(slack / _SLACK_STEP, last_slack)
        if self._steep:
            self.prices = settle_back(arcs, amounts, self.prices, earlier)
        self._adopt(arcs, amounts)

    def solve_exactly(self) -> None:
        """OR-Tools on the arcs still undecided, and then the prices, which it does not return."""
        if self.total == 0:
            return
        arcs, amounts = self.network.arcs(self.flow, self.costs), self.flow.amounts
        reduced = arcs.reduced_cost(self.prices)
        undecided = np.abs(reduced) <= min(_EXACT_WINDOW * self.slack, self.mean_cost)
        part, cost = arcs.take(undecided), np.round(reduced[undecided] / self.resolution)
        amounts[undecided] = part.lower + improve_exactly(
            part.tail,
            part.head,
            part.upper - part.lower,
            cost.astype(np.int64),
            amounts[undecided] - part.lower,
            self.network.nodes,
        )
        self.flow = self.flow.with_amounts(amounts)
        self.try_exact_prices()

    def try_exact_prices(self) -> bool:
        """Make the flow optimal and the prices prove it, unless that would take too long."""
        arcs, tolerance = self.network.arcs(self.flow, self.costs), self.resolution
        found = cancel_cycles(arcs, self.flow.amounts, self.prices, tolerance, _EXACT_PASSES)
        if found is not None:
            self.slack, self.prices = tolerance, found[1]
            self._adopt(arcs, found[0])
        return found is not None

    def _adopt(self, arcs: Arcs, amounts: Ints) -> None:
        """Take the flow, then raise columns' prices and lower rows' as far as it allows.

        That leaves no used pair a negative reduced cost, and unused ones the widest margin.
        """
        self.flow = self.flow.with_amounts(amounts)
        network, prices, in_frame = self.network, self.prices, len(self.flow.frame)
        forward = np.flatnonzero(amounts[:in_frame] < arcs.upper[:in_frame])
        backward = np.flatnonzero(amounts > arcs.lower)
        tail = np.concatenate([arcs.tail[forward], arcs.head[backward]])
        head = np.concatenate([arcs.head[forward], arcs.tail[backward]])
        cost = np.concatenate([arcs.cost[forward], -arcs.cost[backward]])
        highest, lowest = np.full(network.nodes, np.inf), np.full(network.nodes, -np.inf)
        rows, columns = slice(network.rows), slice(network.rows, network.units)
        np.minimum.at(highest, tail, cost + prices[head])
        np.copyto(prices[columns], highest[columns], where=np.isfinite(highest[columns]))
        np.maximum.at(lowest, head, prices[tail] - cost)
        np.copyto(prices[rows], lowest[rows], where=np.isfinite(lowest[rows]))
        prices -= np.quantile(prices[rows], 0.5, method="lower")
