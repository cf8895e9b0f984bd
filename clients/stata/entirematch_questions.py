"""The service's questions, with each choice as options to add. Internal to the Stata commands."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from entirematch_messages import option_of, printable

# Reaches the service as it is typed, which 007 and 1e3 would not.
_WORD = re.compile(r"-?[1-9]\d{0,14}|0|\d{4}-\d\d-\d\d|[A-Za-z_]\w*", re.ASCII)
_STRING = re.compile(r'"(?:\\.|[^"\\])*"')
# In quotes, Stata takes none of these for a macro, a comment or the end of the text.
_SAFE = re.compile(r"[\w .,:=<>%#&@!?+-]")


def choice_lines(
    question: dict[str, Any], request: dict[str, Any], known: Collection[str]
) -> Iterator[str]:
    """`request` is the one that was refused, and `known` has the paths of its options."""
    for choice in question["choices"]:
        options = list(_own_options(choice["set"], request, known))
        yield f"  For “{choice['label']}”, add:"
        yield "    " + (" ".join(options) if all(options) else f"set({_json(choice['set'])})")


def _own_options(
    change: dict[str, Any], request: Any, known: Collection[str], prefix: str = ""
) -> Iterator[str]:
    """Each as Stata has it. Empty for one that it has not, or that the command already gives."""
    for key, value in change.items():
        path = prefix + key
        given = request.get(key) if isinstance(request, dict) else None
        if value and isinstance(value, dict):
            yield from _own_options(value, given, known, f"{path}.")
        elif given is None and path in known and not path.startswith("labels."):
            yield _typed(option_of(path), value)
        else:
            yield ""


def _typed(option: str, value: Any) -> str:
    if not option.endswith("()"):
        return option if value is True else ""
    items = value if isinstance(value, list) else [value]
    words = [str(item) if type(item) in (int, str) else "" for item in items]
    if not (words and all(map(_WORD.fullmatch, words))):
        return ""
    return option.replace("()", f"({' '.join(words)})")


def _json(change: dict[str, Any]) -> str:
    def escaped(found: re.Match[str]) -> str:
        return '"' + "".join(map(_character, json.loads(found[0]))) + '"'

    return _STRING.sub(escaped, json.dumps(change))


def _character(character: str) -> str:
    if _SAFE.match(character) and printable(character) == character:
        return character
    return f"\\u{ord(character):04x}" if character.isascii() else json.dumps(character)[1:-1]
