"""A column's values as the choices of a question."""

import re
from collections.abc import Mapping

import pandas as pd

from entirematch.contract.wording import counted
from entirematch.reading.columns.column import Column
from entirematch.reading.variables.ids import PLAIN_INTEGER


def as_typed(value: str) -> str | int:
    """A level as a user would write it in an option: 2, and not "2"."""
    return int(value) if re.fullmatch(PLAIN_INTEGER, value) else value


def value_labels(levels: Column, labels: Mapping[str, str]) -> dict[str, str]:
    """What a choice calls each of the column's values, as in `2, Died (165 rows)`."""
    counts = pd.Series(levels.values).value_counts(sort=False)
    described = {}
    for value, count in zip(counts.index, counts, strict=True):
        name = f"{value}, {labels[value]}" if value in labels else value
        described[value] = f"{name} ({counted(count, 'row')})"
    return described
