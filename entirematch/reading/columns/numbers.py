"""Numbers as people write them: 1,234.5 and 1.234,5 and 1 234,5, with $ or %."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.reading.columns.cells import Cells, Numbers, matching
from entirematch.reading.raw_table import origin_of

_CURRENCY = "[$€£¥₹]"
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "decimal point", ",": "decimal comma"}


@dataclass(frozen=True)
class NumberReading:
    """The numbers of a column's distinct values, and what was assumed to get them."""

    # One for each distinct value; NaN where it is not a number.
    numbers: Numbers
    note: str | None = None
    # Set when a separator could be read two ways, and one was much the likelier.
    assumption: str | None = None


def parse_numbers(text: pa.Array, decimal: str) -> Numbers:
    """Parse text under this decimal mark, with NaN for what is not a number."""
    return _parsed(_bare(text), decimal)


def read_numbers(cells: Cells, decimal: str | None, raw: pa.Table) -> NumberReading:
    """Parse a column under the decimal mark that is declared, else its own, else the file's."""
    plain = None if decimal == "," else _plain_numbers(cells.values)
    if plain is not None and (decimal or not _may_be_grouped(cells.values)):
        return NumberReading(plain)
    text = _bare(cells.values)
    assumption = None
    if not decimal:
        decimal, assumption = _decimal_mark(cells, text, raw)
    numbers = _parsed(text, decimal)
    is_number = ~np.isnan(numbers)
    notes = []
    if _has(text.filter(is_number), decimal) and decimal == ",":
        notes.append(_NAMES[decimal])
    if _has(text.filter(is_number), f"[{_OTHER[decimal]} ']"):
        notes.append("thousands separators")
    percent = is_number & matching(cells.values, r".*[%％]\)?")
    if percent.any():
        if (is_number & ~percent & (numbers != 0)).any():
            raise cells.refusal(
                percent, "has percentages among plain numbers", "Write all one way."
            )
        numbers = np.array([float(f"{number / 100:.15g}") for number in numbers])
        notes.append("percentages as fractions")
    return NumberReading(numbers, "; ".join(notes) or None, assumption)


def _has(text: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def _may_be_grouped(text: pa.Array) -> bool:
    """One value such as 0.5 or 12.25 shows that points are decimal, and one nearly always does."""
    with_point = text.filter(pc.match_substring(text, "."))[:50].to_pylist()
    return bool(with_point) and all(re.fullmatch(_EITHER_WAY, value) for value in with_point)


def _plain_numbers(text: pa.Array) -> Numbers | None:
    try:
        return np.asarray(text.cast(pa.float64()), dtype=np.float64)
    except pa.ArrowInvalid:
        return None


def _bare(text: pa.Array) -> pa.Array:
    """Without currency and percent signs, and with ASCII digits, spaces and minus."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")
        for typeset, typed in (("−", "-"), ("’", "'"), ("∞", "inf")):
            text = pc.replace_substring(text, typeset, typed)
    if _has(text, f"{_CURRENCY}|[%(]"):
        text = pc.replace_substring_regex(text, f" *{_CURRENCY} *| ?%$", "")
        # Accountants put a negative number in brackets.
        text = pc.replace_substring_regex(text, r"^\(([\d.,' ]+)\)$", r"-\1")
    return text


def _pattern(decimal: str) -> str:
    point, group = re.escape(decimal), f"[{_OTHER[decimal]} ']"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else ""
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+{lakhs})"
    return rf"[-+]?(({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?|(?i:inf|infinity))"


def _parsed(text: pa.Array, decimal: str) -> Numbers:
    fits = matching(text, _pattern(decimal))
    digits = pc.replace_substring_regex(text.filter(fits), f"[{_OTHER[decimal]} '+]", "")
    numbers = np.full(len(text), np.nan)
    numbers[fits] = pc.replace_substring(digits, decimal, ".").cast(pa.float64())
    return numbers


def _only_with(text: pa.Array, decimal: str) -> int:
    """How many values make sense with this decimal mark and not with the other."""
    fits, fits_other = (matching(text, _pattern(mark)) for mark in (decimal, _OTHER[decimal]))
    return int((fits & ~fits_other).sum())


def _decimal_mark(cells: Cells, text: pa.Array, raw: pa.Table) -> tuple[str, str | None]:
    own = {decimal: _only_with(text, decimal) for decimal in ".,"}
    unclear = matching(text, _EITHER_WAY)
    if any(own.values()) or not unclear.any():
        return ("," if own[","] > own["."] else "."), None

    elsewhere = _marks_shown(raw)
    delimiter = origin_of(raw).delimiter
    has_comma = _has(text.filter(unclear), ",")
    if delimiter == ";":
        decimal = elsewhere.pop() if len(elsewhere) == 1 else None
    elif not has_comma:
        decimal = "." if elsewhere != {","} else "," if delimiter == "\t" else None
    elif len(elsewhere) == 1:
        decimal = elsewhere.pop()
    else:
        decimal = "." if delimiter == "," and not elsewhere else None
    if decimal is None:
        raise cells.refusal(
            unclear,
            "has numbers whose separator could mark either thousands or decimals",
            'Set `reading.decimal` to "." or ",".',
        )
    if decimal == "." and not has_comma and "," not in elsewhere:
        return decimal, None
    first = np.arange(len(unclear)) == unclear.argmax()
    number = _parsed(text.filter(first), decimal)[0]
    return decimal, (
        f"{cells.examples(first)} was read as {number:g}, taking the file to use a "
        f"{_NAMES[decimal]}. If that is wrong, set `reading.decimal`."
    )


def _marks_shown(raw: pa.Table) -> set[str]:
    """The decimal marks that the table's columns of numbers leave no doubt about."""
    shown = set()
    for column in raw.slice(0, 1000).columns[:200]:
        if column.type == pa.string():
            text = _bare(pc.utf8_trim_whitespace(column.drop_null().combine_chunks()))
            text = text.filter(pc.match_substring_regex(text, r"\d"))
            for decimal in ".,":
                if matching(text, _pattern(decimal)).all() and _only_with(text, decimal):
                    shown.add(decimal)
    return shown
