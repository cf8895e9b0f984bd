"""Covariate balance: standardized differences, variance ratios and Hansen and Bowers' tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc, ndtr

from entirematch.arrays import Floats, Mask, chunks, first_members
from entirematch.contract.results.balance import BalanceRow, GroupComparison, OmnibusTest
from entirematch.matching.covariates import (
    CompactMatrix,
    Covariates,
    encode,
    moments,
    standard_deviations,
    standardized,
)
from entirematch.matching.sets import MatchedSets
from entirematch.matching.units import EncodedStudy

_RANK_TOLERANCE = 1.5e-8
_SCORE = "propensity score"


@dataclass(frozen=True)
class Balance:
    """The balance table, with the omnibus test before and after matching."""

    rows: list[BalanceRow]
    omnibus_before: OmnibusTest
    omnibus_after: OmnibusTest


def assess_balance(
    covariates: Covariates,
    matched_on: Mask,
    treated: Mask,
    sets: MatchedSets,
    spread: Floats,
    sampling: Floats | float = 1.0,
) -> Balance:
    """Compare the groups on every covariate, before and after matching.

    `spread` has the standard deviations to divide by. The omnibus test covers those `matched_on`.
    """
    same_label = np.zeros(len(treated), dtype=np.int64)
    one_block = MatchedSets.from_labels(same_label, treated, "att", sampling)
    values = covariates.values
    spreads = np.array([spread, standard_deviations(values, treated, "treated", one_block.weights)])
    before, omnibus_before = _compare(values, matched_on, treated, one_block, spreads)
    after, omnibus_after = _compare(values, matched_on, treated, sets, spreads)
    rows = [
        BalanceRow(
            name, column, bool(covariates.binary[k]), bool(matched_on[k]), before[k], after[k]
        )
        for k, (name, column) in enumerate(zip(covariates.names, covariates.columns, strict=True))
    ]
    return Balance(rows, omnibus_before, omnibus_after)


def score_balance(
    score: Floats, study: EncodedStudy, sets: MatchedSets, before: Floats | None = None
) -> BalanceRow:
    """The propensity score's row of the balance table.

    `before` has the weights before matching, if they are not the sampling weights.
    """
    before = study.sampling if before is None else before
    covariate = encode(pd.DataFrame({_SCORE: score}), [_SCORE])
    standardize = study.spec.diagnostics.standardize
    untested = np.zeros(1, dtype=bool)
    spread = standard_deviations(covariate.values, study.treated, standardize, study.sampling)
    return assess_balance(covariate, untested, study.treated, sets, spread, before).rows[0]


def _compare(
    values: CompactMatrix, tested: Mask, treated: Mask, sets: MatchedSets, spreads: Floats
) -> tuple[list[GroupComparison], OmnibusTest]:
    """`spreads` has a row of the spec's standard deviations, and one of the treated's."""
    mean_treated, variance_treated = moments(values, sets.weights * treated)
    mean_control, variance_control = moments(values, sets.weights * ~treated)
    difference, covariance = _randomization_moments(values, treated, sets)
    deviation = np.sqrt(np.diag(covariance))
    varies = deviation > 0
    deviates = np.divide(difference, deviation, out=np.zeros_like(difference), where=varies)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = variance_treated / variance_control
    std_diff, by_treated = standardized(mean_treated - mean_control, spreads)
    p_value, ks_distance = 2 * ndtr(-abs(deviates)), _ks_distances(values, treated, sets.weights)
    table = np.column_stack(
        [mean_treated, mean_control, std_diff, ratio, p_value, ks_distance, by_treated]
    )

    kept = np.flatnonzero(varies & tested)
    correlation = covariance[np.ix_(kept, kept)] / np.outer(deviation[kept], deviation[kept])
    variances, directions = np.linalg.eigh(correlation)
    full = variances > _RANK_TOLERANCE * variances.max(initial=0.0)
    chi_square = float(((deviates[kept] @ directions[:, full]) ** 2 / variances[full]).sum())
    df = int(full.sum())
    omnibus = OmnibusTest(chi_square, df, float(chdtrc(df, chi_square)) if df else None)
    return [GroupComparison(*row) for row in table.tolist()], omnibus


def _ks_distances(values: CompactMatrix, treated: Mask, weights: Floats) -> Floats:
    """Kolmogorov-Smirnov: the largest difference between the weighted distribution functions."""
    units = np.flatnonzero(weights)
    totals = np.where(treated, weights[treated].sum(), -weights[~treated].sum())
    steps, distances = (weights / totals)[units], np.zeros(values.shape[1])
    for k in range(values.shape[1]):
        column = values[units, k]
        lowest = column == column.min()
        if (lowest | (column == column.max())).all():  # two values need no sorting
            differences = np.array([0.0 if lowest.all() else steps[lowest].sum()])
        else:
            differences = np.cumsum(np.bincount(np.unique(column, return_inverse=True)[1], steps))
        distances[k] = np.abs(differences).max()
    return np.minimum(distances, 1.0)


def _randomization_moments(
    values: CompactMatrix, treated: Mask, sets: MatchedSets
) -> tuple[Floats, Floats]:
    """The treated units' total departure from their set means, and its covariance when treatment
    is shuffled within sets."""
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
    return difference, covariance
