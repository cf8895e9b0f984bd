"""Column generation: solve on a few pairs, price them all, add the best, until none would help."""

from collections.abc import Callable

import numpy as np

from entirematch.arrays import Floats
from entirematch.solver.certificate import is_feasible, lower_bound, relative_gap
from entirematch.solver.coarse import coarsen, refined_prices
from entirematch.solver.cores import Cores
from entirematch.solver.network import Flow, Network
from entirematch.solver.pricing import Pricing
from entirematch.solver.scanning.scan import has_few_dimensions
from entirematch.solver.sparse import SparseNetwork

AIMED_GAP = 1e-7  # a tenth of what counts as proved; less would cost further exact rounds
# Prices that scatter this many spreads in a first sweep call for a start from a coarser network.
# Lower pays for that start where it is not needed; higher lets prices crawl.
_STEEP = 4.0
# Exact prices are sought once the average row could gain less than this many spreads.
_NEAR = 0.1
_SLOW = 3  # a round that divides the gain by less calls for longer and more varied shortlists
_CROWDED = 0.02  # of the rows: where more have tied partners, older pairs make way for new
# After so many rounds no pair leaves the network again, which guarantees an end.
_PRUNING_ROUNDS = 20
# Tied rows would all shortlist the partners whose prices err lowest, so keys are jittered by about
# as much as prices err. This is the least jitter, of the mean cost; more would loosen the bound.
_JITTER = 1e-9
_STALLED = 20  # resolutions: a smaller gain is rounding


class Search:
    """Slacks and margins are measured in spreads: the usual step in cost from a row's best
    partner to the last on its shortlist. Their ratios were tuned on the benchmark's studies."""

    def __init__(self, network: Network, flow: Flow, cores: Cores, steep: bool = False) -> None:
        self._network, self._cores = network, cores
        self._pricing = Pricing(network, cores)
        self.sparse = SparseNetwork(network, flow, np.zeros(network.nodes))
        self._spread = self.sparse.mean_cost
        self._most_slack = np.inf
        # In few dimensions the nearest partners are so near that prices always climb far.
        steep = steep or has_few_dimensions(network.pairs.space)
        if self.sparse.total > 0 and (steep or not self._start_cold()):
            self._start_steep(flow)
        self._error = self.sparse.slack  # about how far the prices are from the optimal ones

    def finish(self, on_progress: Callable[[float], None]) -> float:
        """Reach the optimum, and return the lower bound that proves it."""
        sparse, turn, last_gain = self.sparse, 0, np.inf
        while sparse.total > 0:
            turn += 1
            on_progress(1 - 0.6**turn)
            least, gain = self._price(prune=turn < _PRUNING_ROUNDS)
            if gain > max(_NEAR * self._spread, _STALLED * sparse.resolution):
                self._improve(gain)
                continue
            bound = lower_bound(self._network, sparse.prices, least)
            stalled = sparse.is_exact and -least.min() <= _STALLED * sparse.resolution
            if stalled or relative_gap(sparse.total, bound) <= AIMED_GAP:
                return bound
            if not (sparse.is_exact and sparse.try_exact_prices()):
                self._improve(gain)
                sparse.solve_exactly()
            slow = gain > last_gain / _SLOW and not sparse.is_exact
            self._error, last_gain = gain / (2 if slow else 10), gain
            if slow:
                self._pricing.lengthen()
        return 0.0

    def approach(self) -> None:
        """Get near enough to the optimum to start a finer network from."""
        for _ in range(_PRUNING_ROUNDS):
            if self.sparse.total == 0:
                return
            _, gain = self._price(prune=True)
            self._improve(gain)
            if gain < _NEAR * self._spread:
                return

    def _start_cold(self) -> bool:
        """From prices of zero, unless a first sweep shows that they must climb far."""
        self._shortlist(0.0)
        sparse, columns = self.sparse, slice(self._network.rows, self._network.units)
        swept = sparse.try_sweep(self._spread)
        if not swept or np.std(sparse.prices[columns]) > _STEEP * self._spread:
            return False
        sparse.relax(self._spread / 5, self._spread / 50)
        return True

    def _start_steep(self, feasible: Flow) -> None:
        """From the prices of a coarser network, if there is one."""
        merger, pairs, error = coarsen(self._network), self._network.pairs, 0.0
        if merger is not None:
            coarse = Search(merger.merged, merger.gather(feasible), self._cores, steep=True)
            coarse.approach()
            prices = refined_prices(merger, coarse.sparse.prices, self._cores)
            dealt, error = merger.deal(coarse.sparse.flow), coarse._spread / 5
            flow = dealt if is_feasible(self._network, dealt) else self.sparse.flow.used()
            self.sparse = SparseNetwork(self._network, flow, prices, steep=True)
            allowed = pairs.space.allows(pairs.rows[dealt.row], pairs.columns[dealt.column])
            self.sparse.add(dealt.row[allowed], dealt.column[allowed])
        self._shortlist(error)
        self.sparse.relax(self._spread, self._spread)

    def _shortlist(self, jitter: float) -> None:
        """Give every unit its best few partners at the present prices."""
        sparse, mean_cost = self.sparse, self.sparse.mean_cost
        found = self._pricing.scan_all(sparse.prices, np.inf, max(jitter, _JITTER * mean_cost))
        sparse.add(*found.found)
        least = np.where(np.isfinite(found.least), found.least, 0.0)
        last = least.copy()
        np.maximum.at(last, found.by_row.owner, found.by_row.reduced_cost)
        spread = float(np.mean(last - least))
        self._spread = spread if 10 * _JITTER * mean_cost < spread < mean_cost else mean_cost
        sparse.prices[: self._network.rows] += least

    def _price(self, prune: bool) -> tuple[Floats, float]:
        """Grow the network. Returns a floor under each row's reduced costs over all its pairs, and
        how much the average row would gain from the best pair found."""
        sparse, known = self.sparse, len(self.sparse.costs)
        self._spread = min(self._spread, sparse.mean_cost)
        margin = self._spread / 2
        jitter = max(min(self._error, self._spread), _JITTER * sparse.mean_cost)
        sparse.add(*self._pricing.update(sparse.prices, margin, jitter))
        reduced, best = sparse.reduced_costs, np.full(self._network.rows, np.inf)
        np.minimum.at(best, sparse.flow.row, reduced)
        least, gain = np.minimum(self._pricing.floor, best), float(np.maximum(-best, 0).mean())
        if prune:
            self._prune(reduced, np.maximum(-best, 0) + gain, margin, jitter, known)
        return least, gain

    def _prune(
        self, reduced: Floats, gains: Floats, margin: float, jitter: float, known: int
    ) -> None:
        """Let go of unused pairs that are far from a tie, and of most where many are tied.

        Only the first `known` go for a tie: the rest have not been swept yet.
        """
        flow, floor = self.sparse.flow, self._pricing.floor
        spare = reduced > 4 * (np.clip(floor, 0, margin) + gains)[flow.row]
        crowded = floor < 4 * jitter
        if crowded.mean() > _CROWDED:
            keys = reduced[:known] + jitter * np.random.default_rng(0).random(known)
            row, column = flow.row[:known], flow.column[:known]
            spare[:known] |= crowded[row] & ~self._pricing.best(row, column, keys)
        spare &= flow.amount == 0
        self._pricing.forget(flow.row[spare], reduced[spare])
        self.sparse.keep(~spare)

    def _improve(self, gain: float) -> None:
        """Sweep at a slack well below what there is to gain."""
        sparse = self.sparse
        gain = max(gain, sparse.slack / 10)
        # The slack must shrink every round, or the search might not end.
        self._most_slack = min(self._most_slack / 2, gain / 10)
        slack = min(self._most_slack, max(sparse.slack / 5, gain / 40))
        sparse.relax(gain / 10 if gain > 50 * slack else slack, slack)
        self._error = sparse.slack
