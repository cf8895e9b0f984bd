"""Small studies with a time to an event, and with several arms or imputed data."""

import numpy as np

from benchmarks.kinds.studies import imputed, people, with_arms, with_survival

COACHING = "+<b>coaching"  # which CSV guards, and a page must not take for markup


def in_arms():
    """On `y`, advice adds 1 and coaching 2. The treatment has the name of the service's column."""
    rng = np.random.default_rng(3)
    data = with_arms(rng, people(rng, 330))
    data = with_survival(rng, data, data["z"] != "none")
    data["z"] = data["z"].replace("coaching", COACHING)
    data["died"] = data["died"].map({1: "dead", 0: "alive"})
    return data.rename(columns={"z": "arm"}).assign(old=1 * (data["x3"] > 0))


def in_imputations():
    """As mice writes them: the original, and two imputations."""
    rng = np.random.default_rng(3)
    data = imputed(rng, people(rng, 200), 2)
    return data.rename(columns={"draw": ".imp", "id": ".id"})
