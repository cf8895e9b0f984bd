"""A study's labels: those that the request gives, then those that the file has."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.reading.column_names import folded
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.levels import yes_or_no
from entirematch.reading.raw_table import metadata_of

_LONGEST = 200  # as in a spec, so that a result's spec can be submitted again
_AS_GIVEN = ("outcomes", "units", "better", "events", "arms")


def study_labels(
    reader: ColumnReader, given: Mapping[str, Any], treatment: Column, used: Iterable[str]
) -> dict[str, Any]:
    """Name the treatment, its arms and the columns, as the report will call them."""
    columns = variable_labels(reader.raw, [treatment.name, *used]) | (given.get("columns") or {})
    treated, control = _arms(reader, treatment) if treatment.type == "binary" else (None, None)
    return {
        "treatment": given.get("treatment") or columns.get(treatment.name),
        "treated": given.get("treated") or treated,
        "control": given.get("control") or control,
        "columns": columns,
        **{part: given.get(part) or {} for part in _AS_GIVEN},
    }


def variable_labels(raw: pa.Table, names: Iterable[str]) -> dict[str, str]:
    """Return the labels that the file gives these columns."""
    found = {
        name: metadata_of(raw, name).label.strip() for name in names if name in raw.column_names
    }
    return {name: label[:_LONGEST] for name, label in found.items() if label}


def labels_among(labels: Mapping[str, Any], names: Iterable[str]) -> dict[str, str]:
    """Return these columns' labels under their real names, however the keys spell them."""
    loose = {folded(name): label for name, label in labels.items()}
    return {name: found for name in names if (found := labels.get(name) or loose.get(folded(name)))}


def _arms(reader: ColumnReader, treatment: Column) -> tuple[str | None, str | None]:
    """Codes, and yes and no, name nobody."""
    values = pd.Categorical(reader.column(treatment.name, "category", labelled=False).values)
    labels = reader.labels(treatment.name)
    codes = [values[np.argmax(treatment.values == arm)] for arm in (1, 0)]
    treated, control = (labels.get(code, code)[:_LONGEST] for code in codes)
    are_words = all(any(map(str.isalpha, name)) for name in (treated, control))
    if not are_words or yes_or_no([treated, control]) is not None:
        return None, None
    return treated, control
