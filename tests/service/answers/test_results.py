"""Downloads, datasets, comparisons and effects."""

import io

import pandas as pd
import pytest

from entirematch.schemas.answers import Analysis, Comparison, Dataset, Job
from entirematch.schemas.result import result_schema
from tests.support.api import (
    EXPECTED,
    Api,
    class_of_twenty,
    example_file,
    example_spec,
    papers_spec,
    problem,
)
from tests.support.estimates import estimate

ROWS = pd.read_csv(io.BytesIO(example_file("lalonde")))


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


@pytest.fixture(scope="module")
def job(api):
    return api.succeeded(papers_spec("lalonde"), example_file("lalonde"))


@pytest.fixture(scope="module")
def full_job(api):
    spec = example_spec("lalonde") | {"design": {"method": "full"}}
    return api.succeeded(spec, example_file("lalonde"))


def test_a_finished_job(api, job):
    assert result_schema(Job)().validate(job) == {}
    assert (job["rows"], job["progress"]["fraction"], job["attempts"]) == (614, 1, 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert job["expires_at"] is None
    assert {api.get(path).status_code for path in job["links"].values()} == {200}
    expected = EXPECTED["lalonde"]["entire_number_with_fine_balance"]["strata"]
    for row, wanted in zip(api.result(job)["strata"], expected, strict=True):
        assert {key: row[key] for key in wanted} == pytest.approx(wanted, rel=1e-6)
    problem(api.post(f"{job['links']['self']}/cancel"), 409, "job_finished")


def test_units_are_the_same_in_each_format(api, job):
    units = api.units(job)
    assert " ".join(units) == (
        "id treated propensity entire_number stratum set weight unmatched_reason"
    )
    assert units["id"].tolist() == ROWS["id"].tolist()
    stata = pd.read_stata(io.BytesIO(api.get(f"{job['links']['self']}/units.dta").content))
    for other in (api.table(job["links"]["units"]), stata.replace("", float("nan"))):
        pd.testing.assert_frame_equal(other, units, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(
    "ids", [[f"{i:03}" for i in range(20)], [*map(str, range(20))], [*range(20)]]
)
def test_ids_come_back_as_they_were_sent(api, ids):
    job = api.succeeded(class_of_twenty({"id": ids}))
    assert api.units(job)["id"].tolist() == ids
    assert api.read(job["links"]["sets"])["sets"][0]["treated"][0] in ids


def test_pages_of_sets_agree_with_the_units(api, full_job):
    sets, path = [], f"{full_job['links']['sets']}?limit=40"
    while path:
        page = api.read(path)
        sets, path = sets + page["sets"], page["next"]

    assert [found["set"] for found in sets] == [*range(1, page["total"] + 1)]
    members = api.units(full_job).groupby("set")["id"].agg(sorted)
    assert [sorted(s["treated"] + s["controls"]) for s in sets] == members.tolist()
    assert any(len(found["treated"]) > 1 for found in sets)
    total = api.result(full_job)["summary"]["total_distance"]
    assert sum(found["total_distance"] for found in sets) == pytest.approx(total)
    assert api.read(full_job["links"]["sets"], offset=10**6)["sets"] == []


def test_balance_csv_is_the_results_table(api, job):
    table, rows = api.table(job["links"]["balance"]), api.result(job)["balance"]
    assert table["covariate"].tolist() == [row["covariate"] for row in rows]
    assert table["before_p_value"].tolist() == [row["before"]["p_value"] for row in rows]
    assert table["after_std_diff"].tolist() == [row["after"]["std_diff"] for row in rows]


def test_matched_data_are_the_users_rows_with_set_and_weight(api, job):
    expected = ROWS.join(api.units(job)[["set", "weight"]])
    for query, wanted in (({"unmatched": "true"}, expected), ({}, expected.dropna())):
        found = api.table(job["links"]["matched_data"], **query)[expected.columns]
        pd.testing.assert_frame_equal(found, wanted.reset_index(drop=True), check_dtype=False)


def test_a_name_cannot_run_as_a_formula(api):
    request = class_of_twenty({"=1+1": [*range(20)]}, covariates=["=1+1"])
    assert api.table(api.succeeded(request)["links"]["balance"])["covariate"][0] == "'=1+1"


def test_a_dataset_is_described_listed_and_outlived_by_its_jobs(api):
    dataset = api.upload(example_file("nhefs"))
    assert result_schema(Dataset)().validate(dataset) == {}
    assert (dataset["name"], dataset["rows"]) == ("study.csv", 1566)
    gaps = pd.read_csv(io.BytesIO(example_file("nhefs"))).isna().sum().to_dict()
    assert {column["name"]: column["missing"] for column in dataset["columns"]} == gaps
    assert api.read(dataset["links"]["self"]) == dataset
    assert dataset["id"] in [entry["id"] for entry in api.read("/v1/datasets")["datasets"]]

    spec = {"dataset": dataset["id"], "treatment": "qsmk", "covariates": ["age"]}
    job = api.succeeded(spec)
    assert api.delete(dataset["links"]["self"]).status_code == 204
    problem(api.submit(spec), 404, "dataset_not_found")
    assert len(api.table(job["links"]["matched_data"], unmatched=True)) == 1566


def test_the_provenance_repeats_a_datasets_reading_options(api):
    spec = class_of_twenty()
    csv = pd.DataFrame(spec.pop("data")).to_csv(index=False)
    dataset = api.upload(csv, reading='{"missing": [14]}', name="")
    first = api.result(api.succeeded(spec | {"dataset": dataset["id"]}))
    again = api.result(api.succeeded(first["provenance"]["spec"], csv))
    assert "age (missing)" in [row["covariate"] for row in first["balance"]]
    assert again["balance"] == first["balance"]


def test_a_comparison(api, job, full_job):
    comparison = api.read("/v1/comparison", jobs=f"{full_job['id']},{job['id']}")
    assert result_schema(Comparison)().validate(comparison) == {}
    assert [(entry["label"], entry["matched_treated"]) for entry in comparison["jobs"]] == [
        ("Full matching", 185),
        ("Entire number, no shared controls, fine balance", 116),
    ]
    for place, entry in enumerate(comparison["jobs"]):
        sizes = pd.Series([abs(row["after"][place]) for row in comparison["covariates"]])
        assert entry["max_abs_std_diff"] == sizes.max()
        assert entry["mean_abs_std_diff"] == pytest.approx(sizes.mean())
        assert entry["imbalanced_covariates"] == (sizes > 0.1).sum()
    assert comparison["warnings"] == []


def test_a_comparison_of_unlike_jobs_warns(api, job):
    other = api.succeeded(class_of_twenty())["id"]
    comparison = api.read("/v1/comparison", jobs=f"{job['id']},{other},{other}")
    assert [w["code"] for w in comparison["warnings"]] == ["different_data", "different_covariates"]
    assert len({entry["label"] for entry in comparison["jobs"]}) == 3
    assert comparison["covariates"][-1]["after"][0] is None


def analyzed(api, job, request, file=None):
    analysis = api.succeeded(request, file, job["links"]["effects"])
    assert result_schema(Analysis)().validate(analysis) == {}
    return analysis["result"]


def test_effects_from_each_kind_of_table_agree_with_the_download(api, job):
    means = api.table(job["links"]["matched_data"]).groupby(["treat", "set"])["re78"].mean()
    differences = means[1] - means[0]
    later = ROWS[["id", "re78"]].rename(columns={"re78": "pay"})[::-1]
    keyed = later.rename(columns={"id": "person"}).to_csv(index=False)
    for request, file in (
        ({"outcomes": ["re78"]}, None),
        ({"outcomes": ["pay"], "data": later.to_dict("records")}, None),
        ({"outcomes": ["pay"], "id": "person"}, keyed),
        ({"outcomes": "PAY", "id": "person", "dataset": api.upload(keyed)["id"]}, None),
    ):
        effect = estimate(analyzed(api, job, request, file), "effect")
        assert effect["estimate"] == pytest.approx(differences.mean())
        assert effect["standard_error"] == pytest.approx(differences.sem())


def test_a_jobs_codes_for_missing_hold_for_its_outcomes(api):
    request = class_of_twenty({"y": [-99] + [1, 2, 4] * 6 + [3]}, reading={"missing": [-99]})
    job = api.succeeded(request | {"design": {"method": "fixed_ratio"}})
    [found] = analyzed(api, job, {"outcomes": ["y"]})["outcomes"]
    assert found["attrition"]["treated"]["missing_outcome"] == 1


def test_faults_in_an_analysis_come_together(api, job):
    request = {"outcomes": ["re87"], "adjust_for": ["height"], "gamma": [2]}
    errors = problem(api.submit(request, path=job["links"]["effects"]), 422)["errors"]
    assert set(errors) == {"outcomes", "adjust_for", "gamma"}
    assert '"height"' in errors["adjust_for"][0]


def test_adjust_for_finds_a_covariate_in_any_case(api):
    match = api.succeeded(class_of_twenty({"y": [*range(20)]}))
    covariate = api.result(match)["provenance"]["spec"]["covariates"][0]
    found = analyzed(api, match, {"outcomes": ["y"], "adjust_for": [covariate.upper()]})
    assert found["outcomes"][0]["adjusted_for"] == [covariate]


def test_an_analysis_belongs_to_its_job_and_leaves_it_unchanged(api, job):
    match = api.succeeded(class_of_twenty({"y": [*range(20)]}))
    before, path = api.result(match), match["links"]["effects"]
    first, second = (api.succeeded({"outcomes": ["y"]}, path=path) for _ in range(2))

    assert api.result(match) == before
    assert api.read(path)["analyses"] == [second, first]
    problem(api.get(f"/v1/jobs/{first['id']}"), 404)
    problem(api.get(f"{job['links']['effects']}/{first['id']}"), 404)
    problem(api.delete(f"{path}/{match['id']}"), 404)
    assert api.delete(first["links"]["self"]).status_code == 204
    assert api.read(path)["analyses"] == [second]

    assert api.delete(match["links"]["self"]).status_code == 204
    for gone in (*match["links"].values(), second["links"]["self"]):
        problem(api.get(gone), 404, "job_not_found")


def test_operations_and_the_reference(api, job):
    assert api.read("/healthz")["status"] == "ok"
    assert api.read("/readyz") == {"status": "ready", "redis": True, "workers": 1}
    assert 'route="/v1/jobs/<job_id>"' in api.get("/metrics").text
    page = api.get("/docs").text
    assert "://" not in page
    assert api.get("/docs/swagger-ui-bundle.js").status_code == 200
    content = api.read("/openapi.json")["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]
    assert api.result(api.succeeded(content["application/json"]["example"]))["summary"]["sets"]


def test_own_ids_are_not_taken_for_the_row_numbers_of_a_job_without_ids(api):
    rows = ROWS.assign(id=range(614, 0, -1))
    spec = example_spec("lalonde") | {"id": None}
    job = api.succeeded(spec, rows.to_csv(index=False).encode())
    path, request = job["links"]["effects"], {"outcomes": ["re78"]}
    refusal = problem(api.submit(request, rows.to_csv(index=False).encode(), path), 422)
    [asked] = refusal["questions"]
    assert asked["choices"][0]["set"] == {"id": "id", "job_id_column": "id"}
    downloaded = api.get(job["links"]["matched_data"]).content
    found = (api.succeeded(request, file, path)["result"] for file in (None, downloaded))
    own, joined = (estimate(result, "effect")["estimate"] for result in found)
    assert joined == pytest.approx(own)


def test_an_ordered_factor_in_a_file_keeps_its_order(api):
    levels = ["low", "medium", "high"]
    rows = ROWS.assign(risk=pd.Categorical.from_codes(ROWS.index % 3, levels, ordered=True))
    job = api.succeeded({"treatment": "treat", "covariates": ["age", "risk"]}, rows.to_parquet())
    names = [row["covariate"] for row in api.result(job)["balance"]]
    assert names == ["age", *(f"risk={level}" for level in levels)]
