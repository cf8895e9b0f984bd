"""The propensity score: supplied, logistic, boosted, or whichever of the two predicts better."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from entirematch.arrays import Floats, Ints, Mask, chunks
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.spec import ScoreModel
from entirematch.learning.boosting import boost_log_odds
from entirematch.learning.cross_fitting import FOLDS, assign_folds, cross_fit
from entirematch.matching.covariates import CompactMatrix, Covariates
from entirematch.matching.roundoff import NOISE, grid_step, on_grid
from entirematch.matching.strata import snap_to_bounds
from entirematch.matching.units import EncodedStudy
from entirematch.solver.cores import Cores

_FEWEST_TO_BOOST = 2 * FOLDS  # in each arm
# One fold's model learns from as many rows as hold this many of the smaller arm. More would gain
# little, at a steady cost.
_ENOUGH_OF_AN_ARM = 12_000
_ENOUGH_TO_COMPARE = 4_000  # where the design chooses the model, and does not lean on the score

# A direction whose variance is this small beside the largest is collinearity and rounding.
_RANK_TOLERANCE = 1e-12
_STEP_TOLERANCE = 1e-9
_MAX_STEPS = 30
# On separation: a normal prior with standard deviation 2.5 on each standardized coefficient.
_RIDGE = 1 / 2.5**2
_LARGEST_LOG_ODDS = 30.0


@dataclass(frozen=True)
class Score:
    """Each unit's propensity score, and how it was fitted."""

    values: Floats
    model: ScoreModel | None  # None if supplied
    separating: tuple[str, ...] = ()  # the covariates that forced a penalized fit
    held_out_loss: dict[str, float] | None = None  # by model, where two were compared


def propensity_score(study: EncodedStudy, inside: Mask, cores: Cores) -> Score:
    """Fit the score on the units `inside` the study, and predict it for all.

    A boosted score is cross-fitted. Where the design compares models, the lower held-out log loss
    decides.
    """
    spec, treated = study.spec, study.treated
    if spec.propensity.column is not None:
        supplied = study.table[spec.propensity.column].to_numpy(dtype=np.float64)
        return Score(snap_to_bounds(supplied, within=NOISE), None)
    covariates, chosen = study.score_covariates()
    model = spec.propensity.model
    if not inside.all():
        chosen = chosen[[bool(np.ptp(covariates.values[inside, k])) for k in chosen]]
    relative = study.sampling / study.sampling[inside].mean() if study.is_weighted else 1.0
    weights = inside * relative
    has_units = np.bincount(treated[inside]).min() >= _FEWEST_TO_BOOST
    if model == "boosted" and not has_units:
        raise MatchingError(
            "too_few_to_boost",
            f"A boosted score needs {_FEWEST_TO_BOOST} units in each group. Set "
            "`propensity.model` to `logistic`.",
        )

    # Folds keep clusters whole, or trees would read the treatment off a cluster's own covariates.
    compares = model is None and spec.method.compares_scores and has_units
    groups = np.arange(len(treated))
    if study.clusters is not None:
        if _fill_the_folds(study.clusters[inside], treated[inside]):
            groups = study.clusters
        else:
            compares = False
    losses = None
    if len(chosen) and (compares or model == "boosted"):
        fold = np.zeros(len(treated), dtype=np.int64)
        fold[inside] = assign_folds(groups[inside], treated[inside], FOLDS)
        enough = _ENOUGH_TO_COMPARE if compares else _ENOUGH_OF_AN_ARM
        most_rows = enough * int(inside.sum()) // np.bincount(treated[inside]).min()
        held_out = partial(cross_fit, fold=fold, cores=cores, most_rows=most_rows, may_train=inside)
        boosted = held_out(_held_out_boosted(covariates.ranks(chosen), treated, groups, weights))
        if compares:
            logistic = held_out(held_out_logistic(covariates.values, chosen, treated, weights))
            losses = {
                "logistic": _loss(logistic, treated, weights),
                "boosted": _loss(boosted, treated, weights),
            }
        if losses is None or losses["boosted"] < losses["logistic"]:
            scores = _equal_for_twins(expit(boosted), covariates.first_twins(chosen))
            return Score(scores, "boosted", held_out_loss=losses)
    scores, separating = fit_logistic(covariates, chosen, treated, weights)
    return Score(scores, "logistic", separating, losses)


def _held_out_boosted(
    ranks: CompactMatrix, treated: Mask, groups: Ints, weights: Floats
) -> Callable[[Ints, Ints], Floats]:
    """Trees cut halfway between values, where a held-out value would fall by its last digit. So
    they are given ranks, and weights without their last digits."""
    weights = weights.astype(np.float32).astype(np.float64)

    def predict(training: Ints, held_out: Ints) -> Floats:
        fitted = boost_log_odds(
            ranks[training], treated[training], groups[training], weights[training]
        )
        return fitted(ranks[held_out])

    return predict


def _fill_the_folds(clusters: Ints, treated: Mask) -> bool:
    return all(len(np.unique(clusters[arm])) >= FOLDS for arm in (treated, ~treated))


def _loss(log_odds: Floats, treated: Mask, weights: Floats) -> float:
    """The mean negative log likelihood."""
    losses = np.logaddexp(0, np.where(treated, -log_odds, log_odds))
    return float(np.average(losses, weights=weights))


def _equal_for_twins(scores: Floats, twin: Ints) -> Floats:
    """Equal rows may fall in different folds. They get the mean of their scores."""
    return np.asarray(np.bincount(twin, scores)[twin] / np.bincount(twin)[twin])


def fit_logistic(
    covariates: Covariates, chosen: Ints, treated: Mask, weights: Floats | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """Fit a logistic regression by maximum likelihood or, under separation, with a ridge penalty.

    Returns the scores, and the covariates that separate the groups. `weights` have a mean of about
    1 where they are not 0.
    """
    basis, to_covariates, variances = _orthonormal_basis(covariates.values, chosen)
    training = slice(None) if weights is None or weights.all() else weights > 0
    separating = [
        covariates.names[k]
        for k in chosen
        if _separates(covariates.values[training, k], treated[training])
    ]
    if not separating:
        coefficients, drift = _newton(basis, treated, np.zeros(basis.shape[1]), weights)
        if drift is not None:
            contribution = np.abs(to_covariates @ drift[1:])
            order = np.argsort(-contribution, kind="stable")
            separating = [
                covariates.names[chosen[k]]
                for k in order
                if contribution[k] >= contribution.max() / 4
            ]
    if separating:
        coefficients, _ = _newton(basis, treated, _ridge(variances), weights)
    log_odds = on_grid(np.clip(basis @ coefficients, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    # Equal rows get equal scores, whatever the rounding of the matrix product.
    scores = expit(log_odds)[covariates.first_twins(chosen)]
    return snap_to_bounds(scores, within=grid_step(1.0)), tuple(separating)


def predictive_columns(covariates: Covariates, chosen: Ints, treated: Mask) -> list[str]:
    """The columns that contribute most to the log odds of a ridge logistic regression."""
    basis, to_covariates, variances = _orthonormal_basis(covariates.values, chosen)
    coefficients, _ = _newton(basis, treated, _ridge(variances))
    parts: dict[str, Floats] = {}
    for k, slope in zip(chosen, to_covariates @ coefficients[1:], strict=True):
        values = covariates.values[:, k] / np.abs(covariates.values[:, k]).max()
        column = covariates.columns[k]
        parts[column] = parts.get(column, 0.0) + slope * values / values.std()
    contribution = {column: float(part.std()) for column, part in parts.items()}
    return [
        c
        for c in sorted(contribution, key=lambda c: -contribution[c])
        if contribution[c] >= max(contribution.values()) / 3
    ]


def penalized_coefficients(values: CompactMatrix, treated: Mask, weights: Floats | None) -> Floats:
    """The slopes of a ridge logistic regression, in each column's own units. All must vary."""
    chosen = np.arange(len(values.columns))
    basis, to_covariates, variances = _orthonormal_basis(values, chosen)
    coefficients, _ = _newton(basis, treated, _ridge(variances), weights)
    spread = np.array([column.std() for column in values.columns])
    return np.asarray(to_covariates @ coefficients[1:] / spread)


def held_out_logistic(
    values: CompactMatrix, chosen: Ints, treated: Mask, weights: Floats
) -> Callable[[Ints, Ints], Floats]:
    """For cross-fitting: log odds from the penalized fit, since any fold may show separation."""
    basis, _, variances = _orthonormal_basis(values, chosen)
    ridge = _ridge(variances)
    return lambda training, held_out: (
        basis[held_out] @ _newton(basis[training], treated[training], ridge, weights[training])[0]
    )


def _ridge(variances: Floats) -> Floats:
    return np.concatenate([[0.0], _RIDGE / variances])


def _orthonormal_basis(values: CompactMatrix, chosen: Ints) -> tuple[Floats, Floats, Floats]:
    """An intercept and uncorrelated columns of unit variance that span the covariates."""
    units = len(values)
    scale = np.array([np.abs(values[:, k]).max() for k in chosen])
    mean = np.array([(values[:, k] / size).mean() for k, size in zip(chosen, scale, strict=True)])
    covariance = np.zeros((len(chosen), len(chosen)))
    for rows in chunks(units, len(chosen)):
        centred = values[rows, chosen] / scale - mean
        covariance += centred.T @ centred / units
    spread = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(spread, spread))
    kept = variances > _RANK_TOLERANCE * variances.max(initial=0.0)
    to_covariates = directions[:, kept] / np.sqrt(variances[kept])
    basis = np.ones((units, 1 + kept.sum()))
    for rows in chunks(units, len(chosen)):
        basis[rows, 1:] = (values[rows, chosen] / scale - mean) / spread @ to_covariates
    return basis, to_covariates, variances[kept]


def _separates(values: Floats, treated: Mask) -> bool:
    """Whether some cut on this covariate alone has each arm on one side, ties allowed."""
    ones, zeros = values[treated], values[~treated]
    return bool(ones.min() >= zeros.max() or zeros.min() >= ones.max())


def _newton(
    basis: Floats, treated: Mask, ridge: Floats, weights: Floats | None = None
) -> tuple[Floats, Floats | None]:
    """Newton's method: the coefficients and, if the likelihood has no maximum, the direction in
    which they diverge."""
    sign = np.where(treated, -1.0, 1.0)
    weight = np.ones(len(treated)) if weights is None else weights

    def loss(at: Floats) -> float:
        return float((weight * np.logaddexp(0, sign * (basis @ at))).sum() + ridge @ at**2 / 2)

    coefficients = np.zeros(basis.shape[1])
    coefficients[0] = np.log(weight[treated].sum() / weight[~treated].sum())
    current = loss(coefficients)
    step = coefficients
    for _ in range(_MAX_STEPS * (4 if ridge.any() else 1)):
        log_odds = basis @ coefficients
        residual = expit(sign * log_odds)
        root_weight = np.sqrt(weight * residual * (1 - residual))
        hessian = np.diag(ridge)
        for rows in chunks(*basis.shape):
            weighted = basis[rows] * root_weight[rows, None]
            hessian += weighted.T @ weighted
        curvature, directions = np.linalg.eigh(hessian)
        if curvature[0] <= 1e-13 * curvature[-1]:
            return coefficients, directions[:, 0]
        gradient = basis.T @ (-sign * weight * residual) - ridge * coefficients
        step = directions @ (directions.T @ gradient / curvature)
        if np.abs(step).max() < _STEP_TOLERANCE * max(1.0, np.abs(coefficients).max()):
            return coefficients + step, None
        while (trial := loss(coefficients + step)) > current * (1 + 1e-12):
            step = step / 2
        coefficients, current = coefficients + step, trial
    return coefficients, step
