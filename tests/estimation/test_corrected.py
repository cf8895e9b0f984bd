"""The corrected estimate, in simulations whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from benchmarks.known_effects import linear_study
from benchmarks.simulation import summarized
from entirematch.learning.splines import fit_splines
from tests.estimation.results import outcomes_of

SPEC = {
    "id": "id",
    "treatment": "z",
    "covariates": ["a", "b", "c", "d"],
    "propensity": {"model": "logistic"},
    "design": {"method": "auto", "priority": "precision"},
}


def analyzed(data, outcomes, cores=1):
    return outcomes_of(data, SPEC, outcomes, cores)


@pytest.fixture(scope="module")
def bent():
    """The arms have equal means, but the treated spread wider, and the outcome curves."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(2500, 4)), columns=list("abcd"))
    curve = data["a"] ** 2 + 2 * (data["b"] * data["c"] > 0)
    data = data.assign(id=data.index, z=rng.random(2500) < expit(0.6 * np.minimum(curve, 5) - 2))
    data["y"] = curve + 0.5 * data["z"] + 0.5 * rng.normal(size=2500)
    data["gappy"] = data["y"].where(rng.random(2500) > 0.2)
    return data.assign(yes=1.0 * (rng.random(2500) < expit(2 * curve - 4)))


def test_it_removes_the_bias_that_balanced_means_leave(bent):
    for found, truth in zip(analyzed(bent, ["y", "gappy", "yes"]), [0.5, 0.5, 0], strict=True):
        assert found.row("adjusted").estimate - truth > 5 * found.row("adjusted").standard_error
        assert (
            abs(found.row("corrected").estimate - truth) < 3 * found.row("corrected").standard_error
        )
        assert found.row("corrected").standard_error < found.row("adjusted").standard_error
        assert found.row("effect").lower < truth < found.row("effect").upper
        assert found.correction.model == "blend"
        assert sum(vars(found.correction.blend).values()) == pytest.approx(1)


def test_the_order_of_rows_and_the_threads_do_not_change_it(bent):
    data = bent[:800]
    [first], [second] = analyzed(data, ["y"]), analyzed(data[::-1].reset_index(drop=True), ["y"], 3)
    assert first.correction.model == "blend"
    assert first.row("corrected").estimate == pytest.approx(
        second.row("corrected").estimate, rel=1e-9
    )


def test_tiny_constant_and_exactly_linear_outcomes(bent):
    data = bent[:400].assign(flat=1.0, line=lambda d: 2 * d["a"] - d["b"] + 3 * d["z"])
    flat, line = analyzed(data, ["flat", "line"])
    assert (flat.row("corrected").estimate, line.row("corrected").estimate) == (0, pytest.approx(3))
    [tiny] = analyzed(
        pd.concat([data[data["z"]][:3], data[~data["z"]][:8]], ignore_index=True), ["y"]
    )
    assert tiny.correction.model == "none"
    corrected = vars(tiny.row("corrected"))
    assert corrected | {"estimator": "effect", "recommended": False} == vars(tiny.row("effect"))


@pytest.mark.simulation
def test_it_costs_nothing_on_small_linear_studies():
    design = {"method": "entire_number"}
    scores = pd.DataFrame([linear_study(seed, 150, design) for seed in range(60)])
    (rmse, coverage, _), (plain_rmse, *_) = (
        summarized(scores, n) for n in ("corrected", "adjusted")
    )
    assert rmse <= 1.05 * plain_rmse
    assert coverage >= 0.88  # 2.5 standard errors under 0.95; the benchmark has 1,000 draws


def test_splines_recover_friedmans_function_and_find_nothing_in_noise():
    rng = np.random.default_rng(0)
    x, noise = rng.random((3000, 10)), rng.normal(size=2000)
    truth = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + x[:, 3:5] @ [10, 5]
    assert np.std(fit_splines(x[:2000], truth[:2000] + noise)(x[2000:]) - truth[2000:]) < 0.5
    assert np.std(fit_splines(x[:2000], noise)(x[2000:])) < 0.15
