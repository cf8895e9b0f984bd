"""Whether the groups differ by more than a randomized study's would (Hansen and Bowers 2008).

Where units are independent and have only their sets' weights, treatment is shuffled within the
sets. Otherwise the weighted differences are judged by the weighted totals of whole clusters, as if
those had been shuffled between the groups. Without clusters, each unit is its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, ndtr

from entirematch.arrays import Floats, Ints, Mask, chunks, first_members
from entirematch.contract.results.balance import OmnibusTest
from entirematch.matching.covariates import CompactMatrix, moments
from entirematch.matching.sets import MatchedSets

_RANK_TOLERANCE = 1.5e-8
_FEWEST_IN_AN_ARM = 4  # clusters; a total of fewer is too far from normal
_USUAL_LEVEL = 0.05


class BalanceTests(NamedTuple):
    p_values: list[float | None]  # by covariate
    omnibus: OmnibusTest

    @classmethod
    def withheld(cls, covariates: int, reason: str) -> "BalanceTests":
        return cls([None] * covariates, OmnibusTest(0.0, 0, None, reason))


def within_sets(
    values: CompactMatrix, tested: Mask, treated: Mask, sets: MatchedSets
) -> BalanceTests:
    """The tests within sets. One that rejects gives way to that by totals, if that is milder.

    Where nearly everyone is matched, a chance difference between the groups recurs in every set.
    Close sets then make it look systematic, even in a randomized study.
    """
    found = _shuffled_within_sets(values, tested, treated, sets)
    if len(sets.treated_in) == 1:
        return found
    overall = by_totals(values, tested, treated, sets.weights, None)
    p_values = [
        other if _is_milder(other, own) else own
        for own, other in zip(found.p_values, overall.p_values, strict=True)
    ]
    is_milder = _is_milder(overall.omnibus.p_value, found.omnibus.p_value)
    return BalanceTests(p_values, overall.omnibus if is_milder else found.omnibus)


def _is_milder(other: float | None, own: float | None) -> bool:
    return other is not None and own is not None and own < min(other, _USUAL_LEVEL)


def _shuffled_within_sets(
    values: CompactMatrix, tested: Mask, treated: Mask, sets: MatchedSets
) -> BalanceTests:
    """Test the treated units' total departure from their sets' means."""
    units = np.flatnonzero(sets.set_of >= 0)
    label, width = sets.set_of[units], values.shape[1]
    sizes = sets.treated_in + sets.controls_in
    factor = np.sqrt(sets.treated_in * sets.controls_in / (sizes * (sizes - 1.0)))
    origin = values[units[first_members(label)]]
    means = np.zeros_like(origin)
    for rows in chunks(len(units), width):
        present, local = np.unique(label[rows], return_inverse=True)
        members = sparse.csr_array((1 / sizes[label[rows]], (local, np.arange(len(local)))))
        means[present] += members @ (values[units[rows]] - origin[label[rows]])
    difference, covariance = np.zeros(width), np.zeros((width, width))
    for rows in chunks(len(units), width):
        centred = values[units[rows]] - origin[label[rows]] - means[label[rows]]
        difference += treated[units[rows]] @ centred
        centred *= factor[label[rows], None]
        covariance += centred.T @ centred
    return _tests(difference, covariance, tested)


def by_totals(
    values: CompactMatrix, tested: Mask, treated: Mask, weights: Floats, clusters: Ints | None
) -> BalanceTests:
    """Test the differences between the groups' weighted means."""
    width = values.shape[1]
    units = np.flatnonzero(weights)
    noun = "units" if clusters is None else "clusters"
    cluster = np.unique(units if clusters is None else clusters[units], return_inverse=True)[1]
    arms = treated[units], ~treated[units]
    totals = np.where(arms[0], weights[treated].sum(), -weights[~treated].sum())
    coefficients = weights[units] / totals
    # Kish's effective number of clusters, in the arm that has fewer.
    fewer = min(np.sum(np.bincount(cluster, coefficients * arm) ** 2) ** -1 for arm in arms)
    if round(fewer) < _FEWEST_IN_AN_ARM:
        reason = f"A group weighs as fewer than {_FEWEST_IN_AN_ARM} {noun} of equal weight."
        return BalanceTests.withheld(width, reason)
    heft = np.bincount(cluster, np.abs(coefficients)).astype(np.float64)
    scale = _pooling(heft, np.bincount(cluster, coefficients) > 0)
    centring = np.zeros(len(weights))
    centring[units] = scale[cluster] * np.abs(coefficients)
    centre = moments(values, centring)[0]
    # A cluster draws the centre towards itself, by its share of it.
    scale /= np.sqrt(1 - scale * heft / centring.sum())
    difference, covariance = np.zeros(width), np.zeros((width, width))
    for which, parts in _cluster_totals(values, centre, units, coefficients, cluster):
        difference += parts.sum(axis=0)
        parts *= scale[which, None]
        covariance += parts.T @ parts
    found = _tests(difference, covariance, tested)
    # The statistic is at most the number of clusters less one, however unlike the groups are.
    df = found.omnibus.df
    if df and (df > round(fewer) or chdtrc(df, len(heft) - 1) > _USUAL_LEVEL):
        reason = f"There are too few {noun} to test so many covariates together."
        return found._replace(omnibus=OmnibusTest(0.0, 0, None, reason))
    return found


def _pooling(heft: Floats, leans_treated: Mask) -> Floats:
    """By cluster: the factor that makes both groups' clusters weigh alike, so that all of them tell
    how a cluster varies. A small group's own would miss a rare value that it happens to lack."""
    side = leans_treated.astype(np.int64)
    mean_square = np.bincount(side, heft**2)[side] / np.bincount(side)[side]
    return np.asarray(np.sqrt(np.mean(heft**2) / mean_square))


def _cluster_totals(
    values: CompactMatrix, centre: Floats, units: Ints, coefficients: Floats, cluster: Ints
) -> Iterator[tuple[Ints, Floats]]:
    """Some clusters at a time, with each one's part in the differences."""
    order = np.argsort(cluster, kind="stable")
    last = np.append(np.diff(cluster[order]) > 0, True)
    carried = np.zeros(len(centre))
    for rows in chunks(len(order), len(centre)):
        members = order[rows]
        parts = (values[units[members]] - centre) * coefficients[members, None]
        parts[0] += carried
        starts = np.flatnonzero(np.append(True, last[rows][:-1]))
        totals = np.add.reduceat(parts, starts)
        # The last cluster may go on in the next chunk.
        finished = len(starts) - (not last[rows][-1])
        carried = totals[finished:].sum(axis=0)
        yield cluster[members[starts[:finished]]], totals[:finished]


def _tests(difference: Floats, covariance: Floats, tested: Mask) -> BalanceTests:
    deviation = np.sqrt(np.diag(covariance))
    varies = deviation > 0
    deviates = np.divide(difference, deviation, out=np.zeros_like(difference), where=varies)
    kept = np.flatnonzero(varies & tested)
    correlation = covariance[np.ix_(kept, kept)] / np.outer(deviation[kept], deviation[kept])
    variances, directions = np.linalg.eigh(correlation)
    full = variances > _RANK_TOLERANCE * variances.max(initial=0.0)
    chi_square = float(((deviates[kept] @ directions[:, full]) ** 2 / variances[full]).sum())
    df = int(full.sum())
    omnibus = OmnibusTest(chi_square, df, float(chdtrc(df, chi_square)) if df else None, None)
    return BalanceTests((2 * ndtr(-abs(deviates))).tolist(), omnibus)
