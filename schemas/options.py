"""The schemas of options, made from their declarations."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from functools import cache, partial
from typing import Any, Literal

from marshmallow import Schema, fields, validate

from entirematch.contract.declaring import UNSET, Declaration, Shape, Wanted, Within, declarations
from entirematch.contract.options.reading import ReadingSpec
from entirematch.contract.options.types import Column, Columns, SomeColumns
from entirematch.matching.designs.table import DESIGNS, help_of
from entirematch.schemas.fields import (
    Amount,
    Choice,
    Clusters,
    Events,
    Layers,
    Options,
    Scalar,
    Several,
    Switch,
    Table,
    Target,
    WholeNumber,
    described,
)

_RULES: dict[type, type[Options]] = {}
_PLAIN: dict[type, type[fields.Field[Any]]] = {
    str: fields.String,
    int: WholeNumber,
    float: Amount,
    bool: fields.Boolean,
}


def rules_of(record: type) -> Callable[[type[Options]], type[Options]]:
    """Metadata a class whose hooks check and complete the options that `record` declares."""
    return partial(_RULES.setdefault, record)


@cache
def options_schema(record: type) -> type[Options]:
    """Make the marshmallow schema that validates the options that a record declares."""
    # A job inherits its dataset's reading options, so those left out must stay out.
    fills = record is not ReadingSpec
    declared = {name: _declared_field(each, fills) for name, each in declarations(record).items()}
    name = record.__name__.removesuffix("Spec") or "Spec"
    return type(f"{name}Schema", (_RULES.get(record, Options),), declared)


@cache
def shared_instance(schema: type[Schema]) -> Schema:
    """Return one instance of a schema. Loading changes nothing in it, and making one is slow."""
    return schema()


def defaults_of(record: type) -> Any:
    """Return a section of options with every default filled in."""
    return shared_instance(options_schema(record)).load({})


def _declared_field(declared: Declaration, fills: bool) -> fields.Field[Any]:
    field = _field(declared.annotation)
    default = declared.default
    field.metadata = {**field.metadata, **described(help_of(declared), declared.example)}
    if default is UNSET:
        field.required = True
        wanted = field.error_messages["invalid"]
        field.error_messages["required"] = f"This key is required. {wanted}"
    elif declared.by_design and default != ():
        field.load_default = None  # until the design is known
        field.allow_none = True
    elif is_dataclass(default):
        # Where null means none, its rules say what leaving it out means.
        if not field.allow_none:
            field.load_default = partial(defaults_of, type(default))
    elif fills:
        field.load_default = _default(default)
    return field


def _default(value: Any) -> Any:
    """An empty list or object is made afresh for each request."""
    if isinstance(value, tuple):
        return list(value) or list
    return dict if isinstance(value, Mapping) else value


def _field(annotation: Any) -> fields.Field[Any]:
    shape = Shape.of(annotation)
    field = _of_kind(shape)
    field.allow_none = shape.nullable
    if limits := shape.mark(Within):
        bounded: Any = validate.Range if isinstance(field, fields.Number) else validate.Length
        field.validators.append(bounded(limits.least, limits.most, error=limits.refusal))
    if wanted := shape.mark(Wanted):
        if isinstance(field, fields.Nested):
            field.schema.error_messages["type"] = wanted.refusal
        else:
            refusal = wanted.refusal.replace("{", "{{").replace("}", "}}")
            field.error_messages |= {"invalid": refusal, "null": refusal}
    return field


def _of_kind(shape: Shape) -> fields.Field[Any]:
    match shape.mark(str):
        case "cell":
            return Scalar()
        case "clusters":
            return Clusters(_field(Columns))
        case "events":
            return Events(_field(Column))
        case "table":
            return Table()
        case "layers":
            return Layers(_field(SomeColumns))
        case "target":
            return Target(_field(Column))
        case "switch":
            return Switch(options_schema(shape.record))
        case "several":
            return Several(options_schema(shape.record))
        case "method":
            return _choice(tuple(DESIGNS))
    if shape.record:
        return fields.Nested(options_schema(shape.record))
    if shape.origin is Literal:
        return _choice(shape.arguments)
    if shape.origin is tuple:
        return fields.List(_field(shape.arguments[0]))
    if shape.origin is Mapping:
        return fields.Dict(_field(shape.arguments[0]), _field(shape.arguments[1]))
    return _PLAIN[shape.origin]()


def _choice(choices: tuple[str, ...]) -> fields.String:
    check = Choice(choices)
    return fields.String(validate=check, error_messages={"invalid": check.refusal})
