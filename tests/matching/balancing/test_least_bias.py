"""The weights of `auto`: against a second solver, and in studies whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize
from scipy.special import expit

from benchmarks.confounding import kang_schafer, poor_overlap
from benchmarks.known_effects import linear_study
from benchmarks.simulation import scored
from entirematch.matching.balancing.weights import shapes
from entirematch.matching.balancing.weights.continuous import WeightProgram
from entirematch.matching.balancing.weights.terms import Term, Terms
from entirematch.matching.fine_balance import Layer
from tests.matching.balancing.test_auto import check_sets
from tests.support import dense
from tests.support.in_process import run, warning_codes


def apart(values, result, treated_scale=False):
    treated = result.units["treated"].to_numpy(bool)
    weights = result.units["weight"].to_numpy()
    means = [np.average(values[arm], weights=weights[arm]) for arm in (treated, ~treated)]
    return abs(means[0] - means[1]) / np.std(values[treated] if treated_scale else values, ddof=1)


def curved(rows=2000, seed=0):
    """The treatment follows a square and a product, and hardly any mean."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(rows, 4)), columns=list("abcd"))
    leaning = -0.5 * data["a"] ** 2 + 0.7 * data["b"] * data["c"] + 0.2 * data["d"] - 0.6
    data["z"] = rng.random(rows) < expit(leaning)
    data["site"] = rng.choice(list("nsew"), rows)
    data["school"] = rng.integers(60, size=rows).astype(str)
    data["w"] = rng.uniform(0.5, 2, rows)
    data["incomplete"] = data["d"].where(rng.random(rows) > 0.2) + rng.normal(size=rows)
    return data, {"treatment": "z", "covariates": [*"abcd"], "propensity": {"model": "logistic"}}


@pytest.mark.parametrize("seed", range(6))
def test_the_continuous_weights_are_those_of_a_second_solver(seed):
    rng = np.random.default_rng(seed)
    units = 40
    layer = Layer(rng.integers(3, size=units), ["p", "q", "r"])
    terms = Terms.of([Term.of(rng.normal(size=units), 1.0) for _ in range(4)], [layer], units)
    values = np.column_stack([terms.counts * terms.steps, np.eye(3)[layer.level]])
    block = np.arange(units) % 2
    some = rng.uniform(0, 1.4, units) ** 3
    program = WeightProgram(
        controls=terms,
        variances=rng.uniform(0.5, 2, units),
        block=block,
        most=3,
        wanted=some @ values,
        treated_in=np.bincount(block, some),
        penalties=rng.choice([0.001, 0.1, 3.0], 7),
        allowances=np.array([0.3, 0.3, *[np.inf] * 5]),
    )

    def objective(weights):
        return (
            program.variances @ weights**2
            + program.penalties @ (program.wanted - weights @ values) ** 2
        )

    limits = LinearConstraint(values.T[:2], program.wanted[:2] - 0.3, program.wanted[:2] + 0.3)
    totals = LinearConstraint(np.eye(2)[block].T, program.treated_in, program.treated_in)
    best = minimize(
        objective, some, bounds=[(0, 3)] * units, constraints=[limits, totals], tol=1e-12
    )
    assert program.solve().weights == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"design": {"exact": ["site"]}},
        {"design": {"fine_balance": [["site"]]}},
        {"distance": {"within": {"d": 1.0}}},
        {"distance": {"caliper": {"width": 1.0, "hard": True}}},
        {"weights": "w"},
        {"cluster": "school"},
        {"covariates": [*"abc", "incomplete"]},
    ],
    ids=str,
)
def test_squares_and_products_are_balanced_beside_every_option(options):
    data, spec = curved()
    spec |= options
    result = run(data, spec, method="auto")
    precise = run(data, spec, method="auto", priority="precision")
    for term in (data["a"] ** 2, data["b"] * data["c"]):
        assert apart(term.to_numpy(), precise) > 0.3
        assert apart(term.to_numpy(), result) < 0.08
    found = result.diagnostics
    assert found.balance_target.met
    assert found.summary.matched_treated == precise.diagnostics.summary.matched_treated
    assert found.summary.dropped_treated <= 2
    assert found.auto.balances_shapes
    assert not precise.diagnostics.auto.balances_shapes
    assert "apart_beyond_means" in warning_codes(precise) - warning_codes(result)

    sizes = found.summary.weighted_sample_size, precise.diagnostics.summary.weighted_sample_size
    assert found.auto.most_precise_size == sizes[1]
    assert sizes[0].controls >= sizes[1].controls / 2
    assert found.auto.error_increase == pytest.approx((sizes[1].pairs / sizes[0].pairs) ** 0.5 - 1)
    if "weights" not in options:
        check_sets(result)
    if "within" in options.get("distance", {}):
        ends = (data["d"].to_numpy()[result.pairs[arm] - 1] for arm in ("treated", "control"))
        assert np.abs(np.subtract(*ends)).max() <= 1.0
    if "exact" in options.get("design", {}):
        assert data.groupby(result.units["set"])["site"].nunique().max() == 1
    assert all(abs(row.control_weight - row.matched_treated) < 0.5 for row in found.fine_balance)


def difference_in_a_corner(seed):
    """Four of forty yes/no covariates bear on the treatment, and only together."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(1 * (rng.normal(size=(3000, 40)) > -0.25)).add_prefix("x")
    spec = {"treatment": "z", "covariates": list(data), "propensity": {"model": "logistic"}}
    corner = data[["x0", "x1", "x2", "x3"]].all(axis=1).to_numpy()
    data["z"] = rng.random(3000) < expit(corner - 1.2)
    return apart(corner, run(data, spec, method="auto"))


def test_rules_from_before_weighting_close_more_of_an_interaction(monkeypatch):
    with_them = np.mean([difference_in_a_corner(seed) for seed in range(3)])
    monkeypatch.setattr(shapes, "_rules_before_weighting", lambda *_: {})
    without = np.mean([difference_in_a_corner(seed) for seed in range(3)])
    assert with_them < 0.9 * without


@pytest.mark.parametrize("priority", ["bias", "precision"])
def test_the_own_target_holds_on_the_treated_scale_too(priority):
    rng = np.random.default_rng(0)
    treated = np.arange(1500) < 200
    x = np.where(treated, 2 + rng.normal(size=1500), 5 * rng.normal(size=1500))
    data = pd.DataFrame({"z": treated, "x": x})
    result = run(data, {"treatment": "z", "covariates": ["x"]}, method="auto", priority=priority)
    assert apart(x, result, treated_scale=True) <= 0.05
    assert result.diagnostics.summary.dropped_treated == 0


def test_a_covariate_on_which_all_the_treated_agree_keeps_the_reported_scale():
    rng = np.random.default_rng(0)
    treated = np.arange(400) < 60
    data = pd.DataFrame({"z": treated, "x": np.where(treated, 0.1, rng.normal(size=400))})
    found = run(data, {"treatment": "z", "covariates": ["x"]}, method="auto").diagnostics
    assert found.balance_target.targets == {"x": 0.05}
    assert found.balance_target.met


@pytest.mark.parametrize("priority", ["bias", "precision"])
def test_a_rare_level_is_met_though_its_few_controls_must_move_by_whole_steps(priority):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"z": np.arange(4500) < 1700, "x": rng.normal(size=4500), "rare": 0})
    data.loc[[*range(10), *range(4495, 4500)], "rare"] = 1
    spec = {"treatment": "z", "covariates": ["x", "rare"], "propensity": {"model": "logistic"}}
    result = run(data, spec, method="auto", priority=priority)
    assert result.diagnostics.summary.dropped_treated == 0
    assert dense.standardized_differences(data, spec, result.units["weight"]).abs().max() <= 0.05


@pytest.mark.parametrize("seed", [2, 6, 14, 16, 33, 43])
def test_poor_overlap_is_met_by_dropping_and_says_who_is_left(seed):
    draw = poor_overlap(seed)
    data = draw.covariates.assign(z=draw.treated)
    spec = {"treatment": "z", "covariates": list(draw.covariates)}
    result = run(data, spec, method="auto", balance_target=0.05)
    found = result.diagnostics
    assert dense.standardized_differences(data, spec, result.units["weight"]).abs().max() <= 0.05
    dropped = found.summary.dropped_treated
    fewest = found.balance_target.further_treated_dropped_lower_bound
    assert 0 < fewest <= dropped <= fewest + 0.05 * found.summary.treated
    reasons = " ".join(found.auto.reasons)
    assert f"concerns the {found.summary.matched_treated} treated who remain" in reasons
    assert ("fewest possible" in reasons) == (dropped == fewest)
    check_sets(result)


@pytest.mark.simulation
def test_smooth_confounding_leaves_little_bias():
    scores = pd.DataFrame(scored(kang_schafer(seed)) for seed in range(1000, 1012))
    assert abs(scores["effect error"].mean()) <= 0.04
    assert scores["corrected covers"].sum() >= 10


@pytest.mark.simulation
def test_the_matched_differences_interval_covers_in_a_large_linear_study():
    scores = pd.DataFrame(linear_study(seed, 2000, {"method": "auto"}) for seed in range(12))
    assert scores["effect covers"].sum() >= 10
    assert (scores["effect error"] - scores["adjusted error"]).abs().max() < 0.01
