"""A flexible prediction of the untreated outcome.

Several learners each predict every unit from other units, and are blended by how well they predict
the controls.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import nnls

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.results.effects import LEARNERS
from entirematch.estimation.least_squares import (
    arm_coefficients,
)
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.learning.boosting import boost_mean
from entirematch.learning.cross_fitting import FOLDS, assign_folds, cross_fit
from entirematch.learning.ridge import fit_ridge
from entirematch.learning.splines import fit_splines
from entirematch.matching.roundoff import NOISE
from entirematch.matching.sets import MatchedSets
from entirematch.solver.cores import Cores

_FEWEST_CONTROLS = 4 * FOLDS
# With fewer units than these to learn from, the two find too little to be worth their time.
_FEWEST_FOR_SPLINES = 80
_FEWEST_FOR_TREES = 300
_MOST_ROWS = 40_000  # that one fold's models learn from: more gains little, at a steady cost
_MOST_ROWS_FOR_SPLINES = 12_000  # whose memory is rows times pieces
# The blend must beat the linear model with this confidence. Lower would find milder curves, and
# add noise where there are none.
_CLEARLY_BETTER = 0.975
_UNMATCHED_WEIGHT = 0.1  # in the blend, beside a matched control's mean weight of 1


@dataclass(frozen=True)
class Prediction:
    """The blend's prediction of each unit's outcome without the treatment."""

    predicted: Floats
    # Columns of how far each learner lies from the blend, times the root of its share.
    disagreement: Floats
    shares: dict[str, float]
    beats_linear: bool
    unexplained: float

    def model_error(self, sample: Sample) -> float:
        """How far the learners' own estimates spread around the blend's. No unit's residual shows
        a flaw that the model has for all of them."""
        coefficients = arm_coefficients(sample, 1.0, -1.0)
        return float(np.linalg.norm(coefficients @ self.disagreement[sample.rows]))


def blended_prediction(
    outcome: Floats, effect: float, features: Floats, study: MatchedStudy, cores: Cores
) -> Prediction | None:
    """The learners see both arms with `effect` taken out. So however well the covariates tell the
    arms apart, they cannot be credited with it."""
    clusters = study.clusters
    matched = study.matched
    blends = []
    side_weights = []
    # The effect on the treated lacks their untreated outcome, and that on the controls their
    # treated one. The effect on all is the two together, each with its part of the weights.
    for side, arm, sign in (("att", study.treated, 1), ("atc", ~study.treated, -1)):
        if study.spec.estimand in (side, "ate"):
            weights = MatchedSets.from_labels(matched.sets, arm[matched.rows]).weights
            weights = matched.on_all_rows(weights, len(outcome))
            untreated = outcome - sign * effect * arm
            model = _fit_blend(features, arm, untreated, study.sets, weights, clusters, cores)
            if model is None:
                return None
            side_weights.append(weights)
            blends.append(model)
    total = np.where(sum(side_weights) > 0, sum(side_weights), 1.0)
    predicted = np.zeros(len(outcome))
    disagreement = []
    for weight, model in zip(side_weights, blends, strict=True):
        predicted += weight / total * model.predicted
        shares = list(model.blend.values())
        deviations = (model.by_learner - model.predicted[:, None]) * np.sqrt(shares)
        disagreement.append((weight / total)[:, None] * deviations)
    return Prediction(
        predicted=predicted,
        disagreement=np.hstack(disagreement),
        shares={name: float(np.mean([each.blend[name] for each in blends])) for name in LEARNERS},
        beats_linear=blends[0].beats_linear,
        unexplained=float(np.mean([each.unexplained for each in blends])),
    )


@dataclass(frozen=True)
class _Blend:
    """The learners' cross-fitted predictions, and their best convex combination."""

    predicted: Floats
    by_learner: Floats  # a column for each
    blend: dict[str, float]
    beats_linear: bool
    unexplained: float  # the blend's held-out squared error, as a share of the linear model's


def _fit_blend(
    features: Floats,
    treated: Mask,
    outcome: Floats,
    sets: Ints,
    weights: Floats,
    clusters: Ints | None,
    cores: Cores,
) -> _Blend | None:
    """Every unit with an outcome teaches the model. `sets` is 0 for those in none.

    None if there are too few controls, or nothing to predict.
    """
    known = np.flatnonzero(~np.isnan(outcome))
    varies = np.ptp(outcome[known]) > NOISE * np.abs(outcome[known]).max()
    if (~treated[known]).sum() < _FEWEST_CONTROLS or not varies:
        return None
    # An order that follows the values alone, so that the rows' own cannot change the answer.
    # Ranks within an arm, since the outcome's last digits follow the effect that was taken out.
    rank = pd.Series(outcome).groupby(treated).rank()
    keys = pd.DataFrame({"set": sets, "arm": treated, "rank": rank, "sum": features.sum(1)})
    hashes = pd.util.hash_pandas_object(keys, index=False).to_numpy()
    units = known[np.argsort(hashes[known], kind="stable")]
    # A set's members share a model, so that its own noise cancels in their difference.
    alone = np.arange(len(units))
    fold = np.where(sets[units] > 0, sets[units], alone) % FOLDS
    groups = alone if clusters is None else clusters[units]
    if clusters is not None:
        fold = assign_folds(groups, treated[units], FOLDS)
    if len(np.unique(fold[~treated[units]])) < FOLDS:
        return None
    level = outcome[units].mean()
    unit = outcome[units].std()
    response = np.round((outcome - level) / unit, 9)

    def predict(seen: Ints, held_out: Ints) -> Floats:
        within = groups[seen]
        seen = units[seen]
        return _each_learner(
            features[seen], treated[seen], response[seen], within, features[units[held_out]]
        )

    predictions = cross_fit(predict, fold, cores, _MOST_ROWS)
    controls = ~treated[units]
    loss_weights = weights[units][controls]
    mean_weight = loss_weights[loss_weights > 0].mean() if loss_weights.any() else 1.0
    loss_weights = loss_weights / mean_weight + _UNMATCHED_WEIGHT
    shares = _blend(predictions[controls], response[units][controls], loss_weights)
    linear_error, error = (
        loss_weights * (response[units] - each)[controls] ** 2
        for each in (predictions[:, 0], predictions @ shares)
    )
    gain = np.bincount(np.unique(groups[controls], return_inverse=True)[1], linear_error - error)
    clear = stats.t.ppf(_CLEARLY_BETTER, len(gain) - 1) * gain.std(ddof=1) / len(gain) ** 0.5
    by_learner = np.full((len(outcome), len(shares)), np.nan)
    by_learner[units] = level + unit * predictions
    return _Blend(
        predicted=by_learner @ shares,
        by_learner=by_learner,
        blend=dict(zip(LEARNERS, shares.tolist(), strict=True)),
        beats_linear=bool(linear_error.mean() > 1e-8 and gain.mean() > clear),
        unexplained=float(error.sum() / linear_error.sum()) if linear_error.any() else 1.0,
    )


def _each_learner(
    features: Floats, treated: Mask, response: Floats, groups: Ints, others: Floats
) -> Floats:
    """A column for each of `LEARNERS`. Most see both arms, and predict with the treatment off."""
    seen = np.column_stack([features, treated])
    untreated = np.pad(others, ((0, 0), (0, 1)))
    linear = fit_ridge(seen, response)(untreated)
    controls = ~treated if (~treated).any() else treated
    columns = [linear, fit_ridge(features[controls], response[controls])(others), linear, linear]
    few = slice(_MOST_ROWS_FOR_SPLINES)
    span = response.min(), response.max()
    informative = _informative_units(response, treated)
    if informative >= _FEWEST_FOR_SPLINES:
        columns[2] = np.clip(fit_splines(seen[few], response[few])(untreated), *span)
    if informative >= _FEWEST_FOR_TREES:
        columns[3] = np.clip(boost_mean(seen, response, groups)(untreated), *span)
    return np.column_stack(columns)


def _informative_units(response: Floats, treated: Mask) -> int:
    """A rare event tells no more than its cases and as many others would."""
    usual = sum(
        np.unique(response[arm], return_counts=True)[1].max(initial=0)
        for arm in (treated, ~treated)
    )
    return min(len(response), 2 * (len(response) - int(usual)))


def _blend(predictions: Floats, response: Floats, loss_weights: Floats) -> Floats:
    """Shares that sum to 1, with the least weighted squared error. Copies go to the first."""
    distinct = np.sort(np.unique(predictions, axis=1, return_index=True)[1])
    root_weights = np.sqrt(loss_weights / loss_weights.sum())
    errors = (predictions[:, distinct] - response[:, None]) * root_weights[:, None]
    # The last row fixes the sum, but for a factor that the shares are then divided by.
    rows = np.vstack([errors, np.ones(len(distinct))])
    shares = np.zeros(predictions.shape[1])
    shares[distinct] = nnls(rows, np.append(np.zeros(len(errors)), 1.0))[0]
    return shares / shares.sum()
