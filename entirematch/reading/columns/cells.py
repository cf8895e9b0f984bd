"""A column as its distinct values, so that each is cleaned and parsed once."""

import re
import string
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entirematch.reading.faults import ITEMS_SPELLED_OUT, TableError, listing, quoted, refusal

Mask = NDArray[np.bool_]
Numbers = NDArray[np.float64]

_LOOKS_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_EXACT_INTEGERS = 2**53

# Spelled out, not matched in any case: "Na" and "Nan" are names. So is "None".
USUAL_MISSING = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "#NULL!", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N"]
).union(f".{letter}" for letter in ["", "_", *string.ascii_letters])
SPREADSHEET_ERRORS = frozenset(
    ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#SPILL!", "#CALC!"]
)

_SAMPLE = 10_000
# Below this many values, Python is quicker than setting up a kernel.
_SHORT = 100
_PADDING = " \t\r\n\x00\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"

_FORMULA = r"[\t\r\n]|[\s\x00\pZ]*[-=+@＝＋－＠]"
_SIGNED_NUMBER = r"^ *[-+](\d[\d., ]*|[.,]\d+)([eE][-+]?\d+)?%? *$"


@dataclass(frozen=True)
class Cells:
    name: str
    values: pa.Array
    # Each row's place in `values`, or -1 for a gap.
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, name: str, column: pa.ChunkedArray | pa.Array, may_repeat: bool = False) -> Self:
        """With `may_repeat`, a long column of measurements is spared the search for repeats."""
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        if column.type == pa.string():
            column = trimmed(column)
        if may_repeat and _hardly_repeats(column):
            cells = cls(name, column, np.arange(len(column), dtype=np.int32))
            cells = cells.without(mask(column.is_null()))
        else:
            encoded = column.dictionary_encode()
            cells = cls(name, encoded.dictionary, encoded.indices.fill_null(-1).to_numpy())
        return cells.without(mask(pc.is_nan(cells.values))) if cells.is_float else cells

    @property
    def is_text(self) -> bool:
        return bool(self.values.type == pa.string())

    @property
    def is_float(self) -> bool:
        return bool(self.values.type == pa.float64())

    @cached_property
    def text(self) -> pa.Array:
        return as_strings(self.values)

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def among(self, spellings: Collection[str]) -> Mask:
        if len(self.values) < _SHORT:
            return np.array([text in spellings for text in self.text.to_pylist()], dtype=bool)
        return mask(pc.is_in(self.text, pa.array(list(spellings), pa.string())))

    def is_most(self, which: Mask) -> bool:
        return bool(self.counts[which].sum() > self.counts.sum() / 2)

    def without(self, gaps: Mask) -> Self:
        """With some of the distinct values turned into gaps."""
        if not gaps.any():
            return self
        places = np.where(gaps, -1, np.cumsum(~gaps) - 1).astype(np.int32)
        return type(self)(self.name, self.values.filter(~gaps), self.spread(places, -1))

    def spread(self, by_value: NDArray[Any], gap: Any) -> NDArray[Any]:
        """From one entry a distinct value to one a row."""
        return np.append(by_value, np.array([gap], dtype=by_value.dtype))[self.codes]

    def examples(self, which: Mask) -> str:
        """Such as `"ten" in row 4 and "?" in row 9`."""
        rows = np.flatnonzero(self.spread(which, False))
        shown = [
            f"{quoted(self.text[self.codes[row]].as_py())} in row {row + 1}"
            for row in rows[:ITEMS_SPELLED_OUT]
        ]
        return listing(shown, len(rows))

    def refusal(self, which: Mask, problem: str, advice: str) -> TableError:
        return refusal(f"Column {quoted(self.name)} {problem}: {self.examples(which)}. {advice}")


def _hardly_repeats(column: pa.Array) -> bool:
    if len(column) < 10 * _SAMPLE:
        return False
    sample = column.take(np.arange(0, len(column), len(column) // _SAMPLE))
    return len(sample.unique()) > 0.9 * len(sample)


def mask(flags: pa.Array) -> Mask:
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def matching(text: pa.Array, pattern: str) -> Mask:
    return mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def trimmed(text: pa.Array) -> pa.Array:
    return pc.utf8_trim(text, _PADDING)


def as_strings(values: pa.Array) -> pa.Array:
    """With whole numbers written whole, where Arrow would write 1e+10."""
    text = values.cast(pa.string())
    if values.type != pa.float64():
        return text
    is_whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**53))
    return pc.coalesce(pc.if_else(is_whole, values, None).cast(pa.int64()).cast(pa.string()), text)


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return encodable(str(value))
    if value.is_integer() and abs(value) < _EXACT_INTEGERS:
        return str(int(value))
    # The number 1.234 must not be taken for 1234 among text with decimal commas.
    return f"{value}0" if _LOOKS_GROUPED.fullmatch(str(value)) else str(value)


def encodable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()


def guarded(text: pa.Array) -> pa.Array:
    risky = pc.and_not(
        pc.match_substring_regex(text, f"^(?:{_FORMULA})"),
        pc.match_substring_regex(text, _SIGNED_NUMBER),
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def unguarded(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, f"^'({_FORMULA})", r"\1")
