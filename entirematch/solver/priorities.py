"""Settle what ranks above distance, one priority at a time, with no penalty weights.

Each priority is a flow problem of its own. By complementary slackness its prices describe all of
its optimal flows: some arcs are fixed at a bound, and only pairs of equal price may be used. The
next priority, and in the end distance, is optimised within that description.
"""

from dataclasses import replace

import numpy as np

from entirematch.arrays import Ints, Mask
from entirematch.solver.merging import merge_alike, summed
from entirematch.solver.network import Flow, Network
from entirematch.solver.partners import PartnerTree, partner_tree
from entirematch.solver.routing import route


def settle_priorities(network: Network) -> tuple[Network, Flow]:
    """A network whose flows are just those best on every priority, and one such flow."""
    merger = merge_alike(network, by_cost=False)
    merged, tree = merger.merged, partner_tree(merger.merged.pairs)
    flow = _without_links(merged)
    # What goes through without any counted arc is a good start for every priority.
    flow, _ = route(merged, tree, flow, merged.frame.priority == 0, 0 * merged.supply)
    for priority in np.unique(merged.frame.priority[merged.frame.priority > 0]).tolist() or [1]:
        flow, prices = _minimise(merged, tree, flow, merged.frame.priority == priority)
        merged = _restricted(merged, priority, prices)
        network = _restricted(network, priority, prices[merger.node])
        if prices.any():
            flow = flow.take(prices[flow.row] == prices[merged.rows + flow.column])
            tree = partner_tree(merged.pairs)
    return _without_fixed_arcs(network, merger.deal(summed(flow.used())))


def _without_links(network: Network) -> Flow:
    none = np.zeros(0, dtype=np.int64)
    flow = Flow(network.frame.lower, none, none, none)
    return flow if network.pairs.space.listed is None else flow.extended(*network.pairs.listed)


def _minimise(network: Network, tree: PartnerTree, flow: Flow, counted: Mask) -> tuple[Flow, Ints]:
    """The primal-dual method: empty the counted arcs, and raise the price of whatever is cut off
    until its excess finds a way out."""
    frame, prices = network.frame, np.zeros(network.nodes, dtype=np.int64)
    flow = replace(flow, frame=np.where(counted, frame.lower, flow.frame))
    for _ in range(network.nodes):
        usable = counted + prices[frame.head] == prices[frame.tail]
        flow, cut_off = route(network, tree, flow, usable, prices)
        if not cut_off.any():
            return flow, prices
        prices += cut_off
    raise RuntimeError("the network has no feasible flow")


def _restricted(network: Network, priority: int, prices: Ints) -> Network:
    frame = network.frame
    reduced = (frame.priority == priority) + prices[frame.head] - prices[frame.tail]
    lower = np.where(reduced < 0, frame.upper, frame.lower)
    upper = np.where(reduced > 0, frame.lower, frame.upper)
    return replace(
        network,
        pairs=network.pairs.split_by(prices[: network.units]),
        frame=replace(frame, lower=lower, upper=upper),
    )


def _without_fixed_arcs(network: Network, flow: Flow) -> tuple[Network, Flow]:
    frame = network.frame
    free = (frame.lower < frame.upper) | (frame.cost != 0)
    supply = network.supply - frame.net_outflow(np.where(free, 0, frame.lower), network.nodes)
    # A unit left with no supply and no arc cannot be matched: spare the scans its pairs.
    idle = supply == 0
    idle[frame.tail[free]] = idle[frame.head[free]] = False
    side = 1 + (np.arange(network.units) < network.rows)
    pairs = network.pairs.split_by(idle[: network.units] * side)
    return (
        Network(pairs, frame.take(free), supply, network.capacity),
        replace(flow, frame=flow.frame[free]),
    )
