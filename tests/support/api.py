"""The HTTP interface as a user's script would call it, with the example studies."""

import io
import json
from pathlib import Path

import pandas as pd
import requests

from entirematch.schemas.answers import JobResult, Problem
from entirematch.schemas.result import result_schema
from tests.support.processes import PATIENCE, until

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
EXPECTED = json.loads((ROOT / "tests/data/expected.json").read_text())


def example_spec(study):
    return json.loads((EXAMPLES / f"{study}.spec.json").read_text())


def papers_spec(study):
    """The example's spec with the paper's rule, which drops treated units for want of controls."""
    spec = example_spec(study)
    spec["design"]["common_support"] = "subset"
    return spec


def example_file(study):
    return (EXAMPLES / f"{study}.csv").read_bytes()


def small_example():
    return json.loads((EXAMPLES / "small_example.job.json").read_text())


def class_of_twenty(columns=None, **spec):
    """A valid request, with these columns and keys put in place of its own."""
    data = {
        "id": [f"s{i}" for i in range(1, 21)],
        "treat": [int(i % 4 == 0) for i in range(20)],
        "age": [14 + i * 7 % 5 for i in range(20)],
        "grade": [60 + i * 13 % 37 for i in range(20)],
    }
    request = {"id": "id", "treatment": "treat", "covariates": ["age", "grade"]}
    return {"data": data | (columns or {})} | request | spec


def problem(response, status, code=None):
    """The problem document of a response from `requests` or from Flask's test client."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    document = json.loads(response.text)
    assert result_schema(Problem)().validate(document) == {}
    assert document["status"] == status
    assert code in (None, document["code"])
    return document


class Api(requests.Session):
    def __init__(self, url, key=None):
        super().__init__()
        self.url, self.trust_env = url, False
        self.headers["Connection"] = "close"  # an idle connection may be closed as it is reused
        if key:
            self.headers["Authorization"] = f"Bearer {key}"

    def request(self, method, url, **options):
        options["timeout"] = options.get("timeout") or PATIENCE
        return super().request(method, url if "://" in url else self.url + url, **options)

    def read(self, path, **query):
        response = self.get(path, params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def submit(self, spec, file=None, path="/v1/jobs", **options):
        if file is None:
            return self.post(path, json=spec, **options)
        return self.post(path, data={"spec": json.dumps(spec)}, files={"file": file}, **options)

    def waited(self, response):
        assert response.status_code == 202, response.text

        def finished():
            work = self.read(response.headers["Location"], wait=30)
            return work["finished_at"] and work

        return until(finished, "the work to end")

    def succeeded(self, spec, file=None, path="/v1/jobs"):
        work = self.waited(self.submit(spec, file, path))
        assert work["status"] == "succeeded", work["error"]
        return work

    def result(self, job):
        result = self.read(job["links"]["result"])
        assert result_schema(JobResult)().validate(result) == {}
        return result

    def units(self, job):
        return pd.DataFrame(self.read(f"{job['links']['self']}/units.json"))

    def table(self, path, **query):
        response = self.get(path, params=query)
        assert response.status_code == 200, response.text
        return pd.read_csv(io.BytesIO(response.content))

    def upload(self, file, **parts):
        response = self.post("/v1/datasets", files={"file": ("study.csv", file)}, data=parts)
        assert response.status_code == 201, response.text
        return response.json()
