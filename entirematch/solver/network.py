"""The flow network around the pairs, and a flow through it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, count_by
from entirematch.solver.pairs import Pairs


@dataclass(frozen=True)
class Arcs:
    """Directed arcs, each with bounds on its flow, a cost and a priority."""

    tail: Ints
    head: Ints
    lower: Ints
    upper: Ints
    cost: Floats
    # Flow on arcs of priority 1 is made least, then that on 2, and so on; cost comes last.
    priority: Ints

    @classmethod
    def of(
        cls,
        tail: Ints | int,
        head: Ints | int,
        upper: Ints | int,
        *,
        lower: Ints | int = 0,
        cost: Floats | float = 0.0,
        priority: int = 0,
    ) -> Self:
        """Build arcs from arrays or scalars, which are broadcast."""
        whole = np.broadcast_arrays(*np.atleast_1d(tail, head, lower, upper, priority))
        tails, heads, lowers, uppers, priorities = (part.astype(np.int64) for part in whole)
        return cls(tails, heads, lowers, uppers, np.zeros(len(tails)) + cost, priorities)

    @classmethod
    def join(cls, parts: Sequence["Arcs"]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, chosen: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def reduced_cost(self, prices: Floats) -> Floats:
        """Each arc's cost, plus the price at its head, minus the price at its tail."""
        return self.cost + (prices[self.head] - prices[self.tail])

    def net_outflow(self, flow: Ints, nodes: int) -> Ints:
        """By node, the flow out less the flow in."""
        return count_by(self.tail, flow, nodes) - count_by(self.head, flow, nodes)


@dataclass(frozen=True)
class Flow:
    """Flow on each arc of the frame, and on the pairs considered so far."""

    frame: Ints
    row: Ints
    column: Ints
    amount: Ints

    def used(self) -> Self:
        """The same flow without the pairs that carry none."""
        return self.take(self.amount > 0)

    def take(self, chosen: Ints | Mask) -> Self:
        """Only the chosen pairs, and the whole frame."""
        return type(self)(self.frame, self.row[chosen], self.column[chosen], self.amount[chosen])

    def with_amounts(self, amounts: Ints) -> Self:
        """The same arcs with new flows, given in the order of `Network.arcs`."""
        frame, amount = np.split(amounts, [len(self.frame)])
        return replace(self, frame=frame, amount=amount)

    @property
    def amounts(self) -> Ints:
        """The flow on the frame, then on the pairs."""
        return np.concatenate([self.frame, self.amount])

    def unseen(self, row: Ints, column: Ints) -> Ints:
        """Where these pairs are not yet among this flow's, each pair once."""
        keys, first = np.unique((row << 32) + column, return_index=True)
        known = np.append(np.sort((self.row << 32) + self.column), -1)
        return first[known[np.searchsorted(known[:-1], keys)] != keys]

    def extended(self, row: Ints, column: Ints) -> Self:
        """With these pairs appended, at no flow."""
        return type(self)(
            self.frame,
            np.concatenate([self.row, row]),
            np.concatenate([self.column, column]),
            np.concatenate([self.amount, np.zeros(len(row), dtype=np.int64)]),
        )


@dataclass(frozen=True)
class Network:
    """Nodes are the rows, then the columns, then hubs. Every allowed pair is an implicit arc.

    The frame holds all other arcs. Prices fall along the flow: the reduced cost of an arc is its
    cost, plus the price at its head, minus the price at its tail.
    """

    pairs: Pairs
    frame: Arcs
    supply: Ints
    capacity: Ints  # the most that each row, then each column, can put on pairs

    @property
    def rows(self) -> int:
        return len(self.pairs.rows)

    @property
    def units(self) -> int:
        """How many nodes are rows or columns."""
        return len(self.capacity)

    @property
    def nodes(self) -> int:
        return len(self.supply)

    def arcs(self, flow: Flow, costs: Floats | float) -> Arcs:
        """The frame, then the flow's pairs."""
        head = self.rows + flow.column
        upper = np.minimum(self.capacity[flow.row], self.capacity[head])
        return Arcs.join([self.frame, Arcs.of(flow.row, head, upper, cost=costs)])

    def total_cost(self, flow: Flow) -> float:
        """The flow's cost on the pairs and on the frame."""
        used = flow.used()
        pair_cost = self.pairs.cost(used.row, used.column) @ used.amount
        return float(pair_cost + self.frame.cost @ flow.frame)
