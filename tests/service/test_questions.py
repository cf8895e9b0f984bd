"""A question over HTTP, and the downloads of a job that its answer changed."""

import pytest

from tests.support.api import Api, problem
from tests.support.kinds import study_with
from tests.support.questions import INPUTS, merged


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def test_all_questions_come_at_once_and_their_answers_make_the_job(api):
    data, spec = study_with("clusters")
    data["z"] += 1
    data.loc[:8, spec["covariates"][0]] = -99
    data["site"] = data["site"].mask(data["id"].isin([3, 4]))
    spec |= {"id": None}
    file = data.to_csv(index=False).encode()
    refused = problem(api.submit(spec, file), 422, "invalid_request")
    codes = [question["code"] for question in refused["questions"]]
    assert codes == ["treated_value_unclear", "missing_code_unclear", "rows_unassigned"]
    messages = [message for each in refused["errors"].values() for message in each]
    for question, message, place in zip(refused["questions"], messages, (1, 0, 0), strict=True):
        assert message.startswith(question["text"])
        spec = merged(spec, question["choices"][place]["set"])
    assert '{"treated_value": 2}' in refused["detail"]

    job = api.succeeded(spec, file)
    assert api.result(job)["reading"]["rows_left_out"] == 2
    rows = api.table(job["links"]["matched_data"], unmatched=True)
    assert rows["id"].tolist() == data["id"].drop([3, 4]).tolist()
    assert (rows["match_id"] == rows["id"] + 1).all() and (rows["treated"] == rows["z"] - 1).all()
    own = api.succeeded({"outcomes": ["y"]}, path=job["links"]["effects"])
    download = api.get(job["links"]["matched_data"]).content
    later = api.succeeded({"outcomes": ["y"]}, download, job["links"]["effects"])
    assert own["result"]["estimates"] == later["result"]["estimates"]


def test_a_dataset_in_statas_wide_style_gives_a_job_with_its_own_stacked_rows(api):
    dataset = api.upload((INPUTS / "stata_wide_imputations/data.csv.gz").read_bytes())
    spec = {"dataset": dataset["id"], "treatment": "treated", "covariates": ["age", "score"]}
    rows = api.table(api.succeeded(spec)["links"]["matched_data"], unmatched=True)
    assert len(rows) == 5 * dataset["rows"]
    assert rows["score"].notna().all() and (rows["_mi_m"] == rows["draw"]).all()
