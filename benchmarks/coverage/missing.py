"""Studies with missing values, in a confounder or in the outcome. The truth is on all treated."""

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Simulated, people, scenario, spec_of


def incomplete_confounder(seed: int, kind: str = "at random", slope: float = 0.0) -> Simulated:
    """`a` drives treatment and outcome, and three in ten of its cells are lost.

    They are lost "at random", more "by b" or "by a", or "unseen" by those who chose the treatment.
    A "category" is `a` in three levels. The effect is `slope` times `b`.
    """
    rng = np.random.default_rng([seed, 9])
    a, b = rng.normal(size=(2, 800))
    chance, leaning = rng.logistic(size=(2, 800))
    if kind == "category":
        a = 1.2 * np.digitize(a, [-0.5, 0.5]) - 1.2
    chance += {"by b": b, "by a": a}.get(kind, 0)
    is_lost = chance > np.quantile(chance, 0.7)
    seen = np.where(is_lost & (kind == "unseen"), 0, a)
    z = 0.8 * seen + 0.3 * b + leaning > 1.3
    y = a + 0.5 * b + slope * b * z + rng.normal(size=800)
    table = pd.DataFrame({"z": 1 * z, "a": np.where(is_lost, np.nan, a), "b": b, "y": y})
    spec = spec_of(categorical=["a"] if kind == "category" else [])
    return Simulated(table, spec, slope * b[z].mean())


def incomplete_covariates(seed: int, confounding: float = 0.4) -> Simulated:
    """No effect. Four covariates each lose a fifth of their cells at random."""
    rng = np.random.default_rng([seed, 20])
    x = rng.normal(size=(800, 4))
    table = pd.DataFrame(np.where(rng.random(x.shape) < 0.2, np.nan, x), columns=list("abcd"))
    table["z"] = 1 * (confounding * x.sum(axis=1) + rng.logistic(size=800) > 1.3)
    table["y"] = 0.5 * x.sum(axis=1) + rng.normal(size=800)
    return Simulated(table, spec_of("abcd"))


def lost_outcomes(seed: int, among: tuple[int, ...] = (0, 1), curve: float = 0.0) -> Simulated:
    """Those high on `a` gain most and, in the arms `among`, more often lack the outcome."""
    rng = np.random.default_rng([seed, 19])
    table = people(rng, 200, 600)
    a = table["a"]
    gain = 1 + 0.7 * a
    y = a + curve * a**2 + 0.5 * table["b"] + table["z"] * gain + rng.normal(size=800)
    table["y"] = y.mask((1.2 * a + rng.logistic(size=800) > 1.7) & table["z"].isin(among))
    return Simulated(table, spec_of(), gain[:200].mean())


STUDIES = {
    **{
        f"a confounder is missing: {kind}": scenario(incomplete_confounder, kind=kind)
        for kind in ("at random", "by a", "unseen", "category")
    },
    "a confounder is missing: by b, as the effect varies": scenario(
        incomplete_confounder, kind="by b", slope=1.0
    ),
    "four confounders are missing": scenario(incomplete_covariates),
    "four harmless covariates are missing": scenario(incomplete_covariates, confounding=0.0),
    "lost outcomes": scenario(lost_outcomes),
    "lost outcomes, of controls, on a curve": scenario(lost_outcomes, among=(0,), curve=0.4),
}
