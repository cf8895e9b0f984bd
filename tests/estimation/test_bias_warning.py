"""`plain_estimate_biased`, against the bias that a known outcome gives each match."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from entirematch.estimation.least_squares import correction_error, regression
from entirematch.estimation.sample import Sample
from entirematch.pipeline.study import Study
from tests.estimation.results import outcomes_of


@pytest.fixture(scope="module")
def paired():
    """Too few controls for pairs to remove the confounding, and many covariates to correct for."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(120, 12))
    data = pd.DataFrame(x).add_prefix("x")
    spec = {"treatment": "z", "covariates": list(data), "design": {"method": "fixed_ratio"}}
    data["z"] = rng.random(120) < expit(1.5 * x[:, 0] + x[:, 1] - 0.3)
    return x, data, spec, Study(data, spec).match.units


def analyzed(paired, prognosis, draws):
    """For each draw of the noise: the matched difference's bias and the correction, both in its
    standard errors, and whether the warning came."""
    _, data, spec, units = paired
    noise = np.random.default_rng(1).normal(size=(draws, len(data)))
    outcomes = pd.DataFrame((prognosis + noise).T).add_prefix("y")
    found = outcomes_of(data.join(outcomes), spec, list(outcomes))
    ones, zeros = (
        np.average(prognosis, weights=units["weight"] * arm) for arm in (data["z"], ~data["z"])
    )
    return pd.DataFrame(
        {
            "bias": abs(ones - zeros) / each.row("effect").standard_error,
            "moved": abs(each.row("corrected").estimate - each.row("effect").estimate)
            / each.row("effect").standard_error,
            "warned": "plain_estimate_biased" in [warning.code for warning in each.warnings],
        }
        for each in found
    )


def test_a_correction_that_is_only_noise_seldom_brings_it(paired):
    found = analyzed(paired, np.zeros(120), 100)
    assert (found["moved"] > 1).mean() > 0.15
    assert found["warned"].mean() <= 0.08


def test_a_bias_of_two_standard_errors_mostly_brings_it(paired):
    found = analyzed(paired, 0.8 * paired[0][:, 0], 20)
    assert 2 < found["bias"].median() < 4
    assert found["warned"].mean() >= 0.8


def test_the_corrections_error_is_its_spread_over_draws_of_the_outcome(paired):
    x, data, _, units = paired
    sets, treated = units["set"].fillna(0).to_numpy(int), data["z"].to_numpy()
    corrections, errors = [], []
    for noise in np.random.default_rng(2).normal(size=(300, 120)):
        sample = Sample.observed(sets, treated, 3 * x[:, 0] + noise)
        corrected = regression(sample, x)
        plain = sample.outcome[sample.treated].mean() - sample.outcome[~sample.treated].mean()
        corrections.append(corrected.estimate - plain)
        errors.append(correction_error(sample, x, corrected))
    assert np.mean(errors) == pytest.approx(np.std(corrections), rel=0.15)
