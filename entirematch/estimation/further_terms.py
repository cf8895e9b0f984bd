"""Terms that the correction needs beside the covariates, chosen by the bias that each would leave.

A term that leaves little costs precision for nothing, so most studies get none.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from entirematch.arrays import Floats, Mask
from entirematch.estimation.least_squares import (
    TOLERATED_BIAS,
    regression_terms,
    residuals_on,
    standardized_terms,
    treatment_coefficients,
)
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.learning.ridge import fit_ridge

_BEYOND_CHANCE = 4.0  # a chi-squared on two degrees, over the largest that noise would give
_SETS_A_PRODUCT = 15
_MOST_PRODUCTS = 10
_FEWEST_KNOWN = 5  # in each arm, for a comparison among those who have a covariate
# Where some columns do confound, the bias of the others is probably underestimated.
_STILL_TOLERATED = 0.3
_RIDGE = 1e-6  # lets a categorical column keep all its levels


class Terms(NamedTuple):
    """Each column has a value for each row of the table."""

    names: Sequence[str] = ()  # of the table's columns that they come from
    columns: Sequence[Floats] = ()
    modifiers: Sequence[Floats] = ()  # of the effect, which is read at the treated's mean of them


class _Regression(NamedTuple):
    coefficients: Floats  # of each outcome, in the treatment's coefficient
    residuals: Floats
    tolerated_bias: float


def _regression(sample: Sample, covariates: Floats) -> _Regression | None:
    """None also where the fit is exact, and leaves no bias."""
    terms = regression_terms(sample, covariates)
    if terms is None:
        return None
    residuals = residuals_on(terms, sample)
    if np.ptp(residuals) <= 1e-9 * np.ptp(sample.outcome):
        return None
    coefficients = treatment_coefficients(terms, sample)
    error = float(np.linalg.norm(coefficients * residuals))
    return _Regression(coefficients, residuals, TOLERATED_BIAS * error)


def products_left_apart(sample: Sample, covariates: Floats, names: Sequence[str]) -> Terms:
    """The squares and products that still differ between the arms, and bear on the outcome.

    Only the first of `covariates` are multiplied, and `names` has the column behind each.
    """
    fit = _regression(sample, covariates)
    if fit is None or not names:
        return Terms()
    weights = sample.on_all_rows(sample.weights, len(covariates))
    standard, bounded = standardized_terms(covariates, weights)
    # Rounded, since the last digits follow the order of the rows.
    everyone = bounded[:, : len(names)].round(6)
    values = everyone[sample.rows]
    squares = values**2

    def total_and_chi_squared(coefficients: Floats) -> tuple[Floats, Floats]:
        total = values.T * coefficients @ values
        return total, total**2 / np.maximum(squares.T * coefficients**2 @ squares, 1e-300)

    difference, of_treatment = total_and_chi_squared(fit.coefficients)
    # Among the treated, a product may bear on the effect instead. Equal weights see the most.
    controls = ~sample.treated
    linear = np.column_stack([np.ones(len(values)), standard[sample.rows]])[controls]
    residuals = fit.residuals * controls
    residuals[controls] -= linear @ np.linalg.lstsq(linear, residuals[controls])[0]
    covariance, of_outcome = total_and_chi_squared(residuals / controls.sum())
    shares = sample.weights / sample.weights.sum()
    variance = squares.T * shares @ squares - (values.T * shares @ values) ** 2
    bias = np.triu(np.abs(difference * covariance) / np.maximum(variance, 1e-9))
    candidates = len(names) * (len(names) + 1) / 2
    is_real = of_treatment + of_outcome > 2 * math.log(candidates) + _BEYOND_CHANCE
    pairs = np.argwhere(is_real & (bias > fit.tolerated_bias))
    spare_sets = len(sample.sizes) - covariates.shape[1]
    most = np.clip(spare_sets // _SETS_A_PRODUCT, 0, _MOST_PRODUCTS)
    pairs = pairs[np.argsort(-bias[tuple(pairs.T)], kind="stable")[:most]]
    return Terms(
        names=list(dict.fromkeys(names[k] for k in pairs.ravel().tolist())),
        columns=[everyone[:, j] * everyone[:, k] for j, k in pairs],
    )


def incomplete_confounders(sample: Sample, covariates: Floats, study: MatchedStudy) -> Terms:
    """Terms that take the effect from the units who have each confounder with missing values.

    Among the others the match could not see it, so their difference may be biased, and gets a
    term of its own. The effect is carried over to them by their chance of lacking it.
    """
    chosen = study.covariates.informative(study.correct_for)
    is_mark = study.covariates.marks_missing[chosen]
    fit = _regression(sample, covariates) if is_mark.any() else None
    if fit is None:
        return Terms()
    columns = np.array(study.covariates.columns)[chosen]
    marks = covariates[:, is_mark]
    # Columns that go missing together cannot stand in for each other.
    together = marks.T @ marks > marks.sum(axis=0)[:, None] / 2
    blocks = np.array([np.isin(columns, columns[is_mark][each]) & ~is_mark for each in together])
    shifts = _shifts_when_omitted(sample, covariates, study.treated, blocks)
    treated_weights = sample.on_all_rows(sample.weights * sample.treated, len(marks))
    # A shift arose among those who have the column, and is as large among those who lack it.
    biases = shifts / (1 - marks.mean(axis=0)) * np.average(marks, 0, treated_weights)
    for arm in (sample.treated, ~sample.treated):
        biases[(1 - marks[sample.rows[arm]]).sum(axis=0) < _FEWEST_KNOWN] = 0.0
    biases *= np.sign(biases.sum())
    if biases.sum() <= fit.tolerated_bias:
        return Terms()
    order = np.argsort(biases, kind="stable")
    needed = np.sort(order[np.cumsum(biases[order]) > _STILL_TOLERATED * fit.tolerated_bias])
    chances = []
    for k in needed:
        others = covariates[:, ~blocks[k] & ~is_mark]
        chances += [fit_ridge(others, marks[:, k])(others)] if others.size else []
    return Terms(
        names=columns[is_mark][needed].tolist(),
        columns=[*marks.T[needed], *(marks.T[needed] * study.treated), *chances],
        modifiers=chances,
    )


def _shifts_when_omitted(sample: Sample, covariates: Floats, treated: Mask, blocks: Mask) -> Floats:
    """How far the estimate would move if each block of covariates, with its squares, were unknown.

    That is their bearing on the outcome, times how they differed before matching, given the rest.
    """
    standard, bounded = standardized_terms(covariates, np.ones(len(treated)))
    is_squared = blocks.any(axis=0)
    design = np.column_stack(
        [treated, np.ones(len(treated)), standard, bounded[:, is_squared] ** 2]
    )
    blocks = np.column_stack([np.zeros((len(blocks), 2), bool), blocks, blocks[:, is_squared]])
    ridge = _RIDGE * np.eye(design.shape[1])
    matched = design[sample.rows]
    weighted = matched.T * sample.weights / sample.weights.sum()
    outcome = sample.outcome - sample.outcome[0]
    slopes = np.linalg.solve(weighted @ matched + ridge, weighted @ outcome)
    precision = np.linalg.inv(design.T @ design / len(design) + ridge)
    differences = [-np.linalg.solve(precision[np.ix_(b, b)], precision[b, 0]) for b in blocks]
    return np.array([slopes[b] @ each for b, each in zip(blocks, differences, strict=True)])
