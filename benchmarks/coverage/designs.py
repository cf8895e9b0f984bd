"""Effects that vary, where controls are short. The truth is the effect on all the treated."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Simulated, scenario, spec_of


def varying_effect(
    seed: int,
    rows: int = 600,
    strength: float = 1.0,
    slope: float = 1.0,
    threshold: float = 0.5,
    **design: Any,
) -> Simulated:
    """Two in five are treated, or more at a lower `threshold`. The likeliest gain most.

    Each row is at one of twenty sites, which bear on nothing.
    """
    rng = np.random.default_rng([seed, 8])
    a, b, noise = rng.normal(size=(3, rows))
    treated = strength * a - 0.3 * b + rng.logistic(size=rows) > threshold
    effect = 0.5 + slope * a
    table = pd.DataFrame({"z": 1 * treated, "a": a, "b": b})
    table["site"] = rng.choice(list("ABCDEFGHIJKLMNOPQRST"), rows)
    table["y"] = a + 0.5 * b + treated * effect + noise
    return Simulated(table, spec_of(design=design), effect[treated].mean())


STUDIES = {
    "varying effect": scenario(varying_effect),
    "varying effect, the likeliest gain least": scenario(varying_effect, slope=-1.0),
    "varying effect, 150 rows": scenario(varying_effect, rows=150),
    "varying effect, strong selection": scenario(varying_effect, strength=2.0),
    "varying effect, two in three treated": scenario(varying_effect, threshold=-0.8),
    "varying effect, exact on site": scenario(varying_effect, exact=["site"]),
    "varying effect, fine balance on site": scenario(varying_effect, fine_balance=["site"]),
    "constant effect, controls short": scenario(varying_effect, slope=0.0),
}
