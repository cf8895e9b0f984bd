"""Outcome columns, lined up with the rows of a finished match."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.arrays import Ints
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector, quoted, refusal
from entirematch.reading.variables.events import Outcome, read_outcome

# By outcome, for those that a kind of outcome reads in a way of its own.
OwnReaders = Mapping[str, Callable[[ColumnReader, str], Outcome]]


@dataclass(frozen=True)
class Outcomes:
    """Outcome columns in the order of the job's rows, and how each was read."""

    # Floats, a row for each row of the job, NaN where there is no outcome.
    table: pd.DataFrame
    warnings: list[StudyWarning]
    read: dict[str, Outcome]


def read_outcomes(
    source: ColumnReader,
    outcomes: Sequence[str],
    rows: Ints,
    event_value: Any = None,
    own_readers: OwnReaders | None = None,
) -> Outcomes:
    """`rows` has, for each row of the job, its row in the source, or -1."""
    faults = FaultCollector()
    names = []
    for outcome in outcomes:
        with faults.at("outcomes"):
            names.append(find_column(source.raw, outcome))
    chosen = {}
    with faults.at("event_value"):
        chosen = _by_outcome(event_value, source.raw, names)
    readers = {
        name: read_own
        for wanted, read_own in (own_readers or {}).items()
        for name in columns_called(source.raw, wanted)
    }
    reader = only_at(rows, source, names)
    read = {}
    for name in names:
        with faults.at("outcomes", keeping="event_value"):
            if name in readers:
                read[name] = readers[name](reader, name)
            else:
                read[name] = read_outcome(reader, name, chosen.get(name))
    faults.raise_any()
    values = {name: np.append(each.column.values, np.nan)[rows] for name, each in read.items()}
    warnings = [warning for each in read.values() for warning in each.column.warnings]
    return Outcomes(pd.DataFrame(values, copy=False), warnings, read)


def only_at(rows: Ints, source: ColumnReader, names: Sequence[str]) -> ColumnReader:
    """With these columns blank for people outside the study, so that rows keep their numbers."""
    raw = source.raw
    is_used = np.zeros(raw.num_rows, dtype=bool)
    is_used[rows[rows >= 0]] = True
    if is_used.all():
        return source
    for name in names:
        blanked = pc.if_else(is_used, raw[name], None)
        raw = raw.set_column(raw.column_names.index(name), raw.field(name), blanked)
    return ColumnReader(raw, source.options)


def _by_outcome(event_value: Any, source: pa.Table, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(event_value, Mapping):
        return dict.fromkeys(names, event_value)
    chosen = {find_column(source, key): value for key, value in event_value.items()}
    for name in chosen:
        if name not in names:
            raise refusal(f"Column {quoted(name)} is not among the outcomes.")
    return chosen
