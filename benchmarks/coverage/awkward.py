"""Random studies with rare levels, missing values, subgroups and clusters, all at once."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.coverage.scoring import Scores, Simulated, recommended_scores, spec_of

_EFFECT = 0.5


def awkward_study(seed: int) -> Simulated:
    rng = np.random.default_rng([seed, 33])
    rows = int(rng.choice([40, 80, 150, 300]))
    table = pd.DataFrame({"a": rng.normal(size=rows), "b": rng.lognormal(size=rows)})
    table["level"] = rng.choice(list("pqrstu"), rows, p=[0.5, 0.3, 0.15, 0.03, 0.01, 0.01])
    table["flag"] = 1.0 * (rng.random(rows) < rng.choice([0.02, 0.3]))
    table["group"] = rng.choice(["most", "some", "few"], rows, p=[0.6, 0.32, 0.08])
    table["site"] = rng.integers(rng.choice([8, 25]), size=rows)
    leaning = 0.7 * table["a"] + 0.5 * table["flag"] + rng.logistic(size=rows)
    table["z"] = 1 * (leaning > leaning.quantile(rng.choice([0.45, 0.7, 0.85])))
    y = table["a"] + 0.2 * table["b"] + _EFFECT * table["z"] + rng.normal(size=rows)
    spec = spec_of(["a", "b", "level", "flag"], rng.choice(["", "", "auto", "full"]))
    if rng.random() < 0.4:
        spec["cluster"] = "site"
        y += 0.3 * rng.normal(size=25)[table["site"]]
    if rng.random() < 0.25:
        table["w"] = rng.lognormal(0, 0.5, rows)
        spec["weights"] = "w"
    table["y"] = y.mask(table["a"] + rng.logistic(size=rows) > rng.choice([1.0, 2.5, np.inf]))
    for name in ("a", "b", "level", "flag"):
        table[name] = table[name].mask(rng.random(rows) < rng.choice([0, 0, 0.03, 0.3]))
    return Simulated(table, spec, _EFFECT, {"outcomes": ["y"], "by": "group"})


def plain_error(table: pd.DataFrame) -> float:
    """Of least squares on the treatment and the covariates, with means for their missing values.

    The outcome's spread is the known one, since a few rows may show none.
    """
    table = table.dropna(subset="y")
    terms = pd.get_dummies(table[["z", "a", "b", "level", "flag"]], dummy_na=True).astype(float)
    design = terms.fillna(terms.mean()).fillna(0).to_numpy()
    others = design[:, 1:]
    own = design[:, 0] - others @ np.linalg.lstsq(others, design[:, 0])[0]
    return 1 / max(float(np.linalg.norm(own)), 1e-9)


def error_ratios(simulated: Simulated, analysis: dict[str, Any]) -> list[float]:
    """Each row's standard error, and its distance from the truth, over the plain regression's."""
    table = simulated.table
    ratios = []
    for row in analysis["estimates"]:
        members = table if row["level"] is None else table[table["group"] == row["level"]]
        sizes = row["standard_error"] or 0.0, abs(row["estimate"] - simulated.truth)
        ratios.append(max(sizes) / plain_error(members))
    return ratios


def _scores(seed: int) -> Scores:
    simulated = awkward_study(seed)
    analysis = simulated.analysis()
    is_absurd = max(error_ratios(simulated, analysis)) >= 10
    return recommended_scores(analysis, simulated.truth) | {"ten times too large": is_absurd}


STUDIES = {"awkward studies": _scores}
