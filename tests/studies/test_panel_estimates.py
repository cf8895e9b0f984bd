"""Estimates from panels, against R's `did`, a plain regression and a known truth."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks.coverage import panels
from benchmarks.coverage.scoring import summary
from benchmarks.kinds.panel_studies import COVARIATES, simulated_panel, spec_of, true_effect
from benchmarks.kinds.panels import CASTLE, CASTLE_SPEC, errors, false_start_p_values
from entirematch.contract.errors import MatchingError
from entirematch.estimation.clustered import Regression
from entirematch.matching.designs.table import DESIGNS
from entirematch.pipeline.study import Study
from tests.support.api import ROOT

DATA = simulated_panel(np.random.default_rng(0), 600)
PAIRS = {"design": {"method": "fixed_ratio"}}


@cache
def study():
    return Study(DATA, spec_of("entire_number"))


def later(columns, **options):
    """An analysis of new columns, which have the rows of `DATA`."""
    table = columns.assign(unit=DATA["unit"], year=DATA["year"])
    return study().estimate(table, **({"outcomes": list(columns)} | options))


def rows_of(effects, estimator="corrected"):
    rows = pd.DataFrame(effects["estimates"]).astype({"time": float})
    return rows[rows["estimator"] == estimator]


def average(effects, estimator="corrected"):
    rows = rows_of(effects, estimator)
    return rows[rows["time"].isna() & rows["subgroup"].isna()].iloc[0]


def codes(effects):
    return {warning["code"] for warning in effects["outcomes"][0]["warnings"]}


@pytest.mark.parametrize("start", ["first_treat", "law_year"])
def test_unmatched_equals_did(start):
    data = pd.read_csv(CASTLE)
    spec = CASTLE_SPEC | PAIRS | {"panel": {"time": "year", "start": start}}
    effects = Study(data, spec).estimate(outcomes=["l_homicide"])
    did = pd.read_csv(ROOT / "tests/data/castle_did.csv").query("start == @start")
    did = dict(list(did.groupby("kind")))
    rows = rows_of(effects, "unmatched")
    cells = pd.DataFrame(effects["cohort_estimates"]).query("estimator == 'unmatched'")
    cells = cells.dropna(subset="period").sort_values(["cohort", "period"])
    pairs = [
        (rows.dropna(subset="time"), did["event"]),
        (rows[rows["time"].isna()], did["overall_simple"]),
        (cells, did["att_gt"]),
    ]
    for ours, theirs in pairs:
        assert ours["estimate"].tolist() == pytest.approx(theirs["estimate"].tolist(), abs=1e-10)
        assert ours["standard_error"].tolist() == pytest.approx(theirs["se"].tolist(), rel=1e-8)


def test_anticipation_is_an_earlier_start_but_for_the_event_times():
    data = pd.read_csv(CASTLE)
    panel = {"time": "year", "start": "first_treat", "anticipation": 1}
    effects = Study(data, CASTLE_SPEC | PAIRS | {"panel": panel}).estimate(outcomes=["l_homicide"])
    did = pd.read_csv(ROOT / "tests/data/castle_did.csv")
    did = did.query("start == 'law_year' and kind == 'event'")
    rows = rows_of(effects, "unmatched").dropna(subset="time")
    assert rows["time"].tolist() == (did["time"] - 1).tolist()
    assert rows["estimate"].tolist() == pytest.approx(did["estimate"].tolist())


@pytest.mark.parametrize("method", DESIGNS)
def test_every_design_matches_cohorts_of_one_or_two(method):
    data = pd.read_csv(CASTLE)
    found = Study(data, CASTLE_SPEC | {"design": {"method": method}})
    cohorts = found.match.diagnostics.panel.cohorts
    assert [each.treated for each in cohorts] == [1, 13, 4, 2, 1]
    assert all(each.matched_treated for each in cohorts)
    assert found.match.units.groupby("set")["cohort"].nunique().max() == 1
    assert abs(average(found.estimate(outcomes=["l_homicide"]))["estimate"]) < 0.15


@pytest.mark.parametrize(("estimator", "adjusters"), [("effect", []), ("adjusted", COVARIATES)])
def test_a_cohorts_estimate_is_a_weighted_regression_of_changes(estimator, adjusters):
    units = study().match.units.query("cohort == 2003 and weight > 0")
    wide = DATA.pivot(index="unit", columns="year", values="y").loc[units["id"]]
    terms = DATA.groupby("unit")[adjusters].first().loc[units["id"]]
    terms = terms.assign(one=1, treated=units["treated"].to_numpy())
    fit = sm.WLS(wide[2005] - wide[2002], terms, units["weight"].to_numpy()).fit()
    cells = pd.DataFrame(study().estimate(outcomes=["y"])["cohort_estimates"])
    ours = cells.query("cohort == 2003 and time == 2 and estimator == @estimator")
    assert ours["estimate"].item() == pytest.approx(fit.params["treated"])


@pytest.mark.parametrize("controls", ["never", "not_yet"])
@pytest.mark.simulation
def test_the_recommended_estimate_is_unbiased_and_covers_where_did_is_not(controls):
    rows = errors(controls, 20, "entire_number", units=300)
    ours = rows[rows["recommended"]]
    assert set(ours["estimator"]) == {"corrected"}
    assert 0.89 <= ours["covers"].mean() <= 0.99
    last = rows[rows["time"] == 2].groupby("estimator")["error"]
    assert abs(last.mean()["corrected"]) < 3 * last.sem()["corrected"]
    assert last.mean()["unmatched"] > 5 * last.sem()["unmatched"]


def test_false_starts_are_seldom_found():
    p_values = false_start_p_values(pd.read_csv(CASTLE), CASTLE_SPEC | PAIRS, "l_homicide", 20)
    assert p_values["corrected"].notna().all()
    assert (p_values["corrected"] < 0.05).sum() <= stats.binom.ppf(0.99, 20, 0.05)


@pytest.mark.simulation
def test_the_error_is_right_although_controls_serve_every_cohort_and_period():
    rng = np.random.default_rng(1)
    walks = rng.normal(size=(600, 7, 120)).cumsum(axis=1).reshape(-1, 120)
    outcomes = pd.DataFrame(walks).add_prefix("y")
    halves = (outcomes.iloc[:, :60], outcomes.iloc[:, 60:])
    rows = pd.concat(rows_of(later(half)) for half in halves)
    rows = rows[rows["time"].isna()]
    assert rows["standard_error"].mean() == pytest.approx(rows["estimate"].std(), rel=0.15)
    assert 0.9 <= (rows["p_value"] > 0.05).mean() <= 0.99


def test_a_shock_to_whole_clusters_widens_the_error_only_if_they_are_named():
    state = DATA["start"] * 10 + DATA["unit"] % 10
    shocks = np.random.default_rng(2).normal(size=(state.max() + 1, 7))
    data = DATA.assign(state=state, y=DATA["y"] + shocks[state, DATA["year"] - 2000])
    named = Study(data, spec_of("entire_number") | {"cluster": "state"}).estimate(outcomes=["y"])
    assert average(named).standard_error > 2 * average(later(data[["y"]])).standard_error


def test_sampling_weights_count_as_copies_of_a_unit():
    weighted = DATA.assign(w=1 + DATA["unit"] % 2)
    copies = weighted[weighted["w"] == 2].eval("unit = unit + 1000")
    copied = pd.concat([weighted, copies], ignore_index=True)
    one = Study(weighted, spec_of("fixed_ratio") | {"weights": "w"}).estimate(outcomes=["y"])
    other = Study(copied, spec_of("fixed_ratio")).estimate(outcomes=["y"])
    assert rows_of(one, "unmatched")["estimate"].tolist() == pytest.approx(
        rows_of(other, "unmatched")["estimate"].tolist()
    )


def test_subgroups_find_their_own_effects():
    is_on = (DATA["start"] > 0) & (DATA["year"] >= DATA["start"])
    data = DATA.assign(side=DATA["unit"] % 2)
    data["y"] += 2 * data["side"] * is_on
    rows = rows_of(later(data[["y", "side"]], outcomes=["y"], by="side")).dropna(subset="subgroup")
    assert rows["estimate"].diff().iloc[1] == pytest.approx(2, abs=0.5)
    assert rows["interaction_p_value"].max() < 0.001


def test_missing_rows_and_their_order_leave_the_estimate_near_the_truth():
    data = DATA.sample(frac=0.85, random_state=0).reset_index(drop=True)
    effects = Study(data, spec_of("entire_number")).estimate(outcomes=["y"])
    rows = rows_of(effects).dropna(subset="time")
    assert (abs(rows["estimate"] - true_effect(rows["time"])) < 3 * rows["standard_error"]).all()
    assert "missing_outcomes" in codes(effects)
    data = data.sort_values(["year", "unit"], ignore_index=True)
    again = Study(data, spec_of("entire_number")).estimate(outcomes=["y"])
    assert rows_of(again)["estimate"].tolist() == pytest.approx(rows_of(effects).estimate.tolist())


@pytest.mark.simulation
def test_the_test_of_earlier_trends_finds_the_stated_drift_four_times_in_five():
    noise = np.random.default_rng(3).normal(size=(len(DATA), 80))
    flat = later(pd.DataFrame(noise[:, :20]).add_prefix("y"))["outcomes"]
    drift = np.mean([each["over_time"]["earlier_trend"]["detectable_trend"] for each in flat])
    drifting = noise + drift * ((DATA["year"] - 2000) * (DATA["start"] > 0)).to_numpy()[:, None]
    effects = later(pd.DataFrame(drifting).add_prefix("y"))
    found = effects["outcomes"]
    warned = [any(w["code"] == "earlier_trends_differ" for w in each["warnings"]) for each in found]
    assert 0.68 <= np.mean(warned) <= 0.92
    added = rows_of(effects).query("time.isna()")["estimate"].mean()
    assert added == pytest.approx(
        found[0]["over_time"]["earlier_trend"]["bias_at_that_trend"], rel=0.25
    )


def test_periods_that_were_matched_on_are_no_test_and_bring_a_warning():
    effects = Study(DATA, spec_of("entire_number", history={"y": 3})).estimate(outcomes=["y"])
    marked = rows_of(effects).query("matched_on")
    assert marked["time"].tolist() == [-3, -2]
    assert marked["p_value"].isna().all()
    assert not marked["estimate"].any()
    assert effects["outcomes"][0]["over_time"]["earlier_trend"]["times"] == [-6, -5, -4]
    assert {"regression_to_the_mean", "cohorts_change"} <= codes(effects)
    assert "regression_to_the_mean" not in codes(study().estimate(outcomes=["y"]))


def test_earlier_shortens_the_event_study_and_leaves_the_effect():
    whole = study().estimate(outcomes=["y"])
    short = Study(DATA, spec_of("entire_number", earlier=3)).estimate(outcomes=["y"])
    assert rows_of(short)["time"].dropna().tolist() == [-3, -2, 0, 1, 2, 3]
    assert short["outcomes"][0]["over_time"]["earlier_trend"]["times"] == [-3, -2]
    figures = ["estimate", "standard_error"]
    assert average(short)[figures].tolist() == pytest.approx(average(whole)[figures].tolist())


def test_the_band_is_sidaks_and_only_at_event_times():
    effects = study().estimate(outcomes=["y"])
    assert average(effects)[["band_lower", "band_upper"]].isna().all()
    rows = rows_of(effects).dropna(subset="time")
    misses = 2 * stats.t.sf((rows["band_upper"] - rows["estimate"]) / rows.standard_error, rows.df)
    assert np.prod(1 - misses) == pytest.approx(0.95)


def test_the_degrees_of_freedom_of_unequal_weights_are_bell_and_mccaffreys():
    table = panels.small(0, treated=6, controls=3000).table.query("year <= 2003")
    weights = np.array([9.0, 4, 2, 1, 1, 1])
    table = table.assign(start=table["start"].clip(upper=2003), w=1.0)
    table.loc[table["unit"] < 6, "w"] = np.repeat(weights, 4)
    spec = panels.small(0).spec | PAIRS | {"weights": "w"}
    ours = average(Study(table, spec).estimate(outcomes=["y"]), "unmatched")
    shares = weights / weights.sum()
    expected = Regression(np.ones((6, 1)), shares, np.arange(6)).influence(shares, weights)[1]
    assert ours.df == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("is_treated", [True, False])
def test_a_lone_cluster_gets_a_prediction_interval_from_the_others(is_treated):
    table, spec, *_ = panels.states(0)
    table["start"] = 2003 * ((table["state"] == 0) == is_treated)
    effects = Study(table, spec | {"panel": spec["panel"] | {"controls": "never"}}).estimate(
        outcomes=["y"]
    )
    wide = table.pivot_table(index="state", columns="year", values="y")
    others = (wide[[2003, 2004, 2005]].mean(axis=1) - wide[2002]).drop(0)
    margin = stats.t.ppf(0.975, 23) * others.std() * np.sqrt(1 + 1 / 24)
    ours = average(effects, "unmatched")
    assert ours.df == 23
    assert ours.upper - ours.estimate == pytest.approx(margin, rel=0.03)
    assert "one_cluster" in codes(effects)


@pytest.mark.parametrize("effect", [0, 0.3])
def test_changes_that_do_not_vary_have_no_interval(effect):
    is_on = (DATA["start"] > 0) & (DATA["year"] >= DATA["start"])
    effects = later(pd.DataFrame({"y": 5 + effect * is_on}))
    assert average(effects).estimate == pytest.approx(effect)
    ends = pd.DataFrame(effects["estimates"])[["lower", "band_lower", "p_value"]]
    assert ends.isna().all(axis=None)
    assert "no_interval" in codes(effects)


def test_a_rare_change_that_no_treated_unit_shows_is_no_effect_and_no_drift():
    table, spec, *_ = panels.rare(0)
    table["y"] = (table["start"] == 0) * (table["year"] >= 2000 + table["unit"] % 100)
    effects = Study(table, spec).estimate(outcomes=["y"])
    ours = average(effects)
    assert ours.estimate < -2 * ours.standard_error
    assert ours.upper > 0
    assert effects["outcomes"][0]["long_tail"]
    assert "earlier_trends_differ" not in codes(effects)


@pytest.mark.parametrize(("seed", "selection", "history"), [(3, "dip", 0), (1, "level", 4)])
def test_the_interval_spans_the_other_use_of_earlier_outcomes(seed, selection, history):
    simulated = panels.mean_reversion(seed, selection, history)
    table = simulated.table.assign(side=simulated.table["unit"] % 2)
    effects = Study(table, simulated.spec).estimate(outcomes=["y"], by="side")
    span = effects["outcomes"][0]["over_time"]["span"]
    assert span["adjusts_for_earlier_outcomes"] == (not history)

    wide = table.pivot(index="unit", columns="year", values="y")
    units = table.groupby("unit").first()
    terms = units[["a", "b"]].assign(one=1).join(wide[[] if history else [2001, 2002, 2003]])
    change = wide[[2004, 2005, 2006]].mean(axis=1) - wide[2003]
    treated = units["start"] > 0
    fit = sm.OLS(change[~treated], terms[~treated]).fit()
    assert span["estimate"] == pytest.approx(
        (change - fit.predict(terms))[treated].mean(), abs=0.06
    )

    ours = average(effects)
    assert ours.estimate > 2 * ours.standard_error
    assert ours.lower < min(0, span["estimate"] - ours.standard_error)
    assert ours.p_value > 0.05
    rows = rows_of(effects)
    is_spanned = rows["estimate"] - rows["lower"] > 1.01 * (rows["upper"] - rows["estimate"])
    assert is_spanned[~(rows["time"] < 0)].all()
    assert not is_spanned[rows["time"] < 0].any()


def test_a_few_controls_with_all_the_weight_do_not_swamp_the_interval():
    spec = {"id": "sid", "covariates": CASTLE_SPEC["covariates"]}
    spec["panel"] = {"time": "year", "start": "first_treat"}
    effects = Study(pd.read_csv(CASTLE), spec).estimate(outcomes=["l_homicide"])
    ours, theirs = (average(effects, name) for name in ("corrected", "unmatched"))
    assert ours.upper - ours.lower < 2 * (theirs.upper - theirs.lower)


@pytest.mark.parametrize("name", ["dropout in both arms", "an incomplete confounder"])
def test_missing_values_leave_no_bias(name):
    found = summary(map(panels.STUDIES[name], range(8)))
    assert abs(found["bias"]) < 0.15
    assert found["covers"] >= 7 / 8


def test_an_outcome_with_no_base_period_is_refused():
    with pytest.raises(MatchingError, match="the periods before the start too"):
        later(DATA[["y"]].where(DATA["year"] == 2006))
