"""Parquet files."""

import json
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Metadata, Origin, build, serialized_type

# Parquet has no labels of its own. pandas keeps a data frame's `attrs` under this key.
LABELS_KEY = b"PANDAS_ATTRS"


def read_parquet(content: bytes, limits: Limits) -> pa.Table:
    """Read a Parquet file, checking its size before its strings are expanded."""
    file = pq.ParquetFile(pa.py_buffer(content))
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    limits.check_shape(file.metadata.num_rows, len(file.schema_arrow))
    limits.check_unpacked(sum(group.total_byte_size for group in groups))
    # One long string, repeated, is tiny on disk. Measure it as a dictionary before spelling it out.
    # Arrow cannot do that for delta encodings, which are left to the cap on memory.
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    deltas = {chunk.path_in_schema for chunk in chunks if "DELTA" in "".join(chunk.encodings)}
    texts = [f.name for f in file.schema_arrow if _is_text(f.type) and f.name not in deltas]
    table = pq.ParquetFile(pa.py_buffer(content), read_dictionary=texts).read()
    limits.check_unpacked(sum(_size(chunk) for column in table.columns for chunk in column.chunks))
    attrs = _attrs(file.schema_arrow)
    columns = []
    for field, column in zip(file.schema_arrow, table.columns, strict=True):
        plain = _plain(column)
        columns.append((field.name, plain, _metadata(field, column, plain, attrs)))
    return build(columns, Origin("parquet"))


def as_typed_decimals(single: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray | pa.Array:
    """Widen single precision to the decimals that were typed: 0.1, not 0.10000000149."""
    exact = single.cast(pa.float64())
    shortest = single.cast(pa.string()).cast(pa.float64())
    return pc.if_else(pc.equal(pc.floor(exact), exact), exact, shortest)


def _attrs(schema: pa.Schema) -> Any:
    try:
        return json.loads((schema.metadata or {})[LABELS_KEY])
    except (KeyError, ValueError):
        return None


def _metadata(
    field: pa.Field, column: pa.ChunkedArray, plain: pa.ChunkedArray, attrs: Any
) -> Metadata:
    labels = _entry(_entry(attrs, "value_labels", dict), field.name, dict)
    metadata = Metadata(
        labels=[[code, label] for code, label in labels.items() if _entry(labels, code, str)],
        label=_entry(_entry(attrs, "variable_labels", dict), field.name, str),
    )
    if pa.types.is_nested(field.type):
        return replace(metadata, nested=True)
    if pa.types.is_dictionary(field.type):
        levels = _plain(column.combine_chunks().dictionary).cast(pa.string()).drop_null()
        return replace(metadata, factor=True, levels=levels.to_pylist(), ordered=field.type.ordered)
    if field.type == plain.type:
        return metadata
    return replace(metadata, type=serialized_type(field.type))


def _entry(holder: Any, key: str, kind: type) -> Any:
    """Empty unless it has this type, since `attrs` may hold anything."""
    value = holder.get(key) if isinstance(holder, dict) else None
    return value if isinstance(value, kind) else kind()


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _size(chunk: pa.Array) -> int:
    if pa.types.is_dictionary(chunk.type) and _is_text(chunk.type.value_type):
        return int(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0)
    return int(chunk.nbytes)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    """One of the few types that raw tables use."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if kind in (pa.float16(), pa.float32()):
        return as_typed_decimals(column.cast(pa.float32()))
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return column.cast(pa.int64())
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("us"), safe=False)
    if pa.types.is_duration(kind):
        days = column.cast(pa.duration("s"), safe=False).cast(pa.int64())
        return pc.divide(days.cast(pa.float64(), safe=False), 86400.0)
    if kind in (pa.float64(), pa.bool_(), pa.date32()):
        return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        if pa.types.is_nested(kind):
            return pa.nulls(len(column), pa.string())
        cells = column.to_pylist()
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
