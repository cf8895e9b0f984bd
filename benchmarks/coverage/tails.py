"""Outcomes whose variance rests on a few units: long tails, rare counts and rare events."""

import numpy as np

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


STUDIES = {
    "skewed costs": scenario(skewed_costs),
}
