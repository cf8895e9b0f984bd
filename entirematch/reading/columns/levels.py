"""The levels of a categorical column: their names, their order, and those that mean yes and no."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import folded
from entirematch.reading.columns.cells import Cells, Numbers, as_text
from entirematch.reading.columns.column_options import ColumnOptions
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.faults import listing, question, quoted

_WORDS = dict.fromkeys(["1", "yes", "true", "wahr", "vrai", "verdadero"], 1.0) | dict.fromkeys(
    ["0", "no", "false", "falsch", "faux", "falso"], 0.0
)
# A letter counts only among its own kind: F and N together are not two ways to say no.
_LETTERS = (
    {"y": 1.0, "yes": 1.0, "n": 0.0, "no": 0.0},
    {"t": 1.0, "true": 1.0, "f": 0.0, "false": 0.0},
)
_SHORT_CODE = 2


def loosely(text: str) -> str:
    """Return the key under which spellings of one level compare equal."""
    return folded(text).removesuffix(".") or text


def yes_or_no(texts: Sequence[str]) -> Numbers | None:
    """Return 1 or 0 for each text, or None unless all are ways to say yes and no."""
    keys = [loosely(text) for text in texts]
    for words in (_WORDS, *_LETTERS):
        if all(key in words for key in keys):
            return np.array([words[key] for key in keys])
    return None


def number_name(number: float) -> str:
    """Name the level that a number stands for: 2, and not 2.0."""
    return str(int(number)) if number.is_integer() and abs(number) < 1e16 else repr(number)


def in_order(values: pd.Categorical, order: Sequence[str]) -> pd.Categorical:
    """Put the levels in this order, with those that it lacks last."""
    positions = {name.strip(): position for position, name in enumerate(order)}
    ranked = sorted(values.categories, key=lambda name: positions.get(name, len(order)))
    return values.reorder_categories(pd.Index(ranked, dtype="str"), ordered=True)


def commonest_spellings(cells: Cells, meanings: Sequence[Hashable]) -> list[str]:
    """Return for each distinct value the most frequent of the values that mean the same."""
    groups: dict[Hashable, Counter[str]] = defaultdict(Counter)
    for meaning, name, count in zip(meanings, _composed(cells), cells.counts, strict=True):
        groups[meaning][name] += count
    usual = {key: max(sorted(group), key=group.__getitem__) for key, group in groups.items()}
    return [usual[meaning] for meaning in meanings]


def _composed(cells: Cells) -> list[str]:
    return [unicodedata.normalize("NFC", text) for text in cells.text.to_pylist()]


def level_names(cells: Cells, options: ColumnOptions) -> tuple[list[str], list[StudyWarning]]:
    """Name each distinct value's level, merging those that differ only in case or spacing.

    It asks about short codes, since AA and Aa are different genotypes.
    """
    similar = options.reading.get("similar_levels")
    names = _composed(cells)
    if similar == "keep":
        return names, []
    keys = [loosely(name) for name in names]
    if len(set(keys)) == len(set(names)):
        return names, []
    merged = commonest_spellings(cells, keys)
    changed = np.array([name != into for name, into in zip(names, merged, strict=True)])
    ambiguous = changed & np.array([len(key) <= _SHORT_CODE for key in keys])
    if ambiguous.any() and similar != "merge":
        texts = cells.text.to_pylist()
        changes = {texts[i]: merged[i] for i in np.flatnonzero(ambiguous)}
        usual = listing([quoted(name) for name in dict.fromkeys(changes.values())])
        raise question(
            "levels_unclear",
            f"Column {quoted(cells.name)} has codes that differ from {usual} only in letter case "
            f"or form: {cells.examples(ambiguous)}. Are they the same?",
            {
                "The same level": options.recoding(changes),
                "Different levels": {"reading": {"similar_levels": "keep"}},
            },
        )
    pairs = sorted({(names[i], merged[i]) for i in np.flatnonzero(changed)})
    message = (
        f"In column {quoted(cells.name)}, "
        f"{listing([f'{quoted(name)} was read as {quoted(into)}' for name, into in pairs])}. "
        "To keep such levels apart, set `reading.similar_levels` to `keep`."
    )
    return merged, [] if similar else [StudyWarning(code="levels_merged", message=message)]


def value_named(values: Sequence[str], labels: Mapping[str, str], given: Any) -> str | None:
    """Find the value that an option names by its code or its value label, in any case."""
    wanted = as_text(given).strip()
    numbers = parse_numbers(pa.array([wanted, *values]), ".")
    answer = yes_or_no([wanted])
    answers = yes_or_no(values)
    named = [labels.get(value, value) for value in values]
    for fits in (
        [value == wanted for value in values],
        [loosely(label) == loosely(wanted) for label in named],
        [loosely(value) == loosely(wanted) for value in values],
        list(numbers[1:] == numbers[0]),
        [] if answer is None or answers is None else list(answers == answer[0]),
    ):
        if sum(fits) == 1:
            return values[fits.index(True)]
    return None


def shown(value: str, labels: Mapping[str, str]) -> str:
    """Write a value for a message, with its value label if it has one."""
    return f"{value} ({quoted(labels[value])})" if value in labels else quoted(value)


def both(values: Sequence[str], labels: Mapping[str, str]) -> str:
    """Write a column's two values for a message."""
    return " and ".join(shown(value, labels) for value in values)
