"""Gradient-boosted trees, stopped early on a validation part of the data."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from entirematch.arrays import Floats, Ints, Mask, rank_in_group
from entirematch.learning.cross_fitting import Predictor, assign_folds

_VALIDATION_EVERY = 6  # one unit in this many
_SETTINGS: dict[str, Any] = {
    "max_leaf_nodes": 6,  # enough for an interaction of three; more fits noise sooner
    "learning_rate": 0.1,  # lower fits slightly better, in proportionally more time
    "max_iter": 600,
    "max_bins": 63,
    "early_stopping": True,
    "n_iter_no_change": 15,
    "random_state": 0,
}


def boost_mean(features: Floats, response: Floats, groups: Ints) -> Predictor:
    """Fit a regression. Validation takes whole `groups`, or the trees would memorize them."""
    model = HistGradientBoostingRegressor(min_samples_leaf=10, **_SETTINGS)
    held = _validation_part(groups, np.zeros(len(groups), dtype=bool))
    model.fit(features[~held], response[~held], X_val=features[held], y_val=response[held])
    return lambda rows: np.asarray(model.predict(rows))


def boost_log_odds(features: Floats, response: Mask, groups: Ints, weights: Floats) -> Predictor:
    """Fit the log odds of a binary response, each of whose values occurs at least twice."""
    # The penalty keeps a leaf that holds one arm from running to a score of 0 or 1.
    model = HistGradientBoostingClassifier(min_samples_leaf=20, l2_regularization=1.0, **_SETTINGS)
    held = _validation_part(groups, response)
    # Equal weights are left out, which spares the trees a slower path.
    weighing = {}
    if np.ptp(weights):
        weighing = {"sample_weight": weights[~held], "sample_weight_val": weights[held]}
    model.fit(
        features[~held], response[~held], X_val=features[held], y_val=response[held], **weighing
    )
    return lambda rows: np.asarray(model.decision_function(rows))


def _validation_part(groups: Ints, arm: Mask) -> Mask:
    """Whole groups, or single units where groups would leave either part without an arm."""
    held = assign_folds(groups, arm, _VALIDATION_EVERY) == 0
    if all((held[arm == each].any() and not held[arm == each].all()) for each in np.unique(arm)):
        return np.asarray(held)
    return rank_in_group(arm.astype(np.int64)) % _VALIDATION_EVERY == 0
