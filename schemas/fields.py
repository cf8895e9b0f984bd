"""The fields of a request. None converts a value into another, and each says what it wants.

They accept JSON as R's `jsonlite::toJSON` writes it by default.
"""

import difflib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from marshmallow import Schema, ValidationError, fields, pre_load, validate

from entirematch.contract.options.design import WWC
from entirematch.contract.options.plan import MOST_OUTCOMES
from entirematch.contract.options.types import LONGEST_NAME, MOST_LAYERS


class Scalar(fields.Field[str | float | bool]):
    """A string, a number or a boolean, kept as sent."""

    default_error_messages = {"invalid": "Give one string, number or boolean."}  # noqa: RUF012

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> str | float | bool:
        if not isinstance(value, str | int | float) or value != value or value in _INFINITIES:
            raise self.make_error("invalid")
        return value


_INFINITIES = (float("inf"), float("-inf"))
_SCALARS = (fields.String, fields.Number, fields.Boolean, fields.Enum, Scalar)


def unbox(value: Any) -> Any:
    """Take the value out of a list of one. R has no scalars, so jsonlite writes 1 as [1]."""
    if isinstance(value, list) and len(value) == 1 and not isinstance(value[0], list | dict):
        return value[0]
    return value


class Options(Schema):
    """A request or a section of one. An option that is null takes its default.

    Takes `[1]` for 1, a lone value for a list of one, and `{}` for null.
    """

    error_messages = {"type": "Give a JSON object of options."}  # noqa: RUF012

    @pre_load
    def _reshape(self, document: Any, **kwargs: Any) -> Any:
        if not isinstance(document, Mapping):
            return document
        reshaped = {}
        for key, value in document.items():
            field = self.fields.get(key)
            if field is None:
                reshaped[key] = value
            elif value is None or value == {}:
                if field.allow_none or (field.required and value is None):
                    reshaped[key] = None
            elif value != [] or not isinstance(field, fields.Nested | fields.Dict):
                # R's empty list() is written [] even where it stands for an object.
                reshaped[key] = _fitted(value, field)
        return reshaped


def _fitted(value: Any, field: fields.Field[Any] | None) -> Any:
    if isinstance(field, _SCALARS):
        return unbox(value)
    if isinstance(field, fields.List) and value is not None:
        items = value if isinstance(value, list) else [value]
        return [_fitted(item, field.inner) for item in items]
    if isinstance(field, fields.Dict) and isinstance(value, Mapping):
        return {key: _fitted(item, field.value_field) for key, item in value.items()}
    return value


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a question to append to a message, or nothing if no known word is near."""
    typed = word[:LONGEST_NAME].strip().lower()
    # A word's opposite is spelled like it, and is never what was meant.
    near = difflib.get_close_matches(typed, [each for each in known if each != f"un{typed}"], n=1)
    return f" Did you mean `{near[0]}`?" if near else ""


class Amount(fields.Float):
    """A finite number, which must not be in quotes."""

    default_error_messages = {  # noqa: RUF012
        "invalid": "Give a number, without quotes.",
        "special": "Give a finite number.",
    }

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> float:
        if isinstance(value, str):
            raise self.make_error("invalid")
        return super()._deserialize(value, *args, **kwargs)


class WholeNumber(fields.Integer):
    """Takes 2.0, which R and Stata write for 2, but does not cut 2.5 down to it."""

    default_error_messages = {"invalid": "Give a whole number, without quotes."}  # noqa: RUF012

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> int:
        if isinstance(value, str) or (isinstance(value, float) and not value.is_integer()):
            raise self.make_error("invalid")
        return super()._deserialize(value, *args, **kwargs)


class Choice(validate.OneOf):
    """One of some words. A near miss gets a hint."""

    @property
    def refusal(self) -> str:
        # A mark of punctuation needs quotes to be seen.
        shown = (each if each.isidentifier() else json.dumps(each) for each in self.choices)
        return f"Choose one of {', '.join(shown)}."

    def __call__(self, value: Any) -> Any:
        if value not in self.choices:
            raise ValidationError(self.refusal + did_you_mean(str(value), self.choices))
        return value


def described(description: str, example: Any = None) -> dict[str, Any]:
    """Make a field's metadata for OpenAPI."""
    return {"description": description} | ({} if example is None else {"example": example})


class Table(fields.Raw):
    """A table in JSON. Its shape is checked where it is read, with the rows at fault named."""

    def __init__(self) -> None:
        columns = {"type": "object", "nullable": True, "additionalProperties": True}
        rows = {"type": "array", "items": {"type": "object", "additionalProperties": True}}
        super().__init__(metadata={"anyOf": [columns, rows]})


class Switch(fields.Nested):
    """A section for which true takes every default."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(switch := unbox(value), bool):
            return self.schema.load({}) if switch else None
        return super()._deserialize(value, *args, **kwargs)


class Several(fields.Nested):
    """A section, or a list of them. A list of one is that section."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(value, list):
            return super()._deserialize(value, *args, **kwargs)
        if len(value) > MOST_OUTCOMES:
            raise ValidationError(f"Give at most {MOST_OUTCOMES}.")
        sections = [self._load(each) for each in value]
        return sections if sections[1:] else sections[0]

    def _serialize(self, *args: Any, **kwargs: Any) -> Any:
        if isinstance(sections := args[0], list):
            return self.schema.dump(sections, many=True)
        return super()._serialize(*args, **kwargs)


class Layers(fields.Field[list[list[str]]]):
    """Layers of columns. A flat list is one layer."""

    def __init__(self, layer: fields.Field[Any]) -> None:
        names = {"type": "array", "items": {"type": "string"}}
        super().__init__(
            metadata={"type": "array", "items": {"anyOf": [names, {"type": "string"}]}}
        )
        self._layers = fields.List(
            layer,
            validate=validate.Length(max=MOST_LAYERS, error="Give at most {max} layers."),
            error_messages={"invalid": 'Give layers of columns, such as [["a"], ["a", "b"]].'},
        )

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> list[list[str]]:
        if isinstance(value, str):
            value = [value]
        if isinstance(value, list):
            if all(isinstance(item, str) for item in value):
                value = [value]
            layers = ([layer] if isinstance(layer, str) else layer for layer in value)
            value = [
                [unbox(name) for name in layer] if isinstance(layer, list) else layer
                for layer in layers
                if layer != []
            ]
        return self._layers.deserialize(value)


class Clusters(fields.Field[str | list[str] | None]):
    """A column, or several. A list of one is that column, and an empty one declines any."""

    def __init__(self, columns: fields.Field[Any]) -> None:
        names = {"type": "array", "items": {"type": "string"}}
        super().__init__(metadata={"anyOf": [{"type": "string", "nullable": True}, names]})
        self._columns = columns

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> str | list[str] | None:
        given = [unbox(name) for name in value] if isinstance(value, list) else [value]
        try:
            names = list(dict.fromkeys(self._columns.deserialize(given)))
        except ValidationError:
            raise ValidationError("Give a column's name, in quotes, or a list of names.") from None
        return unbox(names)


class Events(fields.Field[Any]):
    """One value for every outcome, or one for each that is named."""

    def __init__(self, column: fields.Field[Any]) -> None:
        cells = [{"type": "string", "nullable": True}, {"type": "number"}, {"type": "boolean"}]
        by_column = {"type": "object", "additionalProperties": {"anyOf": cells}}
        super().__init__(metadata={"anyOf": [*cells, by_column]})
        self._each = fields.Dict(column, Scalar(allow_none=True))

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(value, Mapping):
            return Scalar().deserialize(unbox(value))
        return self._each.deserialize({name: unbox(cell) for name, cell in value.items()})


class Target(fields.Field[float | dict[str, float] | str]):
    """One target for every covariate, one for each column named, or the Clearinghouse's."""

    _one = Amount(
        validate=validate.Range(0, min_inclusive=False, error="Give a target above 0, like 0.05."),
        error_messages={
            "invalid": 'Give a number, one for each column, as in {{"age": 0.05}}, or "wwc".'
        },
    )

    def __init__(self, column: fields.Field[Any]) -> None:
        positive = {"type": "number", "minimum": 0, "exclusiveMinimum": True}
        by_column = {"type": "object", "additionalProperties": positive}
        forms = [positive | {"nullable": True}, by_column, {"type": "string", "enum": [WWC]}]
        super().__init__(metadata={"anyOf": forms})
        self._each = fields.Dict(column, self._one)

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> float | dict[str, float] | str:
        if unbox(value) == WWC:
            return WWC
        if not isinstance(value, Mapping):
            return self._one.deserialize(unbox(value))
        return self._each.deserialize({name: unbox(target) for name, target in value.items()})
