"""Simulated studies with any of: panel, arms, imputation, clusters and weights."""

import numpy as np
import pandas as pd

from benchmarks.kinds.studies import imputed, people, spec_of, with_arms, with_survival
from tests.support.browser import SCRIPT

# In a text about `pupils`: an id, the one extreme income, or the number of a row.
HINTS = r"PUPIL|7654\.321|\b7,654\b|\b[Rr]ows? \d"
SURVIVAL = {"event": "died", "time": "time", "horizon": 8}


def study_with(*features, rows=160):
    """A table and its spec. One arm is named like a script."""
    rng = np.random.default_rng(len(features))
    data = people(rng, rows)
    data = with_survival(rng, data, data["z"])
    data = data.assign(site=data["id"] % 20, w=1 + data["id"] % 3, side=data["id"] % 2)
    spec = spec_of("entire_number", id="id")
    if "imputation" in features:
        data = imputed(rng, data, 2)
        spec["imputation"] = "draw"
    if "arms" in features:
        arms = with_arms(rng, people(rng, rows))["z"].replace("coaching", SCRIPT)
        data["z"] = arms[data["id"]].to_numpy()
        spec["control_value"] = "none"
    if "panel" in features:
        data = data.merge(pd.DataFrame({"year": range(2000, 2004)}), how="cross")
        data["start"] = np.where(data["z"].isin([0, "none"]), 0, 2002 + data["id"] % 2)
        data["y"] += rng.normal(size=len(data))
        spec |= {"treatment": "start", "panel": {"time": "year", "start": "start"}}
    spec |= {"cluster": "site"} if "clusters" in features else {}
    spec |= {"weights": "w"} if "weights" in features else {}
    return data.assign(works=1 * (data["y"] > 0.5), noise=data.index * 7 % 11), spec


def pupils(rows=200):
    """People whose ids are easy to find in a text."""
    data = people(np.random.default_rng(5), rows)
    return data.assign(id=[f"PUPIL{number}" for number in data["id"]])
