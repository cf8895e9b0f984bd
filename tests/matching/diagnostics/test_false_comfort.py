"""Inputs on which a result could look better than it is."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from entirematch.contract.errors import MatchingError
from entirematch.pipeline.study import Study
from tests.support.in_process import public_study, run, warning_codes


def study(rows=240, seed=0, **spec):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"id": range(rows), "z": np.arange(rows) % 3 == 0})
    data = data.assign(age=rng.integers(20, 60, rows), x=rng.normal(size=rows))
    return data, {"id": "id", "treatment": "z", "covariates": ["age", "x"]} | spec, rng


def message(result, code):
    [found] = [warning.message for warning in result.diagnostics.warnings if warning.code == code]
    return found


@pytest.mark.parametrize("rows", [[1], [1, 4, 7], [3]])
@pytest.mark.parametrize("value", [5e6, -5e6])
def test_outliers_are_named_with_the_difference_that_they_hide(rows, value):
    data, spec, rng = study(covariates=["age"], diagnostics={"covariates": ["cost"]})
    data["cost"] = rng.normal(1000, 300, 240) + 600 * data["z"]
    assert not run(data, spec).diagnostics.outliers
    data.loc[rows, "cost"] = value
    result = run(data, spec, method="fixed_ratio", balance_target={"cost": 0.3})
    [found] = result.diagnostics.outliers
    assert (found.covariate, sorted(found.rows)) == ("cost", [row + 1 for row in rows])
    assert (
        abs(found.std_diff_without) > 1 > 0.3 >= abs(result.diagnostics.balance[1].after.std_diff)
    )
    assert "cost has" in message(result, "outliers")
    assert "balance target is on the inflated scale" in message(result, "outliers")


@pytest.mark.parametrize("name", ["lalonde", "nhefs"])
def test_the_public_studies_raise_no_false_alarm(name):
    alarms = {"outliers", "dummy_columns", "near_separation", "heavy_weights"}
    assert not alarms & warning_codes(run(*public_study(name)))


def test_precision_comes_from_the_weights_and_a_heavy_one_is_named():
    data = pd.DataFrame(
        {"z": [1] * 50 + [0] * 11, "x": [*[9.0] * 40, *range(-10, 0), *range(-10, 0), 8.0]}
    )
    result = run(
        data, {"treatment": "z", "covariates": ["x"], "distance": {"caliper": None}}, method="full"
    )
    size = result.diagnostics.summary.weighted_sample_size
    assert (size.treated, size.controls) == (50, pytest.approx(50**2 / (40**2 + 10)))
    assert size.pairs == pytest.approx(2 / (1 / 50 + 1610 / 2500))
    assert "One control (row 61) weighs 40" in message(result, "heavy_weights")


def test_the_reason_for_a_drop_is_true_and_its_remedy_works():
    data = pd.DataFrame(
        {
            "z": [1, 0, 1, 0, 1, 1, 0],
            "e": [0.5, 0.5, 0.5, 0.1, 0.5, 0.4, 0.05],
            "site": list("aabbcdd"),
        }
    )
    spec = {
        "treatment": "z",
        "covariates": ["site"],
        "propensity": {"column": "e"},
        "design": {"exact": ["site"]},
    }
    result = run(data, spec, common_support="subset")
    reasons = result.units["unmatched_reason"]
    assert list(reasons[[2, 4]]) == ["allowed_partners_in_other_strata", "no_allowed_partner"]
    assert "`share`" in message(result, "partners_in_other_strata")
    assert run(data, spec, common_support="share").diagnostics.summary.matched_treated == 3
    data.loc[1, "e"], data.loc[3, "e"] = 0.5, 0.45
    assert (
        run(data, spec, common_support="trim").units["unmatched_reason"][5]
        == "allowed_partners_set_aside"
    )


@pytest.mark.parametrize("model", ["logistic", "boosted"])
def test_what_gives_the_treatment_away_is_named(model):
    data, spec, rng = study(600, covariates=["age", "x", "dose"], propensity={"model": model})
    data["dose"] = 5 * data["z"] + rng.normal(size=600)
    assert "predicted by dose:" in message(run(data, spec, method="full"), "near_separation")
    data["dose"] = 5 * data["z"]
    with pytest.raises(MatchingError, match=r"predicted most by dose\."):
        run(data, spec, common_support="subset")


def test_dummies_with_a_level_left_out_are_pointed_out():
    data, spec, rng = study(covariates=["age", "b", "c", "d", "female"])
    data = data.join(pd.get_dummies(rng.choice(list("abcd"), 240), dtype=int))
    data["female"] = rng.integers(2, size=240)
    assert message(run(data, spec), "dummy_columns").startswith("b, c and d are never 1 together")
    assert "dummy_columns" not in warning_codes(run(data, spec | {"covariates": [*"abcd"]}))


def test_equivalence_covers_what_was_named_or_only_what_is_required():
    data, spec, rng = study(diagnostics={"covariates": ["pretest"]})
    data["pretest"] = rng.normal(size=240) + data["z"]
    assert (
        run(data, spec, method="auto").diagnostics.baseline_equivalence.verdict == "not_satisfied"
    )
    spec["diagnostics"]["required_measures"] = ["age"]
    judged = run(data, spec, method="auto", balance_target="wwc").diagnostics.baseline_equivalence
    assert judged.verdict == "satisfied"
    assert [row.required for row in judged.covariates] == [True, False, False]


def test_equivalence_is_judged_on_observed_values():
    data, spec, rng = study(covariates=["age", "x", "lunch"])
    data["lunch"] = 1.0 * (rng.random(240) < 0.4)
    for name in ("x", "lunch"):
        data[name] = data[name].where(rng.random(240) > 0.2 + 0.3 * data["z"])
    result = run(data, spec, method="fixed_ratio")
    rows = {row.covariate: row for row in result.diagnostics.baseline_equivalence.covariates}
    ones, zeros = (data[(result.units["weight"] > 0) & (data["z"] == arm)] for arm in (1, 0))
    m, k = ones["x"].count(), zeros["x"].count()
    spread = np.sqrt(((m - 1) * ones["x"].var() + (k - 1) * zeros["x"].var()) / (m + k - 2))
    g = (1 - 3 / (4 * (m + k) - 9)) * (ones["x"].mean() - zeros["x"].mean()) / spread
    assert (rows["x"].effect_size, rows["x"].observed_treated, rows["x"].observed_controls) == (
        pytest.approx(g),
        m,
        k,
    )
    cox = (logit(ones["lunch"].mean()) - logit(zeros["lunch"].mean())) / 1.65
    assert (rows["lunch"].index, rows["lunch"].effect_size) == ("cox", pytest.approx(cox))
    assert not rows["x (missing)"].required


@pytest.mark.parametrize(
    ("name", "method", "kept"),
    [("lalonde", "auto", 185), ("lalonde", "entire_number", 185), ("nhefs", "auto", 403)],
)
def test_a_target_of_wwc_gives_satisfied(name, method, kept):
    data, spec = public_study(name)
    diagnostics = run(data, spec, method=method, balance_target="wwc").diagnostics
    assert (diagnostics.baseline_equivalence.verdict, diagnostics.summary.matched_treated) == (
        "satisfied",
        kept,
    )


def test_wwc_drops_a_level_that_no_control_has_or_names_what_stands_in_the_way():
    data, spec, _ = study(covariates=["age", "x", "rare"])
    data["rare"] = 1.0 * data["id"].isin([0, 3])
    result = run(data, spec, method="auto", balance_target="wwc")
    assert result.diagnostics.baseline_equivalence.verdict == "satisfied"
    assert list(result.units.query("treated == 1 and weight == 0")["id"]) == [0, 3]
    data["rare"] = 100 * data["z"] + data["x"]
    spec["propensity"] = {"covariates": ["age"]}
    assert "rare (effect size" in message(
        run(data, spec, method="auto", balance_target="wwc"), "balance_target_not_met"
    )
    with pytest.raises(MatchingError, match=r"leaves rare \(effect size"):
        run(data, spec, balance_target="wwc")


def test_an_adjustment_that_leaves_out_a_measure_is_warned_of():
    data, spec = public_study("lalonde")
    study = Study(data, spec)
    rows = study.match.diagnostics.baseline_equivalence.covariates
    needed = {row.column for row in rows if row.verdict == "needs_adjustment"}

    def warnings(adjust_for):
        [found] = study.estimate(outcomes=["re78"], adjust_for=adjust_for)["outcomes"]
        return [w["message"] for w in found["warnings"] if w["code"] == "adjustment_needed"]

    assert warnings(None) == []
    assert f"adjusts for {min(needed)}, which" in warnings(list(needed - {min(needed)}))[0]
