"""The terms to be balanced: their values, penalties and limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from entirematch.arrays import Floats, Ints, Mask, chunks
from entirematch.matching.fine_balance import Layer

# Values are held as 16-bit whole numbers. That takes a quarter of the memory, and a column's units
# and last digits leave no trace in them.
_LARGEST = 32_000
_OFF_CENTRE = 0.4817  # in rounding, since whole-numbered data often lie exactly halfway
_LEVEL_PENALTY = 30.0  # leaves a level of fine balance a small fraction of a unit apart


class Term(NamedTuple):
    """One function of the covariates to balance."""

    counts: np.ndarray  # by unit
    step: float  # what one count is worth
    penalty: float  # against bias, to be scaled by how much precision can be spared
    least_penalty: float  # whatever the priority
    limit: float  # for each treated unit kept

    @classmethod
    def of(
        cls, values: np.ndarray, penalty: float, least_penalty: float = 0.0, limit: float = np.inf
    ) -> Self:
        """Center the values, and hold them as 16-bit integers."""
        # Both arms weigh the same, so any origin will do. The median keeps indicators sparse.
        centred = values - np.quantile(values * 1.0, 0.5, method="lower")
        step = float(np.abs(centred).max()) / _LARGEST or 1.0
        counts = np.floor(centred / step + _OFF_CENTRE).astype(np.int16)
        return cls(counts, _few_digits(step), penalty, least_penalty, _few_digits(limit))


@dataclass(frozen=True)
class Terms:
    """A matrix of units by terms. The levels of fine balance come last, and are held as codes."""

    counts: np.ndarray
    steps: Floats
    levels: Ints  # units by layers: the term of each unit's level
    penalties: Floats
    least_penalties: Floats
    limits: Floats

    @classmethod
    def of(cls, terms: Sequence[Term], layers: Sequence[Layer], units: int) -> Self:
        """Stack the terms, and add an indicator for each level of fine balance."""
        counts = np.empty((units, len(terms)), dtype=np.int16)
        for rows in chunks(units, len(terms)):
            counts[rows] = np.array([term.counts[rows] for term in terms], dtype=np.int16).T
        levels = np.empty((units, len(layers)), dtype=np.int64)
        width = len(terms)
        for position, layer in enumerate(layers):
            levels[:, position] = width + layer.level
            width += len(layer.labels)
        further = width - len(terms)
        return cls(
            counts=counts,
            steps=np.array([term.step for term in terms]),
            levels=levels,
            penalties=np.array([term.penalty for term in terms] + [0.0] * further),
            least_penalties=np.array(
                [term.least_penalty for term in terms] + [_LEVEL_PENALTY] * further
            ),
            limits=np.array([term.limit for term in terms] + [np.inf] * further),
        )

    def of_units(self, units: Ints | Mask) -> Self:
        """The rows of these units alone."""
        return replace(self, counts=self.counts[units], levels=self.levels[units])

    def scores(self, coefficients: Floats) -> Floats:
        """Each unit's linear predictor under these coefficients."""
        scaled = coefficients[: len(self.steps)] * self.steps
        scores = coefficients[self.levels].sum(axis=1)
        for rows in chunks(*self.counts.shape):
            scores[rows] += self.counts[rows].astype(np.float64) @ scaled
        return np.asarray(scores)

    def totals(self, weights: Floats) -> Floats:
        """Each term's weighted sum over the units."""
        totals = np.asarray(weights @ self._indicators())
        for rows in chunks(*self.counts.shape):
            totals[: len(self.steps)] += weights[rows] @ self.counts[rows].astype(np.float64)
        totals[: len(self.steps)] *= self.steps
        return totals

    def scatter(self, weights: Floats, block: Ints) -> Floats:
        """The weighted sums of squares and products, about each block's mean."""
        units = np.flatnonzero(weights)
        if not len(units):
            return np.zeros((len(self.penalties), len(self.penalties)))
        dense = len(self.steps)
        weights = weights[units]
        block = np.unique(block[units], return_inverse=True)[1]
        root = np.sqrt(weights)
        shares = weights / np.sqrt(np.bincount(block, weights))[block]
        by_block = sparse.csc_array((shares, (block, np.arange(len(units)))))
        indicators = self._indicators()[units][:, dense:]
        weighted = sparse.csr_array(indicators * root[:, None])

        own = np.zeros((dense, dense))
        mixed = np.zeros((indicators.shape[1], dense))
        means = np.zeros((by_block.shape[0], dense))
        for rows in chunks(len(units), dense // 4):
            values = self.counts[units[rows]] * self.steps
            means += by_block[:, rows] @ values
            values *= root[rows, None]
            own += values.T @ values
            mixed += weighted[rows].T @ values
        level_means = by_block @ indicators
        mixed -= level_means.T @ means
        of_levels = (weighted.T @ weighted - level_means.T @ level_means).toarray()
        return np.block([[own - means.T @ means, mixed.T], [mixed, of_levels]])

    def _indicators(self) -> sparse.csr_array:
        units, layers = self.levels.shape
        entries = np.ones(units * layers), self.levels.ravel(), np.arange(units + 1) * layers
        return sparse.csr_array(entries, shape=(units, len(self.penalties)))


def _few_digits(value: float) -> float:
    return float(f"{value:.6g}")
