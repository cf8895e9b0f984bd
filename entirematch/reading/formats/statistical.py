"""Stata, SPSS and SAS files. Every kind of missing value that they declare is read as missing."""

import io
import string
from typing import Any

import pyarrow as pa
import pyreadstat

from entirematch.reading.faults import refusal
from entirematch.reading.formats.date_formats import as_dates, family_of
from entirematch.reading.formats.encoding import codec_name, wrong_encoding
from entirematch.reading.formats.parquet import as_typed_decimals
from entirematch.reading.formats.records import typed_column
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import (
    Metadata,
    Options,
    Origin,
    build,
    serialized_type,
)

_NARROW = {"int8": pa.int8(), "int16": pa.int16(), "int32": pa.int32(), "float": pa.float32()}
_MEMBER = b"HEADER RECORD*******MEMB"


def read_statistical(kind: str, content: bytes, options: Options, limits: Limits) -> pa.Table:
    """Read a file through ReadStat. `kind` is "dta", "sav", "sas7bdat" or "xport"."""
    if kind == "xport" and content.count(_MEMBER) > 1:
        # ReadStat would take the later ones for rows of the first.
        raise refusal("The transport file holds several data sets. Send one.")
    reader = getattr(pyreadstat, f"read_{kind}")
    if encoding := options.get("encoding"):
        codec_name(encoding)
    try:
        _, about = reader(io.BytesIO(content), metadataonly=True, encoding=encoding)
        limits.check_shape(about.number_rows or 0, about.number_columns)
        columns, about = reader(
            io.BytesIO(content),
            output_format="dict",
            encoding=encoding,
            row_limit=limits.rows + 1,
            disable_datetime_conversion=True,
        )
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if not isinstance(error, UnicodeError) and "encoding" not in str(error):
            raise
        raise wrong_encoding(encoding) from None
    read = [(name, *_column(kind, name, columns.pop(name), about)) for name in list(columns)]
    raw = build(read, Origin(kind, encoding=about.file_encoding))
    limits.check_shape(*raw.shape)
    return raw


def _column(kind: str, name: str, values: Any, about: Any) -> tuple[pa.Array, Metadata]:
    storage = about.readstat_variable_types[name]
    display = about.original_variable_types.get(name) or ""
    array, real_type = _array(values, storage), _NARROW.get(storage)
    labels = _labels(about.variable_value_labels.get(name, {}), array)
    if storage != "string" and (family := family_of(kind, display)):
        (array, real_type), labels = as_dates(kind, family, array), []
    return array, Metadata(
        labels=labels,
        label=about.column_names_to_labels.get(name) or "",
        type=serialized_type(real_type),
        stata_format=display if kind == "dta" else "",
    )


def _array(values: Any, storage: str) -> pa.Array:
    array, _ = typed_column([None if value != value else value for value in values])
    if storage != "string" and array.null_count == len(array):
        return pa.nulls(len(array), pa.float64())
    if storage == "float" and array.type == pa.float64():
        return as_typed_decimals(array.cast(pa.float32()))
    return array


def _labels(labels: dict[Any, str], array: pa.Array) -> list[list[Any]]:
    # A numeric column's labels for .a to .z have letters for codes, and label missing values.
    is_text = array.type == pa.string()
    return [
        [code, label.strip(string.whitespace)]
        for code, label in labels.items()
        if isinstance(code, str) == is_text and code == code and label.strip()
    ]
