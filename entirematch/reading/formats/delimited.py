"""CSV and its kin. Arrow reads a regular file; Python's reader takes over to find what is odd."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.faults import listing, refusal
from entirematch.reading.formats import layout
from entirematch.reading.formats.layout import Row, filled
from entirematch.reading.limits import Limits, too_large
from entirematch.reading.raw_table import Metadata, Options, Origin, build

# In order of precedence: decimal commas can make a semicolon file look comma-separated.
_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(rb'"?sep=([,;\t|:~^ ])"?[,;\t]*(\r\n|\r|\n)', re.I)
_LONGEST_LINE = 1 << 22
_BATCH_CELLS = 500_000


@dataclass(frozen=True)
class _Record:
    cells: list[str]
    line: int
    end: int  # The byte after it.
    starts_quoted: bool


def read_delimited(text: bytes, origin: Origin, options: Options, limits: Limits) -> pa.Table:
    """Read UTF-8 text into a raw table, finding its delimiter, header and rows of data."""
    sep_line = _SEP_LINE.match(text)
    delimiter = options.get("delimiter") or (sep_line[1].decode() if sep_line else _sniff(text))
    records = _records(text, delimiter, limits, *((sep_line.end(), 1) if sep_line else (0, 0)))
    records = (record for record in records if filled(record.cells))
    head = list(islice(records, layout.HEAD_ROWS + options.get("header_row", 0)))
    lines = [record.line for record in head]
    found = layout.read_header([record.cells for record in head], lines, options)
    at, warnings = found.last, found.warnings
    header = _fitted_header(found.names, head[at:], delimiter)
    limits.check_shape(0, len(header))

    grid = _read_regular(text, head[at].end, delimiter, len(header), limits)
    if grid is None:
        body = (r for r in _records(text, delimiter, limits) if r.end > head[at].end)
        grid, notes = _read_irregular(body, len(header), limits)
        warnings += notes
    keep, notes = layout.data_rows(header, grid)
    grid = grid if keep.all() else grid.filter(keep)
    columns = []
    for number, (name, column) in enumerate(zip(header, grid.columns, strict=True), 1):
        if name.strip() or pc.any(pc.not_equal(pc.utf8_trim_whitespace(column), "")).as_py():
            name = name or f"column_{number}"
            columns.append((name, column, Metadata(aliases=found.aliases.get(name, []))))
    origin = replace(
        origin,
        delimiter=delimiter,
        header_row=lines[found.first],
        warnings=origin.warnings + warnings + notes,
    )
    return build(columns, origin)


def _sniff(text: bytes) -> str:
    """The delimiter under which the largest share of rows have the same number of fields."""
    sample = text[: 1 << 18].decode(errors="ignore")
    lines = list(islice(filter(str.strip, io.StringIO(sample, newline="")), layout.HEAD_ROWS))

    def agreement(delimiter: str) -> float:
        if not any(delimiter in line for line in lines):
            return 0
        try:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            widths = Counter(map(len, rows))
        except csv.Error:
            widths = Counter(line.count(delimiter) + 1 for line in lines)
        return max((n for width, n in widths.items() if width > 1), default=0) / widths.total()

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    # Spaces are common inside values, so they are the last resort.
    return " " if scores[best] < 0.5 and agreement(" ") > 0.9 else best if scores[best] else ","


def _records(
    text: bytes, delimiter: str, limits: Limits, start: int = 0, lines_before: int = 0
) -> Iterator[_Record]:
    source = io.BytesIO(text)
    source.seek(start)
    stream = io.TextIOWrapper(source, encoding="utf-8", newline="")
    end, last = start, ""

    def lines() -> Iterator[str]:
        nonlocal end, last
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise too_large(f"A line has more than {_LONGEST_LINE:,} characters")
            end, last = end + len(line.encode()), line
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = lines_before + reader.line_num + 1
        if line > 2 * limits.rows + 2000:
            limits.check_shape(line, 0)
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            # Text after a closing quote is harmless on one line. Over several it swallows rows.
            if lines_before + reader.line_num > line or "expected after" not in str(error):
                raise _unclosed_quote(line) from None
            try:
                cells = next(csv.reader([last], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                raise _unclosed_quote(line) from None
        if len(cells) > 2 * limits.columns + 2000:
            limits.check_shape(0, len(cells))
        yield _Record(cells, line, end, last.startswith('"'))


def _unclosed_quote(line: int) -> Exception:
    return refusal(
        f"Line {line} has a quotation mark that is not closed, or a field of more than "
        f"{csv.field_size_limit():,} characters. Close the quotation, or shorten the field."
    )


def _fitted_header(header: Row, head: Sequence[_Record], delimiter: str) -> list[str]:
    """Allow for a separator at the end of only the header or only the rows, and for row names."""
    rows = [record.cells for record in head[1:]]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else len(header)
    if not any(filled(row[len(header) :]) for row in rows) and not filled(header[width:]):
        return [*header, *[""] * (width - len(header))][:width]
    # R's write.table leaves its row names out of the header.
    if any(len(row) != len(header) + 1 for row in rows) or not _all_differ(rows, 0):
        return list(header)
    # A comma too many is more often a slip, unless the names are quoted or count up beside ids.
    are_quoted = all(record.starts_quoted for record in head)
    count_up = all(row[0] == str(number) for number, row in enumerate(rows, 1))
    is_from_r = are_quoted or (count_up and len(rows) > 20 and _all_differ(rows, 1))
    return ["", *header] if delimiter != "," or is_from_r else list(header)


def _all_differ(rows: Sequence[Row], column: int) -> bool:
    return len({row[column] for row in rows}) == len(rows)


def _text_schema(width: int) -> pa.Schema:
    return pa.schema([(str(column), pa.string()) for column in range(width)])


def _read_regular(
    text: bytes, start: int, delimiter: str, width: int, limits: Limits
) -> pa.Table | None:
    """None when the file needs a closer look: ragged, or with quotes that may be misplaced."""
    has_quotes = text.find(b'"', start) >= 0
    if delimiter == " " or (has_quotes and text.find(f'{delimiter} "'.encode(), start) >= 0):
        return None
    schema = _text_schema(width)
    batches, rows = [], 0
    try:
        for batch in pyarrow.csv.open_csv(
            pa.py_buffer(text).slice(start),
            pyarrow.csv.ReadOptions(column_names=schema.names, block_size=_LONGEST_LINE),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(column_types=schema, check_utf8=False),
        ):
            rows += batch.num_rows
            limits.check_shape(rows, width)
            if has_quotes and any(_spans_lines(column) for column in batch.columns):
                return None
            batches.append(batch)
    except pa.ArrowInvalid:
        return None
    return pa.Table.from_batches(batches, schema)


def _spans_lines(column: pa.Array) -> bool:
    characters = column.buffers()[2].to_pybytes()
    return b"\n" in characters or b"\r" in characters


def _read_irregular(
    records: Iterator[_Record], width: int, limits: Limits
) -> tuple[pa.Table, list[StudyWarning]]:
    schema = _text_schema(width)
    batches, rows = [], 0
    odd: list[_Record] = []
    last_regular = 0

    def regular() -> Iterator[list[str]]:
        nonlocal last_regular
        for record in records:
            if len(record.cells) == width:
                last_regular = record.line
                yield record.cells
            elif filled(record.cells):
                odd.append(record)
                if len(odd) == 1000:
                    raise _ragged(odd, width)

    source = regular()
    while batch := list(islice(source, max(_BATCH_CELLS // width, 1))):
        rows += len(batch)
        limits.check_shape(rows, width)
        batches.append(pa.record_batch(list(zip(*batch, strict=True)), schema=schema))
    ragged = [r for r in odd if r.line < last_regular or not layout.is_note(r.cells)]
    if ragged:
        raise _ragged(ragged, width)
    notes = layout.skipped("notes under the table", [record.cells for record in odd])
    return pa.Table.from_batches(batches, schema), notes


def _ragged(records: Sequence[_Record], width: int) -> Exception:
    lines = listing([f"line {record.line} has {len(record.cells)}" for record in records])
    return refusal(
        f"The header has {width} fields, but {lines}. Put quotation marks around values that "
        "hold the separator, and give every line all its fields. If the wrong separator or header "
        "was taken, set `reading.delimiter` or `reading.header_row`."
    )
