"""Covariate balance: standardized differences and variance ratios, with their tests."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Mask
from entirematch.contract.results.balance import BalanceRow, GroupComparison, OmnibusTest
from entirematch.matching.covariates import (
    CompactMatrix,
    Covariates,
    encode,
    moments,
    standard_deviations,
    standardized,
)
from entirematch.matching.diagnostics.balance_tests import BalanceTests, by_totals, within_sets
from entirematch.matching.sets import MatchedSets
from entirematch.matching.units import EncodedStudy

_SCORE = "propensity score"


@dataclass(frozen=True)
class Balance:
    """The balance table, with the omnibus test before and after matching."""

    rows: list[BalanceRow]
    omnibus_before: OmnibusTest
    omnibus_after: OmnibusTest


def study_balance(study: EncodedStudy, sets: MatchedSets, before: Floats | None = None) -> Balance:
    """The balance of a study's covariates, with the tests that suit its clusters and weights.

    `before` has the weights before matching, if they are not the sampling weights.
    """
    before = study.sampling if before is None else before
    clusters = study.clusters
    if clusters is None and study.ids.has_duplicates:
        clusters = pd.factorize(study.ids)[0]  # a unit that is in several cohorts

    def tests(of: MatchedSets) -> BalanceTests:
        tested = study.covariates.values, study.matched_on, study.treated
        # Weights that were chosen for balance make the groups alike as wholes, and not set by set.
        is_weighted = np.ptp(before) > 0 or (of is sets and study.spec.method.has_own_target)
        if clusters is None and not is_weighted:
            return within_sets(*tested, of)
        return by_totals(*tested, of.weights, clusters)

    return assess_balance(
        study.covariates, study.matched_on, study.treated, sets, study.spread, before, tests
    )


def assess_balance(
    covariates: Covariates,
    matched_on: Mask,
    treated: Mask,
    sets: MatchedSets,
    spread: Floats,
    sampling: Floats | float = 1.0,
    tests: Callable[[MatchedSets], BalanceTests] | None = None,
) -> Balance:
    """Compare the groups on every covariate, before and after matching.

    `spread` has the standard deviations to divide by. The omnibus test covers those `matched_on`.
    Unless other `tests` are given, treatment is shuffled within sets.
    """
    same_label = np.zeros(len(treated), dtype=np.int64)
    one_block = MatchedSets.from_labels(same_label, treated, "att", sampling)
    values = covariates.values
    tests = tests or partial(within_sets, values, matched_on, treated)
    tests_before, tests_after = tests(one_block), tests(sets)
    spreads = np.array([spread, standard_deviations(values, treated, "treated", one_block.weights)])
    before = _compare(values, treated, one_block.weights, spreads, tests_before)
    after = _compare(values, treated, sets.weights, spreads, tests_after)
    rows = [
        BalanceRow(
            name, column, bool(covariates.binary[k]), bool(matched_on[k]), before[k], after[k]
        )
        for k, (name, column) in enumerate(zip(covariates.names, covariates.columns, strict=True))
    ]
    return Balance(rows, tests_before.omnibus, tests_after.omnibus)


def score_balance(
    score: Floats, study: EncodedStudy, sets: MatchedSets, before: Floats | None = None
) -> BalanceRow:
    """The propensity score's row of the balance table.

    `before` has the weights before matching, if they are not the sampling weights.
    """
    before = study.sampling if before is None else before
    covariate = encode(pd.DataFrame({_SCORE: score}), [_SCORE])
    standardize = study.spec.diagnostics.standardize
    matched_on = np.zeros(1, dtype=bool)
    spread = standard_deviations(covariate.values, study.treated, standardize, study.sampling)
    untested = BalanceTests.withheld(1, "The score was fitted to tell the groups apart.")
    return assess_balance(
        covariate, matched_on, study.treated, sets, spread, before, lambda _: untested
    ).rows[0]


def _compare(
    values: CompactMatrix, treated: Mask, weights: Floats, spreads: Floats, tests: BalanceTests
) -> list[GroupComparison]:
    """`spreads` has a row of the spec's standard deviations, and one of the treated's."""
    mean_treated, variance_treated = moments(values, weights * treated)
    mean_control, variance_control = moments(values, weights * ~treated)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = variance_treated / variance_control
    std_diff, by_treated = standardized(mean_treated - mean_control, spreads)
    p_values = np.array(tests.p_values, dtype=object)
    ks_distance = _ks_distances(values, treated, weights)
    table = np.column_stack(
        [mean_treated, mean_control, std_diff, ratio, p_values, ks_distance, by_treated]
    )
    return [GroupComparison(*row) for row in table.tolist()]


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
