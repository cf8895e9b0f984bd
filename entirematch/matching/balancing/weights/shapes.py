"""The terms beyond means: each covariate's shape, and the interactions that tell the groups apart.

A penalty is how large an outcome's coefficient on the term might be. Bias needs a term to bear on
the treatment too, so each family of terms has a budget that goes mostly to the covariates that the
rules use.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations_with_replacement, permutations
from math import prod, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from entirematch.arrays import Floats, Ints, Mask
from entirematch.matching.balancing.weights.rules import BINS, Rule, find_rules
from entirematch.matching.balancing.weights.terms import Term
from entirematch.matching.roundoff import dense_ranks
from entirematch.matching.units import EncodedStudy

# Chosen on the simulations in benchmarks/confounding.py. Each is shared among the covariates.
_STEP_PENALTY = 1.0
_HINGE_PENALTY = 2.0
_SCORE_PENALTY = 4.0
_PRODUCT_PENALTIES = {2: 8.0, 3: 2.0}  # by degree
_SLOPE_PENALTY = 8.0
_RULE_PENALTY = 0.2  # of each rule
_EVEN_SHARE = 0.2  # of a budget, which goes to all covariates alike

# As chi-squared: what a search of many splits finds by chance, and what is conclusive.
_CHANCE = 10.0
_CERTAIN = 25.0

_INTERACTING = 14  # covariates
_MOST_OF_A_FAMILY = {2: 80, 3: 30, "slopes": 60}
_SAMPLE = 30_000  # units on which the terms are chosen
_LARGE = 2_500  # units; with fewer, a second search for rules takes time and gains little
_WORK = 6e9  # units times terms squared, which is the cost of one Newton step

Factor = Callable[[Ints | slice], np.ndarray]  # its values for these units


class _Shape(NamedTuple):
    factors: tuple[Factor, ...]
    penalty: float


def shape_terms(study: EncodedStudy, weights: Floats, sampling: Floats) -> list[Term]:
    """Choose splines, steps, products and rules to balance, each with its penalty.

    `weights` balance the means already, and are 0 for units that take no part.
    """
    columns = _Columns(study, weights > 0)
    if not columns.bins.size:
        return []
    # Units are in an order that says nothing about them.
    sample = np.flatnonzero(weights)[:_SAMPLE]
    treated = study.treated[sample]
    weights = (weights * sampling)[sample]
    rules = find_rules(columns.bins[sample], treated, weights)
    relevance = np.ones(columns.bins.shape[1])
    for rule, evidence in rules.items():
        for condition in sorted(rule):
            relevance[condition.covariate] += max(evidence - _CHANCE, 0) / len(rule)
    shares = _EVEN_SHARE / len(relevance) + (1 - _EVEN_SHARE) * relevance / relevance.sum()
    shapes = [*_curves(columns, shares), *_interactions(columns, shares)]
    if len(sample) >= _LARGE:
        rules = _rules_before_weighting(columns.bins[sample], treated, sampling[sample]) | rules
    for rule, evidence in rules.items():
        if evidence > _CERTAIN / 4:
            factors = tuple(partial(columns.side, *condition) for condition in sorted(rule))
            shapes.append(_Shape(factors, _RULE_PENALTY * min(evidence / _CERTAIN, 1) ** 2))

    # A term on which the groups already agree keeps a tenth of its penalty.
    signed = np.where(treated, weights, -weights)
    penalized = []
    for shape in shapes:
        term = Term.of(_values(shape, sample), shape.penalty)
        centred = term.step * (term.counts - np.average(term.counts, weights=weights))
        if variance := signed**2 @ centred**2:
            evidence = (signed @ centred) ** 2 / variance
            penalty = shape.penalty * (1 + evidence) / (_CHANCE + evidence)
            penalized.append((penalty * variance * (1 + evidence), shape, penalty))
    penalized.sort(key=lambda each: -each[0])
    most = int(sqrt(_WORK / len(sampling)))
    return [
        Term.of(sampling_applied(_values(shape, slice(None)), study, sampling), penalty)
        for _, shape, penalty in penalized[:most]
    ]


def sampling_applied(values: Floats, study: EncodedStudy, sampling: Floats) -> Floats:
    """Center a term at the treated's mean, and multiply it by the sampling weights.

    A total of 0 is then balance, whatever the controls weigh in all.
    """
    if not study.is_weighted:
        return values
    return np.asarray(sampling * (values - np.average(values, weights=sampling * study.treated)))


def _rules_before_weighting(bins: np.ndarray, treated: Mask, sampling: Floats) -> dict[Rule, float]:
    """A tree reaches an interaction by way of a difference in one of its covariates. Balancing the
    means removes that and leaves the interaction, so some are found only before weighting."""
    to_treated = sampling[treated].sum() / sampling[~treated].sum()
    return find_rules(bins, treated, sampling * np.where(treated, 1.0, to_treated))


def _values(shape: _Shape, units: Ints | slice) -> np.ndarray:
    return np.asarray(prod(factor(units) for factor in shape.factors), dtype=np.float64)


class _Columns:
    """The covariates matched on, in the forms that shapes are products of."""

    def __init__(self, study: EncodedStudy, offered: np.ndarray) -> None:
        self._values = study.covariates.values
        self._chosen = study.covariates.informative(study.spec.covariates)
        self._treated = np.flatnonzero(study.treated & offered)[:_SAMPLE]
        self._spread = study.spread
        self.numeric = ~study.covariates.binary[self._chosen]
        self.bins = np.empty((len(offered), len(self._chosen)), dtype=np.uint8, order="F")
        for position, k in enumerate(self._chosen):
            self.bins[:, position] = self._binned(dense_ranks(self._values.columns[k]))
        self._normal_scores = cache(self._all_normal_scores)

    def cuts(self, covariate: int, shares: Floats) -> list[int]:
        """The bins at these quantiles of the treated."""
        bins = self.bins[self._treated, covariate]
        return list(np.unique(np.quantile(bins, shares, method="lower")).tolist())

    def side(self, covariate: int, cut: int, above: bool, units: Ints | slice) -> np.ndarray:
        return np.asarray((self.bins[units, covariate] > cut) == above)

    def sign(self, covariate: int, units: Ints | slice) -> np.ndarray:
        """Which side of the study's median."""
        return np.sign(self.normal_score(covariate, units, centred=False))

    def hinge(self, covariate: int, share: float, units: Ints | slice) -> Floats:
        """How far out beyond this quantile of the treated, in standard deviations."""
        k = self._chosen[covariate]
        knot = np.quantile(self._values[self._treated, k], share, method="lower")
        outward = 1 if share >= 0.5 else -1
        return np.maximum(outward * (self._values[units, k] - knot), 0) / self._spread[k]

    def normal_score(self, covariate: int, units: Ints | slice, centred: bool = True) -> np.ndarray:
        scores = self._normal_scores(covariate)
        return scores[units] - (scores[self._treated].mean() if centred else 0)

    def _all_normal_scores(self, covariate: int) -> np.ndarray:
        ranks = dense_ranks(self._values.columns[self._chosen[covariate]])
        counts = np.bincount(ranks)
        scores = ndtri((np.cumsum(counts) - counts / 2) / len(ranks))[ranks]
        return np.asarray(scores / scores.std(), dtype=np.float32)

    def _binned(self, ranks: np.ndarray) -> np.ndarray:
        """Evenly among the treated, with two more cuts in the study's tails."""
        if ranks.max() < BINS:
            return ranks
        among_treated = np.quantile(
            ranks[self._treated], np.linspace(0, 1, BINS - 1)[1:-1], method="lower"
        )
        tails = np.quantile(ranks, [0.02, 0.98], method="lower")
        return np.searchsorted(np.union1d(among_treated, tails), ranks)


def _curves(columns: _Columns, shares: Floats) -> Iterator[_Shape]:
    for k in np.flatnonzero(columns.numeric).tolist():
        yield _Shape((partial(columns.normal_score, k),), _SCORE_PENALTY * shares[k])
        for cut in columns.cuts(k, np.arange(1, 8) / 8):
            yield _Shape((partial(columns.side, k, cut, True),), _STEP_PENALTY * shares[k])
        for share in (0.1, 0.3, 0.5, 0.7, 0.9, 0.98):
            yield _Shape((partial(columns.hinge, k, share),), _HINGE_PENALTY * shares[k])


def _interactions(columns: _Columns, shares: Floats) -> Iterator[_Shape]:
    """Products of normal scores, and slopes that differ on the two sides of another's median."""
    leading = np.argsort(-shares, kind="stable")[:_INTERACTING].tolist()

    def share_of(covariates: tuple[int, ...]) -> float:
        return float(shares[list(covariates)].prod())

    for degree, penalty in _PRODUCT_PENALTIES.items():
        products = [
            each
            for each in combinations_with_replacement(leading, degree)
            if all(columns.numeric[k] or each.count(k) == 1 for k in each)
        ]
        for each in sorted(products, key=share_of, reverse=True)[: _MOST_OF_A_FAMILY[degree]]:
            factors = tuple(partial(columns.normal_score, k) for k in each)
            yield _Shape(factors, penalty * share_of(each))
    pairs = [each for each in permutations(leading, 2) if columns.numeric[each[0]]]
    for first, second in sorted(pairs, key=share_of, reverse=True)[: _MOST_OF_A_FAMILY["slopes"]]:
        factors = partial(columns.sign, first), partial(columns.normal_score, second)
        yield _Shape(factors, _SLOPE_PENALTY * share_of((first, second)))
