"""Tables as Parquet: written a row group at a time, and read in part."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from entirematch.store.formats import FORMAT, check_format
from entirematch.store.records import Table
from entirematch.store.tables.checksums import CheckedFile

if TYPE_CHECKING:
    import pandas as pd

_FORMAT_KEY = b"entirematch.stored_format"
_ORDER_KEY = b"entirematch.columns"  # of a result whose ids are kept apart
_ID_COLUMNS = ("id", "treated", "control")
_SHORT_ID_SPAN = 1 << 24
_GROUP_ROWS = 1 << 16
# Columns of results whose values seldom repeat, or rise in steps. These encodings save a third.
_RESULT_ENCODINGS = {pa.float64(): "BYTE_STREAM_SPLIT", pa.int64(): "DELTA_BINARY_PACKED"}
_REPEATING = ("stratum", "weight")


def as_arrow(frame: Table) -> pa.Table:
    """Convert a table to Arrow. Arrow metadata is kept; a pandas index is not."""
    if isinstance(frame, pa.Table):
        return frame
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)


def without_long_ids(result: pa.Table) -> tuple[pa.Table, pa.Table | None]:
    """Split a result into the rest and its ids, if those are text or widely spread numbers."""
    ids = [name for name in _ID_COLUMNS if name in result.column_names and _long(result[name])]
    if not ids:
        return result, None
    order = {_ORDER_KEY: json.dumps(result.column_names)}
    rest = result.drop_columns(ids).replace_schema_metadata((result.schema.metadata or {}) | order)
    return rest, result.select(ids)


def _long(ids: pa.ChunkedArray) -> bool:
    if len(ids) == 0 or not pa.types.is_integer(ids.type):
        return len(ids) > 0
    values = ids.to_numpy()
    return int(values.max()) - int(values.min()) > _SHORT_ID_SPAN


def write(frame: Table, sink: Any, on_group: Callable[[], Any], result: bool = False) -> None:
    """Write a table to `sink`, calling `on_group` after each row group."""
    table = as_arrow(frame)
    schema = table.schema.with_metadata((table.schema.metadata or {}) | {_FORMAT_KEY: str(FORMAT)})
    plain = [field.name for field in schema if field.type == pa.float64()]
    encodings = {
        field.name: _RESULT_ENCODINGS[field.type]
        for field in schema
        if result and field.type in _RESULT_ENCODINGS and field.name not in _REPEATING
    }
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        use_dictionary=list(set(schema.names) - set(encodings if result else plain)),
        column_encoding=encodings or None,
    ) as writer:
        for start in range(0, max(1, len(table)), _GROUP_ROWS):
            writer.write_table(table.slice(start, _GROUP_ROWS))
            on_group()


def checked_rows(file: CheckedFile) -> int:
    """Check all of a file and count its rows. Without checksums, every value is decoded."""
    for _ in file.pieces():
        pass
    with file.decoding():
        parquet = pq.ParquetFile(file, pre_buffer=False)
        if file.checksums is None:
            for group in range(parquet.num_row_groups):
                parquet.read_row_group(group, use_threads=False).validate(full=True)
        return int(parquet.metadata.num_rows)


class StoredTable:
    """An open table, of which only the columns and rows asked for are read."""

    def __init__(self, file: CheckedFile, open_ids: Callable[[], StoredTable]) -> None:
        self._open_ids = cache(open_ids)
        self._decoding = file.decoding
        with self._decoding():
            self._parquet = pq.ParquetFile(file, pre_buffer=False)
            schema = self._parquet.schema_arrow
            check_format(schema.metadata[_FORMAT_KEY])
        self._own: list[str] = schema.names
        order = schema.metadata.get(_ORDER_KEY)
        self.columns: list[str] = json.loads(order) if order else self._own

    def read(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self._frame(range(self._parquet.num_row_groups), columns)

    def arrow(self) -> pa.Table:
        return self._groups(range(self._parquet.num_row_groups), None)

    def between(self, column: str, first: int, last: int) -> pd.DataFrame:
        """Read the rows with `first <= column <= last`, which is cheap if the column is sorted."""
        position = self._own.index(column)
        groups = []
        for group in range(self._parquet.num_row_groups):
            span = self._parquet.metadata.row_group(group).column(position).statistics
            if span is not None and span.has_min_max and span.min <= last and span.max >= first:
                groups.append(group)
        frame = self._frame(groups, None)
        return frame[frame[column].between(first, last)].reset_index(drop=True)

    def _frame(self, groups: Sequence[int], columns: Sequence[str] | None) -> pd.DataFrame:
        frame = self._groups(groups, columns).to_pandas(use_threads=False, self_destruct=True)
        if len(groups) > 1:
            pa.default_memory_pool().release_unused()
        return frame

    def _groups(self, groups: Sequence[int], columns: Sequence[str] | None) -> pa.Table:
        wanted = self.columns if columns is None else list(columns)
        own = set(self._own)
        apart = [name for name in wanted if name not in own and name in self.columns]
        here = None if columns is None else [name for name in wanted if name in own]
        with self._decoding():
            table = self._parquet.read_row_groups(groups, here, use_threads=False)
        if apart:
            ids = self._open_ids()._groups(groups, apart)
            for field in ids.schema:
                table = table.append_column(field, ids[field.name])
        # Parquet takes a name for the start of a dotted path, and passes over unknown ones.
        return table.select(wanted) if apart or columns is not None else table
