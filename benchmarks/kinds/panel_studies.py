"""Simulated panels whose effect is known."""

from typing import Any

import numpy as np
import pandas as pd

COVARIATES = ["x1", "x2", "x3"]


def spec_of(method: str = "auto", **panel: Any) -> dict[str, Any]:
    return {
        "id": "unit",
        "covariates": COVARIATES,
        "design": {"method": method},
        "panel": {"time": "year", "start": "start", **panel},
    }


def true_effect(time: Any) -> Any:
    return np.where(time >= 0, 1 + 0.5 * time, 0.0)


def simulated_panel(
    rng: np.random.Generator, units: int, periods: int = 7, starts: tuple[int, ...] = (3, 4, 6)
) -> pd.DataFrame:
    """Trends differ by x1, which also bears on who starts. So does a stable, unmeasured level."""
    x = rng.normal(size=(units, 3))
    level = rng.normal(size=units)
    is_treated = 0.6 * x[:, 0] - 0.3 * x[:, 1] + 0.5 * level + rng.logistic(size=units) > 0.5
    start = np.where(is_treated, rng.choice(starts, units), 0)
    noise = rng.normal(size=(units, periods))
    for period in range(1, periods):
        noise[:, period] = 0.5 * noise[:, period - 1] + 0.87 * noise[:, period]
    step = np.arange(periods)
    trend = 0.3 * x[:, 0] + 0.05 * x[:, 0] ** 2
    outcome = (2 * level + x[:, 1])[:, None] + trend[:, None] * step + np.sin(step) + noise
    outcome += true_effect(step - start[:, None]) * is_treated[:, None]
    unit = np.repeat(np.arange(units), periods)
    data = pd.DataFrame(x[unit], columns=COVARIATES)
    return data.assign(
        unit=unit,
        year=2000 + np.tile(step, units),
        start=np.where(is_treated, 2000 + start, 0)[unit],
        y=outcome.ravel(),
    )
