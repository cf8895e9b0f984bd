"""A column of two values, and the one of them that an option names."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from entirematch.reading.columns.cells import as_text
from entirematch.reading.columns.levels import loosely, yes_or_no
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.faults import quoted


def value_named(values: Sequence[str], labels: Mapping[str, str], given: Any) -> str | None:
    """`given` may be a code or its value label, in any case."""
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
    return f"{value} ({quoted(labels[value])})" if value in labels else quoted(value)


def both(values: Sequence[str], labels: Mapping[str, str]) -> str:
    return " and ".join(shown(value, labels) for value in values)
