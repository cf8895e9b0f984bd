"""Words in a column of numbers or dates. They may mean missing, be levels, or stand for numbers."""

import re
from typing import Literal

import numpy as np

from entirematch.reading.columns.cells import Cells, Mask, Numbers, matching
from entirematch.reading.columns.column import FEW, Use
from entirematch.reading.columns.column_options import Answer, ColumnOptions
from entirematch.reading.columns.value_labels import NO_ANSWER
from entirematch.reading.faults import TableError, listing, question, quoted

Kind = Literal["numbers", "dates", "dates as digits", "times"]

# The grades below the first, "other", and the open ends and ranges of a count.
_LEVEL = (
    r"(?i)(pre-?|[ptj])?k|kg|kindergarten|others?|[<>≤≥]=? ?\d+|\d+ ?\+|\d+ ?(-|–|to) ?\d+"
    r"|\d+ (or|and) \w+|(over|under|more than|less than) \d+"
)
# Signs, abbreviations such as n.d. and k.A., and words for a missing value beside NO_ANSWER's.
_NO_VALUE = (
    r"(?i)[^\pL\pN]+|x+|[mu]|\pL[./] ?\pL\.?|n[acdkrs]|none|nil|miss\.?|unk\.?|ref\.?|not? \pL+"
    r"|absent|unsure|pending|withheld|unbekannt|fehlend|keine angabe|wei(ß|ss) nicht|inconnu"
    r"|manquant|nsp|desconocido|ns/nc|onbekend"
)
_BOUND = re.compile(r"[<>~≤≥]?=? ?(-?\d+(?:[.,]\d+)?%?) ?[+*]?")


def stray_words(cells: Cells, numbers: Numbers, use: Use, options: ColumnOptions) -> Mask:
    """Mark the values that keep a column from being read. If there are none, it is levels.

    `numbers` has NaN for each distinct value that is a word.
    """
    words = np.isnan(numbers)
    if use == "number":
        return words
    are_quantities = (~words).sum() > FEW or (numbers > np.floor(numbers)).sum() > 3
    rows = cells.counts[words].sum()
    share = rows / cells.counts.sum()
    are_rare = share < 0.05 or (share < 0.5 and rows < 5)
    if use != "covariate":
        return words & are_rare & ~cells.among(options.listed("not_missing")) & ~_are_levels(cells)
    if are_quantities:
        is_text = not are_rare and words.sum() > max((~words).sum(), FEW)
        return words & (not is_text)
    if are_rare:
        return words & ~_are_levels(cells)
    # Among a few codes, a frequent word is one more. Among other words, so is "unknown".
    others = words & ~_are_levels(cells)
    return others & _may_mean_missing(cells) & (others.sum() <= (~words).sum())


def _are_levels(cells: Cells) -> Mask:
    return matching(cells.values, _LEVEL)


def _may_mean_missing(cells: Cells) -> Mask:
    return matching(cells.values, f"{_NO_VALUE}|.*{NO_ANSWER.pattern}.*")


def stray_question(
    cells: Cells, strays: Mask, kind: Kind, use: Use, options: ColumnOptions
) -> TableError:
    """Ask what the marked values mean, in a column of this kind."""
    problem = f"holds {kind}, except for"
    texts = cells.text.filter(strays)[: 2 * FEW + 1].to_pylist()
    if len(texts) > 2 * FEW:
        advice = "Correct these cells, or list what means missing in `reading.missing`."
        if use != "number" and options.categorical is not None:
            advice += " If every value is a level of its own, list the column in `categorical`."
        return cells.refusal(strays, problem, advice)
    choices = {"Missing values": options.declaring(missing=texts)}
    if kind == "numbers":
        choices |= _as_bounds(texts, options)
    if kind == "dates as digits":
        choices["Numbers, as every value in the column is"] = options.as_numbers()
    label = "Levels, as every value in the column is"
    if use == "covariate":
        choices |= options.as_levels(label)
    elif use != "number":
        choices |= options.as_levels(label) or {label: options.declaring(real=texts)}
    asked = (
        f"Column {quoted(cells.name)} {problem}: {cells.examples(strays)}. What are these? If they "
        "are slips, correct them in the file or with `reading.recode`."
    )
    return question("words_unclear", asked, choices)


def _as_bounds(texts: list[str], options: ColumnOptions) -> dict[str, Answer]:
    """Offer to read <10 as 10, and 90+ as 90."""
    found = {text: _BOUND.fullmatch(text) for text in texts}
    changes = {text: bound[1] if bound else None for text, bound in found.items()}
    # A number that is stray as it stands has the other decimal mark.
    for text in texts:
        if changes[text] == text:
            changes[text] = text.translate(str.maketrans(".,", ",."))
    read = [f"{quoted(text)} as {number}" for text, number in changes.items() if number]
    if not read:
        return {}
    rest = "" if all(changes.values()) else ", and the rest as missing"
    return {f"Numbers: read {listing(read)}{rest}": options.recoding(changes)}
