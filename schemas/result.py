"""The schemas of results and other answers, made from their declarations."""

from datetime import datetime
from functools import cache
from typing import Any, Literal

from marshmallow import Schema, fields, validate

from entirematch.contract.declaring import Declaration, Shape, declarations
from entirematch.contract.options.spec import Spec
from entirematch.matching.designs.table import DESIGNS
from entirematch.schemas.fields import Several, described
from entirematch.schemas.spec import SpecSchema

_PLAIN: dict[Any, type[fields.Field[Any]]] = {
    str: fields.String,
    float: fields.Float,
    bool: fields.Boolean,
    datetime: fields.DateTime,
    Any: fields.Raw,
}


@cache
def result_schema(record: type) -> type[Schema]:
    """Make the marshmallow schema that writes and documents a record."""
    if record is Spec:
        return SpecSchema
    declared = {name: _declared_field(each) for name, each in declarations(record).items()}
    return type(f"{record.__name__}Schema", (Schema,), declared)


def _declared_field(declared: Declaration) -> fields.Field[Any]:
    field = _field(declared.annotation)
    field.required = "optional" not in Shape.of(declared.annotation).marks
    field.metadata = {**field.metadata, **described(declared.help, declared.example)}
    return field


def _field(annotation: Any) -> fields.Field[Any]:
    shape = Shape.of(annotation)
    null = shape.nullable or "nullable" in shape.marks
    if shape.record:
        nested = Several if "several" in shape.marks else fields.Nested
        return nested(result_schema(shape.record), allow_none=null)
    if shape.origin is list:
        return fields.List(_field(shape.arguments[0]), allow_none=null)
    if shape.origin is dict:
        return fields.Dict(fields.String(), _field(shape.arguments[1]), allow_none=null)
    if shape.origin is Literal or "method" in shape.marks:
        choices = shape.arguments or tuple(DESIGNS)
        return fields.String(validate=validate.OneOf(choices), allow_none=null)
    if "period" in shape.marks:
        either: list[dict[str, Any]] = [{"type": "number"}, {"type": "string", "nullable": null}]
        return fields.Raw(metadata={"anyOf": either}, allow_none=null)
    if "id" in shape.marks:
        either = [{"type": "integer"}, {"type": "string"}]
        return fields.Raw(metadata=described("An id.") | {"oneOf": either})
    if shape.origin is int:
        return fields.Integer(strict=True, allow_none=null)
    return _PLAIN[shape.origin](allow_none=null)
