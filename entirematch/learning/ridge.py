"""Linear regression with a ridge penalty, chosen by generalized cross-validation."""

import numpy as np

from entirematch.arrays import Floats
from entirematch.learning.cross_fitting import Predictor

_PENALTIES = np.logspace(-6, 2, 25)  # for each unit, on standardized features


def fit_ridge(features: Floats, response: Floats) -> Predictor:
    units = len(response)
    centre = features.mean(axis=0)
    level = response.mean()
    spread = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), np.inf)
    scaled, left = (features - centre) / spread, response - level
    sizes, directions = np.linalg.eigh(scaled.T @ scaled)
    sizes, along = np.maximum(sizes, 0), left @ scaled @ directions
    slopes = along / (sizes + units * _PENALTIES[:, None])
    squared_error = left @ left - 2 * slopes @ along + slopes**2 @ sizes
    freedom = units - 1 - (sizes / (sizes + units * _PENALTIES[:, None])).sum(axis=1)
    best = np.where(freedom > 0.5, squared_error / np.maximum(freedom, 0.5) ** 2, np.inf)
    coefficients = directions @ slopes[best.argmin() if np.isfinite(best).any() else -1] / spread
    return lambda rows: np.asarray(level + (rows - centre) @ coefficients)
