"""Joining a later table to the rows of a finished match."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints, first_members
from entirematch.contract.documents import Document
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns.cells import Cells, matching
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import TableError, question, quoted, refusal
from entirematch.reading.variables.ids import check_ids, locate, locate_without_zeros, read_ids
from entirematch.reading.variables.repeated_rows import RepeatedRows

_MOST_CANDIDATES = 8  # columns of each table
_SCREENED_ROWS = 1000
_FRACTION = r"-?\d*[.,]\d*[1-9]\d*"


@dataclass(frozen=True)
class JobRows:
    """A job's rows, as a later table is joined to them."""

    id_column: str | None
    load_table: Callable[[], ColumnReader]
    repeated: RepeatedRows | None  # if a unit has several rows
    stored_ids: pd.Series | None = None  # by row, if they are at hand without the table

    def ids(self, column: str) -> pd.Series:
        """Each unit's value in this column of the job's data."""
        if column == self.id_column and self.stored_ids is not None:
            return self.stored_ids
        table = self.load_table()
        values = read_ids(table, column, may_repeat=self.repeated is not None).values
        if self.repeated is None:
            return values
        units = self.repeated.periods["unit"].to_numpy()
        ids = values.take(first_members(units)).reset_index(drop=True)
        if not (ids.is_unique and np.array_equal(ids.take(units), values)):
            raise refusal(f"Column {quoted(column)} does not give each unit an id of its own.")
        return ids

    def numbers(self) -> pd.Series:
        return pd.Series(np.arange(1, self.load_table().raw.num_rows + 1))


@dataclass(frozen=True)
class Join:
    """Where each of a job's rows is in a later table."""

    rows: Ints  # -1 if it is not there
    warnings: list[StudyWarning]


def join(job: JobRows, later: ColumnReader, options: Document) -> Join:
    """Join by the analysis's `id` and, for a job without one, by what those ids stand for."""
    name = _id_column(later.raw, options.get("id"), job.id_column or options.get("job_id_column"))
    column = job.id_column
    if column is None and options.get("job_id_column"):
        column = find_column(job.load_table().raw, options["job_id_column"])
    if column is not None:
        ids = job.ids(column)
        name = name or _ask_for_ids(later, ids, job.repeated is not None)
        return _by_ids(later, name, ids, job.repeated)
    if options.get("row_numbers"):
        name = name or _ask_for_ids(later, job.numbers(), may_repeat=False)
    elif name is None or not _are_row_numbers(job, later, name):
        raise _about_a_job_without_ids(job, later, name)
    return _by_ids(later, name, job.numbers(), None)


def _id_column(later: pa.Table, given: str | None, of_job: str | None) -> str | None:
    """The job's own, else that of our downloads, which is `match_id` if the user had an `id`."""
    if given:
        return find_column(later, given)
    usual = [of_job or "id", *_download_ids(later)]
    wanted = of_job if of_job and columns_called(later, of_job) else usual[-1]
    return find_column(later, wanted) if columns_called(later, wanted) else None


def _download_ids(later: pa.Table) -> list[str]:
    names = [re.sub("^(match_)+", "", name) for name in later.column_names]
    added = [i for i in range(len(names)) if names[i : i + 3] == ["id", "treated", "propensity"]]
    return [later.column_names[i] for i in added]


def _are_row_numbers(job: JobRows, later: ColumnReader, name: str) -> bool:
    """They are if we wrote them, or if the job's column of that name counts its rows."""
    if name in _download_ids(later.raw):
        return True
    table = job.load_table()
    for own in columns_called(table.raw, name):
        cells = table.cells(own)
        rows = cells.spread(locate(cells, job.numbers()), -1)
        return np.array_equal(rows, np.arange(len(rows)))
    return False


def _ask_for_ids(later: ColumnReader, ids: pd.Series, may_repeat: bool) -> str:
    choices = {
        f"{cells.name} ({fit})": {"id": cells.name}
        for cells in _like_ids(later, may_repeat)
        if (fit := _fit(cells, ids))
    }
    if not choices:
        raise refusal(
            f"No column of the new table has the job's ids, which look like {quoted(ids.iloc[0])}."
        )
    raise question("id_column_unclear", "Which column of the new table has the ids?", choices)


def _about_a_job_without_ids(job: JobRows, later: ColumnReader, name: str | None) -> TableError:
    """Users' own ids, taken for row numbers, would give each unit another's outcome."""
    may_repeat = job.repeated is not None
    meanings: list[tuple[str, pd.Series, dict[str, Any]]] = []
    for cells in _like_ids(job.load_table(), may_repeat):
        with suppress(TableError):
            meanings.append(
                (quoted(cells.name), job.ids(cells.name), {"job_id_column": cells.name})
            )
    meanings.append(("the row numbers, from 1,", job.numbers(), {"row_numbers": True}))
    choices = {
        f"{quoted(cells.name)} holds {meaning} of the matched data ({fit})": {"id": cells.name}
        | options
        for cells in ([later.cells(name)] if name else _like_ids(later, may_repeat))
        for meaning, ids, options in meanings
        if (fit := _fit(cells, ids))
    }
    advice = "If the matched data lacked those ids, match again with them as `id`."
    if not choices:
        return refusal(
            "The match was made without ids, and the new table has neither the values of one of "
            f"its columns nor its row numbers. {advice}"
        )
    text = f"The match was made without ids. What do the new table's ids stand for? {advice}"
    return question("ids_stand_for", text, choices)


def _like_ids(table: ColumnReader, may_repeat: bool) -> list[Cells]:
    """The columns of whole numbers or text that tell the most rows apart."""
    found = sorted(_whole_or_text(table), key=lambda cells: -len(cells.values))
    distinct = [cells for cells in found if may_repeat or cells.is_most(cells.counts == 1)]
    return distinct[:_MOST_CANDIDATES]


def _whole_or_text(table: ColumnReader) -> Iterator[Cells]:
    head = ColumnReader(table.raw.slice(0, _SCREENED_ROWS), table.options)
    for name in table.raw.column_names:
        with suppress(TableError):
            sample = head.cells(name)
            if len(sample.values) > 2 and not sample.is_most(matching(sample.text, _FRACTION)):
                yield table.cells(name)


def _fit(cells: Cells, ids: pd.Series) -> str | None:
    """How many of the ids a column has. None if they are under half of its values and of them."""
    found = locate(cells, ids)
    with suppress(TableError):
        found = locate_without_zeros(cells, ids, found)
    shared = int((found >= 0).sum())
    is_enough = shared > min(len(found), len(ids)) / 2
    return f"{shared:,} of its {len(found):,} values fit" if is_enough else None


def _by_ids(later: ColumnReader, name: str, ids: pd.Series, repeated: RepeatedRows | None) -> Join:
    cells = later.cells(name)
    found = locate(cells, ids)
    positions = locate_without_zeros(cells, ids, found)
    unknown = positions < 0
    check_ids(cells, later.origin.format, must_differ=~unknown & (repeated is None))
    if unknown.all():
        advice = f"The job's ids look like {quoted(ids.iloc[0])}."
        raise cells.refusal(unknown, "has none of the job's ids", advice)
    if (twice := ~unknown & pd.Series(positions).duplicated(keep=False).to_numpy()).any():
        raise cells.refusal(twice, "repeats ids", "Give each unit one row.")
    by_row = positions[cells.codes]
    warnings = list(later.origin.warnings)
    if repeated:
        rows, about_periods = repeated.rows_in(later, name, by_row)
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
    return Join(rows, warnings)
