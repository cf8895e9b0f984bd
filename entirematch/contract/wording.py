"""Counts, lists and users' text as a reader expects to see them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

WHOM = {"att": "the matched treated", "atc": "the matched controls", "ate": "all matched units"}

_DIRECTION_CONTROLS = re.compile("[\u200e\u200f\u202a-\u202e\u2066-\u2069]")
_RIGHT_TO_LEFT = (
    "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)
_RIGHT_TO_LEFT_NAME = re.compile(f"{_RIGHT_TO_LEFT}(?:[ '\"./\u200c\u200d-]*{_RIGHT_TO_LEFT})*")


def isolated(text: str) -> str:
    """English text in which users' words cannot reorder the figures around them.

    A left-to-right mark ends each name in a right-to-left script. Word and Excel know that mark,
    but not Unicode's isolates.
    """
    return _RIGHT_TO_LEFT_NAME.sub("\\g<0>\u200e", _DIRECTION_CONTROLS.sub("", text))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun, as in "1 control" or "1,200 controls"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def was(count: int) -> str:
    """The verb that agrees with a count."""
    return "was" if count == 1 else "were"


def listed(items: Sequence[str], limit: int | None = None, last: str = "and") -> str:
    """As in "a, b and c", or "a, b and 12 others" past the limit."""
    shown = list(items)
    if limit is not None and len(shown) > limit + 1:
        shown = [*shown[:limit], f"{len(shown) - limit:,} others"]
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted_list(names: Sequence[str], limit: int | None = None) -> str:
    """Like `listed`, with each name in quotation marks."""
    return listed([f"“{name}”" for name in names], limit)


def made_unique(names: Sequence[str]) -> tuple[str, ...]:
    """Number any repeated name, as in "a" and "a [2]"."""
    seen: dict[str, None] = {}
    for name in names:
        candidate, copy = name, 1
        while candidate in seen:
            copy += 1
            candidate = f"{name} [{copy}]"
        seen[candidate] = None
    return tuple(seen)


def whom_the_arms_concern(arms: Mapping[str, Any]) -> str:
    """A sentence on the population that each effect of a multi-arm study refers to."""
    control = isolated(arms["labels"][arms["control"]])
    if arms["population"] is None:
        return (
            f"Each arm was matched to “{control}”. Its effect is on its own matched members, so a "
            "difference between two arms' effects may be a difference between their people."
        )
    population = isolated(arms["labels"][arms["population"]])
    return (
        f"Every other arm was matched to “{population}”. Each effect is against “{control}”, and "
        f"on the matched members of “{population}”, so the arms can be compared with each other."
    )


def listing(names: Sequence[str], total: int | None = None, limit: int = 8) -> str:
    """The first few names, as in "a, b and 12 more". `total` counts any not passed too."""
    shown = list(names[:limit])
    if more := (total or len(names)) - len(shown):
        shown.append(f"{more:,} more")
    return listed(shown)


def size_in_words(std_diff: float) -> str:
    """A standardized difference to three digits, or "no overlap" if it is infinite."""
    return f"{std_diff:.3g}" if math.isfinite(std_diff) else "no overlap"
