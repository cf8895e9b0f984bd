"""A raw table with the types that the user gave its columns, or that their text plainly has."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.reading.columns.cells import matching, trimmed
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.dates import look_like_dates
from entirematch.reading.faults import TableError
from entirematch.reading.raw_table import Options, build, metadata_of, original_type

# Options that change no value. What a job recoded or took for missing comes back as it was sent.
_KEPT = ("decimal", "date_order", "not_missing", "not_missing_by_column", "value_labels")
# The types that a format can leave as text. A worksheet does so in a column of mixed cells.
_ALL = ("date", "number", "binary")
_LACKING = {"csv": _ALL, "workbook": _ALL, "json": ("date",)}
_TELEPHONE = r"\+\d[\d ]{6,}"


def with_own_types(raw: pa.Table, options: Options, id_name: str | None, id_type: str) -> pa.Table:
    """Give each column its natural type, for a download as .dta or Parquet."""
    reader = ColumnReader(raw, options)
    reader.options = {key: value for key, value in reader.options.items() if key in _KEPT}
    columns = []
    for name in raw.column_names:
        column, metadata = raw[name], metadata_of(raw, name)
        if name == id_name and metadata.factor:
            metadata = replace(metadata, factor=False)
        if (kind := original_type(metadata)) is not None:
            column = _restored(column, kind)
        elif column.type == pa.string() and name == id_name:
            column = column if id_type == "text" else trimmed(column).cast(pa.int64())
        elif column.type == pa.string() and not metadata.factor:
            column = _parsed(reader, name)
        if metadata.factor:
            seen = sorted(column.drop_null().unique().to_pylist())
            metadata = replace(metadata, levels=list(dict.fromkeys([*metadata.levels, *seen])))
        labels = [list(pair) for pair in reader.labels(name).items()]
        columns.append((name, column, replace(metadata, labels=labels)))
    return build(columns, reader.origin)


def _restored(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    with suppress(pa.ArrowException):
        if pa.types.is_time(kind):
            moments = pc.binary_join_element_wise("1970-01-01", column, " ")
            return moments.cast(pa.timestamp("ns")).cast(kind)
        if pa.types.is_duration(kind):
            seconds = pc.round(pc.multiply(column, 86_400)).cast(pa.int64())
            return seconds.cast(pa.duration("s")).cast(kind)
        return column.cast(kind) if _is_restored(kind) else column
    return column


def _is_restored(kind: pa.DataType) -> bool:
    is_number = pa.types.is_integer(kind) or pa.types.is_decimal(kind) or kind == pa.float32()
    return bool(is_number or pa.types.is_timestamp(kind))


def _parsed(reader: ColumnReader, name: str) -> pa.ChunkedArray | pa.Array:
    """Parse a column, but leave it text if anything would be lost or guessed, as with codes."""
    text = reader.raw[name]
    if not (wanted := _LACKING.get(reader.origin.format)):
        return text
    try:
        cells = reader.cells(name, as_typed=False)
        column = reader.column(name, "group", labelled=False)
        # As a group, 01/02/2024 passes for a code.
        if column.type == "category" and look_like_dates(cells):
            column = reader.column(name, "number", labelled=False)
    except TableError:
        return text
    is_ambiguous = any(warning.code != "error_cells" for warning in column.warnings)
    # Such digits may be an id, and a century that the file leaves out is not ours to add.
    is_ambiguous |= any(words in (column.note or "") for words in ("as digits", "two digits"))
    is_words = not matching(cells.values, r".*\d.*").any()
    if column.type not in wanted or is_ambiguous or is_words:
        return text
    if column.type == "date":
        days = np.nan_to_num(column.values)
        microseconds = np.round(days * 86_400e6).astype(np.int64)
        moments = pa.array(microseconds, pa.timestamp("us"), mask=column.is_missing)
        return moments if (days % 1).any() else moments.cast(pa.date32())
    if matching(cells.values, _TELEPHONE).any():
        return text
    numbers = pa.array(column.values, mask=column.is_missing)
    return numbers.cast(pa.int64()) if matching(cells.values, r"-?\d{1,15}").all() else numbers
