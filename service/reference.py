"""The OpenAPI document, and the viewer at /docs."""

from importlib.metadata import version
from typing import Any

import flask
from apispec import BasePlugin
from flask_smorest import Api
from swagger_ui_bundle import swagger_ui_path

from entirematch.schemas.answers import Problem
from entirematch.schemas.fields import Scalar, Several
from entirematch.schemas.result import result_schema
from entirematch.service.guards.access import is_shareable, needs_key
from entirematch.service.problems import MEDIA_TYPE

_DESCRIPTION = """\
Optimal variable-ratio matching with near-fine balance.

Submit a job, wait for it with `?wait=`, then read its result, units and report. Errors are \
RFC 9457 problem documents with a stable `code`. Where the service has keys, send one as \
`Authorization: Bearer KEY`.

Requests may also be written as R's `jsonlite::toJSON` writes them (`[1]` for `1`, a lone string \
for a list, `{}` for null), and an option that is null takes its default."""

_PROBLEMS = {
    400: ("Malformed", "The body is not valid JSON, or is nested too deeply."),
    401: ("Unauthorized", "The key or share token is missing, wrong or expired."),
    403: ("Forbidden", "The caller is foreign, is over its quota, or has only a share token."),
    404: ("NotFound", "No such thing exists, or it belongs to another owner."),
    409: ("Conflict", "The job is not in the state that this needs."),
    413: ("TooLarge", "The body, or a table, is over a limit."),
    415: ("UnsupportedMediaType", "The body has a Content-Type that this route does not take."),
    422: ("Invalid", "The request has faults; `errors` lists them by field."),
    429: ("TooMany", "Too many requests or queued jobs. See Retry-After."),
    503: ("Unavailable", "The service cannot do this now. See Retry-After."),
}
_PATH_PARAMETERS = {
    "job_id": "The job's id.",
    "analysis_id": "The analysis's id.",
    "dataset_id": "The dataset's id.",
}
_SECURITY = {
    "key": {
        "type": "http",
        "scheme": "bearer",
        "description": "A key of ENTIREMATCH_OWNERS or ENTIREMATCH_API_KEYS.",
    },
    "share": {"type": "apiKey", "in": "query", "name": "token", "description": "A share token."},
}


class _Api(Api):
    DEFAULT_ERROR_RESPONSE_NAME = None
    ERROR_SCHEMA = result_schema(Problem)


class _Conventions(BasePlugin):
    """Writes down, for each route, what holds of all: its credentials and its problems."""

    def path_helper(self, path: Any = None, operations: Any = None, **kwargs: Any) -> None:
        for parameter in kwargs["parameters"]:
            if parameter["name"] in _PATH_PARAMETERS:
                parameter["description"] = _PATH_PARAMETERS[parameter["name"]]
        rule = kwargs["rule"]
        for method, operation in operations.items():
            operation["operationId"] = rule.endpoint.rpartition(".")[2]
            for status in _statuses(method, rule.rule, operation):
                operation.setdefault("responses", {})[status] = _PROBLEMS[status][0]
            operation["responses"] = dict(sorted(operation["responses"].items()))
            if needs_key(rule.rule):
                schemes = ["key", "share"] if is_shareable(method.upper(), rule.rule) else ["key"]
                operation["security"] = [{scheme: []} for scheme in schemes]


def _statuses(method: str, route: str, operation: dict[str, Any]) -> set[int]:
    statuses = {403} | ({422} & set(operation.get("responses", ())))
    if needs_key(route):
        statuses |= {401, 429, 503}
    if "requestBody" in operation:
        statuses |= {400, 413, 415, 422}
    if route.endswith((".dta", ".parquet")):
        statuses.add(413)
    if "<" in route or (method, route) == ("post", "/v1/jobs"):
        statuses.add(404)
    reads_result = method == "get" and route.startswith("/v1/jobs/<job_id>/")
    if route.startswith("/v1/comparison") or (reads_result and "/effects" not in route):
        statuses |= {404, 409}
    return statuses


def _scalar_types(converter: Any, field: Any, **kwargs: Any) -> dict[str, Any]:
    if not isinstance(field, Scalar):
        return {}
    text = {"type": "string"} | ({"nullable": True} if field.allow_none else {})
    return {"anyOf": [text, {"type": "number"}, {"type": "boolean"}]}


def _one_or_several(converter: Any, field: Any, ret: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(field, Several):
        return {}
    one, null = ret["anyOf"]
    return {"anyOf": [one, {"type": "array", "items": one}, null]}


def documented(app: flask.Flask, prefix: str) -> Api:
    """Set up /openapi.json and /docs, which list the blueprints registered with the result."""
    app.config.update(
        API_TITLE="entirematch",
        API_VERSION=version("entirematch"),
        OPENAPI_VERSION="3.0.3",
        OPENAPI_URL_PREFIX="/",
        OPENAPI_SWAGGER_UI_PATH="/docs",
        OPENAPI_SWAGGER_UI_URL=f"{prefix}/docs/",
        OPENAPI_SWAGGER_UI_CONFIG={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.register_blueprint(
        flask.Blueprint("viewer", __name__, static_folder=swagger_ui_path, static_url_path="/docs")
    )
    options: dict[str, Any] = {
        "info": {"description": _DESCRIPTION},
        "extra_plugins": [_Conventions()],
    }
    if prefix:
        options["servers"] = [{"url": prefix}]
    api = _Api(app, spec_kwargs=options)
    api.ma_plugin.converter.add_attribute_function(_scalar_types)
    api.ma_plugin.converter.add_attribute_function(_one_or_several)
    for name, scheme in _SECURITY.items():
        api.spec.components.security_scheme(name, scheme)
    for status, (name, description) in _PROBLEMS.items():
        response = {"description": description, "content": {MEDIA_TYPE: {"schema": "Problem"}}}
        if status in (429, 503):
            wait = {"description": "Seconds to wait.", "schema": {"type": "integer"}}
            response["headers"] = {"Retry-After": wait}
        api.spec.components.response(name, response)
    return api
