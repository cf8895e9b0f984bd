"""With no true effect, no order of rows or ids may produce one."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from benchmarks.known_effects import NULL_DESIGNS, null_study
from benchmarks.simulation import ESTIMATORS
from tests.support.in_process import links, run, study_of_matrix

DRAWS = 20  # four of each kind of file; the benchmark has many more


@pytest.mark.parametrize("design", NULL_DESIGNS)
def test_false_positives_are_rare(design):
    scores = pd.DataFrame([null_study(seed, design) for seed in range(DRAWS)])
    for name in ESTIMATORS:
        assert (~scores[f"{name} covers"]).sum() <= binom.isf(0.001, DRAWS, 0.05), name


def position_study(treated):
    """Identical rows but for the arm, so only their position could tell them apart."""
    data = pd.DataFrame({"z": treated, "x": 1.0, "e": 0.5})
    return data, {"treatment": "z", "covariates": ["x"], "propensity": {"column": "e"}}


@pytest.mark.parametrize(
    "design",
    [
        {"method": "fixed_ratio"},
        {"method": "full", "max_controls": 1, "max_treated": 1},
        {"method": "auto", "max_controls": 1, "max_treated": 1},
    ],
)
@pytest.mark.parametrize("scarce_arm", [True, False])
def test_neither_who_is_picked_nor_who_joins_whom_follows_position(design, scarce_arm):
    study = position_study((np.arange(6000) % 6 == 0) == scarce_arm)
    result = run(*study, **design)
    assert (
        abs(result.pairs["treated"].mean() - result.pairs["control"].mean()) < 4 * 1732 / 1000**0.5
    )
    assert abs(result.pairs["treated"].corr(result.pairs["control"])) < 4 / 1000**0.5
    assert links(run(*study, **design)) == links(result)


def test_tied_supplied_distances_without_ids_do_not_follow_position():
    data, spec = study_of_matrix(np.ones((50, 400)))
    pairs = spec["distance"]["pairs"]
    pairs |= {end: [row + 1 for row in pairs[end]] for end in ("treated", "control")}
    spec |= {"id": None, "distance": {"metric": "supplied", "pairs": pairs}}
    picked = run(data.assign(x=1), spec, method="fixed_ratio").pairs["control"]
    assert abs(picked.mean() - 250) < 4 * 115 / 50**0.5
