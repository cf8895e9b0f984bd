import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from entirematch.contract.errors import MatchingError
from entirematch.matching.strata import stratum_numbers
from tests.support.in_process import links, public_study, run, warning_codes

SPEC = {"id": "id", "treatment": "z", "covariates": ["x", "y"]}


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 300))
    return pd.DataFrame({"id": range(300), "z": x + rng.logistic(size=300) > 1.3, "x": x, "y": y})


def logistic(treated, matrix):
    return sm.Logit(treated * 1.0, sm.add_constant(matrix * 1.0)).fit(disp=0, tol=1e-12).predict()


def test_missing_values_levels_and_collinear_columns_give_the_ordinary_fit(data):
    data["y"] = data["y"].mask(data["id"] % 7 == 0)
    data["twice"], data["big"] = 2 * data["x"] + 1, data["id"] * 1e3 + 1e12
    data["group"] = np.array(["a", "b", None])[data["id"] % 3]
    result = run(data, SPEC | {"covariates": ["x", "y", "twice", "group", "big"]})
    plain = [data["x"], data["y"].fillna(data["y"].mean()), data["y"].isna(), data["id"]]
    expected = logistic(
        data["z"], np.column_stack([*plain, data["id"] % 3 == 0, data["id"] % 3 == 1])
    )
    assert result.units["propensity"].to_numpy() == pytest.approx(expected, abs=1e-7)
    names = ["x", "y", "y (missing)", "twice", "group=a", "group=b", "group=(missing)", "big"]
    assert [row.covariate for row in result.diagnostics.balance] == names


def test_the_score_can_have_covariates_of_its_own(data):
    result = run(data, SPEC | {"covariates": ["y"], "propensity": {"covariates": ["x"]}})
    assert result.units["propensity"].to_numpy() == pytest.approx(logistic(data["z"], data["x"]))


def test_constant_and_empty_columns_change_nothing_but_are_named(data):
    more = data.assign(flat=0.1, empty=np.nan)
    result = run(more, SPEC | {"covariates": ["x", "flat", "y", "empty"]})
    assert links(result) == links(run(data, SPEC))
    [warning] = (w for w in result.diagnostics.warnings if w.code == "constant_covariate")
    assert warning.message.endswith("flat and empty.")


def test_only_constant_covariates_still_give_a_match(data):
    diagnostics = run(data.assign(x=1.0, y=2.0), SPEC).diagnostics
    assert diagnostics.summary.matched_treated == data["z"].sum()
    assert diagnostics.summary.total_distance == 0


def test_a_level_with_one_arm_is_named_as_separating(data):
    data["y"] = np.where(~data["z"] & (data["id"] < 20), "rare", "common")
    diagnostics = run(data, SPEC).diagnostics
    assert diagnostics.propensity.source == "penalized"
    assert "y=rare" in next(w.message for w in diagnostics.warnings if w.code == "separation")


def test_separation_by_two_covariates_together_names_both(data):
    data["noise"], data["z"] = np.sin(data["id"]), data["x"] + data["y"] > 1
    result = run(data, SPEC | {"covariates": ["x", "y", "noise"]}, method="fixed_ratio")
    message = next(w.message for w in result.diagnostics.warnings if w.code == "separation")
    assert "by x and y," in message or "by y and x," in message
    assert result.units["propensity"].between(0, 1, inclusive="neither").all()


def test_one_extreme_value_is_not_separation(data):
    data.loc[data.index[~data["z"]][0], "x"] = -500
    assert "separation" not in warning_codes(run(data, SPEC))


def test_a_score_on_a_bound_belongs_below_it():
    bounds = 1 / np.arange(3, 60)
    assert list(stratum_numbers(bounds, 58)) == list(range(2, 59))
    assert list(stratum_numbers(np.nextafter(bounds, 1), 58)) == list(range(1, 58))
    assert list(stratum_numbers(np.array([0.0, 1.0]), 5)) == [5, 1]


def test_cells_fitted_exactly_on_a_bound_are_not_moved_by_rounding():
    cell = np.repeat([3, 4, 5, 6], [9, 12, 15, 18])
    data = pd.DataFrame({"id": range(len(cell)), "x": cell})
    data["z"] = data.groupby("x").cumcount() < 3
    units = run(data, SPEC | {"covariates": ["x"], "categorical": ["x"]}).units
    assert list(units["stratum"]) == list(cell - 1)
    assert units["set"].notna().all()


def test_each_case_of_a_stratum_and_each_units_reason():
    counts = {0.5: (3, 2), 0.3: (2, 3), 0.22: (1, 0), 0.18: (0, 2), 0.0: (1, 6)}
    rows = [(e, k < t) for e, (t, c) in counts.items() for k in range(t + c)]
    data = pd.DataFrame(rows, columns=["e", "z"]).assign(id=range(20), x=range(20), y=0)
    result = run(data, SPEC | {"propensity": {"column": "e"}}, common_support="subset")
    assert [(row.action, row.ratio) for row in result.diagnostics.strata] == [
        ("subset", 1),
        ("lower_ratio", 1),
        ("no_controls", 0),
        ("no_treated", 0),
        ("matched", 5),
    ]
    assert result.units["unmatched_reason"].value_counts().to_dict() == {
        "too_few_controls": 1,
        "not_selected": 2,
        "no_controls_in_stratum": 1,
        "no_treated_in_stratum": 2,
    }
    assert {"lower_ratio", "treated_dropped"} <= warning_codes(result)


def test_a_single_treated_unit(data):
    data["z"] = data["id"] == data["x"].abs().idxmin()
    assert run(data, SPEC).diagnostics.summary.sets_by_ratio == {"1:5": 1}


def test_groups_that_do_not_overlap_are_refused_unless_controls_are_shared(data):
    study = data.assign(e=data["z"] * 0.8 + 0.1), SPEC | {"propensity": {"column": "e"}}
    with pytest.raises(MatchingError, match="do not overlap"):
        run(*study, common_support="subset")
    assert "apart_beyond_means" in warning_codes(run(*study))


def test_progress_names_stages_and_strata_and_never_falls():
    seen = []
    run(*public_study("nhefs"), cores=2, on_progress=seen.append)
    stages = list(dict.fromkeys(step.stage for step in seen))
    assert stages == ["encode", "score", "stratify", "solve", "diagnose"]
    assert {step.stratum for step in seen} == {None, 1, 2, 3, 4, 5}
    assert [step.fraction for step in seen] == sorted(step.fraction for step in seen)
