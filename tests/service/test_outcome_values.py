"""Two-valued outcomes, nested clusters and columns kept back, over HTTP and in the report."""

import json

import pytest

from entirematch.contract.results.effects import Effects
from entirematch.schemas.result import result_schema
from tests.support.api import Api, problem
from tests.support.survey import SPEC, survey

DATA = survey()
FIGURES = ("estimate", "standard_error", "df")


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def matched(api, data=DATA, **spec):
    return api.succeeded(SPEC | {"data": data.to_dict("list")} | spec)


def analysis(api, job, **options):
    result = api.succeeded(options, path=job["links"]["effects"])["result"]
    assert result_schema(Effects)().validate(result) == {}
    return result


def messages(document):
    return {warning["code"]: warning["message"] for warning in document["warnings"]}


def first_page(api, job):
    page = api.get(job["links"]["report"]).text
    return page[page.index('id="findings"') : page.index("Matching is not randomization")]


def test_the_value_counted_is_named_and_a_guess_is_owned_up_to(api):
    job = matched(api)
    result = analysis(api, job, outcomes=["y01", "coded", "result"])
    plain, coded, words = result["outcomes"]
    assert plain["effect"]["estimate"] > 0.2
    assert plain["effect"] == coded["effect"] == words["effect"]
    named = {(row["outcome"], row["event_value"]) for row in result["estimates"]}
    assert named == {("y01", "1"), ("coded", "1"), ("result", "Pass")}
    guessed = ["event_value_assumed" in messages(each) for each in result["outcomes"]]
    assert guessed == [False, True, True]
    assert "“Pass”" in first_page(api, job) and "was a guess" in first_page(api, job)

    [failed] = analysis(api, job, outcomes=["result"], event_value=["fail"])["outcomes"]
    assert failed["effect"]["estimate"] == pytest.approx(-plain["effect"]["estimate"])
    [amount] = analysis(api, job, outcomes=["coded"], reading={"numeric": ["coded"]})["outcomes"]
    assert (amount["binary"], amount["event_value"]) == (False, None)
    assert "“Fail”" in first_page(api, job) and "was a guess" not in first_page(api, job)


def test_a_list_of_columns_is_the_clusters_that_they_name_together(api):
    job = matched(api, cluster="psu")
    assert api.result(job)["provenance"]["spec"]["cluster"] == "psu"
    [pooled] = analysis(api, job, outcomes=["y01"])["outcomes"]
    assert "both columns" in messages(pooled)["few_clusters"]
    [expected] = analysis(api, job, outcomes=["y01"], cluster="school")["outcomes"]
    nested = matched(api, cluster=["Stratum", "psu"])
    assert api.result(nested)["provenance"]["spec"]["cluster"] == ["stratum", "psu"]
    for match, cluster in ((job, ["stratum", "psu"]), (job, "stratum, psu"), (nested, None)):
        [found] = analysis(api, match, outcomes=["y01"], cluster=cluster)["outcomes"]
        assert found["clusters"] == expected["clusters"] | {"column": "stratum and psu"}
        for figure in FIGURES:
            assert found["effect"][figure] == pytest.approx(expected["effect"][figure])


def test_nested_clusters_are_matched_and_labelled(api):
    design = {"method": "full", "match_clusters": True}
    labels = {"columns": {"psu": "Unit"}}
    job = matched(api, cluster=["stratum", "psu"], design=design, labels=labels)
    whole = DATA[DATA["t"] == 1]
    expected = {f"{row.stratum} / {row.psu}" for row in whole.itertuples()}
    assert {each["treated"] for each in api.result(job)["cluster_match"]["sets"]} == expected
    assert "Mean of stratum and Unit" in api.get(job["links"]["report"]).text


@pytest.mark.parametrize(
    "wrong",
    [
        {"cluster": ["stratum", 2]},
        {"cluster": ["stratum", "none"]},
        {"cluster": ["stratum", "t"]},
        {"other_columns": {"school": [[0], [3]]}},
    ],
)
def test_a_mistake_is_laid_at_its_option(api, wrong):
    refused = problem(api.submit(SPEC | {"data": DATA.to_dict("list")} | wrong), 422)
    assert all(field.startswith(*wrong) for field in refused["errors"])


def test_columns_kept_back_bring_the_same_warning_and_are_not_stored(api):
    sent = messages(api.result(matched(api)))["possible_clusters"]
    others = {"school": [[10] * 20, [10] * 10], "dose": [[200], [50, 50]], "blank": []}
    result = api.result(matched(api, DATA[["id", "t", "x"]], other_columns=others))
    assert messages(result)["possible_clusters"] == sent
    assert "dose" not in json.dumps(result)
