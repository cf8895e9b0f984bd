"""A network without levels as two sequences of slots, and their alignment as its flow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints, count_by
from entirematch.solver.certificate import lower_bound
from entirematch.solver.line.alignment import align, align_so_many
from entirematch.solver.line.prices import cheapest, line_prices
from entirematch.solver.line.sides import Line
from entirematch.solver.merging import summed
from entirematch.solver.network import Flow, Network

# Where sets may be very large, units start with about so many spare slots for each link, and get
# more if they fill them.
_SPARE_SLOTS = 12
# In slots. Every pair across a gap is tried, which takes too long for a crowd of tied units.
_SHORT_GAP, _LONG_GAP = 16, 300


def fits_on_line(network: Network) -> bool:
    """Two hubs can only fix the number of links. More would be the levels of fine balance."""
    return network.nodes - network.units <= 2 and network.pairs.space.is_line


@dataclass(frozen=True)
class _Options:
    """The frame's arcs at a unit, each of which lets it take so many links more or fewer."""

    arc: Ints
    unit: Ints  # the rows in their order along the line, then the columns in theirs
    hub: Ints
    sign: Ints  # 1 where flow on the arc means more links, and -1 where fewer
    idle: Ints  # its flow when it gives no link
    room: Ints
    gain: Floats  # of each link

    @classmethod
    def of(cls, network: Network, place: Ints) -> Self:
        frame = network.frame
        arc = np.flatnonzero(np.minimum(frame.tail, frame.head) < network.units)
        arcs = frame.take(arc)
        node, hub = np.minimum(arcs.tail, arcs.head), np.maximum(arcs.tail, arcs.head)
        sign = np.where((node == arcs.tail) == (node < network.rows), -1, 1)
        idle, room = np.where(sign > 0, arcs.lower, arcs.upper), arcs.upper - arcs.lower
        return cls(arc, place[node], hub, sign, idle, room, -sign * arcs.cost)


def solve_on_line(network: Network, feasible: Flow) -> tuple[Flow, Floats, float]:
    """The flow, its prices, and the lower bound that they give."""
    pairs, rows, links = network.pairs, network.rows, int(feasible.amount.sum())
    line, node = Line.of(pairs), np.append(pairs.row_order, rows + pairs.column_order)
    options = _Options.of(network, np.argsort(node))
    needed = np.where(node < rows, 1, -1) * network.supply[node]
    needed += count_by(options.unit, options.sign * options.idle, len(node))
    taken = options.sign * (feasible.frame[options.arc] - options.idle)
    share = _SPARE_SLOTS * max(links, len(node)) / max(options.room.sum(), 1)
    offered = np.minimum(options.room, taken + np.ceil(share * options.room).astype(np.int64))
    while True:
        row, column, taken, reward = _links(network, line, options, needed, offered, feasible)
        spent = (taken == offered) & (offered < options.room)
        if not spent.any():
            break
        offered = np.minimum(options.room, np.where(2 * taken > offered, 4 * offered, offered))

    frame = feasible.frame.copy()
    frame[options.arc] = options.idle + options.sign * taken
    flow = summed(Flow(frame, node[row], node[rows + column] - rows, np.ones_like(row)))
    prices = np.zeros(network.nodes)
    prices[options.hub[options.unit < rows]] = reward
    low, high = _price_bounds(network, flow, prices)
    prices[node] = line_prices(line, row, column, low[node], high[node])
    least = np.empty(rows)
    least[pairs.row_order] = cheapest(line, prices[node[rows:]]) - prices[node[:rows]]
    return flow, prices, lower_bound(network, prices, least)


def _links(
    network: Network, line: Line, options: _Options, needed: Ints, offered: Ints, feasible: Flow
) -> tuple[Ints, Ints, Ints, float]:
    """Each link's row and column, how many each option gave, and the reward for a link."""
    units, links = len(needed), int(feasible.amount.sum())
    owner, counts = np.append(np.arange(units), options.unit), np.append(needed, offered)
    order = np.argsort(owner, kind="stable")
    source = np.repeat(order, counts[order])
    unit, gain = owner[source], np.append(np.full(units, np.inf), options.gain)[source]
    first = int(np.searchsorted(unit, network.rows))
    slots = line.take(unit[:first], unit[first:] - network.rows), gain[:first], gain[first:]
    longest_gap = _SHORT_GAP + 2 * int(offered[options.unit < network.rows].max(initial=0))
    longest_gap = min(longest_gap, _LONG_GAP)
    if network.nodes - units == 2:
        found, reward = align_so_many(
            *slots, longest_gap, links, network.total_cost(feasible) / max(links, 1) or 1.0
        )
    else:
        found, reward = align(*slots, longest_gap), 0.0
    filled = source[np.append(found.rows, first + found.columns)]
    taken = np.bincount(filled, minlength=len(owner))[units:]
    return unit[found.rows], unit[first + found.columns] - network.rows, taken, reward


def _price_bounds(network: Network, flow: Flow, hub_prices: Floats) -> tuple[Floats, Floats]:
    """By node: the prices at which no arc of the frame argues against its flow."""
    frame, (low, high) = network.frame, np.full((2, network.nodes), [[-np.inf], [np.inf]])
    forward, backward = flow.frame < frame.upper, flow.frame > frame.lower
    tail = np.append(frame.tail[forward], frame.head[backward])
    head = np.append(frame.head[forward], frame.tail[backward])
    cost = np.append(frame.cost[forward], -frame.cost[backward])
    np.minimum.at(high, tail, cost + hub_prices[head])
    np.maximum.at(low, head, hub_prices[tail] - cost)
    return low, high
