"""Errors and weighted balance on a fixed match, against clubSandwich, survey and MatchIt."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from entirematch.pipeline.study import Study
from tests.estimation.results import outcomes_in
from tests.support.r import need_r, rscript

SPEC = {"treatment": "z", "covariates": ["x", "u"], "weights": "s", "design": {"method": "full"}}
CR2 = """
cr2 <- function(formula, group, rows = TRUE) {
  d$group <- d[[group]]; d <- d[rows, ]
  test <- clubSandwich::coef_test(lm(formula, d, weights = w), "CR2", cluster = d$group)["z", ]
  c(test$beta, test$SE, test$df_Satt)
}
"""


@pytest.fixture(scope="module")
def data():
    need_r("clubSandwich", "survey", "MatchIt", "jsonlite")
    rng = np.random.default_rng(0)
    school = rng.choice(14, 400, p=np.arange(3, 17) / 133)
    data = pd.DataFrame({"school": school, "x": rng.normal(size=400), "u": rng.normal(size=400)})
    data["z"] = 1 * (rng.random(400) < expit(0.5 * data["x"] - 0.5 + (school % 3 == 0)))
    data["y"] = data["x"] + data["z"] + rng.normal(size=14)[school] + rng.normal(size=400)
    return data.assign(s=rng.lognormal(3, 0.5, 400), yes=1 * (data["y"] > 0.5), g=school % 2)


def analyzed(data, tmp_path, code, outcome="y", options=None, **spec):
    """The match, its analysis, and what R says. There `d` has the units' set, score and weight."""
    spec = SPEC | spec
    study = Study(data, spec)
    result = study.match
    [found] = outcomes_in(study.estimate(outcomes=[outcome], **options or {}))
    data.join(result.units[["set", "propensity"]]).assign(w=result.units["weight"]).to_csv(
        tmp_path / "d.csv"
    )
    (tmp_path / "code.R").write_text(
        f"d <- read.csv('{tmp_path}/d.csv')\n{CR2}\ncat(jsonlite::toJSON({{{code}}}, digits = NA))"
    )
    return result, found, json.loads(rscript(f"source('{tmp_path}/code.R')"))


def figures(estimate):
    return [estimate.estimate, estimate.standard_error, estimate.df]


@pytest.mark.parametrize("estimand", ["att", "atc", "ate"])
def test_errors_by_set_and_the_weights_of_each_estimand(data, tmp_path, estimand):
    code = f"""
    weights <- MatchIt:::weights.subclass(factor(d$set), d$z, "{estimand.upper()}") * d$s
    design <- survey::svydesign(~set, weights = ~w, data = d)
    list(cr2(y ~ z, "set"), cr2(y ~ z + x + u, "set"), tapply(d$w / weights, d$z, sd),
         survey::SE(survey::svyglm(y ~ z, design))[["z"]])
    """
    _, found, (plain, adjusted, spread, [by_survey]) = analyzed(
        data, tmp_path, code, estimand=estimand
    )
    assert figures(found.row("effect")) == pytest.approx(plain, rel=1e-6)
    assert figures(found.row("adjusted")) == pytest.approx(adjusted, rel=1e-6)
    assert spread == pytest.approx([0, 0], abs=1e-12)
    assert by_survey < found.row("effect").standard_error < 1.1 * by_survey  # it has no correction


@pytest.mark.parametrize("weights", ["s", None])
def test_errors_by_cluster(data, tmp_path, weights):
    code = """
    left <- residuals(lm(y ~ z, d))
    squares <- anova(lm(left ~ factor(school), d))[["Sum Sq"]] / c(13, 385)
    size <- (400 - sum(table(d$school)^2) / 400) / 13
    list(cr2(y ~ z + x + u, "school"), -diff(squares) / (squares[1] + (size - 1) * squares[2]))
    """
    _, found, (adjusted, [correlation]) = analyzed(
        data, tmp_path, code, cluster="school", weights=weights
    )
    assert figures(found.row("adjusted")) == pytest.approx(adjusted, rel=1e-6)
    assert found.intraclass_correlation == pytest.approx(correlation)
    assert (found.clusters.treated, found.clusters.assignment) == (14, "within")


def test_the_score_and_balance_under_sampling_weights(data, tmp_path):
    code = """
    m <- MatchIt::matchit(z ~ x + u, d, method = NULL, s.weights = ~s)
    m$weights <- d$w / d$s; m$info$method <- "full"
    balance <- summary(m)
    list(m$distance, balance$sum.all[-1, 1:4],
         balance$sum.matched[-1, c(1:4, 6)], balance$nn["Matched (ESS)", ])
    """
    result, _, (score, before, after, sizes) = analyzed(
        data, tmp_path, code, diagnostics={"standardize": "treated"}
    )
    assert result.units["propensity"].tolist() == pytest.approx(score, abs=1e-7)
    for row, theirs_before, theirs_after in zip(
        result.diagnostics.balance, before, after, strict=True
    ):
        for ours, theirs in ((row.before, theirs_before), (row.after, theirs_after)):
            measures = (
                ours.mean_treated,
                ours.mean_control,
                ours.std_diff,
                ours.variance_ratio,
                ours.ks_distance,
            )
            assert measures[: len(theirs)] == pytest.approx(theirs)
    size = result.diagnostics.summary.weighted_sample_size
    assert [size.controls, size.treated] == pytest.approx(sizes)


def test_ratios_and_subgroups(data, tmp_path):
    code = """
    design <- survey::svydesign(~set, weights = ~w, data = d)
    ratio <- function(link) {
      fit <- survey::svyglm(yes ~ z, design, family = quasibinomial(link), start = c(-1, 0))
      exp(c(coef(fit)[["z"]], confint(fit)["z", ]))
    }
    both <- clubSandwich::coef_test(lm(yes ~ z * g, d, weights = w), "CR2", cluster = d$set)
    list(ratio("log"), ratio("logit"), cr2(yes ~ z, "set", d$g == 1), both["z:g", "p_Satt"])
    """
    _, found, (risk, odds, second, [p_value]) = analyzed(data, tmp_path, code, "yes", {"by": "g"})
    for ours, theirs in (
        (found.row("effect", "risk_ratio"), risk),
        (found.row("effect", "odds_ratio"), odds),
    ):
        assert ours.estimate == pytest.approx(theirs[0], rel=1e-5)
        assert [ours.lower, ours.upper] == pytest.approx(theirs[1:], rel=0.04)
    assert figures(found.row("effect", level="1")) == pytest.approx(second, rel=1e-6)
    assert found.subgroups.difference.effect.p_value == pytest.approx(p_value, abs=0.02)
