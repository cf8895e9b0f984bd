"""What any pair of units costs and whether it is allowed, without a matrix of pairs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numba import njit

from entirematch.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class PairList:
    """Supplied distances. A pair that is absent is barred."""

    units: int
    keys: Ints  # sorted; the lower unit times `units`, plus the higher
    distances: Floats

    @classmethod
    def of(cls, first: Ints, second: Ints, distances: Floats, units: int) -> Self:
        """Index the distances by pair, whichever unit comes first."""
        keys = np.minimum(first, second).astype(np.int64) * units + np.maximum(first, second)
        order = np.argsort(keys)
        return cls(units, keys[order], distances[order])

    def look_up(self, first: Ints, second: Ints) -> Floats:
        """The distance of each pair, or infinity if it is not listed."""
        keys = np.minimum(first, second) * self.units + np.maximum(first, second)
        found = np.searchsorted(self.keys, keys)
        listed = np.append(self.keys, -1)[found] == keys
        return np.where(listed, np.append(self.distances, np.inf)[found], np.inf)


@dataclass(frozen=True)
class Space:
    """A pair costs its squared distance, plus slope * max(0, |difference| - width) per hinge.

    It is allowed if both units are in one block, within `line_limit` on the line, and within each
    other limit.
    """

    points: Floats  # units by dimensions
    hinge_values: Floats  # hinges by units
    hinge_widths: Floats
    hinge_slopes: Floats
    block: Ints
    line: Floats  # the score: units are laid out along it
    line_limit: float
    limit_values: Floats  # limits by units
    limit_widths: Floats
    twins: Ints  # equal for units at the same point
    listed: PairList | None = None

    @property
    def bars_within_blocks(self) -> bool:
        """Whether some pairs in one block may be barred."""
        return self.listed is not None or np.isfinite(self.line_limit) or len(self.limit_widths) > 0

    @property
    def bars_pairs(self) -> bool:
        """Whether any pair may be barred."""
        return self.bars_within_blocks or bool(self.block.any())

    @cached_property
    def place(self) -> Ints:
        """Each unit's rank along the line. A lone covariate breaks the line's ties."""
        keys = [self.line]
        if self.points.shape[1] == 1:
            lone = self.points[:, 0]
            falls = lone[self.line.argmax()] < lone[self.line.argmin()]
            keys.insert(0, -lone if falls else lone)
        place = np.empty(len(self.line), dtype=np.int64)
        place[np.lexsort(keys)] = np.arange(len(place))
        return place

    @cached_property
    def is_line(self) -> bool:
        """Whether all that bears on a pair rises or falls along the line. Then uncrossing two
        links never costs more, nor bars either: the costs form a Monge matrix."""
        if self.listed is not None or self.points.shape[1] > 1 or len(self.limit_widths):
            return False
        order = np.argsort(self.place)
        steps = (np.diff(values[order]) for values in (*self.points.T, *self.hinge_values))
        return all(step.min() >= 0 or step.max() <= 0 for step in steps)

    def cost(self, first: Ints, second: Ints) -> Floats:
        """The cost of pairing each of `first` with the same entry of `second`."""
        costs = _squared_distances(self.points, first, second)
        hinges = zip(self.hinge_values, self.hinge_widths, self.hinge_slopes, strict=True)
        for values, width, slope in hinges:
            costs += slope * np.maximum(np.abs(values[first] - values[second]) - width, 0.0)
        return costs if self.listed is None else costs + self.listed.look_up(first, second)

    def allows(self, first: Ints, second: Ints) -> Mask:
        """Whether each of `first` may be paired with the same entry of `second`."""
        allowed = self.block[first] == self.block[second]
        allowed &= np.abs(self.line[first] - self.line[second]) <= self.line_limit
        for values, width in zip(self.limit_values, self.limit_widths, strict=True):
            allowed &= np.abs(values[first] - values[second]) <= width
        if self.listed is not None:
            allowed &= np.isfinite(self.listed.look_up(first, second))
        return allowed

    def limit_keys(self, units: Ints) -> list[np.ndarray]:
        """Units that agree on all of these have the same allowed partners."""
        if self.listed is not None:
            return [units]
        line = [self.line[units]] if np.isfinite(self.line_limit) else []
        return [*line, *self.limit_values[:, units]]

    def cost_keys(self, units: Ints) -> list[np.ndarray]:
        """Units that agree on all of these are at the same distance from every other."""
        return [self.twins[units], *self.hinge_values[:, units]]


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"})
def squared_distance(points: Floats, first: int, second: int) -> float:
    total = 0.0
    for k in range(points.shape[1]):
        difference = points[first, k] - points[second, k]
        total += difference * difference
    return total


@njit(nogil=True, cache=True)
def _squared_distances(points: Floats, first: Ints, second: Ints) -> Floats:
    result = np.empty(len(first))
    for pair in range(len(first)):
        result[pair] = squared_distance(points, first[pair], second[pair])
    return result
