"""Outcome columns, lined up with the rows of a finished match."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector, quoted, refusal
from entirematch.reading.raw_table import Options
from entirematch.reading.variables.events import Outcome, read_duration, read_outcome
from entirematch.reading.variables.ids import check_ids, locate, locate_without_zeros
from entirematch.reading.variables.repeated_rows import RepeatedRows


@dataclass(frozen=True)
class Outcomes:
    """Outcome columns in the order of the job's rows, and how each was read."""

    # Floats, a row for each row of the job, NaN where there is no outcome.
    table: pd.DataFrame
    warnings: list[StudyWarning]
    source_rows: NDArray[np.intp]  # for each row of the job, its row in the source, or -1
    read: dict[str, Outcome]


def read_outcomes(
    source: pa.Table,
    outcomes: Sequence[str],
    ids: pd.Series | None = None,
    id_column: str | None = None,
    options: Options | None = None,
    job_id_column: str | None = None,
    numbered: pa.Table | None = None,
    event_value: Any = None,
    repeated: RepeatedRows | None = None,
    duration: str | None = None,
) -> Outcomes:
    """`source` is the job's own table, or, given the job's `ids`, one keyed by `id_column`.

    `numbered` is the job's own table, if its ids are only the numbers of its rows. With
    `repeated`, the `ids` are those of its units, in the order of their numbers. `duration` is the
    outcome that is the time to an event.
    """
    faults = FaultCollector()
    names = []
    for outcome in outcomes:
        with faults.at("outcomes"):
            names.append(find_column(source, outcome))
    rows = np.arange(source.num_rows)
    warnings: list[StudyWarning] = []
    if ids is not None:
        with faults.at("id"):
            name = find_column(source, id_column or _usual_id_column(source, job_id_column))
            if numbered is not None and name not in _download_ids(source):
                _check_not_own_ids(numbered, name, ids)
            rows, warnings = _source_rows(ColumnReader(source, options), name, ids, repeated)
    chosen = {}
    with faults.at("event_value"):
        chosen = _by_outcome(event_value, source, names)
    reader = ColumnReader(_only_at(rows, source, names), options)
    read = {}
    for name in names:
        with faults.at("outcomes", keeping="event_value"):
            if duration is not None and name in columns_called(source, duration):
                read[name] = read_duration(reader, name)
            else:
                read[name] = read_outcome(reader, name, chosen.get(name))
    faults.raise_any()
    values = {name: np.append(each.column.values, np.nan)[rows] for name, each in read.items()}
    warnings += [warning for each in read.values() for warning in each.column.warnings]
    return Outcomes(pd.DataFrame(values, copy=False), warnings, rows, read)


def _by_outcome(event_value: Any, source: pa.Table, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(event_value, Mapping):
        return dict.fromkeys(names, event_value)
    chosen = {find_column(source, key): value for key, value in event_value.items()}
    for name in chosen:
        if name not in names:
            raise refusal(f"Column {quoted(name)} is not among the outcomes.")
    return chosen


def _only_at(rows: NDArray[np.intp], source: pa.Table, names: Sequence[str]) -> pa.Table:
    """With these columns blank for people outside the study, so that rows keep their numbers."""
    is_used = np.zeros(source.num_rows, dtype=bool)
    is_used[rows[rows >= 0]] = True
    if is_used.all():
        return source
    for name in names:
        position = source.column_names.index(name)
        blanked = pc.if_else(is_used, source[name], None)
        source = source.set_column(position, source.field(name), blanked)
    return source


def _usual_id_column(source: pa.Table, own: str | None) -> str:
    """The job's own, else that of our downloads, which is `match_id` if the user had an `id`."""
    if own and columns_called(source, own):
        return own
    return [own or "id", *_download_ids(source)][-1]


def _download_ids(source: pa.Table) -> list[str]:
    names = [re.sub("^(match_)+", "", name) for name in source.column_names]
    added = [i for i in range(len(names)) if names[i : i + 3] == ["id", "treated", "propensity"]]
    return [source.column_names[i] for i in added]


def _check_not_own_ids(numbered: pa.Table, name: str, ids: pd.Series) -> None:
    """The user's own ids, taken for row numbers, would give each unit another's outcome."""
    for own in columns_called(numbered, name):
        cells = ColumnReader(numbered).cells(own)
        rows = cells.spread(locate(cells, ids), -1)
        if (rows >= 0).any() and not np.array_equal(rows, np.arange(len(ids))):
            raise refusal(
                "The match was made without ids, so it knows its units by their row numbers, and "
                f"column {quoted(own)} of its data holds something else. Match again with that "
                "column as `id`."
            )


def _source_rows(
    reader: ColumnReader, name: str, ids: pd.Series, repeated: RepeatedRows | None
) -> tuple[NDArray[np.intp], list[StudyWarning]]:
    """For each row of the job, its row in the new table, or -1."""
    cells = reader.cells(name)
    found = locate(cells, ids)
    positions = locate_without_zeros(cells, ids, found)
    unknown = positions < 0
    check_ids(cells, reader.origin.format, must_differ=~unknown & (repeated is None))
    if unknown.all():
        advice = f"The job's ids look like {quoted(ids.iloc[0])}."
        raise cells.refusal(unknown, "has none of the job's ids", advice)
    if (twice := ~unknown & pd.Series(positions).duplicated(keep=False).to_numpy()).any():
        raise cells.refusal(twice, "repeats ids", "Give each unit one row.")
    by_row = positions[cells.codes]
    warnings = list(reader.origin.warnings)
    if repeated:
        rows, about_periods = repeated.rows_in(reader, name, by_row)
        warnings += about_periods
    else:
        rows = np.full(len(ids), -1)
        rows[by_row[by_row >= 0]] = np.flatnonzero(by_row >= 0)
    if (mended := positions != found).any():
        message = (
            "Ids that differ from the job's only in leading zeros were taken to be the same: "
            f"{cells.examples(mended)}."
        )
        warnings.append(StudyWarning(code="ids_without_zeros", message=message))
    if unknown.any():
        message = f"Ids that are not in the job were passed over: {cells.examples(unknown)}."
        warnings.append(StudyWarning(code="unknown_ids", message=message))
    return rows, warnings
