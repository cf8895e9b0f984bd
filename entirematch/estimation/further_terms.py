"""Terms that the correction needs beside the covariates, chosen by the bias that each would leave.

A term that leaves little costs precision for nothing, so most studies get none.
"""

import math
from typing import NamedTuple

import numpy as np

from entirematch.arrays import Floats, Mask
from entirematch.estimation.least_squares import (
    regression_terms,
    standardized_terms,
    treatment_coefficients,
)
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.learning.ridge import fit_ridge

_TOLERATED_BIAS = 0.25  # of a standard error, with which a 95% interval covers 94.3%
_BEYOND_CHANCE = 4.0  # a chi-squared on two degrees, over the largest that noise would give
_SETS_A_PRODUCT = 20
_MOST_PRODUCTS = 20
_FEWEST_KNOWN = 5  # in each arm, for a comparison among those who have a covariate
_RIDGE = 1e-6  # lets a categorical column keep all its levels


class Terms(NamedTuple):
    names: list[str]
    columns: list[Floats]  # with a value for each row of the table

    def beside(self, covariates: Floats) -> Floats:
        return np.column_stack([covariates, *self.columns]) if self.columns else covariates


NO_TERMS = Terms([], [])


class _Regression(NamedTuple):
    shares: Floats
    coefficients: Floats  # of each outcome, in the treatment's coefficient
    residuals: Floats

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.coefficients * self.residuals))


def _regression(sample: Sample, covariates: Floats) -> _Regression | None:
    terms = regression_terms(sample, covariates)
    if terms is None:
        return None
    shares = sample.weights / sample.weights.sum()
    outcome = sample.outcome - sample.outcome[0]
    residuals = outcome - terms @ (shares * outcome @ terms)
    if np.abs(residuals).max() <= 1e-9 * np.abs(outcome).max():
        return None
    return _Regression(shares, treatment_coefficients(terms, sample), residuals)


def products_left_apart(
    sample: Sample, covariates: Floats, names: list[str], treated: Mask
) -> Terms:
    """The squares and products that still differ between the arms, and bear on the outcome.

    `names` are those of the first columns of `covariates`, which alone are multiplied.
    """
    fit = _regression(sample, covariates)
    if fit is None or not names:
        return NO_TERMS
    weights = sample.on_all_rows(sample.weights, len(covariates))
    everyone = standardized_terms(covariates[:, : len(names)], weights)[1]
    values = everyone[sample.rows]
    squares = values**2

    def total_and_chi_squared(coefficients: Floats) -> tuple[Floats, Floats]:
        total = values.T * coefficients @ values
        return total, total**2 / np.maximum(squares.T * coefficients**2 @ squares, 1e-300)

    difference, of_treatment = total_and_chi_squared(fit.coefficients)
    covariance, of_outcome = total_and_chi_squared(fit.shares * fit.residuals)
    variance = squares.T * fit.shares @ squares - (values.T * fit.shares @ values) ** 2
    bias = np.triu(np.abs(difference * covariance) / np.maximum(variance, 1e-9))
    candidates = len(names) * (len(names) + 1) / 2
    is_real = of_treatment + of_outcome > 2 * math.log(candidates) + _BEYOND_CHANCE
    pairs = np.argwhere(is_real & (bias > _TOLERATED_BIAS * fit.error))
    most = min((len(sample.sizes) - covariates.shape[1]) // _SETS_A_PRODUCT, _MOST_PRODUCTS)
    pairs = pairs[np.argsort(-bias[tuple(pairs.T)], kind="stable")[: max(most, 0)]]
    products = [everyone[:, j] * everyone[:, k] for j, k in pairs]
    terms = [term for each in products for term in _by_arm(each, sample, treated)]
    return Terms([f"{names[j]} × {names[k]}" for j, k in pairs], terms)


def _by_arm(values: Floats, sample: Sample, treated: Mask) -> list[Floats]:
    """A term with a slope in each arm, so that the effect is read at the treated's mean of it."""
    mean = np.average(values[sample.rows], weights=sample.weights * sample.treated)
    return [values, (values - mean) * treated]


def incomplete_confounders(sample: Sample, covariates: Floats, study: MatchedStudy) -> Terms:
    """Terms that take the effect from the units who have each confounder with missing values.

    Among the others the match could not see it, so their difference may be biased, and gets a
    term of its own. A second term carries the effect over to them, by their other covariates.
    """
    chosen = study.covariates.informative(study.correct_for)
    is_mark = study.covariates.marks_missing[chosen]
    fit = _regression(sample, covariates) if is_mark.any() else None
    if fit is None:
        return NO_TERMS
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
    order = np.argsort(biases, kind="stable")
    needed = np.sort(order[np.cumsum(biases[order]) > _TOLERATED_BIAS * fit.error])
    terms = []
    for k in needed:
        others = covariates[:, ~blocks[k] & ~is_mark]
        chance = fit_ridge(others, marks[:, k])(others) if others.size else np.zeros(len(marks))
        terms += [marks[:, k], marks[:, k] * study.treated, *_by_arm(chance, sample, study.treated)]
    return Terms(columns[is_mark][needed].tolist(), terms)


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
