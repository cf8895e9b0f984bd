"""Two-valued outcomes and nested clusters, in the result and the report."""

import pytest

from entirematch.pipeline.study import Study
from entirematch.schemas.answers import AnalysisResult
from entirematch.schemas.result import result_schema
from tests.support.estimates import estimate, messages
from tests.support.reports import first_page, words
from tests.support.survey import SPEC, survey
from tests.support.tables import errors_of

DATA = survey()


def analysis(study, **options):
    result = study.estimate(**options)
    assert result_schema(AnalysisResult)().validate(result) == {}
    return result


def test_the_value_counted_is_named_and_a_guess_is_owned_up_to():
    study = Study(DATA, SPEC)
    result = analysis(study, outcomes=["y01", "coded", "result"])
    plain, coded, worded = (estimate(result, "effect", name) for name in ("y01", "coded", "result"))
    assert plain["estimate"] > 0.2
    assert plain == coded == worded
    named = {(row["outcome"], row["event_value"]) for row in result["estimates"]}
    assert named == {("y01", "1"), ("coded", "1"), ("result", "Pass")}
    guessed = ["event_value_assumed" in messages(each) for each in result["outcomes"]]
    assert guessed == [False, True, True]
    assert "“Pass”" in first_page(study) and "was a guess" in first_page(study)

    failed = analysis(study, outcomes=["result"], event_value=["fail"])
    assert estimate(failed, "effect")["estimate"] == pytest.approx(-plain["estimate"])
    [amount] = analysis(study, outcomes=["coded"], reading={"numeric": ["coded"]})["outcomes"]
    assert (amount["binary"], amount["event_value"]) == (False, None)
    assert "“Fail”" in first_page(study) and "was a guess" not in first_page(study)


def test_a_list_of_columns_is_the_clusters_that_they_name_together():
    study = Study(DATA, SPEC | {"cluster": "psu"})
    assert study.result["provenance"]["spec"]["cluster"] == "psu"
    [pooled] = analysis(study, outcomes=["y01"])["outcomes"]
    assert "both columns" in messages(pooled)["few_clusters"]
    expected = analysis(study, outcomes=["y01"], cluster="school")
    counts = expected["outcomes"][0]["clusters"] | {"column": "stratum and psu"}
    nested = Study(DATA, SPEC | {"cluster": ["Stratum", "psu"]})
    assert nested.result["provenance"]["spec"]["cluster"] == ["stratum", "psu"]
    for match, cluster in ((study, ["stratum", "psu"]), (study, "stratum, psu"), (nested, None)):
        found = analysis(match, outcomes=["y01"], cluster=cluster)
        assert found["outcomes"][0]["clusters"] == counts
        assert estimate(found, "effect") == pytest.approx(estimate(expected, "effect"))


def test_nested_clusters_are_matched_and_labelled():
    design = {"method": "full", "match_clusters": True}
    labels = {"columns": {"psu": "Unit"}}
    study = Study(DATA, SPEC | {"cluster": ["stratum", "psu"], "design": design, "labels": labels})
    whole = DATA[DATA["t"] == 1]
    expected = {f"{row.stratum} / {row.psu}" for row in whole.itertuples()}
    assert {each["treated"] for each in study.result["cluster_match"]["sets"]} == expected
    assert "Means by stratum and Unit" in words(study)


@pytest.mark.parametrize(
    "wrong",
    [
        {"cluster": ["stratum", 2]},
        {"cluster": ["stratum", "none"]},
        {"cluster": ["stratum", "t"]},
    ],
)
def test_a_mistake_is_laid_at_its_option(wrong):
    assert all(field.startswith("cluster") for field in errors_of(Study, DATA, SPEC | wrong))
