"""The default design keeps every treated unit, and is the paper's match where controls suffice."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.coverage.designs import STUDIES, varying_effect
from benchmarks.coverage.scoring import summary
from entirematch.contract.errors import MatchingError
from entirematch.pipeline.study import Study
from tests.support.in_process import links, public_study, run
from tests.support.kinds import study_with

OPTIONS = {
    "plain": {},
    "fine balance": {"fine_balance": ["grade"]},
    "exact": {"exact": ["side"], "fine_balance": ["grade"]},
    "target": {"balance_target": 0.01},
}


def tied_study(seed, threshold):
    """Its covariates are whole numbers, so that many matches are equally good."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(600, 3)).round(), columns=list("abc"))
    data["side"] = rng.choice(list("xy"), len(data))
    data["grade"] = rng.choice(list("pqr"), len(data))
    data["z"] = 0.4 * data["a"] + rng.logistic(size=len(data)) > threshold
    return data, {"treatment": "z", "covariates": list("abc")}


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("seed", [1, 3])
def test_where_controls_suffice_the_sets_are_the_papers(options, seed):
    study = tied_study(seed, threshold=1.2)
    papers = run(*study, common_support="subset", **OPTIONS[options])
    assert papers.diagnostics.summary.dropped_treated == 0
    assert links(run(*study, **OPTIONS[options])) == links(papers)


@pytest.mark.parametrize("options", OPTIONS)
def test_where_controls_are_short_every_treated_unit_is_kept(options):
    study = tied_study(0, threshold=-0.3)
    papers = run(*study, common_support="subset", **OPTIONS[options])
    assert papers.diagnostics.summary.dropped_treated > 0
    assert run(*study, **OPTIONS[options]).diagnostics.summary.dropped_treated == 0


def test_a_target_shares_controls_only_to_keep_the_treated():
    data = pd.DataFrame({"z": [1, 1, 1, 0, 0, 0], "x": [1, 1, 1, 1, 0, 0], "e": 0.5})
    spec = {"treatment": "z", "covariates": ["x"], "propensity": {"column": "e"}}
    papers = run(data, spec, balance_target=0.1, common_support="subset")
    assert papers.diagnostics.summary.sets_by_ratio == {"1:1": 1}
    assert run(data, spec, balance_target=0.1).diagnostics.summary.sets_by_ratio == {"3:1": 1}


def test_a_covariate_that_restates_the_treatment_is_refused():
    data, spec = tied_study(0, threshold=1)
    data["dose"] = data["z"] * (1 + data["b"].abs())
    with pytest.raises(MatchingError, match=r"do not overlap.*dose"):
        run(data, spec | {"covariates": ["a", "dose"]})


@pytest.mark.parametrize("rule", ["trim", "tree"])
def test_only_those_outside_the_common_support_are_dropped(rule):
    study = public_study("lalonde")
    dropped = run(*study, common_support=rule).diagnostics.dropped_treated
    assert set(dropped.by_reason if dropped else ()) <= {"outside_common_support"}
    pairs = run(*study, common_support=rule, method="fixed_ratio").diagnostics.summary
    assert set(pairs.sets_by_ratio) == {"1:1"}


@pytest.mark.parametrize("most", [1, 3])
def test_a_limit_on_sharing_needs_no_other_option(most):
    shapes = run(*public_study("lalonde"), max_treated=most).diagnostics.summary.sets_by_ratio
    assert max(int(shape.split(":")[0]) for shape in shapes) == most


@pytest.mark.parametrize("kind", ["panel", "arms", "imputation"])
def test_every_kind_of_study_keeps_its_treated(kind):
    data, spec = study_with(kind)
    is_control = data["z"].isin([0, "none"])
    data = data[~is_control | (data["id"] % 5 == 0)]
    papers = Study(data, spec | {"design": {"common_support": "subset"}})
    assert papers.result["summary"]["dropped_treated"] > 0
    assert Study(data, spec).result["summary"]["dropped_treated"] == 0


def test_the_members_of_matched_clusters_are_all_kept():
    data, spec = tied_study(0, threshold=0)
    data["school"] = data.groupby("z").cumcount() // np.where(data["z"], 40, 20) * 2 + data["z"]
    result = run(data, spec | {"cluster": "school"}, match_clusters={"members": "within"})
    assert result.diagnostics.summary.matched_treated == data["z"].sum()


def test_intervals_hold_the_effect_on_all_the_treated():
    assert summary(map(STUDIES["varying effect"], range(20)))["covers"] >= 0.85


def test_a_subset_has_another_effect():
    table, spec, truth, _ = varying_effect(0, rows=3000, common_support="subset")
    rows = Study(table, spec).estimate(outcomes=["y"])["estimates"]
    [row] = [row for row in rows if row["recommended"]]
    assert row["upper"] < truth
    assert row["left_out"] > 0
