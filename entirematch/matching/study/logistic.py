"""The logistic propensity score, fitted on a full-rank basis of the covariates."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from entirematch.arrays import Floats, Ints, Mask, chunks
from entirematch.matching.study.compact_matrix import CompactMatrix
from entirematch.matching.study.covariates import Covariates
from entirematch.matching.study.last_digits import grid_step, on_grid
from entirematch.matching.study.strata import snap_to_bounds

# A direction whose variance is this small beside the largest is collinearity and rounding.
_RANK_TOLERANCE = 1e-12
_STEP_TOLERANCE = 1e-9
_MAX_STEPS = 30
# On separation: a normal prior with standard deviation 2.5 on each standardized coefficient.
_RIDGE = 1 / 2.5**2
_LARGEST_LOG_ODDS = 30.0


def fit_logistic(
    covariates: Covariates, chosen: Ints, treated: Mask, weights: Floats | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """The scores, and the covariates that forced a penalised fit. `weights` have a mean of about 1
    where they are not 0."""
    basis, to_covariates, variances = _orthonormal_basis(covariates.values, chosen)
    seen = slice(None) if weights is None or weights.all() else weights > 0
    separating = [
        covariates.names[k] for k in chosen if _separates(covariates.values[seen, k], treated[seen])
    ]
    if not separating:
        coefficients, drift = _newton(basis, treated, np.zeros(basis.shape[1]), weights)
        if drift is not None:
            pull = np.abs(to_covariates @ drift[1:])
            order = np.argsort(-pull, kind="stable")
            separating = [covariates.names[chosen[k]] for k in order if pull[k] >= pull.max() / 4]
    if separating:
        coefficients, _ = _newton(basis, treated, _ridge(variances), weights)
    log_odds = on_grid(np.clip(basis @ coefficients, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    # Equal rows get equal scores, whatever the rounding of the matrix product.
    scores = expit(log_odds)[covariates.first_twins(chosen)]
    return snap_to_bounds(scores, within=grid_step(1.0)), tuple(separating)


def telling_columns(covariates: Covariates, chosen: Ints, treated: Mask) -> list[str]:
    """Those that do most to tell the arms apart, by their part in a penalised fit's log odds."""
    basis, to_covariates, variances = _orthonormal_basis(covariates.values, chosen)
    coefficients, _ = _newton(basis, treated, _ridge(variances))
    parts: dict[str, Floats] = {}
    for k, slope in zip(chosen, to_covariates @ coefficients[1:], strict=True):
        values = covariates.values[:, k] / np.abs(covariates.values[:, k]).max()
        column = covariates.columns[k]
        parts[column] = parts.get(column, 0.0) + slope * values / values.std()
    pull = {column: float(part.std()) for column, part in parts.items()}
    return [c for c in sorted(pull, key=lambda c: -pull[c]) if pull[c] >= max(pull.values()) / 3]


def penalised_slopes(values: CompactMatrix, treated: Mask, weights: Floats | None) -> Floats:
    """The log odds for one of each column's own units. Every column must vary."""
    chosen = np.arange(len(values.columns))
    basis, to_covariates, variances = _orthonormal_basis(values, chosen)
    coefficients, _ = _newton(basis, treated, _ridge(variances), weights)
    spread = np.array([column.std() for column in values.columns])
    return np.asarray(to_covariates @ coefficients[1:] / spread)


def held_out_logistic(
    values: CompactMatrix, chosen: Ints, treated: Mask, weights: Floats
) -> Callable[[Ints, Ints], Floats]:
    """For cross-fitting: log odds from the penalised fit, since any fold may show separation."""
    basis, _, variances = _orthonormal_basis(values, chosen)
    ridge = _ridge(variances)
    return lambda seen, held_out: (
        basis[held_out] @ _newton(basis[seen], treated[seen], ridge, weights[seen])[0]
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
    """The coefficients and, if the likelihood has no maximum, the direction they run off in."""
    sign = np.where(treated, -1.0, 1.0)
    say = np.ones(len(treated)) if weights is None else weights

    def loss(at: Floats) -> float:
        return float((say * np.logaddexp(0, sign * (basis @ at))).sum() + ridge @ at**2 / 2)

    coefficients = np.zeros(basis.shape[1])
    coefficients[0] = np.log(say[treated].sum() / say[~treated].sum())
    current = loss(coefficients)
    step = coefficients
    for _ in range(_MAX_STEPS * (4 if ridge.any() else 1)):
        log_odds = basis @ coefficients
        miss = expit(sign * log_odds)
        root_weight = np.sqrt(say * miss * (1 - miss))
        hessian = np.diag(ridge)
        for rows in chunks(*basis.shape):
            weighted = basis[rows] * root_weight[rows, None]
            hessian += weighted.T @ weighted
        curvature, directions = np.linalg.eigh(hessian)
        if curvature[0] <= 1e-13 * curvature[-1]:
            return coefficients, directions[:, 0]
        gradient = basis.T @ (-sign * say * miss) - ridge * coefficients
        step = directions @ (directions.T @ gradient / curvature)
        if np.abs(step).max() < _STEP_TOLERANCE * max(1.0, np.abs(coefficients).max()):
            return coefficients + step, None
        while (trial := loss(coefficients + step)) > current * (1 + 1e-12):
            step = step / 2
        coefficients, current = coefficients + step, trial
    return coefficients, step
