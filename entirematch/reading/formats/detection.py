"""From an upload to a raw table. A file's format is told by its content, never by its name."""

import re
from collections.abc import Collection
from typing import Any

import pandas as pd
import pyarrow as pa

from entirematch.reading.faults import TableError, refusal
from entirematch.reading.formats.archives import unpack
from entirematch.reading.formats.delimited import read_delimited
from entirematch.reading.formats.encoding import as_utf8
from entirematch.reading.formats.isolation import read_isolated
from entirematch.reading.formats.json_text import parse_json
from entirematch.reading.formats.parquet import read_parquet
from entirematch.reading.formats.records import read_records
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Options, overlaid, with_origin

_SAS_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_SIGNATURES = {
    "parquet": re.compile(rb"PAR1[\x00-\x1f]"),
    "dta": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00"),
    "sav": re.compile(rb"\$FL[23]"),
    "sas7bdat": re.compile(re.escape(_SAS_MAGIC)),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
    "r": re.compile(rb"RD[ABX][23]\r?\n|X\n\0\0\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n"),
    "workbook": re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
}
_OTHER_FORMATS = {
    "a PDF": re.compile(rb"%PDF-"),
    "a web page or XML": re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)", re.I),
    "a SAS file from PROC CPORT": re.compile(rb"\*\*COMPRESSED\*\*"),
    "a 7z or RAR archive": re.compile(rb"7z\xbc\xaf|Rar!\x1a"),
}
# What a parsed value takes in memory, roughly.
_BYTES_A_JSON_VALUE = 32
_JSON_DEPTH = 16
_JSON_START = re.compile(rb'\s*(\[\s*[{\]]|\{\s*["}])')


def read_file(
    content: bytes, options: Options | None, limits: Limits, wanted: Collection[str] = ()
) -> pa.Table:
    """Read an upload of any format, packed or not, into a raw table.

    `wanted` are the columns that the request names, which may tell the worksheet that it means.
    """
    options = overlaid({}, options)
    content, compression = unpack(content, limits)
    for description, signature in _OTHER_FORMATS.items():
        if signature.match(content):
            raise refusal(
                f"The file is {description}. Send CSV, TSV, JSON, Parquet, a workbook, or a data "
                "file of Stata, SPSS, SAS or R."
            )
    binary = next((name for name, magic in _SIGNATURES.items() if magic.match(content)), None)
    if binary:
        raw = read_isolated(binary, content, options, limits, wanted)
    else:
        raw = _read_text(content, options, limits)
    return _finished(raw, options, compression)


def read_data(data: Any, options: Options | None, limits: Limits) -> pa.Table:
    """Read a table that came as JSON: an object of columns, or an array of rows."""
    try:
        return _finished(read_records(data, limits), overlaid({}, options), None)
    except TableError as error:
        raise error.at("data") from None


def read_frame(frame: pd.DataFrame, options: Options | None, limits: Limits) -> pa.Table:
    """Read a table of the caller's own, which needs no child process to make it safe."""
    raw = read_parquet(frame.to_parquet(index=False), limits)
    return _finished(raw, overlaid({}, options), None)


def _read_text(content: bytes, options: Options, limits: Limits) -> pa.Table:
    text, origin = as_utf8(content, options.get("encoding"))
    if not _JSON_START.match(text):
        return read_delimited(text, origin, options, limits)
    most_values = min(limits.cells, limits.unpacked_bytes // _BYTES_A_JSON_VALUE)
    data = parse_json(text, _JSON_DEPTH, most_values, 2 * limits.rows + limits.columns)
    raw = read_records(data, limits)
    return with_origin(raw, encoding=origin.encoding, warnings=origin.warnings)


def _finished(raw: pa.Table, options: Options, compression: str | None) -> pa.Table:
    if not raw.num_rows:
        raise refusal("The table has no rows of data. Check that it was saved in full.")
    return with_origin(raw, compression=compression, options=dict(options))
