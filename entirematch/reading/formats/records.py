"""Tables that arrive as Python values: JSON data, and the cells of a worksheet."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import pyarrow as pa

from entirematch.reading.columns.cells import as_text, encodable
from entirematch.reading.faults import listing, quoted, refusal
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Metadata, Origin, build


def read_records(data: Any, limits: Limits) -> pa.Table:
    """Read JSON data: an object of columns, or an array of rows."""
    if isinstance(data, list):
        columns = _from_rows(data, limits)
    elif isinstance(data, Mapping):
        columns = _from_columns(data, limits)
    else:
        raise refusal(
            'Give the table as columns, {"age": [31, 45]}, or as rows, [{"age": 31}, {"age": 45}].'
        )
    typed = [(encodable(name), *typed_column(values)) for name, values in columns]
    return build(typed, Origin("json"))


def typed_column(values: Sequence[Any]) -> tuple[pa.Array, Metadata]:
    """A column of one type keeps it. A mixed one becomes text, to be read as a CSV column is."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds & {list, dict}:
        values = [_unboxed(value) for value in values]
        kinds = set(map(type, values)) - {type(None)}
    if kinds & {list, dict}:
        return pa.nulls(len(values), pa.string()), Metadata(nested=True)
    # jsonlite writes a missing value among numbers as "NA".
    is_mixed = {str} < kinds <= {int, float, str}
    if is_mixed and {value for value in values if isinstance(value, str)} == {"NA"}:
        values, kinds = [None if value == "NA" else value for value in values], kinds - {str}
    try:
        if kinds <= {str}:
            return pa.array(values, pa.string()), Metadata()
        if kinds <= {int, float}:
            return pa.array(values, pa.int64() if kinds == {int} else pa.float64()), Metadata()
        if kinds in ({bool}, {date}, {datetime}):
            return pa.array(values), Metadata()
    except (OverflowError, UnicodeError, pa.ArrowInvalid):
        pass
    return pa.array([as_text(value) for value in values], pa.string()), Metadata()


def _unboxed(value: Any) -> Any:
    if value in ([], {}):
        return None
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _from_rows(rows: list[Any], limits: Limits) -> Iterable[tuple[str, list[Any]]]:
    """A column at a time, since rows may leave out most of their cells."""
    limits.check_shape(len(rows), 0)
    names: dict[str, Any] = {}
    for position, row in enumerate(rows):
        if not isinstance(row, dict):
            raise refusal(
                f'Row {position + 1} is not an object. Give each row as {{"column": value}}.'
            )
        names.update(row)
    limits.check_shape(len(rows), len(names))
    return ((name, [row.get(name) for row in rows]) for name in names)


def _from_columns(data: Mapping[str, Any], limits: Limits) -> Iterable[tuple[str, list[Any]]]:
    columns = {name: cells if isinstance(cells, list) else [cells] for name, cells in data.items()}
    lengths = [len(cells) for cells in columns.values()]
    limits.check_shape(max(lengths, default=0), len(columns))
    usual = max(lengths, key=lengths.count, default=0)
    if odd := [name for name, cells in columns.items() if len(cells) != usual]:
        found = listing([f"{quoted(name)} has {len(columns[name]):,}" for name in odd])
        raise refusal(
            f"Most columns have {usual:,} values, but {found}. Give every column one value a row, "
            "with null for a missing one."
        )
    return columns.items()
