"""The squares and two-way products of covariates on which the matched groups differ most.

With X the centred covariates and W a group's weights, X'WX holds the mean of every such term, and
the same of X squared holds their second moments. So only the few that are listed are ever formed.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.special import ndtri

from entirematch.arrays import Floats, Ints, chunks
from entirematch.contract.results.balance import MOST_FACTORS, MOST_TERMS, BalanceRow, TermRow
from entirematch.contract.thresholds import FAR_APART
from entirematch.matching.covariates import CompactMatrix, moments, standardized
from entirematch.matching.units import EncodedStudy

_FALSE_ALARMS = 0.05  # the most that randomized studies may have a term beyond chance
_DIGITS = 10  # figures that agree this far are tied, and smaller ones are 0


@dataclass(frozen=True)
class _Factors:
    """Covariates in standard deviations from their mean, so that their units drop out."""

    values: CompactMatrix
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, study: EncodedStudy, chosen: Ints) -> Self:
        columns = study.covariates.values.columns
        values = CompactMatrix(len(study.treated), (columns[k] for k in chosen))
        centre, variance = moments(values, study.sampling)
        return cls(values, centre, np.sqrt(np.where(variance > 0, variance, 1.0)))

    def mean_products(self, weights: Floats, power: int = 1) -> Floats:
        """The weighted mean of each term, raised to this power."""
        units = np.flatnonzero(weights)
        total = np.zeros((len(self.centre), len(self.centre)))
        for rows in chunks(len(units), len(self.centre)):
            block = self.values[units[rows]]
            block -= self.centre
            block /= self.scale
            block **= power
            block *= np.sqrt(weights[units[rows], None])
            total += block.T @ block
        return np.asarray(total / weights.sum())

    def product(self, pair: Ints) -> Floats:
        return np.asarray(((self.values[:, pair] - self.centre[pair]) / self.scale[pair]).prod(1))


def higher_order_balance(
    study: EncodedStudy, balance: list[BalanceRow], weights: Floats
) -> list[TermRow]:
    """The squares and products with the largest standardized differences after matching.

    One is marked as far apart only if it is also beyond chance, by Bonferroni's bound.
    """
    chosen = _considered(study, balance)
    pairs = _pairs([balance[k] for k in chosen])
    if not len(pairs):
        return []
    factors = _Factors.of(study, chosen)
    before, after, spread = (each[*pairs.T] for each in _differences(factors, study, weights))
    before = standardized(before, spread)
    after = standardized(after, spread)
    errors_by_chance = -ndtri(_FALSE_ALARMS / 2 / len(pairs))  # Bonferroni's bound
    rows = []
    for k in np.argsort(-np.abs(after).round(_DIGITS), kind="stable")[:MOST_TERMS]:
        first, second = (balance[each].covariate for each in chosen[pairs[k]])
        error = _chance_error(factors.product(pairs[k]), spread[k], study, weights)
        rows.append(
            TermRow(
                term=f"{first}^2" if first == second else f"{first} * {second}",
                factors=[first, second],
                before=float(before[k]),
                after=float(after[k]),
                far_apart=bool(abs(after[k]) > max(FAR_APART, errors_by_chance * error)),
            )
        )
    return rows


def _considered(study: EncodedStudy, balance: list[BalanceRow]) -> Ints:
    """Of the covariates matched on, those whose distributions differed most before matching."""
    varying = study.covariates.informative(study.spec.covariates).tolist()
    # A column's two levels mirror each other, so the second stands for both.
    mirrored = [
        k
        for k, following in pairwise(varying)
        if balance[k].binary
        and balance[k].column == balance[following].column
        and study.covariates.columns.count(balance[k].column) == 2
    ]
    distinct = np.array([k for k in varying if k not in mirrored], dtype=np.int64)
    apart = np.round([balance[k].before.ks_distance for k in distinct], _DIGITS)
    return distinct[np.sort(np.argsort(-apart, kind="stable")[:MOST_FACTORS])]


def _pairs(rows: list[BalanceRow]) -> Ints:
    """An indicator's square, or its product with another of its column, only restates means."""
    columns = np.array([row.column for row in rows], dtype=object)
    wanted = np.triu(columns[:, None] != columns)
    np.fill_diagonal(wanted, [not row.binary for row in rows])
    return np.argwhere(wanted)


def _differences(
    factors: _Factors, study: EncodedStudy, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Before and after matching, and the standard deviation to divide them by.

    That is from the mean of the groups' variances, whatever `standardize` says: a product with a
    rare level may hardly vary in one group, where any difference would look vast.
    """
    before, after, variance = np.zeros((3, len(factors.centre), len(factors.centre)))
    for sign, arm in ((1, study.treated), (-1, ~study.treated)):
        share = arm * study.sampling / study.sampling[arm].sum()
        mean = factors.mean_products(share)
        before += sign * mean
        after += sign * factors.mean_products(arm * weights)
        if np.count_nonzero(share) > 1:
            variance += (factors.mean_products(share, 2) - mean**2) / (1 - share @ share) / 2
    noise = 10.0**-_DIGITS
    return (
        np.where(np.abs(before) > noise, before, 0.0),
        np.where(np.abs(after) > noise, after, 0.0),
        np.sqrt(np.where(variance > noise, variance, 0.0)),
    )


def _chance_error(term: Floats, spread: float, study: EncodedStudy, weights: Floats) -> float:
    """Of the standardized difference, had the units or their clusters been randomized.

    It is the larger of what the groups' sizes give and what the term's own values give, which
    allows for a difference that is owed to a few extreme units.
    """
    treated = study.treated
    coefficients = weights / np.where(treated, weights[treated].sum(), -weights[~treated].sum())
    parts = coefficients * (term - np.average(term, weights=np.abs(coefficients)))
    if study.clusters is not None:
        parts = np.bincount(study.clusters, parts).astype(np.float64)
    own = np.linalg.norm(parts) / spread if spread else 0.0
    return float(max(np.linalg.norm(coefficients), own))
