"""Running a study without the service."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from entirematch.pipeline.study import Study

ROOT = Path(__file__).parents[2]
EXPECTED = json.loads((ROOT / "tests/data/expected.json").read_text())


def public_study(name):
    spec = json.loads((ROOT / f"examples/{name}.spec.json").read_text())
    return pd.read_csv(ROOT / f"examples/{name}.csv"), spec


def run(data, spec, cores=1, on_progress=None, **design):
    spec = spec | {"design": spec.get("design", {}) | design}
    return Study(pd.DataFrame(data), spec, cores, on_progress).match


def links(result):
    return set(zip(result.pairs["treated"], result.pairs["control"], strict=True))


def warning_codes(result):
    return {warning.code for warning in result.diagnostics.warnings}


def study_of_matrix(costs, **columns):
    """A study with these supplied distances; infinite ones are barred. Treated units come first."""
    treated, controls = costs.shape
    units = treated + controls
    data = {"id": range(units), "z": np.arange(units) < treated, "score": 0.5, "x": range(units)}
    row, column = np.nonzero(np.isfinite(costs))
    pairs = {"treated": row, "control": treated + column, "distance": costs[row, column] * 1.0}
    pairs = {name: values.tolist() for name, values in pairs.items()}
    spec = {
        "id": "id",
        "treatment": "z",
        "covariates": ["x"],
        "propensity": {"column": "score"},
        "distance": {"metric": "supplied", "pairs": pairs},
    }
    return pd.DataFrame(data | columns), spec
