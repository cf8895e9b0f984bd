"""Reading the options that were typed. Internal to the Stata commands.

Options arrive as the ado-file's local macros, so no text of the user's is ever run as code.
"""

from __future__ import annotations

import json
import re
from typing import Any

from entirematch_http import Service
from entirematch_messages import Failure
from entirematch_varlists import variable_names
from sfi import Macro

_OPTION = re.compile(r'([\w.]+)\s*(?:\(((?:"[^"]*"|\([^()]*\)|[^()"])*)\))?\s*')
_WORD = re.compile(r'`"(.*?)"\'|"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")
_NAMING_TYPES = ("column", "list of column", "clusters", "layers")


def local(name: str) -> str:
    """The text of an option, from the ado-file's local macro."""
    return str(Macro.getLocal(name)).strip().encode().decode()  # which refuses surrogates


def words_in(option: str) -> list[str]:
    """An option's words, of which a quoted phrase is one."""
    return _words(local(option))


def _words(text: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(text)]


def pairs_in(option: str, subject: str = "an outcome") -> dict[str, str]:
    """The text that follows each name, as in `units(re78 "1978 dollars")`."""
    words = words_in(option)
    if len(words) % 2:
        raise Failure(f"option {option}() takes pairs of {subject} and a word or quoted text")
    return {words[i]: words[i + 1] for i in range(0, len(words), 2)}


def number_in(option: str, text: str | None = None) -> float | None:
    """The number that an option, or this part of its text, gives. None if it is empty."""
    text = local(option) if text is None else text
    if text and not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text):
        raise Failure(f"option {option}() invalid: {text} is not a number of 0 or more")
    return float(text) if text else None


def limits_in(option: str) -> list[tuple[str, float | None]]:
    """Each varlist with the number after it."""
    *parts, rest = re.split(r"\s(-?[\d.]+(?:[eE][-+]?\d+)?)(?!\S)", local(option))
    if rest or not all(map(str.strip, parts)):
        raise Failure(f"option {option}() takes pairs of a variable and a number, such as age 2")
    return [(parts[i], number_in(option, parts[i + 1])) for i in range(0, len(parts), 2)]


def given(**options: Any) -> dict[str, Any]:
    """The options that are not empty."""
    return {key: value for key, value in options.items() if value not in (None, "", [], {})}


def pass_on(typed: str, request: dict[str, Any], service: Service, kind: str) -> list[str]:
    """Put each option in its section of the request, and return the variables that they name.

    `typed` is as in `ratio(2) exactly`, and `kind` is job, analysis or report. Each set() is merged
    in last, so it may change what the rest of the command gave.
    """
    if stray := _OPTION.sub("", typed).strip():
        raise Failure(f"option {stray} not allowed")
    known = service.catalogue[kind] if typed else {}
    named: list[Any] = []
    for found in sorted(_OPTION.finditer(typed), key=lambda found: found[1] == "set"):
        name, text = found.groups()
        path = _path_of(name, known)
        change = True if text is None else _value(text.strip(), known.get(path, {}))
        if path in ("set", "reading", "labels") and not isinstance(change, dict):
            raise Failure(f"option {name}() takes a JSON object")
        if path != "set":
            change = _placed(change, path.split("."), request, name)
        request.update(merged(request, change))
        named += _columns_in(change, known)
    return [name for name in variable_names() if name in named]


def merged(request: Any, change: Any) -> Any:
    """Objects merge key by key, and any other value replaces the one that is there."""
    if not (isinstance(request, dict) and isinstance(change, dict)):
        return change
    return {**request, **{key: merged(request.get(key), change[key]) for key in change}}


def _placed(value: Any, keys: list[str], request: Any, name: str) -> dict[str, Any]:
    """The value under these keys, at which the request must have nothing yet."""
    key, *inner = keys
    if not isinstance(request, dict) or (key in request and not inner):
        raise Failure(f"option {name}() conflicts with the rest of the command")
    return {key: _placed(value, inner, request.get(key, {}), name) if inner else value}


def _columns_in(change: Any, known: dict[str, Any], path: str = "") -> list[Any]:
    if isinstance(change, dict):
        paths = {key: f"{path}.{key}".lstrip(".") for key in change}
        return [name for key in change for name in _columns_in(change[key], known, paths[key])]
    if isinstance(change, list):
        return [name for item in change for name in _columns_in(item, known, path)]
    return [change] if known.get(path, {}).get("type") in _NAMING_TYPES else []


def _path_of(name: str, known: dict[str, Any]) -> str:
    """By its whole path, its flag on the command line, or its own name if no other has that.

    Any other name goes as it is, for the service to refuse.
    """
    paths = {path: path for path in known}
    flags = {path: option.get("flag") or "" for path, option in known.items()}
    names = {path: path.split(".")[-1] for path in known}
    for spellings in (paths, flags, names):
        found = [path for path, spelling in spellings.items() if _plain(spelling) == _plain(name)]
        if len(found) == 1:
            return found[0]
    return name


def _plain(name: str) -> str:
    return re.sub(r"[-._]", "", name)


def _value(text: str, declared: dict[str, Any]) -> Any:
    if text.startswith(("[", "{")):
        try:
            return json.loads(text, parse_constant=str)
        except ValueError:
            raise Failure(f"{text} is not valid JSON") from None
    is_text = declared.get("type") == "text"
    words = [text.strip('"')] if is_text else _words(text)
    values = [float(word) if _NUMBER.fullmatch(word) and not is_text else word for word in words]
    is_list = len(values) != 1 or declared.get("type", "").startswith("list")
    return values if is_list else values[0]
