"""The time to an event, where censoring depends on the covariates or another event competes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import (
    Scenario,
    Scores,
    Simulated,
    interval_scores,
    people,
    recommended_scores,
    scenario,
    spec_of,
)

HORIZON = 10


def _time_lost(rate: Any, other: Any = 0.0) -> Any:
    """The mean time before the horizon that is lost to one cause, where both hazards are steady."""
    either = rate + other
    return rate / either * (HORIZON - (1 - np.exp(-either * HORIZON)) / either)


def _study(table: pd.DataFrame, times: list[Any], gained: Any) -> Simulated:
    """`times` are those of censoring, of the event and of any competing event."""
    spec = spec_of(table.columns.drop("z"))
    table = table.assign(y=np.min(times, axis=0), event=np.argmin(times, axis=0))
    survival = {"event": "event", "horizon": HORIZON, "competing": [2] * (len(times) > 2)}
    truth = float(np.mean(gained[table["z"] == 1]))
    return Simulated(table, spec, truth, {"outcomes": ["y"], "survival": survival})


def dropout(
    seed: int,
    who: str = "treated",
    log_ratio: float = 0.0,
    shape: str = "linear",
    treated: int = 200,
    controls: int = 500,
) -> Simulated:
    """Those high on `a` die sooner and, in the groups that `who` names, drop out sooner.

    With the shape `both_wrong`, both hazards jump at one value of `a`.
    """
    rng = np.random.default_rng([seed, 3])
    table = people(rng, treated, controls)
    a, b, z = (table[name] for name in "abz")
    frailty = 0.8 * a if shape == "linear" else 1.4 * (a > 0.7) + 0.2 * a - 0.2
    rate = 0.07 * np.exp(frailty + 0.3 * b)
    depends = {"treated": z == 1, "both": True, "none": False}[who]
    leaning = np.exp(a - 0.5) if shape == "linear" else np.where(a > 0.7, 2.5, 0.3)
    leaving = np.where(depends, 0.08 * leaning, np.where(z, 0.08, 0.02))
    death = rng.exponential(1 / (rate * np.exp(log_ratio * z)))
    end = np.minimum(rng.exponential(1 / leaving), 12)
    return _study(table, [end, death], _time_lost(rate) - _time_lost(rate * np.exp(log_ratio)))


def competing_risks(
    seed: int, log_ratio: float = -0.7, other_log_ratio: float = 0.0, with_dropout: bool = False
) -> Simulated:
    """The truth is the time that is no longer lost to cause 1, in a world that has cause 2."""
    rng = np.random.default_rng([seed, 5])
    table = people(rng, 200, 500)
    a, b, z = (table[name] for name in "abz")
    rate = 0.08 * np.exp(0.5 * a + 0.3 * b)
    other = 0.1 * np.exp(0.5 * a)
    end = rng.uniform(4, 20, len(table))
    if with_dropout:
        end = np.minimum(end, rng.exponential(1 / np.where(z, 0.08 * np.exp(b), 0.02)))
    first = rng.exponential(1 / (rate * np.exp(log_ratio * z)))
    second = rng.exponential(1 / (other * np.exp(other_log_ratio * z)))
    if_treated = _time_lost(rate * np.exp(log_ratio), other * np.exp(other_log_ratio))
    return _study(table, [end, first, second], _time_lost(rate, other) - if_treated)


def many_signs_of_illness(seed: int, signs: int = 10) -> Simulated:
    """No one covariate says much, but the sick die sooner, and leave the treatment sooner."""
    rng = np.random.default_rng([seed, 6])
    table = people(rng, 200, 500)
    for number in range(signs - 2):
        table[f"sign_{number}"] = rng.normal(size=len(table))
    illness = table.drop(columns="z").sum(axis=1) / np.sqrt(signs)
    death = rng.exponential(10 * np.exp(-0.8 * illness))
    end = rng.exponential(1 / np.where(table["z"], 0.08 * np.exp(illness), 0.02))
    return _study(table, [end, death], np.zeros(len(table)))


def staggered_entry(seed: int) -> Simulated:
    """The date of entry, `b`, fixes the end of follow-up, and has no bearing on the event."""
    rng = np.random.default_rng([seed, 7])
    table = people(rng, 200, 500)
    table["b"] = rng.uniform(0, 12, len(table))
    death = rng.exponential(np.exp(-0.8 * table["a"]) / 0.07)
    return _study(table, [15 - table["b"], death], np.zeros(len(table)))


def with_no_effect(generator: Callable[..., Simulated], **settings: Any) -> Scenario:
    """Score the corrected risk and hazard ratio too, whose truth is then known."""

    def scores(seed: int) -> Scores:
        analysis = generator(seed, **settings).analysis()
        found = recommended_scores(analysis, 0.0)
        rows = {
            row["scale"]: row for row in analysis["estimates"] if row["estimator"] == "corrected"
        }
        found["risk bias"] = rows["difference"]["estimate"]
        found["risk covers"] = interval_scores(rows["difference"], 0.0)["covers"]
        found["log hazard ratio bias"] = np.log(rows["hazard_ratio"]["estimate"])
        found["hazard ratio covers"] = interval_scores(rows["hazard_ratio"], 1.0)["covers"]
        return found

    return scores


STUDIES = {
    "harmless censoring": with_no_effect(dropout, who="none"),
    "dropout of the treated": with_no_effect(dropout),
    "dropout of both groups, with an effect": scenario(dropout, who="both", log_ratio=-0.7),
    "dropout with both models wrong": with_no_effect(dropout, shape="both_wrong"),
    "dropout by many signs of illness": with_no_effect(many_signs_of_illness),
    "staggered entry": with_no_effect(staggered_entry),
    "competing risks": scenario(competing_risks),
    "competing risks that change too, with dropout": scenario(
        competing_risks, other_log_ratio=0.5, with_dropout=True
    ),
}
