"""Cells that stand for something else: those that the user recodes, and those that we guarded."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.reading.columns.cells import Cells, as_strings, as_text, trimmed
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.formula_guard import unguarded


def without_guards(column: pa.ChunkedArray) -> pa.Array:
    cells = column.combine_chunks()
    is_guarded = cells.type == pa.string() and pc.any(pc.starts_with(cells, "'")).as_py()
    return unguarded(cells) if is_guarded else cells


def recoded(name: str, cells: pa.Array, recode: Mapping[str, Any], decimal: str) -> Cells:
    text = trimmed(as_strings(cells)).fill_null("")
    old = trimmed(pa.array(list(recode), pa.string()))
    new = pa.array([as_text(value) for value in recode.values()], pa.string())
    # 99 is also 99.0.
    numbers = parse_numbers(text, decimal if cells.type == pa.string() else ".")
    codes = pa.array(parse_numbers(old, "."))
    by_number = pc.index_in(pa.array(numbers, mask=np.isnan(numbers)), codes)
    unchanged = pa.array(np.arange(len(text), dtype=np.int32) + len(new))
    # A new value may be long, so it is not written out for each of its rows.
    places = pc.coalesce(pc.index_in(text, old), by_number, unchanged).dictionary_encode()
    values = pa.concat_arrays([new, text]).take(places.dictionary)
    with suppress(pa.ArrowInvalid):
        values = pc.if_else(pc.equal(values, ""), None, values).cast(cells.type)
    read = Cells.of(name, values, may_repeat=True)
    return replace(read, codes=read.codes[places.indices.to_numpy()])
