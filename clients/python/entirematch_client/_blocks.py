"""A document's blocks as plain text, for Python, the command and the service's text report."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from entirematch_client._messages import isolated, visible

Block = Mapping[str, Any]
Column = Mapping[str, Any]

_GUTTER = "  "
_NARROWEST_WORDS = 20  # a column of words is wrapped no further, to make room for others


def as_text(document: Mapping[str, Any], *, details: bool = True, width: int = 100) -> str:
    """The title and the blocks, in lines of `width` columns. Plots are left out.

    A table is wider only if its essential columns are, since a figure is never cut.
    """
    lines = _underlined(document["title"], "=", width)
    was_item = False
    for block in shown_blocks(document, details):
        is_item = block.get("style") == "item"
        if not (is_item and was_item):
            lines.append("")
        lines += _lines_of(block, width)
        was_item = is_item
    # Isolated again, since a name that wraps has figures after its first line.
    return isolated("\n".join(lines))


def shown_blocks(document: Mapping[str, Any], details: bool) -> list[Block]:
    """The blocks of a full or a short print."""
    blocks = [block for block in document["blocks"] if block["type"] != "plot"]
    return [block for block in blocks if details or not block["detail"]]


def warnings_in(document: Mapping[str, Any]) -> list[Block]:
    """The checks that a reader must heed."""
    return [each for each in document["blocks"] if each.get("severity") in ("warning", "failed")]


def words_of(block: Block) -> str:
    """A block's lead and its text, as one passage."""
    return " ".join(filter(None, [block.get("lead"), block["text"]]))


def _lines_of(block: Block, width: int) -> list[str]:
    words = words_of(block)
    match block:
        case {"type": "heading", "level": 1}:
            return _underlined(words, "-", width)
        case {"type": "heading"}:
            return _underlined(words, "~", width)
        case {"type": "table", "columns": columns}:
            return _wrapped(words, width) + _table(columns, width)
        case {"type": "check", "severity": severity}:
            return _hanging(f"{severity.capitalize()}: ", words, width)
        case {"style": "item"}:
            return _hanging("- ", words, width)
    return _wrapped(words, width)


def _underlined(text: str, rule: str, width: int) -> list[str]:
    lines = _wrapped(text, width)
    return [*lines, rule * _widest(lines)]


def _hanging(mark: str, text: str, width: int) -> list[str]:
    lines = _wrapped(text, width - len(mark))
    indent = " " * len(mark)
    return [(indent if place else mark) + line for place, line in enumerate(lines)]


def _table(columns: Sequence[Column], width: int) -> list[str]:
    columns = _that_fit(columns, width)
    widths = _column_widths(columns, width)
    aligns = [column["align"] for column in columns]
    headings = [column["heading"] for column in columns]
    lines = _row(headings, widths, aligns)
    lines.append(_GUTTER.join("-" * each for each in widths))
    for cells in zip(*(column["cells"] for column in columns), strict=True):
        lines += _row(cells, widths, aligns)
    return lines


def _that_fit(columns: Sequence[Column], width: int) -> list[Column]:
    """Leave out minor columns, the last first, until the rest have room."""
    kept = list(columns)
    for place in reversed(range(len(kept))):
        if kept[place]["minor"] and _span(list(map(_least_width, kept))) > width:
            del kept[place]
    return kept


def _column_widths(columns: Sequence[Column], width: int) -> list[int]:
    """Spare room goes to cells that would wrap, and then to headings."""
    widths = list(map(_least_width, columns))
    of_cells = [_widest(column["cells"]) for column in columns]
    of_headings = [_widest([column["heading"]]) for column in columns]
    for wanted in (of_cells, of_headings):
        short = [place for place in range(len(widths)) if widths[place] < wanted[place]]
        while short and _span(widths) < width:
            place = min(short, key=widths.__getitem__)
            widths[place] += 1
            if widths[place] == wanted[place]:
                short.remove(place)
    return list(map(_width_used, columns, widths))


def _width_used(column: Column, width: int) -> int:
    texts = [column["heading"], *column["cells"]]
    return _widest([line for text in texts for line in _wrapped(text, width)])


def _least_width(column: Column) -> int:
    of_cells = _widest(column["cells"])
    if column["align"] == "left":
        of_cells = min(of_cells, _NARROWEST_WORDS)
    of_heading = min(_widest(column["heading"].split(" ")), _NARROWEST_WORDS)
    return max(of_cells, of_heading)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GUTTER) * (len(widths) - 1)


def _row(cells: Sequence[str], widths: Sequence[int], aligns: Sequence[str]) -> list[str]:
    stacks = map(_wrapped, cells, widths)
    lines = zip_longest(*stacks, fillvalue="")
    return [_GUTTER.join(map(_padded, line, widths, aligns)).rstrip(" ") for line in lines]


def _padded(text: str, width: int, align: str) -> str:
    padding = " " * (width - _width(text))
    return text + padding if align == "left" else padding + text


def _wrapped(text: str, width: int) -> list[str]:
    """As `textwrap.wrap`, which counts characters and not the columns that they take."""
    lines: list[str] = []
    for word in visible(text).split(" "):
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines += _pieces(word, width)
    return lines


def _pieces(word: str, width: int) -> Iterator[str]:
    """A word that is longer than a line, such as a sentence in Chinese, is cut."""
    piece = ""
    for character in word:
        if piece and _width(piece + character) > width:
            yield piece
            piece = ""
        piece += character
    if piece:
        yield piece


def _widest(texts: Sequence[str]) -> int:
    return max((_width(visible(text)) for text in texts), default=0)


def _width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


def _character_width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):  # accents, and marks of direction
        return 0
    return 2 if unicodedata.east_asian_width(character) in ("W", "F") else 1
