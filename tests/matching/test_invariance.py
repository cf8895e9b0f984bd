"""The same study gives the same sets whatever its units, last digits, row order and threads."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from entirematch.matching.covariates import encode
from entirematch.matching.designs.table import DESIGNS
from entirematch.matching.roundoff import with_ties_restored
from tests.support.in_process import ROOT, links, public_study, run

METHODS = list(DESIGNS)
MEASURES = ["age", "pay", "visits", "smokes"]
OPTIONS = {
    "values": {"distance": {"metric": "mahalanobis"}},
    "score alone": {"distance": {"metric": "propensity"}},
    "own score": {"distance": {"metric": "propensity"}, "propensity": {"column": "score"}},
    "boosted": {"propensity": {"model": "boosted"}, "weights": "weight"},
    "hard caliper": {
        "distance": {"caliper": {"width": 0.1, "units": "score", "hard": True}},
        "propensity": {"column": "score"},
    },
    "within": {"distance": {"within": {"age": 0.2, "pay": 1, "smokes": 0}}},
    "one covariate": {"covariates": ["age"], "distance": {"metric": "mahalanobis"}},
    "exact and fine": {"design": {"exact": ["smokes"], "fine_balance": [["visits"]]}},
    "tree": {"design": {"common_support": "tree"}},
    "target": {"design": {"balance_target": 0.08}},
    "clusters": {"cluster": "school", "design": {"match_clusters": True}},
}


def study(seed, tied, rows=240):
    draw = np.random.default_rng(seed)
    data = pd.DataFrame(draw.normal(size=(rows, 3)), columns=["age", "pay", "visits"])
    data["smokes"] = 1.0 * (draw.random(rows) < 0.4)
    data["site"] = draw.choice(["north", "south", "west"], rows)
    data["score"] = expit(0.6 * data["age"] + 0.5 * data["smokes"] - 1.3)
    data["z"] = draw.random(rows) < data["score"]
    data["weight"] = draw.integers(1, 4, rows) / 10
    data["school"] = [f"{z}-{draw.integers(6 if z else 14)}" for z in data["z"]]
    if tied:
        data["age"] = (2 * data["age"]).round() / 10
        data["pay"] = data["pay"].round().clip(-1, 1)
        data["score"] = 1 / (1 / data["score"]).round()
        # The mean that fills these missing values is one of the values.
        data["visits"] = draw.permutation(np.resize([0.1, 0.2, 0.3, np.nan], rows))
    return data.assign(id=data.index)


def in_other_units(data, spec, factor, shift=0.0):
    changed = data.assign(**{name: data[name] * factor + shift for name in MEASURES})
    changed["weight"] *= factor
    distance = spec.get("distance", {})
    within = {name: width * factor for name, width in distance.get("within", {}).items()}
    return changed, spec | {"distance": distance | {"within": within}}


def with_noise(data):
    """Each number is off by up to 1 in its 15th digit."""
    numbers = data[[*MEASURES, "score", "weight"]]
    digit = 10 ** (np.floor(np.log10(numbers.abs().where(numbers != 0, 1e-99))) - 14)
    noise = np.random.default_rng(0).integers(-1, 2, numbers.shape) * digit * (numbers != 0)
    noisy = data.assign(**(numbers + noise))
    return noisy.assign(score=noisy["score"].clip(upper=1))


def weights_by_kind_of_row(data, result):
    """Without ids, equal rows may trade places."""
    kinds = data[["z", "site", *MEASURES]].assign(given=result.units["weight"].to_numpy())
    return kinds.sort_values(list(kinds), ignore_index=True)


def check(data, spec, method):
    """Each run makes several changes at once, since one would not undo the effect of another."""
    expected = run(data, spec, method=method)
    larger = in_other_units(data, spec, 12, shift=12 * 273.15)
    assert links(run(*larger, cores=3, method=method)) == links(expected)
    noisy = shuffled(with_noise(data)) if spec["id"] else with_noise(data)
    smaller = in_other_units(noisy, spec, 0.001)
    assert links(run(*smaller, method=method)) == links(expected)
    if not spec["id"]:
        found = weights_by_kind_of_row(shuffled(data), run(shuffled(data), spec, method=method))
        assert found.equals(weights_by_kind_of_row(data, expected))


def shuffled(data):
    return data.sample(frac=1, random_state=0, ignore_index=True)


def spec_with(ids, **options):
    return {"id": ids, "treatment": "z", "covariates": [*MEASURES, "site"]} | options


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ids", ["id", None])
@pytest.mark.parametrize("seed, tied", [(0, True), (1, True), (2, False)])
def test_every_design(method, ids, seed, tied):
    check(study(seed, tied), spec_with(ids), method)


@pytest.mark.parametrize(
    "method, option",
    [
        (method, name)
        for method in METHODS
        for name, options in OPTIONS.items()
        if set(options.get("design", ())) <= {*DESIGNS[method].allows, "exact", "match_clusters"}
    ],
)
def test_every_kind_of_score_distance_and_limit(method, option):
    # `auto` would compare two scores each time, which the test above covers.
    options = {"propensity": {"model": "logistic"}} | OPTIONS[option]
    check(study(3, tied=True), spec_with("id", **options), method)


def test_a_study_large_enough_for_the_second_search_for_rules():
    spec = spec_with("id", weights="weight", propensity={"model": "logistic"})
    check(study(4, tied=True, rows=2600), spec, "auto")


def links_under_a_tight_target():
    data, spec = public_study("lalonde")
    spec["design"] = {"balance_target": 0.05, "common_support": "tree"}
    return sorted(links(run(data, spec)))


def test_another_blas_kernel_gives_the_same_sets():
    # OpenBLAS picks its kernel as it loads, so this takes a new process.
    program = "from tests.matching.test_invariance import *; print(links_under_a_tight_target())"
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_CORETYPE": "Sandybridge"},
        text=True,
    )
    assert printed.strip() == str(links_under_a_tight_target())


def test_values_that_differ_by_noise_are_tied():
    restored = with_ties_restored(np.array([0.3, np.nan, 0.1 + 0.2, -7.0, 0.3, 0.300000000001]))
    np.testing.assert_array_equal(restored, [0.3, np.nan, 0.3, -7.0, 0.3, 0.300000000001])


@pytest.mark.parametrize(
    "values",
    [1.7e15 + np.arange(3), 1.7e9 + np.arange(1000) * 1e-5, np.array([0, 1e-300, 1e-20, 1])],
    ids=["large whole numbers", "a fine clock", "small numbers"],
)
def test_values_that_really_differ_stay_apart(values):
    np.testing.assert_array_equal(with_ties_restored(values), values)


def test_a_filled_in_mean_ties_with_a_value_that_it_equals():
    covariates = encode(pd.DataFrame({"x": [0.1, 0.2, np.nan, 0.3, 0.2, 0.2]}), ["x"])
    assert covariates.ranks(np.array([0]))[:, 0].tolist() == [0, 1, 1, 2, 1, 1]
