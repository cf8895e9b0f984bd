"""Imputed data, against separate jobs pooled by R's `mice`."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.kinds.coverage import errors
from benchmarks.kinds.studies import imputed, people, spec_of, with_survival
from entirematch.pipeline.study import Study
from tests.support.r import need_r, rscript

IN_R = """
d <- read.csv(path)
pooled <- lapply(split(d, d$key), function(e) {
  p <- mice::pool.scalar(e$estimate, e$standard_error^2, n = mean(e$df) + 1, k = 1)
  c(p$qbar, sqrt(p$t), p$df, p$fmi)
})
cat(jsonlite::toJSON(pooled, digits = NA))
"""
RNG = np.random.default_rng(0)
PEOPLE = people(RNG, 200)
PEOPLE = with_survival(RNG, PEOPLE, PEOPLE["z"]).eval("side = id % 2").eval("site = id % 30")
DATA = imputed(RNG, PEOPLE, 3)
COMPLETED = [table.reset_index(drop=True) for draw, table in DATA.groupby("draw") if draw]


def differences(study):
    asked = {"event": "died", "horizon": 8, "time": "time"}
    effects = study.estimate(outcomes=["y", "time"], by="side", survival=asked)
    rows = pd.DataFrame(effects["estimates"]).query("scale != 'hazard_ratio'")
    key = rows[["outcome", "estimator", "scale", "subgroup"]].fillna("").agg(" ".join, axis=1)
    return rows.assign(key=key)


@pytest.mark.parametrize("more", [{}, {"cluster": "site"}])
def test_pooling_equals_mice_on_the_estimates_of_separate_jobs(more, tmp_path):
    need_r("mice", "jsonlite")
    spec = spec_of("entire_number", id="id", **more)
    separate = pd.concat(differences(Study(table, spec)) for table in COMPLETED)
    separate.to_csv(tmp_path / "estimates.csv")
    theirs = json.loads(rscript(f"path <- '{tmp_path}/estimates.csv'; {IN_R}"))
    ours = differences(Study(DATA, spec | {"imputation": "draw"})).set_index("key")
    assert len(ours) == len(theirs) == 27
    figures = ours[["estimate", "standard_error", "df", "missing_information"]]
    np.testing.assert_allclose(figures, [theirs[key] for key in ours.index], rtol=1e-6)


def test_balance_is_the_mean_and_the_worst_over_the_imputations():
    spec = spec_of("fixed_ratio", id="id")
    found = Study(DATA, spec | {"imputation": "draw"}).match
    separate = [Study(table, spec).match for table in COMPLETED]
    apart = np.array(
        [[row.after.std_diff for row in each.diagnostics.balance] for each in separate]
    )
    assert [row.after.std_diff for row in found.diagnostics.balance] == pytest.approx(apart.mean(0))
    rows = found.diagnostics.imputation.balance
    assert [row.worst_draw for row in rows] == list(np.abs(apart).argmax(0) + 1)
    assert [abs(row.worst_std_diff) for row in rows] == pytest.approx(np.abs(apart).max(0))
    assert found.units["weight"].tolist() == [w for each in separate for w in each.units["weight"]]


@pytest.mark.simulation
def test_the_pooled_estimate_covers():
    rows = errors("imputation", 6, "entire_number").query("recommended")
    assert rows["covers"].sum() >= 5
    assert rows["missing_information"].between(0.01, 0.8).all()
