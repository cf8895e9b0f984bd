"""Maximum flow over every allowed pair, without listing them (Dinic 1970).

Each phase numbers the nodes by their steps from an excess, then sends flow along rising numbers
until no path is left. A row finds its columns in the partner tree. Unlike Dinic's, a phase ends
paths of any length, which takes far fewer phases where a caliper makes them long.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from entirematch.arrays import Ints, Mask, count_by
from entirematch.solver.network import Flow, Network
from entirematch.solver.partners import NO_KEY, PartnerTree, find, lower_key, set_keys

# A column's key is its step less its price times this, which hides dearer columns from a row.
_PRICE = 1 << 34
_UNSEEN = 1 << 33
_DRAIN = 1 << 32  # hubs that lead straight to a deficit are numbered down from here


class _Graph(NamedTuple):
    """The listed arcs that have room, grouped by the node they leave."""

    first: Ints
    target: Ints
    room: Ints
    excess: Ints  # by node
    step: Ints
    offset: Ints  # from a unit's step to its key


def route(
    network: Network, tree: PartnerTree, flow: Flow, usable: Mask, prices: Ints
) -> tuple[Flow, Mask]:
    """Move all the excess that can be, over the `usable` arcs of the frame and the pairs of equal
    price. No allowed column may be cheaper than its row. Also returns what the rest can reach."""
    rows, nodes, frame = network.rows, network.nodes, network.frame
    offset = -_PRICE * prices
    while True:
        if network.pairs.space.listed is None:
            flow = flow.used()
        amounts = flow.amounts
        tail, head = np.append(frame.tail, flow.row), np.append(frame.head, rows + flow.column)
        excess = network.supply - count_by(tail, amounts, nodes) + count_by(head, amounts, nodes)
        if not excess.any():
            return flow, np.zeros(nodes, dtype=bool)
        tight = np.append(usable, prices[flow.row] == prices[rows + flow.column])
        ahead = np.append(frame.upper - flow.frame, np.full(len(flow.row), _UNSEEN)) * tight
        behind = np.append(flow.frame - frame.lower, flow.amount) * tight
        first, target, room, place = _lay_out(tail, head, ahead, behind, nodes)
        step = _drains(network, ahead, behind, excess)
        graph = _Graph(first, target, room, excess, step, offset)
        set_keys(tree, _UNSEEN + offset[rows : network.units])
        if not _number_steps(graph, tree, np.empty(nodes, np.int64)):
            return flow, step < _DRAIN // 2
        keys = np.where(step < _UNSEEN, step + offset, NO_KEY)
        set_keys(tree, keys[rows : network.units])
        before, links = room.copy(), np.empty((3, 2 * nodes), np.int64)
        row, column, amount = links[:, : _send(graph, tree, links, np.empty((3, nodes), np.int64))]
        sent = np.append(before - room, 0)
        flow = flow.with_amounts(amounts + sent[place[0]] - sent[place[1]])
        flow = Flow(
            flow.frame,
            np.append(flow.row, row),
            np.append(flow.column, column),
            np.append(flow.amount, amount),
        )


def _drains(network: Network, ahead: Ints, behind: Ints, excess: Ints) -> Ints:
    """Steps above all others for the hubs that reach a deficit through hubs alone."""
    frame, step = network.frame, np.full(network.nodes, _UNSEEN)
    among = np.flatnonzero(np.minimum(frame.tail, frame.head) >= network.units)
    forward, backward = among[ahead[among] > 0], among[behind[among] > 0]
    tail = np.append(frame.tail[forward], frame.head[backward])
    head = np.append(frame.head[forward], frame.tail[backward])
    nearest, number = network.units + np.flatnonzero(excess[network.units :] < 0), _DRAIN
    while len(nearest):
        step[nearest] = number
        nearest, number = tail[(step[head] == number) & (step[tail] == _UNSEEN)], number - 1
    return step


@njit(nogil=True, cache=True)
def _lay_out(
    tail: Ints, head: Ints, ahead: Ints, behind: Ints, nodes: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Last comes the place of each arc, forward and backward, or -1."""
    first = np.zeros(nodes + 2, np.int64)
    for arc in range(len(tail)):
        first[tail[arc] + 2] += ahead[arc] > 0
        first[head[arc] + 2] += behind[arc] > 0
    for node in range(nodes):
        first[node + 2] += first[node + 1]
    target, room = np.empty(first[-1], np.int64), np.empty(first[-1], np.int64)
    place = np.full((2, len(tail)), -1)
    for arc in range(len(tail)):
        ways = (tail[arc], head[arc], ahead[arc]), (head[arc], tail[arc], behind[arc])
        for way, (start, end, free) in enumerate(ways):
            if free > 0:
                place[way, arc] = at = first[start + 1]
                target[at], room[at], first[start + 1] = end, free, at + 1
    return first, target, room, place


@njit(nogil=True, cache=True, _nrt=False)
def _number_steps(graph: _Graph, tree: PartnerTree, queue: Ints) -> bool:
    """Breadth first from every excess. Returns whether that reaches a deficit."""
    first, target, _, excess, step, offset = graph
    rows, leaves = len(tree.centres), len(tree.key) // 2
    front, rear, found = 0, 0, False
    for node in range(len(excess)):
        if excess[node] > 0 and step[node] == _UNSEEN:
            step[node], queue[rear], rear = 0, node, rear + 1
        found |= excess[node] > 0 and step[node] > 0
    while front < rear:
        node, front = queue[front], front + 1
        found |= excess[node] < 0
        for arc in range(first[node], first[node + 1]):
            other = target[arc]
            if step[other] == _UNSEEN:
                step[other], queue[rear], rear = step[node] + 1, other, rear + 1
            found |= step[other] > _DRAIN // 2
        leaf = find(tree, node, _UNSEEN + offset[node], 1 if node < rows else 0)
        while leaf:
            other = rows + tree.column[leaf - leaves]
            if step[other] == _UNSEEN:
                step[other], queue[rear], rear = step[node] + 1, other, rear + 1
            lower_key(tree.key, leaf, NO_KEY)
            leaf = find(tree, node, _UNSEEN + offset[node], leaf)
    return found


@njit(nogil=True, cache=True, _nrt=False)
def _send(graph: _Graph, tree: PartnerTree, links: Ints, scratch: Ints) -> int:
    """Depth first, until every excess is gone or blocked. Returns how many links it wrote."""
    first, target, room, excess, step, offset = graph
    rows, columns, leaves = len(tree.centres), len(tree.leaf), len(tree.key) // 2
    path, next_arc, next_leaf, written = scratch[0], scratch[1], scratch[2], 0
    for node in range(len(excess)):
        next_arc[node], next_leaf[node] = first[node], node < rows
    for source in range(len(excess)):
        depth, path[0] = 0, source
        while excess[source] > 0 and depth >= 0 and written + depth < links.shape[1]:
            node = path[depth]
            if excess[node] < 0:
                amount = min(excess[source], -excess[node])
                for passed in path[:depth]:
                    if next_arc[passed] < first[passed + 1]:
                        amount = min(amount, room[next_arc[passed]])
                for k in range(depth):
                    if next_arc[path[k]] < first[path[k] + 1]:
                        room[next_arc[path[k]]] -= amount
                    else:
                        links[0, written], links[1, written] = path[k], path[k + 1] - rows
                        links[2, written], written = amount, written + 1
                excess[source] -= amount
                excess[node] += amount
                depth = 0
                continue
            arc, end = next_arc[node], first[node + 1]
            while arc < end and not (room[arc] and step[node] < step[target[arc]] < _UNSEEN):
                arc += 1
            next_arc[node] = arc
            if arc == end:
                next_leaf[node] = find(tree, node, step[node] + 1 + offset[node], next_leaf[node])
            if arc < end or next_leaf[node]:
                depth += 1
                path[depth] = (
                    target[arc] if arc < end else rows + tree.column[next_leaf[node] - leaves]
                )
            else:
                step[node], depth = _UNSEEN, depth - 1
                if rows <= node < rows + columns:
                    lower_key(tree.key, tree.leaf[node - rows], NO_KEY)
    return written
