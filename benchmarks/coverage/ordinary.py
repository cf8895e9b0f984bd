"""Studies of two groups with complete data: small, clustered, weighted, or with a misfit score."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Simulated, people, scenario, spec_of


def small_study(seed: int, outcome: str) -> Simulated:
    """No effect, with 20 treated and 80 controls."""
    rng = np.random.default_rng([seed, 10])
    table = people(rng, 20, 80)
    a = table["a"]
    noise = rng.normal(size=100)
    latent = 0.7 * (a - 0.5) + 0.4 * table["b"] + noise
    table["y"] = {
        "normal": latent,
        "uneven": latent + 2 * noise * table["z"],
        "curved": latent + 0.4 * a**2,
        "exponential": latent + np.exp(0.8 * a),
        "ceiling": np.digitize(latent, [-3.2, -2.8, -2.3, -1.9]) + 1,
        "count": rng.poisson(np.exp(0.3 * latent + 0.5)),
    }[outcome]
    reading = {"numeric": ["y"], "not_missing": [7, 8, 9]}
    return Simulated(table, spec_of(), options={"outcomes": ["y"], "reading": reading})


def misfit_score(seed: int, other: str = "b", strength: float = 0.8) -> Simulated:
    """No effect. The product of `a` and another covariate drives both treatment and outcome."""
    rng = np.random.default_rng([seed, 11])
    table = pd.DataFrame(rng.normal(size=(600, 6)), columns=list("abcdef"))
    term = table["a"] * table[other]
    term = (term - term.mean()) / term.std()
    table["z"] = 1 * (strength * term + 0.4 * table["c"] + rng.logistic(size=600) > 1.3)
    table["y"] = 0.5 * term + 0.5 * table["c"] + 0.3 * table["a"] + rng.normal(size=600)
    return Simulated(table, spec_of("abcdef"))


def sampled(seed: int, **spec: Any) -> Simulated:
    """No effect. Sampling weights are log-normal, and larger where `a` is high."""
    rng = np.random.default_rng([seed, 17])
    table = people(rng, 120, 240)
    table["w"] = np.exp(0.5 * table["a"] + 0.7 * rng.normal(size=360))
    table["y"] = table["a"] + 0.5 * table["b"] + rng.normal(size=360)
    return Simulated(table, spec_of(weights="w", **spec))


def named_schools(seed: int, treated: int, schools: int = 16) -> Simulated:
    """No effect, in schools of about 5 to 50 that hold a fifth of the unexplained variance."""
    rng = np.random.default_rng([seed, 23])
    sizes = np.clip(rng.lognormal(2.8, 0.5, schools), 5, 50).astype(int)
    table = people(rng, sizes[:treated].sum(), sizes[treated:].sum(), shift=0.3)
    table["school"] = np.repeat(np.arange(schools), sizes)
    shared = 0.5 * rng.normal(size=schools)[table["school"]]
    table["y"] = 0.7 * table["a"] + shared + rng.normal(size=len(table))
    return Simulated(table, spec_of(cluster="school"))


STUDIES = {
    **{
        f"small, {outcome}": scenario(small_study, outcome=outcome)
        for outcome in ("normal", "uneven", "curved", "exponential", "ceiling", "count")
    },
    "a product in the score": scenario(misfit_score),
    "a weaker product in the score": scenario(misfit_score, strength=0.4),
    "a square in the score": scenario(misfit_score, other="a"),
    "sampling weights": scenario(sampled),
    "sampling weights, `ate`": scenario(sampled, method="full", estimand="ate"),
    "5 treated schools of 16": scenario(named_schools, treated=5),
    "1 treated school of 16": scenario(named_schools, treated=1),
}
