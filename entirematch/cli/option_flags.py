"""A flag for each option of a request, made from its declaration."""

import csv
import json
import math
import shlex
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

import click

from entirematch.cli import flags
from entirematch.contract.options.analysis import AnalysisSpec
from entirematch.contract.options.spec import Spec
from entirematch.schemas.catalogue import options_of
from entirematch_client._messages import visible

_WHOLE_SECTIONS = ("reading", "labels")  # each is given as one JSON object
_BY_OUTCOME = {"units": "pay=dollars,stay=days", "better": "pay=higher,stay=lower"}  # examples
_SEPARATOR = "__"  # in a flag's Python name, for the dots of its path


def _number(text: str) -> float:
    number: float = click.FLOAT(text)
    if not math.isfinite(number):
        raise click.BadParameter(f"{text!r} is not a finite number.")
    return number


def _numbers(text: str) -> list[float]:
    return [_number(part) for part in _split(text)]


def _target(text: str) -> float | str:
    return text if text == "wwc" else _number(text)


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise click.BadParameter(f"This is not JSON: {error}.") from None


def _object(text: str) -> dict[str, Any]:
    if not isinstance(found := _json(text), dict):
        raise click.BadParameter("Give a JSON object, in braces.")
    return found


def _cells(text: str) -> list[str]:
    """Unlike a name, a cell may be blank, which is written as two double quotes."""
    return [cell for row in csv.reader(text.splitlines(), skipinitialspace=True) for cell in row]


def _value_or_json(text: str) -> Any:
    return _json(text) if text.startswith("{") else text


def _by_outcome(text: str) -> Any:
    if text.startswith("{"):
        return _json(text)
    pairs = [part.rpartition("=") for part in _split(text)]
    if not all(name for name, _, _ in pairs):
        raise click.BadParameter("Write OUTCOME=VALUE, with commas between outcomes.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _history(context: Any, parameter: Any, parts: tuple[str, ...]) -> dict[str, Any] | None:
    history: dict[str, Any] = {}
    for part in parts:
        if part.startswith("{"):
            history |= _json(part)
            continue
        for name, _, periods in (pair.rpartition("=") for pair in _split(part)):
            if not (name and periods.strip().isdecimal()):
                raise click.BadParameter("Write COLUMN=N, as in earnings=3.")
            history[name.strip()] = int(periods)
    return history or None


def _split(text: str) -> list[str]:
    """At commas, but for those inside double quotes."""
    return [cell.strip() for cell in _cells(text) if cell.strip()]


def _joined(context: Any, parameter: Any, parts: tuple[str, ...]) -> list[str] | None:
    """A list may be given in several parts."""
    return [name for part in parts for name in _split(part)] if parts else None


def _clusters(context: Any, parameter: Any, parts: tuple[str, ...]) -> list[str] | None:
    """An empty text sends no column, which declines the clusters that the service finds."""
    return list(filter(None, parts)) if parts else None


_BY_TYPE: dict[str, dict[str, Any]] = {
    "text": {},
    "column": {"metavar": "COLUMN"},
    "cell": {"metavar": "VALUE"},
    "events": {"type": _value_or_json, "metavar": "VALUE|JSON"},
    "clusters": {"callback": _clusters, "multiple": True, "metavar": "A,B"},
    "integer": {"type": int, "metavar": "N"},
    "number": {"type": _number, "metavar": "NUMBER"},
    "boolean": {"is_flag": True, "default": None},
    "target": {"type": _target, "metavar": "NUMBER|WWC"},
    "layers": {"type": _split, "multiple": True, "metavar": "A,B"},
    "list of column": {"callback": _joined, "multiple": True, "metavar": "A,B"},
    "list of text": {"callback": _joined, "multiple": True, "metavar": "A,B"},
    "list of number": {"type": _numbers, "metavar": "X,Y"},
    "list of integer": {"type": _numbers, "metavar": "M,N"},
    "list of cell": {"type": _cells, "metavar": "A,B"},
    "object": {"type": _json, "metavar": "JSON"},
    "by outcome": {"type": _by_outcome, "metavar": "OUTCOME=VALUE,..."},
    "history": {"callback": _history, "multiple": True, "metavar": "COLUMN=N,..."},
    "section": {"type": _json, "metavar": "JSON"},
}


set_flag = click.option(
    "--set",
    "changes",
    type=_object,
    multiple=True,
    metavar="JSON",
    help="Options to merge into the request, such as the answer to a question. May be repeated.",
)


def option_flags(
    record: type, leave_out: Collection[str] = ()
) -> Callable[[flags.Command], flags.Command]:
    """The command gets each value under a name that `by_path` turns into the option's path."""
    made = []
    for path, option in options_of(record).items():
        if example := _BY_OUTCOME.get(path.removeprefix("labels.")):
            option = option | {"type": "by outcome", "help": f"{option['help']} As in {example}."}
            has_flag = True
        elif path == "panel.history":
            option = option | {"type": "history"}
            has_flag = True
        elif path.partition(".")[0] in _WHOLE_SECTIONS:
            has_flag = "." not in path
        else:
            has_flag = option["type"] not in ("section", "table")
        if has_flag and path not in leave_out:
            names = f"--{option['flag']}", path.replace(".", _SEPARATOR)
            settings = _BY_TYPE[option["type"]] | _described(option)
            made.append(click.option(*names, **settings))
    return flags.stacked(*made)


def by_path(given: dict[str, Any]) -> dict[str, Any]:
    """The values of the flags that were given, by their options' paths, such as design.method."""
    # A flag that may be repeated is () if it was not given.
    typed = {name: value for name, value in given.items() if value not in (None, ())}
    return {name.replace(_SEPARATOR, "."): value for name, value in typed.items()}


def flag_paths(command: click.Command) -> dict[str, str]:
    """The flag for each place in a request that the command can set."""
    options = [each for each in command.params if isinstance(each, click.Option)]
    paths = by_path({str(each.name): each.opts[0] for each in options if each.name != "spec"})
    if flag := paths.get("design.match_clusters.ratio"):
        paths["design.match_clusters"] = flag
    # A section is asked for by the flag of the option that it requires.
    for path, option in (options_of(Spec) | options_of(AnalysisSpec)).items():
        section = path.rpartition(".")[0]
        if section and option["required"] and path in paths:
            paths[section] = paths[path]
    return paths


def flags_for(change: dict[str, Any], command: click.Command) -> str:
    """The flags, quoted for a shell, that merge this change into the command's request."""
    options = {each.name: each for each in command.params if isinstance(each, click.Option)}
    found = [_words_for(options.get(name), value) for name, value in _leaves(change)]
    if all(found):
        return shlex.join(word for words in found for word in words)
    text = json.dumps(change, ensure_ascii=False)
    return shlex.join(["--set", text if visible(text) == text else json.dumps(change)])


def _leaves(change: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in change.items():
        if value and isinstance(value, dict):
            yield from _leaves(value, prefix + key + _SEPARATOR)
        else:
            yield prefix + key, value


def _words_for(option: click.Option | None, value: Any) -> list[str]:
    """The option's own flag with this value, or nothing if that would set anything else."""
    if option is None or option.multiple:
        return []
    if option.is_flag:
        return [option.opts[0]] if value is True else []
    items = value if isinstance(value, list) else [value]
    if not all(type(item) in (int, str) for item in items):
        return []
    # The service takes 2 and "2" for the same cell.
    texts = [str(item) for item in items]
    text = ",".join(texts)
    same = texts if isinstance(value, list) else text
    with suppress(click.BadParameter):
        if option.type(text) in (value, same) and visible(text) == text:
            return [option.opts[0], text]
    return []


def _described(option: dict[str, Any]) -> dict[str, Any]:
    text = option["help"].replace("`", "")
    if option["type"] == "layers":
        text += " Repeat the flag for each layer."
    if option["type"] in ("object", "section"):
        text += f" As in {json.dumps(option['example'])}."
    if (default := option["default"]) and not option["by_design"]:
        shown = ",".join(f"{each:g}" for each in default) if isinstance(default, tuple) else default
        text += f"  [default: {shown}]"
    if option["choices"]:
        return {"help": text, "metavar": "|".join(option["choices"])}
    return {"help": text}
