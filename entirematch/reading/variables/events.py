"""An outcome as an amount or as yes/no, and which of its two values is the event."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import as_text, matching
from entirematch.reading.columns.column import FEW, Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.levels import both, loosely, shown, value_named, yes_or_no
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.columns.value_labels import NO_ANSWER
from entirematch.reading.faults import TableError, in_rows, listing, question, quoted, refusal
from entirematch.reading.variables.choices import as_typed

_LARGEST_CODE = 9
_PLAIN_WHOLE = r"[-+]?\d+([.,]0*)?"
_DENIAL = re.compile(r"\b(no|not|non|none|never|without)\b")
_DENYING_PREFIXES = ("un", "non", "in", "dis")
_USUAL_EVENTS = re.compile(
    r"\b(yes|ja|oui|s[ií]|sim|pass(ed)?|success(ful)?|dead|died|death|deceased|pos(itive)?|present"
    r"|event|case)\b"
)


@dataclass(frozen=True)
class Outcome:
    """An outcome's numbers. For a yes/no outcome, 1 is the event."""

    column: Column
    event_value: str | None = None  # as the data spell it, or its value label; None for an amount
    warnings: list[StudyWarning] = field(default_factory=list)


def read_outcome(reader: ColumnReader, name: str, event_value: Any = None) -> Outcome:
    """Read an outcome as an amount or, if it has two values that are codes or words, as yes/no."""
    try:
        column = reader.column(name, "number")
    except TableError:
        if (words := _as_words(reader, name)) is None:
            raise
        return _yes_or_no(reader, words, event_value)
    if column.type == "empty":
        raise refusal(f"Column {quoted(name)} has no values.")
    reader.ask_about_codes(column, may_be_yes_no=True)
    if event_value is None and (column.distinct > 2 or column.type == "date"):
        return Outcome(column)
    if column.distinct > FEW:
        raise refusal(
            f"Column {quoted(name)} has {column.distinct:,} values, so it is not yes/no. Give "
            "`event_value` by name, for the outcomes that are.",
            field="event_value",
        )
    levels = _as_levels(reader, column)
    labels = reader.labels(name)
    if event_value is not None:
        return _yes_or_no(reader, levels, event_value)
    if column.type == "binary":
        return Outcome(column, _spelling_of_one(column, levels, labels))
    if column.distinct == 1 or reader.is_numeric(name):
        return Outcome(column)
    values = _values(levels)
    if set(values) <= set(labels):
        return _yes_or_no(reader, levels, None)
    if not matching(reader.present(name).text, _PLAIN_WHOLE).all():
        return Outcome(column)
    low, high = np.unique(column.values[~column.is_missing])[[0, -1]]
    is_short = max(-low, high) <= _LARGEST_CODE
    if is_short and (abs(low) == 1 or high - low == 1):
        return _yes_or_no(reader, levels, None)
    if not is_short and 0 in (low, high):
        return Outcome(column)
    message = (
        f"Column {quoted(name)} has only the values {both(values, labels)}, and was read as an "
        "amount. If they are codes, set `event_value` to the one to count. If it is an amount, "
        "list it in `reading.numeric`."
    )
    return Outcome(column, warnings=[StudyWarning("two_values_as_amount", message)])


def _as_words(reader: ColumnReader, name: str) -> Column | None:
    """None for free text, and for numbers with something in the way."""
    cells = reader.present(name)
    if not cells.is_text or len(cells.values) > FEW or reader.is_numeric(name):
        return None
    is_word = np.isnan(parse_numbers(cells.text, ".")) & np.isnan(parse_numbers(cells.text, ","))
    are_quantities = len(cells.values) > 2 and matching(cells.text, r".*\d.*").all()
    if is_word.sum() <= (~is_word).sum() or are_quantities:
        return None
    return reader.column(name, "category", labelled=False)


def _as_levels(reader: ColumnReader, numbers: Column) -> Column:
    """Its values as they are spelled, less those that a value label made missing."""
    levels = reader.column(numbers.name, "category", labelled=False)
    values = pd.Categorical(levels.values).copy()
    values[numbers.is_missing] = None
    # The codes are no longer used as numbers.
    warnings = [warning for warning in numbers.warnings if warning.code != "labels_as_numbers"]
    return replace(levels, values=values.remove_unused_categories(), warnings=warnings)


def _values(levels: Column) -> list[str]:
    return list(pd.Categorical(levels.values).categories)


def _spelling_of_one(numbers: Column, levels: Column, labels: Mapping[str, str]) -> str:
    if len(ones := np.flatnonzero(numbers.values == 1)):
        value = str(levels.values[ones[0]])
        return labels.get(value, value)
    is_in_words = not _values(levels)[0].startswith("0")
    return "yes" if is_in_words else labels.get("1", "1")


def _yes_or_no(reader: ColumnReader, levels: Column, event_value: Any) -> Outcome:
    name = levels.name
    labels = reader.labels(name)
    values = _values(levels)
    _check_no_third(reader, levels)
    warnings = []
    if event_value is not None:
        event = named_event(name, values, labels, event_value)
    elif len(values) == 1:
        raise refusal(
            f"Column {quoted(name)} holds text, and is {shown(values[0], labels)} wherever it has "
            "a value. Name a column of numbers, or one of two values."
        )
    else:
        event = _likely_event(name, values, labels)
        [other] = set(values) - {event}
        message = (
            f"Column {quoted(name)} was read as yes/no, counting {shown(event, labels)} and not "
            f"{shown(other, labels)}. That is a guess, and the other choice reverses the effect. "
            "Set `event_value` to the value to count."
        )
        if not labels and not np.isnan(parse_numbers(pa.array(values), ".")).any():
            message += " If the numbers are an amount, list the column in `reading.numeric`."
        warnings.append(StudyWarning("event_value_assumed", message))
    happened = np.where(levels.is_missing, np.nan, np.asarray(levels.values == event))
    column = replace(levels, type="binary", values=happened)
    return Outcome(column, labels.get(event, event), warnings)


def _check_no_third(reader: ColumnReader, levels: Column) -> None:
    labels = reader.labels(levels.name)
    counts = pd.Series(levels.values).value_counts()
    if len(counts) <= 2:
        return

    def is_unlikely(value: str) -> tuple[bool, bool]:
        label = labels.get(value, value)
        return yes_or_no([label]) is None, bool(NO_ANSWER.search(label))

    ranked = sorted(counts.index, key=is_unlikely)
    others = [value for value in ranked[2:] if is_unlikely(value)[0]] or ranked[2:]
    rows = np.flatnonzero(pd.Series(levels.values).isin(others))
    spelled = [shown(value, labels) for value in others[:5]]
    further = listing(spelled, len(others))
    text = (
        f"A yes/no outcome has two values. Beside {both(ranked[:2], labels)}, column "
        f"{quoted(levels.name)} has {further}, in {in_rows(rows)}. Does that mean missing? If not, "
        "give it one of the two values, in the file or with `reading.recode`."
    )
    answer = reader.options_for(levels.name).declaring(list(map(as_typed, others)))
    choices = {f"Count {further} as missing": answer}
    raise question("third_value_unclear", text, choices)


def named_event(name: str, values: list[str], labels: Mapping[str, str], given: Any) -> str:
    """Return the value that `event_value` names, or refuse it."""
    # An event that nobody had is not among the values, but may be plain all the same.
    possible = values
    if len(values) == 1 and values[0] in labels:
        possible = list(labels)
    elif len(values) == 1 and (answer := yes_or_no(values)) is not None:
        possible = [*values, "0" if answer[0] else "1"]
    if (event := value_named(possible, labels, given)) is not None:
        return event
    raise refusal(
        f"The outcome {quoted(name)} is never {quoted(as_text(given))}. It has "
        f"{both(values, labels)}: set `event_value` to the value to count.",
        field="event_value",
    )


def _likely_event(name: str, values: Sequence[str], labels: Mapping[str, str]) -> str:
    words = [loosely(labels.get(value, value)) for value in values]
    codes = parse_numbers(pa.array(values), ".")
    for fits in (
        [word == loosely(name) for word in words],
        [not _denies(word, other) for word, other in (words, words[::-1])],
        [not NO_ANSWER.search(word) for word in words],
        [bool(_USUAL_EVENTS.search(word)) for word in words],
        # Surveys number their answers with yes first, and databases write true as -1.
        list(codes == 1),
        list(codes == codes.min()),
    ):
        if sum(fits) == 1:
            return values[fits.index(True)]
    return values[-1]  # as a regression in R takes a factor


def _denies(word: str, other: str) -> bool:
    return bool(_DENIAL.search(word)) or word in (prefix + other for prefix in _DENYING_PREFIXES)
