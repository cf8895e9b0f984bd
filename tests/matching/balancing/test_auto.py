import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.bias import worst_bias
from benchmarks.coverage.confounding import strongly_confounded
from benchmarks.studies import ordinary
from entirematch.pipeline.study import Study
from tests.support import dense
from tests.support.in_process import ROOT, links, public_study, run, warning_codes
from tests.support.reports import words


def largest_difference(data, spec, result):
    return dense.standardized_differences(data, spec, result.units["weight"]).abs().max()


def check_sets(result):
    members = result.units.dropna(subset="set").groupby(["set", "treated"])["weight"]
    assert (members.size().unstack().min(axis=1) == 1).all()
    totals = members.sum().unstack()
    assert totals[0].to_numpy() == pytest.approx(totals[1].to_numpy())


@pytest.mark.parametrize("fine_balance", [True, False])
@pytest.mark.parametrize(
    ("name", "priority", "size"),
    [
        ("lalonde", "precision", 100),
        ("nhefs", "precision", 640),
        ("lalonde", "bias", 107 / 2),
        ("nhefs", "bias", 875 / 2),
    ],
)
def test_the_public_studies_keep_everyone_in_balance(name, priority, size, fine_balance):
    data, spec = public_study(name)
    levels = {} if fine_balance else {"fine_balance": []}
    result = run(data, spec, method="auto", priority=priority, **levels)
    summary, weights = result.diagnostics.summary, result.units.query("treated == 0")["weight"]
    assert summary.matched_treated == summary.treated
    assert largest_difference(data, spec, result) <= 0.05
    assert summary.weighted_sample_size.controls == pytest.approx(
        weights.sum() ** 2 / (weights**2).sum()
    )
    assert summary.weighted_sample_size.controls >= size
    assert all(
        abs(row.control_weight - row.matched_treated) < 0.5
        for row in result.diagnostics.fine_balance
    )
    losses = result.diagnostics.auto.held_out_loss
    assert result.diagnostics.auto.score_model == min(losses, key=losses.get)
    assert "balance_target_eased" not in warning_codes(result)
    check_sets(result)
    if priority == "bias" and fine_balance:
        # No function of one covariate can bias the matched difference much.
        assert worst_bias(data[spec["covariates"]], result.units) <= 0.4
        assert abs(result.diagnostics.propensity.balance.after.std_diff) < 0.25


def test_neither_the_order_of_rows_and_columns_nor_the_threads_matter():
    data, spec = public_study("lalonde")
    shuffled = data.sample(frac=1, random_state=1), spec | {"covariates": spec["covariates"][::-1]}
    assert links(run(*shuffled, cores=3, method="auto")) == links(run(data, spec, method="auto"))


@pytest.mark.parametrize("seed", range(6))
def test_it_drops_no_more_than_any_weights_must(seed):
    """Some treated units have levels that no control has. HiGHS finds the most that can stay."""
    table, spec = ordinary(600, seed)
    spec |= {
        "covariates": ["x0", "x1", "x6", "rare"],
        "design": {},
        "propensity": {"model": "logistic"},
    }
    treated = table["treat"].to_numpy()
    table["rare"] = "common"
    table.loc[np.flatnonzero(treated)[: 2 + seed], "rare"] = np.resize(["a", "b"], 2 + seed)
    result = run(table, spec, method="auto", balance_target=0.15)

    x = dense.design_matrix(table, spec["covariates"])
    squares = sum(((x[arm] - x[arm].mean()) ** 2).sum() for arm in (treated, ~treated))
    signed = (x / np.sqrt(squares / 598)).to_numpy().T * np.where(treated, 1, -1)
    limits = LinearConstraint(np.vstack([signed, -signed]) - 0.15 * treated, ub=0)
    totals = LinearConstraint(np.where(treated, 1, -1), 0, 0)
    bounds = Bounds(0, np.where(treated, 1, np.inf))
    most = -milp(
        -1.0 * treated, integrality=treated, bounds=bounds, constraints=[limits, totals]
    ).fun
    assert result.diagnostics.summary.matched_treated == round(most)
    assert largest_difference(table, spec, result) <= 0.15
    assert (result.units["unmatched_reason"] == "balance_target").sum() == treated.sum() - round(
        most
    )


@pytest.mark.parametrize("distance", [{}, {"within": {"fine": 0}}])
def test_an_impossible_target_gives_the_closest_match_and_a_warning(distance):
    data = pd.DataFrame({"z": np.arange(30) < 10, "fine": np.arange(30) % 2, "e": 0.5})
    data["apart"] = np.where(data["z"], 100 + np.arange(30), np.arange(30))
    spec = {"treatment": "z", "covariates": ["fine", "apart"], "propensity": {"column": "e"}}
    result = run(
        data, spec | {"distance": distance}, method="auto", max_treated=1, balance_target=0.05
    )
    assert set(result.units.query("weight > 0").index) == {*range(10), *range(20, 30)}
    assert not result.diagnostics.auto.target_met
    [warning] = [w for w in result.diagnostics.warnings if w.code == "balance_target_not_met"]
    assert "apart (" in warning.message


@pytest.mark.parametrize("seed", range(12))
def test_the_limits_of_the_spec_hold(seed):
    rng = np.random.default_rng(seed)
    table, spec = ordinary(int(rng.choice([80, 300, 900])), seed)
    table["treat"] ^= bool(seed % 4 == 0)  # four treated units to a control
    spec |= {"covariates": ["x0", "x1", "x7"], "design": {}, "propensity": {"model": "logistic"}}
    design = {"max_controls": int(rng.choice([1, 3, 8])), "max_treated": [None, 9][seed % 2]}
    result = run(table, spec, method="auto", exact=["x6"], balance_target={"x0": 0.02}, **design)
    sizes = dense.standardized_differences(table, spec, result.units["weight"]).abs()
    assert sizes["x0"] <= 0.02
    assert sizes.max() <= 0.05
    assert table.groupby(result.units["set"])["x6"].nunique().max() == 1
    shapes = np.array([ratio.split(":") for ratio in result.diagnostics.summary.sets_by_ratio], int)
    assert (shapes.max(axis=0) <= [design["max_treated"] or 900, design["max_controls"]]).all()
    check_sets(result)


def error_scale(result):
    """A difference's standard error, for an outcome that is only noise of variance 1."""
    weights = result.units.groupby("treated")["weight"].transform(lambda w: w / w.sum())
    return np.linalg.norm(weights)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"design": {"priority": "precision"}},
        {"design": {"exact": ["site"]}},
        {"distance": {"within": {"x2": 2.0}}},
        {"weights": "w"},
        {"cluster": "school"},
    ],
    ids=str,
)
def test_its_own_target_yields_before_precision_collapses(options):
    data, spec, *_ = strongly_confounded(0, rows=400, width=3, strength=4)
    data = data.assign(site=data.index % 2, school=data.index % 40, w=1 + data.index % 3 / 2)
    spec |= {"propensity": {"model": "logistic"}}
    default = run(
        data, spec | options | {"design": {"exact": options.get("design", {}).get("exact", [])}}
    )
    result = run(data, spec | options, method="auto")
    assert error_scale(result) <= 1.15 * error_scale(default)
    assert result.diagnostics.summary.dropped_treated == 0
    assert (
        result.diagnostics.summary.max_abs_std_diff < default.diagnostics.summary.max_abs_std_diff
    )
    assert warning_codes(result) & {"balance_target_eased", "balance_target_not_met"} == {
        "balance_target_eased"
    }


def test_the_same_target_is_hard_where_it_is_stated_and_the_report_tells_which():
    data, spec, *_ = strongly_confounded(0, rows=400, width=3, strength=4)
    own, stated = (
        Study(data, spec | {"design": {"method": "auto", "balance_target": target}})
        for target in (None, 0.05)
    )
    assert largest_difference(data, spec, stated.match) <= 0.05
    assert stated.result["balance_target"]["eased"] == []
    assert "constrained to at most 0.05" in words(stated)

    sizes = dense.standardized_differences(data, spec, own.match.units["weight"]).abs()
    assert set(own.result["balance_target"]["eased"]) >= set(sizes.index[sizes > 0.05]) != set()
    assert "The matched sets alone therefore leave bias." in words(own)
    assert "constrained to" not in words(own)
    assert links(Study(data, own.result["provenance"]["spec"]).match) == links(own.match)


def test_treated_units_are_dropped_for_a_stated_target_and_no_more_for_its_own():
    data, spec, *_ = strongly_confounded(0, rows=400, width=3, strength=4)
    treated = np.flatnonzero(data["z"])
    data["rare"] = 1 * data.index.isin(treated[:6])
    spec |= {
        "covariates": [*spec["covariates"], "rare"],
        "propensity": {"covariates": ["x0", "x1", "x2"]},
    }
    assert run(data, spec, method="auto").diagnostics.summary.dropped_treated == 0
    result = run(data, spec, method="auto", balance_target={"rare": 0.001})
    assert list(np.flatnonzero(data["z"] & result.units["set"].isna())) == list(treated[:6])
    assert set(result.diagnostics.balance_target.missed) == {"x0", "x1", "x2"}


def test_no_state_takes_a_third_of_a_panels_weight():
    spec = {
        "id": "sid",
        "covariates": ["poverty", "unemployrt"],
        "panel": {"time": "year", "start": "first_treat", "history": {"l_homicide": 3}},
    }
    units = run(pd.read_csv(ROOT / "examples/castle.csv"), spec, method="auto").units
    weights = units.query("treated == 0").groupby("id")["weight"].sum()
    assert weights.max() < weights.sum() / 3
