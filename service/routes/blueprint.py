"""flask-smorest's blueprint, with faults in a query answered like any others."""

from typing import Any, NoReturn

import flask_smorest
from marshmallow import Schema, ValidationError
from webargs.flaskparser import FlaskParser

from entirematch.schemas.faults import faults_by_field
from entirematch.schemas.result import result_schema
from entirematch.service.problems import refusal


class _Parser(FlaskParser):
    def handle_error(self, error: ValidationError, req: Any, schema: Schema, **_: Any) -> NoReturn:
        (messages,) = error.normalized_messages().values()  # webargs files them by location
        raise refusal(faults_by_field(ValidationError(messages), schema))


class Blueprint(flask_smorest.Blueprint):
    ARGUMENTS_PARSER = _Parser()

    def answer(self, status: int, record: type, **documented: Any) -> Any:
        return self.response(status, result_schema(record), **documented)

    def file(self, media_type: str) -> Any:
        binary = {} if media_type.startswith("text/") else {"format": "binary"}
        return self.response(200, {"type": "string"} | binary, content_type=media_type)
