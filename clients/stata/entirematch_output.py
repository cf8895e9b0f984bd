"""The service's documents, printed in SMCL to fit the line size. Internal to the Stata commands."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from entirematch_messages import printable
from sfi import Scalar, SFIToolkit

_BRACES = str.maketrans({"{": "{c -(}", "}": "{c )-}"})
_SERIOUS = ("warning", "failed")
_GAP = "  "
_NARROWEST = 16  # to which a column of words is wrapped


def show(document: dict[str, Any], respell: Callable[[str], str]) -> None:
    """Print a document's title and blocks, but not its plots."""
    _paragraph(document["title"], "")
    for block in document["blocks"]:
        if block["type"] == "heading":
            _paragraph(block["text"], "")
        elif block["type"] == "table":
            _table(block)
        elif block["type"] != "plot":
            _prose(block, respell(block["text"]))


def _prose(block: dict[str, Any], text: str) -> None:
    severity = block.get("severity")
    mark = "-" if block.get("style") == "item" else ""
    if severity:  # in words, since a log has no colours
        mark = f"{severity.capitalize()}:"
    lead = " ".join(filter(None, [mark, block.get("lead")]))
    _paragraph(lead, text, "err" if severity in _SERIOUS else "res")


def _paragraph(lead: str, text: str, style: str = "res") -> None:
    _line("")
    stressed = len(lead)
    for line in _wrapped(f"{lead} {text}".strip(), _line_size()):
        _line(_styled(style, line[:stressed]) + _styled("txt", line[stressed:]))
        stressed = max(stressed - len(line) - 1, 0)


def _table(block: dict[str, Any]) -> None:
    columns = list(block["columns"])
    minor = [column for column in columns if column["minor"]]
    left_out: list[str] = []
    while minor and _span([_least_width(column) for column in columns]) > _line_size():
        left_out.insert(0, minor[-1]["heading"])
        columns.remove(minor.pop())
    widths = _widths(columns)
    rule = f"{{txt}}{{hline {min(_span(widths), _line_size())}}}"
    _paragraph(block["text"], "")
    _line(rule)
    _row(columns, widths, [("txt", column["heading"]) for column in columns])
    _line(rule)
    for row in range(len(columns[0]["cells"])):
        _row(columns, widths, [(_style_of(each, row), each["cells"][row]) for each in columns])
    _line(rule)
    if left_out:
        _paragraph("", f"(With a larger linesize, the table also has: {'; '.join(left_out)})")


def _widths(columns: list[dict[str, Any]]) -> list[int]:
    """Each column's full width, less what it gives up to fit. Headings wrap before cells do."""
    widths = [_widest([column["heading"], *column["cells"]]) for column in columns]
    least = [_least_width(column) for column in columns]
    unwrapped = [max(least[place], _widest(each["cells"])) for place, each in enumerate(columns)]
    for floors in (unwrapped, least):
        while _span(widths) > _line_size() and widths != floors:
            loosest = max(range(len(columns)), key=lambda place: widths[place] - floors[place])
            widths[loosest] -= 1
    return widths


def _least_width(column: dict[str, Any]) -> int:
    """Headings and words may wrap, and figures may not."""
    heading = _widest(column["heading"].split())
    cells = _widest(column["cells"])
    if column["align"] == "left":
        cells = min(cells, _NARROWEST)
    return max(min(heading, _NARROWEST), cells)


def _style_of(column: dict[str, Any], row: int) -> str:
    if column["tones"][row] in _SERIOUS:
        return "err"
    return "txt" if column["align"] == "left" else "res"


def _row(columns: list[dict[str, Any]], widths: list[int], cells: list[tuple[str, str]]) -> None:
    """Print a style and a text in each column, on as many lines as the longest needs."""
    stacks = []
    for place, (style, text) in enumerate(cells):
        lines = _wrapped(text, widths[place])
        stacks.append([_padded(style, line, widths[place], columns[place]) for line in lines])
    for parts in zip_longest(*stacks):
        _line(_GAP.join(part or " " * widths[place] for place, part in enumerate(parts)).rstrip())


def _padded(style: str, text: str, width: int, column: dict[str, Any]) -> str:
    padding = " " * (width - _width(text))
    shown = _styled(style, text)
    return shown + padding if column["align"] == "left" else padding + shown


def _wrapped(text: str, width: int) -> list[str]:
    """textwrap counts characters, of which some take two columns."""
    if _width(text) <= width:
        return [text] if text else []
    for characters in range(width, 1, -1):
        lines = textwrap.wrap(text, characters, break_on_hyphens=False)
        if all(_width(line) <= width for line in lines):
            return lines
    return list(text)


def _widest(texts: list[str]) -> int:
    return max(map(_width, texts), default=0)


def _width(text: str) -> int:
    shown = [each for each in printable(text) if unicodedata.category(each) not in ("Mn", "Cf")]
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in shown)


def _span(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _line_size() -> int:
    return int(Scalar.getValue("c(linesize)"))


def _styled(style: str, text: str) -> str:
    """Braces in a user's labels must not be taken for SMCL."""
    return text and f"{{{style}}}{printable(text).translate(_BRACES)}"


def _line(smcl: str) -> None:
    # What Stata prints next would keep the last style.
    SFIToolkit.displayln(smcl + "{txt}")
