"""Finding the cells that `reading.missing` or `reading.recode` names, however they are written."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.arrays import Ints
from entirematch.reading.columns.cells import Cells, Numbers, as_text, trimmed
from entirematch.reading.columns.numbers import decimal_mark, own_mark, under_each_mark


def positions_in(
    spellings: Sequence[str], cells: Cells, decimal: str | None, raw: pa.Table
) -> Ints:
    """Return for each distinct value the spelling that it matches as text or as a number, or -1."""
    declared = trimmed(pa.array(spellings, pa.string()))
    by_text = pc.index_in(cells.text, declared)
    codes = comparable(under_each_mark(declared))
    numbers = comparable(_numbers(cells, codes, decimal, raw))
    # A spelling such as 9.999 has its second meaning only where no cell has its first.
    is_second = ~np.isin(codes[0], numbers) & ~pc.is_in(declared, cells.text).to_numpy(False)
    wanted = np.where(is_second, codes[1], codes[0])
    by_number = pc.index_in(pa.array(numbers, mask=np.isnan(numbers)), pa.array(wanted))
    return np.asarray(pc.coalesce(by_text, by_number, -1))


def comparable(numbers: Numbers) -> Numbers:
    """Round fractions to single precision, in which -99.9 is exported as -99.9000015."""
    with np.errstate(over="ignore"):
        single = numbers.astype(np.float32).astype(float)
    # Adding zero turns -0.0 into 0.0.
    return np.where(single == np.floor(single), numbers, single) + 0.0


def _numbers(cells: Cells, codes: Numbers, decimal: str | None, raw: pa.Table) -> Numbers:
    """Each distinct value's number, under whichever decimal mark it has."""
    if np.isnan(codes).all():
        return np.full(len(cells.values), np.nan)
    if cells.is_float:
        return np.asarray(cells.values)
    point, comma = under_each_mark(cells.text)
    unclear = (point < comma) | (point > comma)
    are_codes = [np.isin(comparable(numbers[unclear]), codes) for numbers in (point, comma)]
    if not np.any(are_codes):
        return point
    # Where nothing else has a separator, the declared 9999 shows what 9.999 means.
    if (are_codes[0].all() or are_codes[1].all()) and not own_mark(cells.text):
        return point if are_codes[0].all() else comma
    return point if decimal_mark(cells, decimal, raw) == "." else comma


def recoded(cells: Cells, recode: Mapping[str, Any], decimal: str | None, raw: pa.Table) -> Cells:
    """Apply `reading.recode`, in which the empty text stands for an empty cell."""
    positions = positions_in(list(recode), cells, decimal, raw)
    new = pa.array([as_text(value) for value in recode.values()], pa.string())
    unchanged = np.arange(len(positions)) + len(new)
    empty = list(recode).index("") if "" in recode else -1
    by_row = cells.spread(np.where(positions < 0, unchanged, positions), empty)
    # A new value may be long, so it is not written out for each of its rows.
    encoded = pa.array(by_row, mask=by_row < 0).dictionary_encode(null_encoding="encode")
    values = pa.concat_arrays([new, cells.text]).take(encoded.dictionary)
    with suppress(pa.ArrowInvalid):
        values = pc.if_else(pc.equal(values, ""), None, values).cast(cells.values.type)
    read = Cells.of(cells.name, values, may_repeat=True)
    return replace(read, codes=read.codes[encoded.indices.to_numpy()])
