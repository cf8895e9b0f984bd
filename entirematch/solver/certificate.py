"""The proof that a match is optimal: it is feasible, and prices bound every other from below."""

import math

import numpy as np

from entirematch.arrays import Floats
from entirematch.solver.network import Flow, Network

PROVED_GAP = 1e-6


def lower_bound(network: Network, prices: Floats, least: Floats) -> float:
    """Weak duality, valid for any prices, given each row's least reduced cost over all its pairs.

    A flow costs the prices times the supplies, plus each arc's reduced cost times its flow.
    """
    frame = network.frame
    reduced = frame.reduced_cost(prices)
    terms = np.concatenate(
        [
            network.supply * prices,
            reduced * np.where(reduced < 0, frame.upper, frame.lower),
            network.capacity[: network.rows] * np.minimum(least, 0.0),
        ]
    )
    return max(math.fsum(terms[terms != 0].tolist()), 0.0)


def relative_gap(total: float, bound: float) -> float:
    """The duality gap, as a share of the total cost."""
    return (total - bound) / total if total > 0 else 0.0


def is_feasible(network: Network, flow: Flow) -> bool:
    """Whether the flow keeps every bound, meets every supply and uses only allowed pairs."""
    pairs, used = network.pairs, flow.used()
    arcs = network.arcs(used, 0.0)
    return bool(
        np.all((arcs.lower <= used.amounts) & (used.amounts <= arcs.upper))
        and np.array_equal(arcs.net_outflow(used.amounts, network.nodes), network.supply)
        and np.array_equal(pairs.row_block[used.row], pairs.column_block[used.column])
        and pairs.space.allows(pairs.rows[used.row], pairs.columns[used.column]).all()
    )


def proved_gap(network: Network, flow: Flow, bound: float) -> float:
    """How far above the optimum the flow can be. Raises if the flow or the bound is at fault."""
    if not is_feasible(network, flow):
        raise RuntimeError("the match breaks a limit of its network")
    gap = relative_gap(network.total_cost(flow), bound)
    if gap < -PROVED_GAP:
        raise RuntimeError("the lower bound exceeds the cost of a feasible match")
    return max(gap, 0.0)
