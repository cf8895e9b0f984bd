"""Outcomes whose variance rests on a few units: long tails, rare counts and rare events."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from benchmarks.coverage.scoring import Simulated, people, scenario, spec_of


def skewed_costs(
    seed: int, treated: int = 100, controls: int = 400, spread: float = 1.5, ratio: float = 1.0
) -> Simulated:
    """Costs are half zero, half log-normal. The treatment multiplies them by `ratio`."""
    rng = np.random.default_rng([seed, 1])
    table = people(rng, treated, controls)
    mean = np.exp(0.2 * table["a"])
    is_spender = rng.random(len(table)) < 0.5
    noise = 2 * is_spender * rng.lognormal(-(spread**2) / 2, spread, len(table))
    table["y"] = mean * noise * np.where(table["z"], ratio, 1)
    return Simulated(table, spec_of(), (ratio - 1) * mean[:treated].mean())


def rare_counts(seed: int, ratio: float = 1.0) -> Simulated:
    """Admissions: negative binomial and nearly all 0, with an occasional 2."""
    rng = np.random.default_rng([seed, 2])
    table = people(rng, 60, 540)
    mean = 0.04 * np.exp(0.3 * (table["a"] - 0.5))
    frailty = rng.gamma(0.15, 1 / 0.15, len(table))
    table["y"] = rng.poisson(mean * np.where(table["z"], ratio, 1) * frailty)
    return Simulated(table, spec_of(), (ratio - 1) * mean[:60].mean())


def all_at_the_top(seed: int) -> Simulated:
    """A rating of 4 or 5. Of the treated, 3% would say 4, and of the controls none."""
    rng = np.random.default_rng([seed, 21])
    table = people(rng, 30, 90)
    table["y"] = 5 - table["z"] * (rng.random(len(table)) < 0.03)
    options = {"outcomes": ["y"], "reading": {"numeric": ["y"]}}
    return Simulated(table, spec_of(), -0.03, options)


def rare_events(
    seed: int, risk: float, treated: int = 60, controls: int = 240, **spec: Any
) -> Simulated:
    """No effect on a yes/no outcome. With `cluster`, sites of ten are treated whole, and differ."""
    rng = np.random.default_rng([seed, 22])
    table = people(rng, treated, controls)
    log_odds = logit(risk) + 0.4 * (table["a"] - 0.7)
    if "cluster" in spec:
        table["site"] = table.index // 10
        log_odds += 0.5 * rng.normal(size=len(table))[table["site"]] - 0.125
    table["y"] = 1 * (rng.random(len(table)) < expit(log_odds))
    return Simulated(table, spec_of(**spec))


STUDIES = {
    "skewed costs": scenario(skewed_costs),
    "skewed costs, raised by half": scenario(skewed_costs, ratio=1.5),
    "skewed costs, as many treated as controls": scenario(
        skewed_costs, treated=120, controls=120, spread=1.2, ratio=0.6
    ),
    "rare counts": scenario(rare_counts),
    "rare counts, tripled": scenario(rare_counts, ratio=3.0),
    "all at the top": scenario(all_at_the_top),
    "risk of 3%": scenario(rare_events, risk=0.03),
    "risk of 10%, in clusters": scenario(rare_events, risk=0.1, cluster="site"),
}
