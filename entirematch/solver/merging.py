"""Merging rows and columns into fewer nodes, and dealing a merged flow back out."""

from dataclasses import dataclass, replace

import numpy as np

from entirematch.arrays import Ints, count_by, first_members, group_codes, rank_in_group
from entirematch.solver.network import Flow, Network


@dataclass(frozen=True)
class Merger:
    """A network, a smaller one with groups of its units merged, and the map between them."""

    whole: Network
    merged: Network
    node: Ints  # the merged node of each node
    arc: Ints  # the merged arc of each arc of the frame

    def gather(self, flow: Flow) -> Flow:
        """Carry a flow of the whole network over to the merged one."""
        if self.merged is self.whole:
            return flow
        row = self.node[flow.row]
        column = self.node[self.whole.rows + flow.column] - self.merged.rows
        frame = count_by(self.arc, flow.frame, len(self.merged.frame.tail))
        return summed(Flow(frame, row, column, flow.amount))

    def deal(self, flow: Flow) -> Flow:
        """Spread each merged arc's flow evenly over its members, then pair off along the line."""
        whole, pairs, flow = self.whole, self.merged.pairs, flow.used()
        if self.merged is whole:
            return flow
        line = whole.pairs.space.line
        flow = flow.take(
            np.argsort(line[pairs.rows[flow.row]] + line[pairs.columns[flow.column]], kind="stable")
        )
        members, total = np.bincount(self.arc)[self.arc], flow.frame[self.arc]
        turn = rank_in_group(self.arc)
        frame = (turn + 1) * total // members - turn * total // members
        degree = np.abs(whole.supply - whole.frame.net_outflow(frame, whole.nodes))
        row = self._slots(whole.pairs.row_order, degree, np.repeat(flow.row, flow.amount))
        column = self._slots(
            whole.rows + whole.pairs.column_order, degree, np.repeat(flow.column, flow.amount)
        )
        return summed(Flow(frame, row, column - whole.rows, np.ones_like(row)))

    def _slots(self, nodes: Ints, degree: Ints, merged_ends: Ints) -> Ints:
        nodes = nodes[np.argsort(self.node[nodes], kind="stable")]
        ends = np.empty(len(merged_ends), dtype=np.int64)
        ends[np.argsort(merged_ends, kind="stable")] = np.repeat(nodes, degree[nodes])
        return ends


def merge_alike(network: Network, by_cost: bool) -> Merger:
    """Merge units with the same allowed partners and, if asked, the same distances too."""
    pairs, space = network.pairs, network.pairs.space

    def groups(units: Ints, block: Ints) -> Ints:
        costs = space.cost_keys(units) if by_cost else []
        return group_codes(len(units), [*costs, block, *space.limit_keys(units)])

    row_group = groups(pairs.rows, pairs.row_block)
    column_group = groups(pairs.columns, pairs.column_block)
    return merge(network, row_group, column_group)


def merge(network: Network, row_group: Ints, column_group: Ints) -> Merger:
    """The first member of each group stands for it."""
    rows, columns = first_members(row_group), first_members(column_group)
    units, frame = len(rows) + len(columns), network.frame
    if units == network.units:
        return Merger(network, network, np.arange(network.nodes), np.arange(len(frame.tail)))
    hubs = units + np.arange(network.nodes - network.units)
    node = np.concatenate([row_group, len(rows) + column_group, hubs])
    tail, head = node[frame.tail], node[frame.head]
    keys = [tail, head, frame.priority, frame.lower, frame.upper, frame.cost]
    arc = group_codes(len(tail), keys)
    first, members = first_members(arc), np.bincount(arc)
    kept = replace(frame, tail=tail, head=head).take(first)
    merged = Network(
        network.pairs.take(rows, columns),
        replace(kept, lower=kept.lower * members, upper=kept.upper * members),
        count_by(node, network.supply, units + len(hubs)),
        count_by(node[: network.units], network.capacity, units),
    )
    return Merger(network, merged, node, arc)


def summed(flow: Flow) -> Flow:
    """The same flow, with the amounts of a repeated pair added up."""
    pair = group_codes(len(flow.row), [(flow.row << 32) + flow.column])
    first = first_members(pair)
    return replace(flow.take(first), amount=count_by(pair, flow.amount, len(first)))
