"""Keywords that reach into an option, as `reading__decimal=","` does.

They merge into what the call already gives, so the answers to several questions can stand side by
side. `known` has each of the service's options as such a keyword.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from entirematch_client._messages import visible

SEPARATOR = "__"


def merged(request: Any, change: Any) -> Any:
    """Objects merge key by key, and any other value replaces the one that is there."""
    if not (isinstance(request, Mapping) and isinstance(change, Mapping)):
        return change
    return {**request, **{key: merged(request.get(key), change[key]) for key in change}}


def from_keywords(keywords: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The request that a call's keywords make."""
    request = {name: value for name, value in keywords.items() if SEPARATOR not in name}
    for name, value in keywords.items():
        if SEPARATOR in name:
            request = merged(request, _nested(name, value, known))
    return request


def _nested(name: str, value: Any, known: Collection[str]) -> Any:
    """What follows the option is one key, since a column's name may hold the separator."""
    within = [each for each in known if (name + SEPARATOR).startswith(each + SEPARATOR)]
    option = max(within, key=len, default=name)
    if option != name:
        value = {name.removeprefix(option + SEPARATOR): value}
    for key in reversed(option.split(SEPARATOR)):
        value = {key: value}
    return value


def keywords_for(
    change: Mapping[str, Any], known: Collection[str], prefix: str = ""
) -> Iterator[str]:
    """The keyword arguments, as code, that merge this change into a request."""
    for key, value in change.items():
        name = prefix + key
        if value and isinstance(value, dict) and name in known:
            yield from keywords_for(value, known, name + SEPARATOR)
        elif name.isidentifier() and name.isascii():  # Python would normalize other letters
            yield f"{name}={_literal(value)}"
        else:
            yield f"**{_literal({name: value})}"


def _literal(value: Any) -> str:
    """With escapes, where printing would add to the text."""
    code = repr(value)
    return code if visible(code) == code else ascii(value)
