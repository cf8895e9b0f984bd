"""The time to an event, against R's `survival` and a known truth."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.coverage.survival import dropout, with_no_effect
from benchmarks.kinds.studies import people, spec_of, with_survival
from entirematch.contract.errors import MatchingError
from entirematch.estimation.least_squares import difference_in_means
from entirematch.estimation.sample import Sample
from entirematch.pipeline.study import Study
from entirematch.studies.survival.censoring import Censoring
from entirematch.studies.survival.cox import Cox
from entirematch.studies.survival.curve import AalenJohansen
from entirematch.studies.survival.follow_up import FollowUp
from tests.support.questions import INPUTS, run_input
from tests.support.r import need_r, rscript
from tests.support.reports import words

IN_R = """
library(survival)
d <- read.csv(path)
d$event <- d$died == 1 & d$time <= 8
d$time <- pmin(d$time, 8)
cox <- coxph(Surv(time, event) ~ z, d, weights = weight, cluster = set)
curves <- survfit(Surv(time, event) ~ z, d, weights = weight, id = id, robust = TRUE)
at <- summary(curves, times = 0:8, rmean = 8)
cat(jsonlite::toJSON(digits = NA, list(
  log_ratio = unname(coef(cox)), error = sqrt(vcov(cox)[1]), dfbeta = unname(resid(cox, "dfbeta")),
  survival = at$surv, at_risk = at$n.risk, survival_error = at$std.err,
  means = unname(at$table[, "rmean"])
)))
"""
COMPETING_IN_R = """
library(survival)
d <- read.csv(path)
d$cause <- ifelse(d$time <= horizon, d$cause, 0)
d$time <- pmin(d$time, horizon)
curves <- survfit(Surv(time, factor(cause, 0:2)) ~ z, d, weights = weight, id = id)
at <- summary(curves, times = 0:horizon, rmean = horizon)
cox <- coxph(Surv(time, cause == 1) ~ z, d, weights = weight)
cat(jsonlite::toJSON(digits = NA, list(
  incidence = at$pstate[, 2], error = at$std.err[, 2], lost = unname(at$table[3:4, "rmean"]),
  log_ratio = unname(coef(cox))
)))
"""


def tied_study(rows=400):
    rng = np.random.default_rng(0)
    data = people(rng, rows)
    data = with_survival(rng, data, data["z"])
    return data.assign(time=data["time"].round(), w=rng.uniform(1, 3, rows))


def with_causes(data):
    """A third of the deaths become competing events."""
    return data.assign(cause=data["died"] * np.where(data["id"] % 3, 1, 2))


def curve_of(data, weights, ending="died"):
    endings = data[ending].where(data["time"] <= 8, 0).to_numpy()
    return AalenJohansen(data["time"].clip(upper=8).to_numpy(), endings, np.asarray(weights), 8)


def in_r_with_competing_events(study, data, horizon, folder):
    need_r("survival", "jsonlite")
    kept = data.join(study.match.units["weight"]).query("weight > 0")
    kept.to_csv(folder / "matched.csv", index=False)
    script = f"path <- '{folder}/matched.csv'; horizon <- {horizon}; {COMPETING_IN_R}"
    return kept, json.loads(rscript(script))


def by_scale(effects, estimator="effect"):
    rows = pd.DataFrame(effects["estimates"]).query("estimator == @estimator and subgroup.isna()")
    return rows.set_index("scale")


def codes(effects):
    return {each["code"] for each in effects["outcomes"][0]["warnings"]}


def in_pairs(treated, controls, died=1.0, **survival):
    """Each treated unit is paired with the control in its place."""
    count = len(treated)
    table = pd.DataFrame({"treated": np.repeat([True, False], count), "score": 0.5})
    table["pair"] = np.tile(np.arange(count), 2)
    table["x"] = table["pair"] % 7
    table["time"] = np.concatenate([treated, controls])
    table["died"] = np.broadcast_to(np.asarray(died, float), 2 * count)
    spec = {"treatment": "treated", "covariates": ["x"], "propensity": {"column": "score"}}
    spec["design"] = {"method": "fixed_ratio", "exact": ["pair"]}
    return Study(table, spec).estimate(outcomes=["time"], survival={"event": "died", **survival})


@pytest.mark.parametrize(
    ("method", "more"), [("fixed_ratio", {}), ("full", {}), ("entire_number", {"weights": "w"})]
)
def test_it_equals_survival_on_weighted_sets_with_tied_times(method, more, tmp_path):
    need_r("survival", "jsonlite")
    data = tied_study()
    study = Study(data, spec_of(method, **more))
    effects = study.estimate(outcomes=["time"], survival={"event": "died", "horizon": 8})
    kept = data.join(study.match.units[["set", "weight"]]).query("weight > 0")
    kept.to_csv(tmp_path / "matched.csv", index=False)
    theirs = json.loads(rscript(f"path <- '{tmp_path}/matched.csv'; {IN_R}"))

    found = effects["outcomes"][0]["survival"]
    assert found["times"] == list(range(9))
    assert found["control"]["survival"] + found["treated"]["survival"] == pytest.approx(
        theirs["survival"]
    )
    at_risk = np.array(found["control"]["weighted_at_risk"] + found["treated"]["weighted_at_risk"])
    assert at_risk / at_risk[0] == pytest.approx(np.array(theirs["at_risk"]) / theirs["at_risk"][0])
    assert [
        found["control"]["restricted_mean"],
        found["treated"]["restricted_mean"],
    ] == pytest.approx(theirs["means"])
    rows = by_scale(effects)
    assert rows.estimate["restricted_mean"] == pytest.approx(np.diff(theirs["means"])[0])
    assert rows.estimate["difference"] == pytest.approx(
        theirs["survival"][8] - theirs["survival"][17]
    )
    ratio = rows.loc["hazard_ratio"]
    assert [np.log(ratio.estimate)] == pytest.approx(theirs["log_ratio"], abs=1e-7)

    times = kept["time"].clip(upper=8).to_numpy()
    events = ((kept["died"] == 1) & (kept["time"] <= 8)).to_numpy()
    weights = kept["weight"].to_numpy()
    treated = kept["z"].to_numpy(bool)
    model = Cox(times, events, treated, weights)
    assert model.influence(model.log_ratio()) == pytest.approx(theirs["dfbeta"], abs=1e-8)
    # Ours has a correction for few sets, which in pairs is known.
    sets = kept["set"].to_numpy(int)
    sample = Sample.observed(sets, treated, times, sampling=kept["w"].to_numpy() if more else None)
    values = FollowUp.of(sample, events, 8).log_hazard_values()
    fit = difference_in_means(replace(sample, outcome=values))
    if method == "fixed_ratio":
        in_pairs_of = np.sqrt(fit.df / (fit.df + 1))
        assert [fit.standard_error * in_pairs_of] == pytest.approx(theirs["error"])
    assert [fit.standard_error] == pytest.approx(theirs["error"], rel=0.03)
    curve = curve_of(kept[treated], weights[treated])
    influence = (curve.risk_values() - curve.risk) * weights[treated] / weights[treated].sum()
    assert np.linalg.norm(influence) == pytest.approx(theirs["survival_error"][17])


def test_competing_events_give_the_cumulative_incidence_of_survfit(tmp_path):
    data = with_causes(tied_study(300))
    study = Study(data, spec_of("full", weights="w"))
    asked = {"event": "cause", "horizon": 8, "competing": [2]}
    effects = study.estimate(outcomes=["time"], survival=asked)
    kept, theirs = in_r_with_competing_events(study, data, 8, tmp_path)

    found = effects["outcomes"][0]["survival"]
    control, treated = found["control"], found["treated"]
    assert 1 - np.array(control["survival"] + treated["survival"]) == pytest.approx(
        theirs["incidence"]
    )
    lost = [8 - control["restricted_mean"], 8 - treated["restricted_mean"]]
    assert lost == pytest.approx(theirs["lost"])
    estimates = by_scale(effects).estimate
    assert estimates["difference"] == pytest.approx(np.diff(theirs["incidence"][8::9])[0])
    assert [np.log(estimates["hazard_ratio"])] == pytest.approx(theirs["log_ratio"], abs=1e-7)
    arm = kept.query("z == 1")
    assert treated["competing"] == len(arm.query("cause == 2 and time <= 8"))
    assert treated["censored"] == len(arm.query("cause == 0 and time < 8"))
    curve = curve_of(arm, arm["weight"], "cause")
    influence = (curve.risk_values() - curve.risk) * arm["weight"] / arm["weight"].sum()
    assert np.linalg.norm(influence) == pytest.approx(theirs["error"][17])
    report = words(study)
    for phrase in (
        "Cause-specific hazard",
        "Aalen-Johansen",
        "followed from the start of treatment",
    ):
        assert phrase in report
    assert "Kaplan-Meier" not in report


def test_the_input_with_a_competing_event_gives_the_cumulative_incidence(tmp_path):
    study, effects = run_input("competing_risks", censored_or_competing="competing")
    [data] = map(pd.read_csv, INPUTS.glob("competing_risks/data.*"))
    data = data.assign(z=data["treated"], time=data["days"], cause=(3 - data["status"]) % 3)
    _, theirs = in_r_with_competing_events(study, data, 365, tmp_path)
    found = effects["outcomes"][0]["survival"]
    risks = [found["control"]["risk"], found["treated"]["risk"]]
    assert risks == pytest.approx(theirs["incidence"][365::366])


@pytest.mark.parametrize("ending", ["died", "cause"])
def test_pseudo_values_are_the_derivative_of_the_restricted_mean_in_each_weight(ending):
    data = with_causes(tied_study(60))
    weights = data["w"].to_numpy()
    curve = curve_of(data, weights, ending)
    nudged = [curve_of(data, weights + 1e-6 * one, ending).restricted_mean for one in np.eye(60)]
    slopes = (np.array(nudged) - curve.restricted_mean) / 1e-6
    values = curve.restricted_mean_values()
    assert values == pytest.approx(curve.restricted_mean + weights.sum() * slopes, abs=1e-4)


def test_dropout_by_a_covariate_of_two_values_is_undone_as_by_a_curve_for_each():
    rng = np.random.default_rng(3)
    is_old = rng.random(20_000) < 0.5
    hazards = np.where(is_old[:, None], [0.15, 0.2, 0.1], [0.05, 0.04, 0.05])
    times = rng.exponential(1 / hazards)
    data = pd.DataFrame({"time": times.min(axis=1), "cause": times.argmin(axis=1), "w": 1.0})
    by_age = [curve_of(part, part["w"], "cause").risk for _, part in data.groupby(is_old)]
    right = np.average(by_age, weights=np.bincount(is_old))
    plain = curve_of(data, data["w"], "cause").risk
    endings = data["cause"].where(data["time"] <= 8, 0).to_numpy()
    censoring = Censoring(data["time"].clip(upper=8).to_numpy(), endings, np.ones(len(data)), 8)
    assert right - plain > 0.02
    # Either model is enough.
    for is_known in ([True, False, False], [False, True, True]):
        adjustment = censoring.adjustment(1.0 * (endings == 1), np.where(is_known, hazards, 1.0))
        assert plain + adjustment.mean() == pytest.approx(right, abs=0.004)


def test_without_censoring_it_is_the_mean_of_the_cut_times():
    treated, controls = np.random.default_rng(1).exponential([[6], [4]], (2, 50))
    effects = in_pairs(treated, controls, horizon=5)
    differences = np.minimum(treated, 5) - np.minimum(controls, 5)
    row = by_scale(effects).loc["restricted_mean"]
    assert [row.estimate, row.standard_error] == pytest.approx(
        [differences.mean(), stats.sem(differences)]
    )
    assert [row["scale"] for row in effects["estimates"] if row["recommended"]] == [
        "restricted_mean"
    ]


@pytest.mark.simulation
def test_dropout_of_the_frail_leaves_no_bias_on_any_scale():
    scores = with_no_effect(dropout, treated=6000, controls=9000)(0)
    # The plain curves are off by twice these limits.
    assert abs(scores["error"]) < 0.19
    assert abs(scores["risk bias"]) < 0.03
    assert abs(scores["log hazard ratio bias"]) < 0.075


def test_a_subgroup_has_its_own_curves():
    data = tied_study().eval("side = x3 > 0")
    study = Study(data, spec_of("full"))
    asked = {"event": "died", "horizon": 8}
    effects = study.estimate(outcomes=["time"], survival=asked, by="side")
    part = data.join(study.match.units["weight"]).query("side")
    means = [curve_of(arm, arm["weight"]).restricted_mean for _, arm in part.groupby("z")]
    rows = pd.DataFrame(effects["estimates"]).dropna(subset="level")
    rows = rows.query("estimator == 'effect' and scale == 'restricted_mean'")
    assert rows["estimate"].iloc[1] == pytest.approx(np.diff(means)[0])


def test_the_usual_horizon_keeps_a_tenth_of_each_group():
    found = in_pairs(np.arange(1.0, 101), np.arange(1.0, 101) / 2)["outcomes"][0]["survival"]
    assert found["horizon"] == 45.5
    assert found["control"]["at_risk"][-1] == 10


def test_a_horizon_past_the_follow_up_is_brought_forward():
    died = np.tile(np.arange(40) % 2 == 0, 2)
    effects = in_pairs(np.arange(1.0, 41), np.arange(1.0, 41) / 2, died, horizon=100)
    assert effects["outcomes"][0]["survival"]["horizon"] == 20
    assert {"horizon_shortened", "few_at_risk"} <= codes(effects)


def test_a_curve_that_reaches_zero_is_known_for_ever():
    effects = in_pairs(np.arange(1.0, 41), np.arange(1.0, 41) / 2, horizon=100)
    assert effects["outcomes"][0]["survival"]["horizon"] == 100
    assert by_scale(effects).estimate["restricted_mean"] == pytest.approx(20.5 / 2)


def test_a_group_with_no_event_has_no_hazard_ratio():
    controls = np.where(np.arange(60) < 3, 2.0, 10.0)
    effects = in_pairs(np.full(60, 10.0), controls, np.append(np.zeros(60), controls < 10))
    rows = by_scale(effects)
    assert list(rows.index) == ["restricted_mean", "difference"]
    assert rows["estimate"].tolist() == pytest.approx([0.4, -0.05])
    assert (rows["p_value"] > 0.05).all()
    assert "no_events" in codes(effects)
    with pytest.raises(MatchingError, match="No matched unit has the event"):
        in_pairs(controls, controls, died=0)


def test_hazards_that_cross_bring_a_warning_and_proportional_ones_seldom():
    rng = np.random.default_rng(2)
    controls = rng.exponential(size=300)
    assert "hazards_not_proportional" in codes(in_pairs(rng.weibull(3, 300), controls))
    steady = [in_pairs(*rng.exponential([[2], [1]], (2, 35))) for _ in range(20)]
    assert sum("hazards_not_proportional" in codes(each) for each in steady) <= 3
