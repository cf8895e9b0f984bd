"""A quick slice of the studies in which `make bench-coverage` measures the intervals' level."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from benchmarks.coverage import missing, ordinary
from benchmarks.coverage.awkward import awkward_study, error_ratios
from benchmarks.coverage.scoring import Simulated, spec_of, summary


@pytest.mark.parametrize(
    "name",
    [
        "a confounder is missing: by b, as the effect varies",
        "a confounder is missing: category",
        "lost outcomes",
        "a product in the score",
    ],
)
def test_the_recommended_estimate_is_unbiased(name):
    """Each study once erred by over 0.17. The mean of ten has a standard error of 0.04."""
    scenario = (missing.STUDIES | ordinary.STUDIES)[name]
    scores = summary(map(scenario, range(10)))
    assert abs(scores["bias"]) < 0.1
    assert min(scores["covers"], scores["`effect` covers"]) >= 0.8


def test_only_an_incomplete_covariate_that_confounds_costs_precision():
    def incomplete(simulated):
        return simulated.analysis()["outcomes"][0]["correction"]["incomplete"]

    assert incomplete(missing.incomplete_covariates(0)) == list("abcd")
    assert incomplete(missing.incomplete_covariates(0, confounding=0.0)) == []


def test_an_effect_that_varies_is_corrected_by_the_controls_own_slope():
    """Pairs leave `a` far apart. The controls' outcome is linear in it, and the effect grows."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.normal(size=200), "b": rng.normal(size=200)})
    table["z"] = 1 * (rng.random(200) < expit(table["a"] - 0.3))
    table["y"] = table["a"] * (1 + 3 * table["z"]) + 0.01 * rng.normal(size=200)
    spec = spec_of(method="fixed_ratio", propensity={"model": "logistic"})
    rows = Simulated(table, spec).analysis()["estimates"]
    estimates = {row["estimator"]: row["estimate"] for row in rows}
    truth = 3 * table["a"][table["z"] == 1].mean()
    assert estimates["corrected"] == pytest.approx(truth, abs=0.03)
    assert abs(estimates["adjusted"] - truth) > 0.3


@pytest.mark.parametrize("seed", range(30, 60))
def test_no_figure_of_an_awkward_study_is_absurd(seed):
    simulated = awkward_study(seed)
    analysis = simulated.analysis()
    assert max(error_ratios(simulated, analysis)) < 10
    for row in analysis["estimates"]:
        assert row["lower"] is None or row["lower"] < row["estimate"] < row["upper"]
        assert row["p_value"] is None or 0 < row["p_value"] <= 1
