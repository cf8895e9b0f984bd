"""Validation errors as one list of messages for each dotted field path."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from marshmallow import Schema, ValidationError, fields

from entirematch.reading.faults import FaultCollector, quoted, refusal
from entirematch.schemas.fields import did_you_mean
from entirematch.schemas.options import shared_instance

Faults = dict[str, list[str]]

_MOST_FAULTS = 100
_LONGEST_KEY = 100
# What MatchIt, optmatch and rcbalance call the same things.
_KNOWN_ELSEWHERE = {
    "treat": "treatment",
    "treated": "treatment",
    "covs": "covariates",
    "covars": "covariates",
    "fb.list": "design.fine_balance",
    "k": "design.ratio",
    "score": "propensity.column",
}


def valid_part(schema_class: type[Schema], document: Any, faults: FaultCollector) -> dict[str, Any]:
    """What is valid of a request, so that it can still be checked against the data."""
    if not isinstance(document, Mapping):
        raise refusal("Give a JSON object, in braces.", field="spec")
    schema = shared_instance(schema_class)
    try:
        return dict(schema.load(document))
    except ValidationError as error:
        for field, messages in faults_by_field(error, schema).items():
            for message in messages:
                faults.note(field, message)
        return dict(error.valid_data or {})


def faults_by_field(error: ValidationError, schema: Schema) -> Faults:
    """Flatten marshmallow's nested messages, with a hint for each unknown key."""
    faults: Faults = {}
    walk = _walk(error.normalized_messages(), schema, (), dict(_paths(schema)))
    for path, message in islice(walk, _MOST_FAULTS):
        faults.setdefault(".".join(path) or "spec", []).append(message)
    return faults


def _walk(
    messages: Any, holder: Any, path: tuple[str, ...], paths: dict[str, str]
) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(holder, fields.Nested):
        holder = holder.schema
    if not isinstance(messages, dict):
        yield from ((path, message) for message in messages)
    elif not isinstance(holder, Schema):
        # Inside a list or a mapping, the field is what the user can find in their spec.
        for key, message in _leaves(messages):
            where = f"Item {key + 1}" if isinstance(key, int) else quoted(key, _LONGEST_KEY)
            yield path, f"{where}: {message}"
    else:
        for key, inner in messages.items():
            if key in holder.fields:
                yield from _walk(inner, holder.fields[key], (*path, key), paths)
            elif inner == [holder.error_messages["unknown"]]:
                yield (*path, key[:_LONGEST_KEY]), _unknown_key(key, holder, paths)
            else:
                yield from _walk(inner, None, path, paths)


def _leaves(messages: dict[Any, Any]) -> Iterator[tuple[Any, str]]:
    for key, inner in messages.items():
        found = (message for _, message in _leaves(inner)) if isinstance(inner, dict) else inner
        yield from ((key, message) for message in found)


def _unknown_key(key: str, section: Schema, paths: dict[str, str]) -> str:
    meant = paths.get(key) or _KNOWN_ELSEWHERE.get(key)
    if meant in paths.values():
        return f"Unknown key here. Did you mean `{meant}`?"
    hint = did_you_mean(key, section.fields) or did_you_mean(key, paths.values())
    return f"Unknown key.{hint or ' The keys here are ' + ', '.join(section.fields) + '.'}"


def _paths(schema: Schema, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key with its full path. Outer keys come last, so that they win in a dict."""
    for key, field in schema.fields.items():
        if isinstance(field, fields.Nested):
            yield from _paths(field.schema, f"{prefix}{key}.")
    yield from ((key, prefix + key) for key in schema.fields)
