"""Whom an effect concerns is said wherever it is given, and so is whether controls were shared."""

import json

import pytest

from entirematch.pipeline.study import Study
from tests.support.in_process import public_study
from tests.support.kinds import study_with
from tests.support.reports import comparison, first_page, tables_of, words

CLAIM = "The results leave some people out."


def lalonde(**design):
    data, spec = public_study("lalonde")
    return Study(data, spec | {"design": design})


@pytest.mark.parametrize(
    "design",
    [{"common_support": "subset"}, {"common_support": "trim"}, {"exact": ["educ", "race"]}],
)
def test_an_effect_on_a_part_of_the_treated_says_so(design):
    study = lalonde(**design)
    analysis = study.estimate(outcomes=["re78"])
    units = study.match.units
    kept = int(units["set"][units["treated"] == 1].count())
    assert {row["left_out"] for row in analysis["estimates"]} == {185 - kept}
    assert f"on the matched treated ({kept} of 185)." in json.dumps(analysis["document"])
    assert "among those matched? Who was compared Some of the treated" in first_page(study)
    assert CLAIM in [row["claim"] for row in tables_of(study)["how_far_to_trust_it"]]


@pytest.mark.parametrize("kind", ["panel", "arms", "imputation"])
def test_every_kind_of_study_says_so_beside_its_effects(kind):
    data, spec = study_with(kind)
    data = data[~data["z"].isin([0, "none"]) | (data["id"] % 5 == 0)]
    study = Study(data, spec | {"design": {"method": "fixed_ratio"}})
    analysis = study.estimate(outcomes=["y"])
    assert CLAIM in json.dumps(analysis["document"])
    left_out = {row["arm"]: row["left_out"] for row in analysis["estimates"]}
    assert sum(left_out.values()) == study.result["summary"]["dropped_treated"] > 0


def test_an_effect_on_all_the_treated_has_no_proviso():
    study = lalonde()
    analysis = study.estimate(outcomes=["re78"])
    assert {row["left_out"] for row in analysis["estimates"]} == {0}
    assert CLAIM not in json.dumps(analysis["document"])
    assert "for those who received it? Who was compared The treated" in first_page(study)


def test_the_words_follow_whether_controls_were_shared():
    shared, papers = lalonde(), lalonde(common_support="subset")
    assert "with replacement only where controls were short" in words(shared)
    assert "without replacement" not in words(shared)
    assert "without replacement" in words(papers)
    labels = [job["label"] for job in comparison(shared, papers)["jobs"]]
    assert labels == ["Entire number", "Entire number, no shared controls"]
    enough = words(Study(*public_study("nhefs")))
    assert "without replacement" in enough
    assert "shared controls" not in enough
