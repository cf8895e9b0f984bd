"""Strong confounding with half treated, where balance is dear: `auto` against the default."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Scores, Simulated, recommended_scores, spec_of


def strongly_confounded(
    seed: int, rows: int, width: int, strength: float, is_curved: bool = False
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
    spec = spec_of(table.columns)
    table["z"] = 1 * (strength * leaning + rng.logistic(size=rows) > 0)
    table["y"] = prognosis + rng.normal(size=rows)
    return Simulated(table, spec)


def against_the_default(generator: Callable[[int], Simulated], seed: int) -> Scores:
    """The scores of `auto`, with the default design's error and length in the same study."""
    simulated = generator(seed)
    with_auto = simulated._replace(spec=simulated.spec | {"design": {"method": "auto"}})
    default = recommended_scores(simulated.analysis(), simulated.truth)
    scores = recommended_scores(with_auto.analysis(), simulated.truth)
    return scores | {
        "length ratio": scores["length"] / default["length"],
        "the default's error": default["error"],
        "the default covers": default["covers"],
    }


GENERATORS = {
    "600 rows, 3 covariates": partial(strongly_confounded, rows=600, width=3, strength=2.5),
    "600 rows, 20 covariates": partial(strongly_confounded, rows=600, width=20, strength=2.0),
    "1,500 rows, curved": partial(
        strongly_confounded, rows=1500, width=6, strength=2.5, is_curved=True
    ),
    "1,500 rows, hardly any overlap": partial(strongly_confounded, rows=1500, width=8, strength=5),
    "4,500 rows, 25 covariates": partial(strongly_confounded, rows=4500, width=25, strength=3.0),
}
STUDIES = {
    f"strong confounding, {name}": partial(against_the_default, generator)
    for name, generator in GENERATORS.items()
}
