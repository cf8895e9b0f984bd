"""Column generation: solve on a few pairs, price them all, add the best, until none would help."""

from collections.abc import Callable

import numpy as np

from matching.arrays import Floats
from matching.solver.certificate import is_feasible, lower_bound, relative_gap
from matching.solver.coarse import coarsen, refined_prices
from matching.solver.cores import Cores
from matching.solver.network import Flow, Network
from matching.solver.pricing import Pricing
from matching.solver.scanning.scan import has_few_dimensions
from matching.solver.sparse import SparseNetwork

AIMED_GAP = 1e-7  # a tenth of what counts as proved; less would cost further exact rounds
# Prices that scatter this many spreads in a first sweep call for a start from a coarser network.
# Lower pays for that start where it is not needed; higher lets prices crawl.
_STEEP = 4.0
# OR-Tools takes over once a round helps no more than this share of the rows. Higher saves
# sweeps, but repeats the exact solve more often.
_FEW_ROWS = 0.02
# After so many rounds no pair leaves the network again, which guarantees an end.
_PRUNING_ROUNDS = 20
# Tied rows would all shortlist the partners whose prices err lowest, so keys are jittered by about
# as much as prices err. This is the least jitter, of the mean cost; more would loosen the bound.
_JITTER = 1e-9
# In slacks. Below the first mean shortfall, prices show only the sweeps' own noise. Below the
# second they are near enough to tell which pairs are tied.
_NOISE, _NEAR = 1.1, 3.0


class Search:
    """Slacks and margins are measured in spreads: the usual step in cost from a row's best
    partner to the last on its shortlist. Their ratios were tuned on the benchmark's studies."""

    def __init__(self, network: Network, flow: Flow, cores: Cores, steep: bool = False) -> None:
        self._network, self._cores = network, cores
        self._pricing = Pricing(network, cores)
        self.sparse = SparseNetwork(network, flow, np.zeros(network.nodes))
        self._spread = self.sparse.mean_cost
        self._most_slack = np.inf
        if self.sparse.total == 0:
            return
        # In few dimensions the nearest partners are so near that prices always climb far.
        cold = not (steep or has_few_dimensions(network.pairs.space))
        if cold and self._start_cold():
            self.sparse.relax(self._spread / 5, self._spread / 25)
            return
        error = self._start_from_coarse(flow)
        if error is not None or not cold:
            self._shortlist(error or 0.0)
        self.sparse.relax(self._spread, self._spread)

    def finish(self, on_progress: Callable[[float], None]) -> float:
        """Reach the optimum, and return the lower bound that proves it."""
        sparse, turn, exact_rounds = self.sparse, 0, 0
        while sparse.total > 0:
            turn += 1
            on_progress(1 - 0.6**turn)
            least, helped = self._price(turn < _PRUNING_ROUNDS, exact_rounds > 0)
            bound = lower_bound(self._network, sparse.prices, least)
            stalled = exact_rounds > 1 and not helped
            if stalled or relative_gap(sparse.total, bound) <= AIMED_GAP:
                return bound
            many = helped > _FEW_ROWS * self._network.rows + 5
            if many and sparse.slack > AIMED_GAP * sparse.mean_cost:
                if _shortfall(least) < _NOISE * sparse.slack:
                    sparse.relax(sparse.slack / 100, sparse.slack / 100)
                else:
                    self._improve(_shortfall(least))
                exact_rounds = 0
                continue
            worst = -float(least.min())
            if not exact_rounds or worst > 100 * self._spread:
                fine = min(sparse.slack, self._spread / 300) / 100
                sparse.relax(min(worst, self._spread) / 10, fine)
            sparse.solve_exactly()
            exact_rounds += 1
        return 0.0

    def approach(self) -> None:
        """Get near enough to the optimum to start a finer network from."""
        for _ in range(_PRUNING_ROUNDS):
            if self.sparse.total == 0:
                return
            shortfall = _shortfall(self._price(prune=True, exact=False)[0])
            self._improve(shortfall)
            if shortfall < self._spread / 10:
                return

    def _start_cold(self) -> bool:
        """Whether a first sweep from prices of zero went well."""
        self._shortlist(0.0)
        columns = slice(self._network.rows, self._network.units)
        swept = self.sparse.try_sweep(self._spread)
        return swept and bool(np.std(self.sparse.prices[columns]) <= _STEEP * self._spread)

    def _start_from_coarse(self, feasible: Flow) -> float | None:
        """How far its prices may err, or None if there is no coarser network."""
        merger, pairs = coarsen(self._network), self._network.pairs
        if merger is None:
            return None
        coarse = Search(merger.merged, merger.gather(feasible), self._cores, steep=True)
        coarse.approach()
        prices = refined_prices(merger, coarse.sparse.prices, self._cores)
        dealt = merger.deal(coarse.sparse.flow)
        flow = dealt if is_feasible(self._network, dealt) else self.sparse.flow.used()
        self.sparse = SparseNetwork(self._network, flow, prices, steep=True)
        allowed = pairs.space.allows(pairs.rows[dealt.row], pairs.columns[dealt.column])
        self.sparse.add(dealt.row[allowed], dealt.column[allowed])
        return coarse._spread / 5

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

    def _price(self, prune: bool, exact: bool) -> tuple[Floats, int]:
        """Grow the network. Returns each row's least reduced cost over all its pairs, and how many
        rows gained a pair that would lower the total."""
        sparse, known = self.sparse, len(self.sparse.costs)
        self._spread = min(self._spread, sparse.mean_cost)
        margin = self._spread / 2
        error = 0.0 if exact else min(sparse.slack, self._spread)
        jitter = max(error, _JITTER * sparse.mean_cost)
        sparse.add(*self._pricing.update(sparse.prices, margin, jitter))
        reduced, row = sparse.reduced_costs, sparse.flow.row
        least = self._pricing.floor.copy()
        np.minimum.at(least, row, reduced)
        helped = len(np.unique(row[known:][reduced[known:] < 0]))
        if prune:
            self._prune(reduced, least, margin, jitter)
        return least, helped

    def _prune(self, reduced: Floats, least: Floats, margin: float, jitter: float) -> None:
        """Let go of unused pairs that are far from a tie, and of most where many are tied."""
        flow, floor, mean = self.sparse.flow, self._pricing.floor, _shortfall(least)
        reach = np.clip(floor, 0, margin) + np.maximum(-least, 0) + mean
        spare, crowded = reduced > 4 * reach[flow.row], floor < 4 * jitter
        if mean < _NEAR * self.sparse.slack and crowded.mean() > _FEW_ROWS:
            keys = reduced + jitter * np.random.default_rng(0).random(len(reduced))
            spare |= crowded[flow.row] & ~self._pricing.best(flow.row, flow.column, keys)
        spare &= flow.amount == 0
        self._pricing.forget(flow.row[spare], reduced[spare])
        self.sparse.keep(~spare)

    def _improve(self, shortfall: float) -> None:
        # The slack must shrink every round, or the search might not end.
        self._most_slack = min(self._most_slack, self._spread / 2) / 2
        self.sparse.relax(min(shortfall / 10, self._spread), min(shortfall / 10, self._most_slack))


def _shortfall(least: Floats) -> float:
    """How much the average row could gain from its best pair."""
    return float(np.maximum(-least, 0).mean())
