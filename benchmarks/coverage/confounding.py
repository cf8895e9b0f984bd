"""Strong confounding with half treated, where balance is dear: `auto` against the default."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Simulated, scenario, spec_of


def strongly_confounded(
    seed: int,
    rows: int,
    width: int,
    strength: float,
    is_curved: bool = False,
    method: str | None = None,
) -> Simulated:
    """No effect. The log odds of treatment have the standard deviation `strength`."""
    rng = np.random.default_rng([seed, 33])
    x = rng.normal(size=(rows, width))
    leaning = x.sum(axis=1) / np.sqrt(width)
    prognosis = x @ np.linspace(1.5, 0.5, width) / np.sqrt(width)
    if is_curved:
        curve = (x[:, 0] * x[:, 1] + np.abs(x[:, 2]) - 0.8) / 1.17
        leaning = 0.9 * leaning + 0.44 * curve
        prognosis += 0.5 * curve
    table = pd.DataFrame(x).add_prefix("x")
    spec = spec_of(table.columns, method)
    table["z"] = 1 * (strength * leaning + rng.logistic(size=rows) > 0)
    table["y"] = prognosis + rng.normal(size=rows)
    return Simulated(table, spec)


_SETTINGS: dict[str, dict[str, Any]] = {
    "600 rows, 3 covariates": {"rows": 600, "width": 3, "strength": 2.5},
    "600 rows, 20 covariates": {"rows": 600, "width": 20, "strength": 2.0},
    "1,500 rows, curved": {"rows": 1500, "width": 6, "strength": 2.5, "is_curved": True},
    "1,500 rows, hardly any overlap": {"rows": 1500, "width": 8, "strength": 5.0},
    "4,500 rows, 25 covariates": {"rows": 4500, "width": 25, "strength": 3.0},
}
# The two designs match the same draws, so that their errors and lengths can be compared.
STUDIES = {
    f"strong confounding, {name}, `{method}`": scenario(
        strongly_confounded, method=method, **settings
    )
    for name, settings in _SETTINGS.items()
    for method in ("entire_number", "auto")
}
