"""The distance between units and the limits on pairs, from the spec."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from scipy.stats import rankdata

from entirematch.arrays import Floats, Ints, chunks, group_codes
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.spec import CaliperSpec
from entirematch.matching.covariates import CompactMatrix, Covariates, levels_of
from entirematch.matching.roundoff import NOISE, dense_ranks, grid_step, on_grid
from entirematch.matching.spec import MatchSpec
from entirematch.solver.space import PairList, Space

_EIGENVALUE_CUT = 1.5e-8
_MOST_NOISE = 1e-4
_NEW_DIRECTION = 1e-7  # of a row's length: less that is left of it is rounding


@dataclass(frozen=True)
class Caliper:
    """A caliper, with its width worked out on the scale of the scores or their logits."""

    values: Floats  # each unit's score, on the caliper's scale
    width: float
    limit: float  # the width, and any allowance for rounding


def caliper_on(score: Floats, spec: CaliperSpec | None) -> Caliper | None:
    """The spec's caliper for these propensity scores, if it has one."""
    if spec is None:
        return None
    values = np.asarray(logit(score)) if spec.scale == "logit" else score
    if not np.isfinite(values).all():
        raise MatchingError(
            "score_without_logit",
            "A propensity score of exactly 0 or 1 has no logit. Leave out "
            "`distance.caliper.scale`, or supply scores strictly between 0 and 1.",
        )
    size = np.ptp(values)
    values = on_grid(values, size)
    if spec.units == "score":
        return Caliper(values, spec.width, spec.width + 2 * grid_step(size))
    width = float(on_grid(spec.width * values.std(ddof=1), size))
    return Caliper(values, width, width)


def build_space(
    table: pd.DataFrame,
    ids: pd.Index,
    covariates: Covariates,
    score: Floats,
    caliper: Caliper | None,
    spec: MatchSpec,
    blocks: Sequence[Ints] = (),
) -> Space:
    """Put the spec's distance and its limits on pairs in the solver's terms.

    The Mahalanobis distance becomes a squared Euclidean one, and a soft caliper a hinge penalty. A
    pair must agree on `blocks` as it must on the spec's exact columns.
    """
    units, distance = len(table), spec.distance
    points, twins = np.zeros((units, 0)), np.zeros(units, dtype=np.int64)
    if distance.metric in ("rank_mahalanobis", "mahalanobis"):
        chosen = covariates.informative(spec.covariates)
        points = whiten(covariates, chosen, ranked=distance.metric == "rank_mahalanobis")
        twins = covariates.first_twins(chosen)
        repeats = np.flatnonzero(twins != np.arange(units))
        points[repeats] = points[twins[repeats]]

    if caliper is not None and distance.caliper is not None and distance.caliper.scale == "logit":
        # Units that tie on the rounded logit must tie on the score, or no one order sorts both.
        score = expit(caliper.values)
    score = on_grid(score, np.ptp(score))
    hinges = [(score, 0.0, 1.0)] if distance.metric == "propensity" else []
    line, line_limit = score, np.inf
    if caliper is not None and distance.caliper is not None:
        if distance.caliper.hard:
            line, line_limit = caliper.values, caliper.limit
        else:
            hinges.append((caliper.values, caliper.limit, distance.caliper.penalty))

    within = sorted(distance.within)
    limits = np.array([table[name].to_numpy(np.float64) for name in within]).reshape(-1, units)
    missing = np.isnan(limits)
    widths = np.empty(len(within))
    for k, name in enumerate(within):
        limits[k], widths[k] = _limit_without_units(limits[k], distance.within[name])
    exact = [levels_of(table[name])[0] for name in sorted(spec.design.exact)]
    space = Space(
        points=points,
        hinge_values=np.array([values for values, _, _ in hinges]).reshape(-1, units),
        hinge_widths=np.array([width for _, width, _ in hinges], dtype=np.float64),
        hinge_slopes=np.array([slope for _, _, slope in hinges], dtype=np.float64),
        block=group_codes(units, [*exact, *missing, *blocks]),
        line=line,
        line_limit=line_limit,
        limit_values=limits,
        limit_widths=widths,
        twins=twins,
    )
    if distance.metric != "supplied" or distance.pairs is None:
        return space
    return replace(space, listed=_listed_pairs(distance.pairs, ids), twins=np.arange(units))


def whiten(covariates: Covariates, chosen: Ints, ranked: bool) -> Floats:
    """Points whose squared distances are the (rank-based) Mahalanobis distances."""
    units, binary = len(covariates.values), covariates.binary[chosen]

    def measured(k: int) -> np.ndarray:
        column = covariates.values[:, k]
        if covariates.binary[k]:
            return np.asarray(column == column.max())
        return np.asarray(rankdata(column) if ranked else column / np.abs(column).max())

    values = CompactMatrix(units, map(measured, chosen))
    mean = np.array([column.mean() for column in values.columns])
    # The two values of a binary covariate are half of all ranks apart.
    step = np.where(binary & ranked, units / 2, 1.0)
    covariance = np.zeros((len(chosen), len(chosen)))
    for rows in chunks(*values.shape):
        centred = (values[rows] - mean) * step
        covariance += centred.T @ centred / (units - 1)
    spread = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(spread, spread))
    kept = variances > _EIGENVALUE_CUT * variances.max(initial=0.0)
    # Ties shrink the variance of ranks; dividing by that of 1..N keeps rare levels from dominating.
    scale = np.full(len(chosen), np.sqrt(units * (units + 1) / 12)) if ranked else spread
    transform = directions[:, kept] / np.sqrt(variances[kept]) / scale[:, None]
    # Any rotation gives the same distances. In this one, units that agree on the binary
    # covariates agree on the first coordinates, so a scan's boxes can tell them from the rest.
    rarer = np.round(np.minimum(mean, 1 - mean) * units)
    turn = np.argsort(np.where(binary, -rarer, 0.0), kind="stable")
    transform = transform @ _axes_along(transform[turn[::-1]])[::-1].T
    points = np.empty((units, kept.sum()))
    for rows in chunks(*values.shape):
        points[rows] = on_grid((values[rows] - mean) * step @ transform)
    return points


def _axes_along(rows: Floats) -> Floats:
    """Orthonormal axes, one for each row that leaves the span of those before it. A QR
    decomposition would let rounding choose the signs, and an axis for each row that does not."""
    axes = np.zeros((rows.shape[1], rows.shape[1]))
    found = 0
    for row in rows:
        residual = row - axes[:found] @ row @ axes[:found]
        residual -= axes[:found] @ residual @ axes[:found]  # twice, for what rounding left over
        if np.linalg.norm(residual) > _NEW_DIRECTION * np.linalg.norm(row):
            axes[found] = residual / np.linalg.norm(residual)
            found += 1
    return axes


def _limit_without_units(values: Floats, limit: float) -> tuple[Floats, float]:
    """The values in multiples of their limit, and that limit. 0.4 and 0.1 are within 0.3, though
    their floating-point difference is a hair more."""
    missing = np.isnan(values)
    if limit == 0 or missing.all():
        return dense_ranks(values).astype(np.float64), 0.5
    size = np.abs(values[~missing]).max()
    # Noise is not allowed for so far that large whole numbers would pass a limit.
    noise = max(4 * np.spacing(size), min(NOISE * size, _MOST_NOISE))
    origin = np.quantile(values[~missing], 0.5, method="lower")
    unit = max(limit, noise)
    multiples = np.where(missing, 0.0, values - origin) / unit
    return on_grid(multiples), float(on_grid((limit + noise) / unit)) + 2 * grid_step(1.0)


def _listed_pairs(pairs: pd.DataFrame, ids: pd.Index) -> PairList:
    treated, controls = ids.get_indexer(pairs["treated"]), ids.get_indexer(pairs["control"])
    if (treated < 0).any() or (controls < 0).any():
        raise MatchingError("unknown_id", "The supplied pairs name an id that is not in the data.")
    return PairList.of(treated, controls, pairs["distance"].to_numpy(np.float64), len(ids))
