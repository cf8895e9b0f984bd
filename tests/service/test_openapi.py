import requests
import yaml
from marshmallow import fields

from entirematch.schemas.answers import JobResult
from entirematch.schemas.requests import JobRequestSchema
from entirematch.schemas.result import result_schema
from entirematch.service.openapi import openapi_yaml
from tests.support.api import ROOT

COMMITTED = (ROOT / "openapi.yaml").read_text(encoding="utf-8")


def test_openapi_yaml_is_not_stale():
    assert openapi_yaml() == COMMITTED, "Run `make openapi`."


def test_every_operation_has_a_summary_and_its_problems():
    for path, item in yaml.safe_load(COMMITTED)["paths"].items():
        for method in item.keys() - {"parameters"}:
            operation = item[method]
            assert operation["summary"]
            if path.startswith("/v1"):
                assert {"401", "429", "503"} <= operation["responses"].keys(), path


def undescribed(schema, prefix=""):
    for name, field in schema.fields.items():
        inner = field.inner if isinstance(field, fields.List) else field
        if isinstance(inner, fields.Nested):
            yield from undescribed(inner.schema, f"{prefix}{name}.")
        elif not field.metadata.get("description"):
            yield prefix + name


def test_every_field_of_a_spec_and_a_result_is_described():
    assert [*undescribed(JobRequestSchema()), *undescribed(result_schema(JobResult)())] == []


def test_the_catalogue_lists_the_options_that_a_request_takes(stack):
    listed = requests.get(f"{stack.url}/options.json", timeout=60).json()
    design = JobRequestSchema().fields["design"].schema.fields
    assert {f"design.{name}" for name in design} <= listed["job"].keys()
    assert listed["designs"]["full"]["defaults"]["max_controls"] is None
    assert listed["analysis"]["confidence_level"]["default"] == 0.95
