"""Errors and warnings, options as the caller spells them, and users' text made safe to print."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

# From a path such as `design.method` to what the caller types, or None to leave it as it is.
Spelling = Callable[[str], str | None]

# A marked name. What stands in double quotes is the user's own text.
_MARKED = re.compile(r'"[^"]*"|“[^”]*”|`([a-z_.]+)`')

# Control characters, and the marks that reorder or break a line.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_RIGHT_TO_LEFT = (
    "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)
# A name of several words is one run, since a mark between them would reverse their order.
_RUN = re.compile(f"({_RIGHT_TO_LEFT}(?:[- _.'\u200c\u200d]?{_RIGHT_TO_LEFT})*)\u200e?")


class EntirematchError(Exception):
    """A refused request, a failed job, or a service that cannot be reached.

    `code` is the service's, or `unreachable` or `invalid_argument`. For a refusal, `status` is the
    HTTP status and `errors` has the messages by field of the spec. Each of its `questions` has a
    `code`, a `text`, and `choices` with a `label` and the options to `set`.
    """

    def __init__(
        self,
        *lines: str,
        code: str = "invalid_argument",
        status: int | None = None,
        errors: Mapping[str, list[str]] | None = None,
        questions: Iterable[dict[str, Any]] = (),
    ) -> None:
        super().__init__(*lines)
        self.code, self.status, self.errors = code, status, dict(errors or {})
        self.questions = list(questions)

    def __str__(self) -> str:
        return "\n  ".join(map(visible, self.args))


class EntirematchWarning(UserWarning):
    """Something to know before using a match or an effect."""


def respell(message: str, spelling: Spelling) -> str:
    """Rename the options that a message of the service mentions."""

    def spelled(found: re.Match[str]) -> str:
        own = found[1] and spelling(found[1])
        return f"`{own}`" if own else found[0]

    return _MARKED.sub(spelled, message)


def as_keywords(path: str) -> str:
    """Write an option's path as Python indexes it: design.method is design["method"]."""
    section, *keys = path.split(".")
    return section + "".join(f'["{key}"]' for key in keys)


def visible(text: str) -> str:
    """Escape control characters and isolate right-to-left letters, for printing only."""
    return isolated(_UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text))


def isolated(text: str) -> str:
    """A left-to-right mark after Hebrew or Arabic keeps the figures that follow in their order."""
    return _RUN.sub("\\1\u200e", text)
