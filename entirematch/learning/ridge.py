"""Linear regression with a ridge penalty, chosen by generalized cross-validation."""

import numpy as np

from entirematch.arrays import Floats
from entirematch.learning.cross_fitting import Predictor

_PENALTIES = np.logspace(-6, 2, 25)  # for each unit, on standardized features


def fit_ridge(features: Floats, response: Floats) -> Predictor:
    """Fit on standardized features, with an unpenalized intercept."""
    units = len(response)
    centre = features.mean(axis=0)
    intercept = response.mean()
    spread = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), np.inf)
    scaled, residual = (features - centre) / spread, response - intercept
    eigenvalues, directions = np.linalg.eigh(scaled.T @ scaled)
    eigenvalues, along = np.maximum(eigenvalues, 0), residual @ scaled @ directions
    penalized = eigenvalues + units * _PENALTIES[:, None]
    slopes = along / penalized
    squared_error = residual @ residual - 2 * slopes @ along + slopes**2 @ eigenvalues
    residual_df = units - 1 - (eigenvalues / penalized).sum(axis=1)
    gcv = np.where(residual_df > 0.5, squared_error / np.maximum(residual_df, 0.5) ** 2, np.inf)
    coefficients = directions @ slopes[gcv.argmin() if np.isfinite(gcv).any() else -1] / spread
    return lambda rows: np.asarray(intercept + (rows - centre) @ coefficients)
