"""The one path from a network of any size to its proved optimum."""

from collections.abc import Callable
from dataclasses import dataclass

from entirematch.arrays import Floats, Ints
from entirematch.solver.certificate import is_feasible, proved_gap, relative_gap
from entirematch.solver.cores import Cores
from entirematch.solver.line.slots import fits_on_line, solve_on_line
from entirematch.solver.merging import merge_alike
from entirematch.solver.network import Flow, Network
from entirematch.solver.priorities import settle_priorities
from entirematch.solver.search import AIMED_GAP, Search

_SEARCHES = 4  # fresh starts before a gap is reported as it stands


@dataclass(frozen=True)
class Solution:
    """An optimal flow, with the node prices and the lower bound that prove it."""

    network: Network  # after its priorities were settled
    flow: Flow
    prices: Floats
    lower_bound: float

    @property
    def links(self) -> tuple[Ints, Ints]:
        """The units at the two ends of each pair that is used: the rows', then the columns'."""
        pairs = self.network.pairs
        return pairs.rows[self.flow.row], pairs.columns[self.flow.column]


@dataclass(frozen=True)
class Solver:
    """Solves networks on these cores, and reports the share of the work that is done."""

    cores: Cores
    on_progress: Callable[[float], None] = lambda share: None

    def solve(self, network: Network) -> Solution:
        """Settle the priorities, minimise the cost within them, and check the certificate."""
        self.on_progress(0.0)
        network, flow = settle_priorities(network)
        merger = merge_alike(network, by_cost=True)
        flow, prices, bound = self._least_cost(merger.merged, merger.gather(flow))
        flow = merger.deal(flow)
        proved_gap(network, flow, bound)
        self.on_progress(1.0)
        return Solution(network, flow, prices[merger.node], bound)

    def _least_cost(self, network: Network, flow: Flow) -> tuple[Flow, Floats, float]:
        if fits_on_line(network):
            found, prices, bound = solve_on_line(network, flow)
            gap = relative_gap(network.total_cost(found), bound)
            if is_feasible(network, found) and abs(gap) <= AIMED_GAP:
                return found, prices, bound
        # Prices that climbed far above the final costs have too few digits left to prove them.
        # A fresh search from the good flow keeps its prices small.
        for _ in range(_SEARCHES):
            search = Search(network, flow, self.cores)
            bound = search.finish(self.on_progress)
            flow = search.sparse.flow.used()
            if abs(relative_gap(search.sparse.total, bound)) <= AIMED_GAP:
                break
        return flow, search.sparse.prices, bound
