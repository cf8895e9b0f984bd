"""A request may come in several forms, and a bad one is refused with its cause."""

import json

import pandas as pd
import pytest

from tests.support import survey
from tests.support.api import Api, class_of_twenty, example_file, problem, small_example

TREAT = class_of_twenty()["data"]["treat"]
AGE = class_of_twenty()["data"]["age"]
SCORED = {"propensity": {"column": "e"}}
NO_PAIRS = {"metric": "supplied"}
ONE_PAIR = {"treated": ["s1"], "control": ["s2"], "distance": [1]}

BAD = {
    "unknown column": ({}, {"covariates": ["agee"]}, "covariates", 'Did you mean "age"'),
    "unknown key": ({}, {"desing": {}}, "desing", "Did you mean `design`"),
    "coded 2/3": ({"treat": [t + 2 for t in TREAT]}, {}, "treat", "treated_value"),
    "one level": ({"treat": [1] * 20}, {}, "treat", '"treat"'),
    "gap in treatment": ({"treat": [*TREAT[:19], None]}, {}, "drop_unassigned", "row 20"),
    "repeated ids": ({"id": [*range(19), 3]}, {}, "id", "row 20"),
    "ragged": ({"age": AGE[:19]}, {}, "data", "age"),
    "infinity": ({"age": [*AGE[:19], float("inf")]}, {}, "covariates", "row 20"),
    "score above 1": ({"e": [0.3] * 19 + [1.2]}, SCORED, "propensity.column", "row 20"),
    "no rows": ({}, {"data": None}, "data", "`file`"),
    "rows twice": ({}, {"dataset": "abc"}, "dataset", "once"),
    "no covariates": ({}, {"covariates": []}, "covariates", "Name from 1"),
    "no pairs": ({}, {"distance": NO_PAIRS}, "distance.pairs", "needs a table"),
    "unused pairs": ({}, {"distance": {"pairs": ONE_PAIR}}, "distance.pairs", "`supplied`"),
    "too many controls": (
        {},
        {"design": {"method": "variable_ratio", "total_controls": 16}},
        "design.total_controls",
        "at most 15",
    ),
    "too few controls": (
        {},
        {"design": {"method": "variable_ratio", "total_controls": 4}},
        "design.total_controls",
        "at least 5",
    ),
}


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def post(api, request):
    # Not `json=`, which refuses to write Infinity.
    return api.post(
        "/v1/jobs", data=json.dumps(request), headers={"Content-Type": "application/json"}
    )


@pytest.mark.parametrize("case", BAD)
def test_bad_input_is_refused_with_its_cause(api, case):
    columns, spec, field, words = BAD[case]
    refusal = problem(post(api, class_of_twenty(columns, **spec)), 422, "invalid_request")
    ((found, messages),) = refusal["errors"].items()
    assert found.startswith(field)
    assert words in messages[0]
    assert messages[0] in refusal["detail"]


def test_an_id_is_no_covariate(api):
    spec = {"treatment": "treat", "covariates": ["age", "id"]}
    refusal = problem(api.submit(spec, example_file("lalonde")), 422)
    assert "looks like an id" in refusal["errors"]["covariates"][0]


def test_faults_of_the_spec_and_of_the_data_come_together(api):
    request = class_of_twenty(
        {"id": [1] * 20},
        covariates=["age", "grad"],
        design={"method": "full", "fine_balance": ["age"], "exat": []},
    )
    errors = problem(api.submit(request), 422)["errors"]
    assert set(errors) == {"id", "covariates", "design.fine_balance", "design.exat"}


def test_rows_columns_a_file_and_a_dataset_give_one_match(api):
    spec = class_of_twenty()
    rows = pd.DataFrame(spec.pop("data"))
    csv = rows.to_csv(index=False)
    first, *others = (
        api.units(job)
        for job in (
            api.succeeded(class_of_twenty()),
            api.succeeded(spec | {"data": rows.to_dict("records")}),
            api.succeeded(spec, csv),
            api.succeeded(spec | {"dataset": api.upload(csv)["id"]}),
        )
    )
    assert all(first.equals(other) for other in others)


def test_columns_kept_back_bring_a_question_and_are_not_stored(api):
    def request(data, **more):
        return survey.SPEC | {"data": data.to_dict("list")} | more

    data = survey.survey()
    others = {"school": [[10] * 20, [10] * 10], "dose": [[200], [50, 50]], "blank": []}
    kept_back = request(data[["id", "t", "x"]], other_columns=others)
    [asked] = problem(api.submit(kept_back), 422)["questions"]
    assert [each["set"] for each in asked["choices"]] == [{"cluster": "school"}, {"cluster": []}]
    result = api.result(api.succeeded(kept_back | {"cluster": []}))
    assert "dose" not in json.dumps(result)
    refused = problem(api.submit(request(data, other_columns={"school": [[-1], [3]]})), 422)
    assert all(field.startswith("other_columns") for field in refused["errors"])


def test_distances_may_come_as_a_file(api):
    request = small_example()
    pairs = pd.DataFrame(request["distance"].pop("pairs")).to_csv(index=False)
    job = api.waited(api.post("/v1/jobs", files={"spec": json.dumps(request), "pairs": pairs}))
    assert api.result(job)["summary"]["total_distance"] == pytest.approx(10.5 + 12.5 + 5.9)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"data": "{", "headers": {"Content-Type": "application/json"}}, 400, "line 1"),
        ({"json": [1, 2]}, 422, "JSON object"),
        ({"data": {"treatment": "treat"}}, 415, "curl --json"),
        ({"json": {}, "headers": {"Content-Encoding": "gzip"}}, 415, "gzipped"),
        ({"files": {"file": "a\n1"}}, 422, "`spec` is missing"),
        ({"files": {"spec": "{}", "files": "a\n1"}}, 422, "Did you mean `file`"),
        ({"files": [("spec", "{}"), ("file", "a\n1"), ("file", "a\n2")]}, 422, "twice"),
        ({"files": {"spec": "{}", "file": (None, "study.csv")}}, 422, "file=@"),
        ({"files": {"spec": "{}", "file": ""}}, 422, "file: "),
    ],
)
def test_a_malformed_body(api, body, status, words):
    assert words in problem(api.post("/v1/jobs", **body), status)["detail"]


def test_a_match_that_cannot_be_made_fails_with_its_reason(api):
    request = class_of_twenty({"e": [0.5] * 20, "treat": [1] * 13 + [0] * 7}, **SCORED)
    request["design"] = {"common_support": "fail"}
    job = api.waited(api.submit(request))
    assert job["status"] == "failed"
    assert all(count in job["error"]["message"] for count in ("13", "7"))
    refusal = problem(api.get(job["links"]["result"]), 409, "job_failed")
    assert job["error"]["message"] in refusal["detail"]
