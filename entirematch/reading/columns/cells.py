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
    """A dictionary-encoded column: its distinct values, and a code for each row.

    The masks that its methods take and return have an entry for each distinct value, not each row.
    """

    name: str
    values: pa.Array
    # Each row's position in `values`, or -1 where it is missing.
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, name: str, column: pa.ChunkedArray | pa.Array, may_repeat: bool = False) -> Self:
        """Encode a column.

        With `may_repeat`, a long one of measurements may keep repeated values.
        """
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
        """How many rows have each distinct value."""
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def among(self, spellings: Collection[str]) -> Mask:
        """Mark the distinct values that are spelled in one of these ways."""
        if len(self.values) < _SHORT:
            return np.array([text in spellings for text in self.text.to_pylist()], dtype=bool)
        return mask(pc.is_in(self.text, pa.array(list(spellings), pa.string())))

    def is_most(self, which: Mask) -> bool:
        """Whether more than half of the rows that have a value have one of the marked values."""
        return bool(self.counts[which].sum() > self.counts.sum() / 2)

    def without(self, missing: Mask) -> Self:
        """Return the cells with the marked values made missing."""
        if not missing.any():
            return self
        positions = np.where(missing, -1, np.cumsum(~missing) - 1).astype(np.int32)
        return type(self)(self.name, self.values.filter(~missing), self.spread(positions, -1))

    def spread(self, by_value: NDArray[Any], fill: Any) -> NDArray[Any]:
        """Expand an entry for each distinct value to one for each row, with `fill` for missing."""
        return np.append(by_value, np.array([fill], dtype=by_value.dtype))[self.codes]

    def examples(self, which: Mask) -> str:
        """Name the first rows with a marked value, as in `"ten" in row 4 and "?" in row 9`."""
        rows = np.flatnonzero(self.spread(which, False))
        shown = [
            f"{quoted(self.text[self.codes[row]].as_py())} in row {row + 1}"
            for row in rows[:ITEMS_SPELLED_OUT]
        ]
        return listing(shown, len(rows))

    def refusal(self, which: Mask, problem: str, advice: str) -> TableError:
        """Make the error that names this column, the problem, its first rows and the advice."""
        return refusal(f"Column {quoted(self.name)} {problem}: {self.examples(which)}. {advice}")


def _hardly_repeats(column: pa.Array) -> bool:
    if len(column) < 10 * _SAMPLE:
        return False
    sample = column.take(np.arange(0, len(column), len(column) // _SAMPLE))
    return len(sample.unique()) > 0.9 * len(sample)


def mask(flags: pa.Array) -> Mask:
    """Convert Arrow's booleans to NumPy's."""
    return np.asarray(flags.to_numpy(zero_copy_only=False), dtype=bool)


def matching(text: pa.Array, pattern: str) -> Mask:
    """Mark the texts that match the regular expression in full."""
    return mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def trimmed(text: pa.Array) -> pa.Array:
    """Strip padding, including the invisible characters that exports leave."""
    return pc.utf8_trim(text, _PADDING)


def as_strings(values: pa.Array) -> pa.Array:
    """Write values as text, with whole numbers in full where Arrow would write 1e+10."""
    text = values.cast(pa.string())
    if values.type != pa.float64():
        return text
    is_whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**53))
    return pc.coalesce(pc.if_else(is_whole, values, None).cast(pa.int64()).cast(pa.string()), text)


def as_text(value: Any) -> str:
    """Write one Python value as a CSV cell would hold it."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return encodable(str(value))
    if value.is_integer() and abs(value) < _EXACT_INTEGERS:
        return str(int(value))
    # The number 1.234 must not be taken for 1234 among text with decimal commas.
    return f"{value}0" if _LOOKS_GROUPED.fullmatch(str(value)) else str(value)


def clock_text(seconds: float) -> str:
    """Write seconds as 07:30:00, or as 26:00:00 for more than a day."""
    minutes, microseconds = divmod(round(abs(seconds) * 10**6), 60 * 10**6)
    second = f"{microseconds / 10**6:09.6f}".removesuffix(".000000")
    sign = "-" if seconds < 0 else ""
    return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{second}"


def encodable(text: str) -> str:
    """Replace lone surrogates, which JSON allows and UTF-8 does not."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def guarded(text: pa.Array) -> pa.Array:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = pc.and_not(
        pc.match_substring_regex(text, f"^(?:{_FORMULA})"),
        pc.match_substring_regex(text, _SIGNED_NUMBER),
    )
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)


def unguarded(text: pa.Array) -> pa.Array:
    """Take off the apostrophe that `guarded` put on."""
    return pc.replace_substring_regex(text, f"^'({_FORMULA})", r"\1")
