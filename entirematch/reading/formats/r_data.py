"""R's .rds and .RData files. They are parsed without R, so no code in them can run."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectType, parse_data

from entirematch.reading.column_names import suggestion
from entirematch.reading.faults import quoted, refusal
from entirematch.reading.formats.date_formats import as_dates
from entirematch.reading.formats.encoding import codec_name, wrong_encoding
from entirematch.reading.formats.sheets import Sheet, chosen_sheet
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import (
    Metadata,
    Options,
    Origin,
    build,
    serialized_type,
)

_NUMBERS = {RObjectType.LGL: pa.bool_(), RObjectType.INT: pa.int64(), RObjectType.REAL: None}
_DATES = {"Date": "day", "POSIXct": "moment", "hms": "span"}
_ADVICE = "Save the data frame alone, with saveRDS()."


def read_r_data(
    content: bytes, options: Options, limits: Limits, wanted: Collection[str]
) -> pa.Table:
    """Read a file's one data frame, or the one that `reading.sheet` names."""
    is_workspace = content.startswith(b"RD")
    try:
        extension = None if is_workspace else ".rds"
        parsed = parse_data(content, altrep_constructor_dict=_COMPACT_FORMS, extension=extension)
    except (NotImplementedError, KeyError, ValueError, RecursionError):
        raise refusal(
            f"The R file is damaged, or holds a kind of object that cannot be read. {_ADVICE}"
        ) from None
    encoding = options.get("encoding")
    objects = _Objects(codec_name(encoding) if encoding else parsed.extra.encoding or "utf-8")
    try:
        held = objects.members(parsed.object) if is_workspace else {"": parsed.object}
        frames = {name: x for name, x in held.items() if "data.frame" in objects.listed(x, "class")}
        sheets = [objects.outline(name, frame) for name, frame in frames.items()]
        name = _chosen(sheets, options.get("sheet") if is_workspace else None, wanted)
        return objects.table(frames[name], Origin("r", sheet=name or None), limits)
    except (UnicodeError, LookupError):
        raise wrong_encoding(encoding) from None


def _chosen(sheets: list[Sheet], name: str | None, wanted: Collection[str]) -> str:
    if not sheets:
        raise refusal(f"The R file holds no data frame. {_ADVICE}")
    if name is None:
        return chosen_sheet(sheets, wanted, "data frame")
    names = [sheet.name for sheet in sheets]
    if name not in names:
        message = f"There is no data frame {quoted(name)}. {suggestion(name, names, 'data frames')}"
        raise refusal(message, field="reading.sheet")
    return name


@dataclass(frozen=True)
class _Objects:
    """Reads R's parsed objects."""

    # Of text that declares none, or a wrong one.
    encoding: str

    def outline(self, name: str, frame: RObject) -> Sheet:
        row_names = self.listed(frame, "row.names")
        # Rows without names are stored as NA and their count.
        rows = abs(row_names[1]) if row_names[:1] == [None] else len(row_names)
        return Sheet(name, [column or "" for column in self.listed(frame, "names")], rows)

    def table(self, frame: RObject, origin: Origin, limits: Limits) -> pa.Table:
        names, row_names = self.listed(frame, "names"), self.listed(frame, "row.names")
        rows = self.outline("", frame).rows
        limits.check_shape(rows, len(names))
        vectors = zip(names, frame.value, strict=True)
        columns = [(name or "", *self._column(vector, rows)) for name, vector in vectors]
        if row_names and isinstance(row_names[0], str):
            columns.append(("_row", pa.array(row_names), Metadata()))
        return build(columns, origin)

    def members(self, pairs: RObject | None) -> dict[str, RObject]:
        found = {}
        while pairs is not None and pairs.info.type == RObjectType.LIST and pairs.tag:
            symbol = pairs.tag.referenced_object or pairs.tag
            found[self._text(symbol.value) or ""], pairs = pairs.value
        return found

    def listed(self, holder: RObject, attribute: str) -> list[Any]:
        vector = self.members(holder.attributes).get(attribute)
        values = None if vector is None else self._values(vector)
        return [] if values is None else list(values.to_pylist())

    def _column(self, vector: RObject, rows: int) -> tuple[pa.Array, Metadata]:
        cells, classes = self._values(vector), self.listed(vector, "class")
        if cells is None or len(cells) != rows:
            return pa.nulls(rows, pa.string()), Metadata(nested=True)
        label = next((str(text) for text in self.listed(vector, "label") if text), "")
        metadata = Metadata(label=label)
        if "factor" in classes:
            levels = self.listed(vector, "levels")
            cells = pa.array(levels, pa.string()).take(pc.subtract(cells, 1))
            named = [level for level in levels if level is not None]
            return cells, replace(metadata, factor=True, levels=named, ordered="ordered" in classes)
        if "integer64" in classes:
            whole = vector.value.view(np.int64)
            return pa.array(whole, mask=whole == np.iinfo(np.int64).min), metadata
        if family := next((_DATES[name] for name in classes if name in _DATES), None):
            cells, real_type = as_dates("r", family, cells)
            return cells, replace(metadata, type=serialized_type(real_type))
        cells = self._without_user_missing(vector, cells)
        return cells, replace(metadata, labels=self._labels(vector))

    def _without_user_missing(self, vector: RObject, cells: pa.Array) -> pa.Array:
        """SPSS's user-defined missing values, as haven keeps them."""
        missing = pc.is_in(cells, pa.array(self.listed(vector, "na_values"), cells.type))
        if span := self.listed(vector, "na_range"):
            inside = pc.and_(pc.greater_equal(cells, span[0]), pc.less_equal(cells, span[1]))
            missing = pc.or_(missing, inside)
        return pc.if_else(missing, None, cells)

    def _labels(self, vector: RObject) -> list[list[Any]]:
        codes = self.members(vector.attributes).get("labels")
        names = self.listed(codes, "names") if codes else []
        pairs = zip(self.listed(vector, "labels"), names, strict=False)
        return [[code, name] for code, name in pairs if code is not None and name]

    def _values(self, vector: RObject) -> pa.Array | None:
        if vector.info.type == RObjectType.STR:
            return pa.array([self._text(text) for text in vector.value], pa.string())
        if vector.info.type not in _NUMBERS:
            return None
        numbers = np.ma.getdata(vector.value)
        missing = np.ma.getmaskarray(vector.value) | np.isnan(numbers)
        return pa.array(numbers, _NUMBERS[vector.info.type], mask=missing)

    def _text(self, text: RObject) -> str | None:
        if text.value is None:
            return None
        # R reads what it calls Latin-1 as Windows-1252.
        declared = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
        codec = next((c for flag, c in declared.items() if text.info.gp & flag), self.encoding)
        try:
            return str(text.value, codec)
        except UnicodeDecodeError:  # readr declares all that it reads to be UTF-8
            return str(text.value, self.encoding)


def _deferred_text(state: RObject) -> tuple[Any, list[RObject]]:
    """What as.character() has yet to write. rdata fails on NA, and writes 17 digits for R's 15."""
    numbers, penalty = state.value
    missing = np.ma.getmaskarray(numbers.value) | np.isnan(np.ma.getdata(numbers.value))
    rounded = [float(f"{number:.15g}") for number in np.ma.getdata(numbers.value)]
    plain = replace(state, value=(replace(numbers, value=rounded), penalty))
    info, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](plain)
    return info, [
        replace(t, value=None) if is_na else t for t, is_na in zip(texts, missing, strict=True)
    ]


_COMPACT_FORMS = {
    **DEFAULT_ALTREP_MAP,
    b"deferred_string": _deferred_text,
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
}
