"""Panels: dropout, one treated cluster, rare changes, reversion to the mean, and the band."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.coverage.scoring import (
    Scenario,
    Scores,
    Simulated,
    interval_scores,
    people,
    recommended_scores,
)
from entirematch.arrays import Floats


def serial_noise(rng: np.random.Generator, units: int, periods: int) -> Floats:
    """Standard normal, with a correlation of 0.5 from one period to the next."""
    noise = rng.normal(size=(units, periods))
    for period in range(1, periods):
        noise[:, period] = 0.5 * noise[:, period - 1] + 0.75**0.5 * noise[:, period]
    return noise


def as_panel(
    units: pd.DataFrame, outcome: np.ndarray, start: Any, truth: float = 0.0, **panel: Any
) -> Simulated:
    """`outcome` has a column for each period. Those with `z` start in the period `start`."""
    count, periods = outcome.shape
    units = units.assign(unit=np.arange(count), start=units["z"] * (2000 + start))
    table = units.drop(columns="z").take(np.repeat(np.arange(count), periods))
    table = table.assign(year=2000 + np.tile(np.arange(periods), count), y=outcome.ravel())
    panel = {"time": "year", "start": "start", **panel}
    spec = {"id": "unit", "covariates": ["a", "b"], "panel": panel}
    return Simulated(table.reset_index(drop=True), spec, truth)


def dropout(seed: int, who: str = "both", slope: float = 0.7, curve: float = 0.0) -> Simulated:
    """Units high on `a` leave for good. The effect is 1 + `slope` * a."""
    rng = np.random.default_rng([seed, 16])
    units = people(rng, 120, 380)
    a, z = units["a"].to_numpy(), units["z"].to_numpy()
    step = np.arange(7)
    effect = 1 + slope * a
    outcome = np.outer(0.3 * a + curve * a**2, step) + serial_noise(rng, len(units), 7)
    outcome += np.outer(z * effect, step >= 3)
    may_leave = {"controls": z == 0, "both": True, "none": False}[who]
    leaves = rng.random(outcome.shape) < np.outer(may_leave * expit(1.2 * a - 2), step >= 3)
    outcome[np.maximum.accumulate(leaves, axis=1)] = np.nan
    return as_panel(units, outcome, 3, effect[z == 1].mean())


def states(seed: int, treated: int = 1, counties: int = 12, named: bool = True) -> Simulated:
    """Counties share their state's yearly shocks. Each treated state has `counties`, others 12."""
    rng = np.random.default_rng([seed, 14])
    state = np.repeat(np.arange(25), [counties] * treated + [12] * (25 - treated))
    units = people(rng, treated * counties, (25 - treated) * 12, 0.3).assign(state=state)
    outcome = 0.1 * np.outer(units["a"], np.arange(6)) + serial_noise(rng, len(units), 6)
    outcome += 0.5 * serial_noise(rng, 25, 6)[state]
    simulated = as_panel(units, outcome, 3)
    return simulated._replace(spec=simulated.spec | ({"cluster": "state"} if named else {}))


def small(seed: int, treated: int = 20, controls: int = 30, curve: float = 0.0) -> Simulated:
    """A few units that start over three periods, and differ much from their controls."""
    rng = np.random.default_rng([seed, 22])
    units = people(rng, treated, controls, 1.0)
    trend = 0.2 * units["a"] + curve * units["a"] ** 2
    spread = rng.lognormal(0, 0.3, (len(units), 1))
    outcome = np.outer(trend, np.arange(8)) + spread * serial_noise(rng, len(units), 8)
    return as_panel(units, outcome, rng.integers(3, 6, len(units)))


def rare(seed: int, absorbing: bool = True) -> Simulated:
    """No effect on a yes/no outcome with a risk of 1% a period, such as having been diagnosed."""
    rng = np.random.default_rng([seed, 13])
    units = people(rng, 50, 400)
    happens = rng.random((len(units), 6)) < 0.01
    return as_panel(units, 1 * (np.maximum.accumulate(happens, 1) if absorbing else happens), 3)


def costs(seed: int) -> Simulated:
    """No effect on costs that are half zero, half log-normal, and grow fourfold after period 2."""
    rng = np.random.default_rng([seed, 23])
    units = people(rng, 60, 300)
    shape = len(units), 5
    outcome = (rng.random(shape) < 0.5) * rng.lognormal(0, 1.5, shape) * [1, 1, 1, 4, 4]
    return as_panel(units, outcome, 3)


def mean_reversion(seed: int, selection: str, history: int = 0) -> Simulated:
    """No effect. Units start because of a stable level, or of a dip in the base period."""
    rng = np.random.default_rng([seed, 15])
    units = people(rng, 0, 500)
    level = rng.normal(size=500)
    outcome = level[:, None] + serial_noise(rng, 500, 7) + 0.1 * np.outer(units["a"], np.arange(7))
    cause = level if selection == "level" else -0.7 * outcome[:, 3]
    units["z"] = 1 * (0.8 * cause + 0.3 * units["a"] + rng.logistic(size=500) > 1.5)
    return as_panel(units, outcome, 4, history={"y": history} if history else {})


def incomplete_confounder(seed: int) -> Simulated:
    """No effect. The covariate that sets the trend is missing at random for 30% of the units."""
    rng = np.random.default_rng([seed, 24])
    units = people(rng, 150, 450, 0.8)
    outcome = 0.5 * np.outer(units["a"], np.arange(5)) + serial_noise(rng, len(units), 5)
    units["a"] = units["a"].mask(rng.random(len(units)) < 0.3)
    return as_panel(units, outcome, 2)


def many_times(seed: int) -> Simulated:
    """No effect at any of eleven event times."""
    rng = np.random.default_rng([seed, 25])
    units = people(rng, 60, 200)
    outcome = 0.1 * np.outer(units["a"], np.arange(12)) + serial_noise(rng, len(units), 12)
    return as_panel(units, outcome, 6)


def over_time(generator: Callable[..., Simulated], **settings: Any) -> Scenario:
    """Score the average, the test of earlier trends and, if there is no effect, the band."""

    def scores(seed: int) -> Scores:
        simulated = generator(seed, **settings)
        analysis = simulated.analysis()
        found = recommended_scores(analysis, simulated.truth)
        if trend := analysis["outcomes"][0]["over_time"]["earlier_trend"]:
            found["earlier trends differ"] = trend["p_value"] < 0.05
        if simulated.truth == 0 and generator is not mean_reversion:
            rows = [row for row in analysis["estimates"] if row["recommended"]]
            bands = [row | {"lower": row["band_lower"], "upper": row["band_upper"]} for row in rows]
            found["band covers"] = all(interval_scores(row, 0).get("covers", 1) for row in bands)
        return found

    return scores


STUDIES = {
    "dropout in both arms": over_time(dropout),
    "dropout of controls, with a curve": over_time(dropout, who="controls", slope=0, curve=0.1),
    "one treated state, unnamed": over_time(states, named=False),
    "one small treated state": over_time(states, counties=3),
    "three treated states": over_time(states, treated=3),
    "one treated unit": over_time(small, treated=1),
    "fifty units": over_time(small),
    "rare changes": over_time(rare),
    "growing costs": over_time(costs),
    "an incomplete confounder": over_time(incomplete_confounder),
    "a dip": over_time(mean_reversion, selection="dip"),
    "a dip, matched on": over_time(mean_reversion, selection="dip", history=1),
    "a level": over_time(mean_reversion, selection="level"),
    "a level, matched on": over_time(mean_reversion, selection="level", history=1),
    "eleven event times": over_time(many_times),
}
