"""Gradient-boosted trees, stopped when a part of the data kept aside fits no better."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

from entirematch.arrays import Floats, Ints, Mask, rank_in_group
from entirematch.learning.cross_fitting import Predictor, assign_folds

_KEPT_ASIDE = 6  # one unit in this many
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
    """What is kept aside is whole `groups`, or the trees would learn to tell those apart."""
    model = HistGradientBoostingRegressor(min_samples_leaf=10, **_SETTINGS)
    aside = _aside(groups, np.zeros(len(groups), dtype=bool))
    model.fit(features[~aside], response[~aside], X_val=features[aside], y_val=response[aside])
    return lambda rows: np.asarray(model.predict(rows))


def boost_log_odds(features: Floats, response: Mask, groups: Ints, weights: Floats) -> Predictor:
    """Each answer must occur at least twice."""
    # The penalty keeps a leaf that holds one arm from running to a score of 0 or 1.
    model = HistGradientBoostingClassifier(min_samples_leaf=20, l2_regularization=1.0, **_SETTINGS)
    aside = _aside(groups, response)
    # Equal weights are left out, which spares the trees a slower path.
    weighing = {}
    if np.ptp(weights):
        weighing = {"sample_weight": weights[~aside], "sample_weight_val": weights[aside]}
    model.fit(
        features[~aside], response[~aside], X_val=features[aside], y_val=response[aside], **weighing
    )
    return lambda rows: np.asarray(model.decision_function(rows))


def _aside(groups: Ints, arm: Mask) -> Mask:
    """Single units, where whole groups would leave either side without an arm."""
    aside = assign_folds(groups, arm, _KEPT_ASIDE) == 0
    if all((aside[arm == each].any() and not aside[arm == each].all()) for each in np.unique(arm)):
        return np.asarray(aside)
    return rank_in_group(arm.astype(np.int64)) % _KEPT_ASIDE == 0
