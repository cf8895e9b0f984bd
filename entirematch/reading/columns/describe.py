"""What an uploaded table holds, before any spec says what it is for."""

from dataclasses import asdict
from typing import Any

import pyarrow as pa

from entirematch.contract.documents import to_document
from entirematch.contract.results.reading import ColumnReading
from entirematch.reading.column_names import find_column
from entirematch.reading.columns.cells import Cells
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import TableError


def describe(raw: pa.Table) -> dict[str, Any]:
    reader = ColumnReader(raw)
    return {
        "rows": raw.num_rows,
        "columns": [_described(reader, name) for name in raw.column_names],
        "reading": reader.origin.document(),
        "warnings": [to_document(warning) for warning in reader.origin.warnings],
    }


def _described(reader: ColumnReader, name: str) -> dict[str, Any]:
    try:
        column = reader.column(find_column(reader.raw, name))
    except TableError as error:
        cells = Cells.of(name, reader.raw[name])
        cells = cells.without(cells.among(reader.missing))
        missing = int((cells.codes < 0).sum())
        return asdict(ColumnReading(name, "unreadable", missing, len(cells.values), [], str(error)))
    notes = [warning.message for warning in column.warnings]
    return column.document() | ({"note": " ".join(notes)} if notes else {})
