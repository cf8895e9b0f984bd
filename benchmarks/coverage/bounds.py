"""How often Rosenbaum's bounds reject: at most 5% where there is no effect, and Gamma is true."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.clusters import unnamed_schools
from benchmarks.coverage.scoring import Scenario, Scores, Simulated, people, spec_of


def hidden_bias(
    seed: int,
    gamma: float = 1.0,
    effect: float = 0.0,
    is_skewed: bool = False,
    method: str | None = None,
    rows: int = 1500,
) -> Simulated:
    """An unseen yes/no multiplies the odds of treatment by `gamma`, and sets the noise's sign."""
    rng = np.random.default_rng([seed, 12])
    covariates = rng.normal(size=(rows, 8))
    if is_skewed:
        covariates = (np.exp(0.7 * covariates) - 1.28) / 1.02
    index = covariates.sum(axis=1) / 8**0.5
    z = index + rng.logistic(size=rows) > 1.2
    unseen = rng.random(rows) < np.where(z, gamma**0.5, 1) / (1 + gamma**0.5)
    table = pd.DataFrame(covariates, columns=list("abcdefgh")).assign(z=1 * z)
    table["y"] = index + effect * z + (2 * unseen - 1) * (0.95 + 0.3 * rng.normal(size=rows))
    return Simulated(table, spec_of("abcdefgh", method), effect)


def survey_weights(seed: int) -> Simulated:
    """No effect. Sampling weights are log-normal, and larger where `a` is high."""
    rng = np.random.default_rng([seed, 17])
    table = people(rng, 120, 240)
    table["w"] = np.exp(0.5 * table["a"] + 0.7 * rng.normal(size=len(table)))
    table["y"] = table["a"] + 0.5 * table["b"] + rng.normal(size=len(table))
    return Simulated(table, spec_of(weights="w"))


def uncommon_event(seed: int) -> Simulated:
    """No effect. Controls are short, and one unit in ten has the event."""
    rng = np.random.default_rng([seed, 22])
    table = people(rng, 250, 450, 0.9)
    table["y"] = 1 * (0.8 * table["a"] + rng.logistic(size=len(table)) > 2.8)
    return Simulated(table, spec_of())


def rejections(generator: Callable[..., Simulated], at: float = 1.0, **settings: Any) -> Scenario:
    """At a Gamma of 1 the test has two sides. Above that, it has the side of the bias."""

    def scores(seed: int) -> Scores:
        options = {"outcomes": ["y"], "gammas": [at], "alternative": "greater"}
        [outcome] = generator(seed, **settings)._replace(options=options).analysis()["outcomes"]
        found = {}
        for name in ("mean", "huber"):
            [bound] = outcome["sensitivity"][name]["bounds"]
            p_value = bound["p_value_two_sided" if at == 1 else "p_value"]
            found[f"`{name}` rejects"] = p_value is not None and p_value < 0.05
        return found

    return scores


STUDIES = {
    "no hidden bias": rejections(hidden_bias),
    "skewed covariates, with `auto`": rejections(hidden_bias, is_skewed=True, method="auto"),
    "schools": rejections(unnamed_schools),
    "survey weights": rejections(survey_weights),
    "an uncommon event": rejections(uncommon_event),
    "a true Gamma of 2": rejections(hidden_bias, at=2.0, gamma=2.0),
    "power at a Gamma of 1.5, for an effect of 0.4": rejections(hidden_bias, at=1.5, effect=0.4),
}
