"""Numbers as people write them: 1,234.5 and 1.234,5 and 1 234,5, with $ or %."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.reading.columns.cells import Cells, Numbers, matching
from entirematch.reading.faults import question, quoted
from entirematch.reading.raw_table import origin_of

_CURRENCY = "[$€£¥₹]"
_EITHER_WAY = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_OTHER = {".": ",", ",": "."}
_MANY = 20
PERCENTAGES = "percentages as fractions"


@dataclass(frozen=True)
class NumberReading:
    """The numbers of a column's distinct values, and a note on how they were written."""

    # One for each distinct value; NaN where it is not a number.
    numbers: Numbers
    note: str | None = None


def parse_numbers(text: pa.Array, decimal: str) -> Numbers:
    """Parse text under this decimal mark, with NaN for what is not a number."""
    return _parsed(_bare(text), decimal)


def under_each_mark(text: pa.Array) -> Numbers:
    """Parse text under the decimal point and under the comma, as two rows.

    A value that fits only one mark has that number in both.
    """
    text = _bare(text)
    point = _plain_numbers(text)
    point = _parsed(text, ".") if point is None else point
    comma = point.copy()
    may_differ = np.isnan(point) | matching(text, _EITHER_WAY)
    comma[may_differ] = _parsed(text.filter(may_differ), ",")
    return np.array([np.where(np.isnan(point), comma, point), comma])


def read_numbers(cells: Cells, decimal: str | None, raw: pa.Table) -> NumberReading:
    """Parse a column under its `decimal_mark`."""
    plain = _plain_numbers(cells.values)
    if plain is not None and not _may_be_grouped(cells.values):
        return NumberReading(plain)
    text = _bare(cells.values)
    decimal = decimal_mark(cells, decimal, raw)
    numbers = _parsed(text, decimal)
    is_number = ~np.isnan(numbers)
    notes = []
    if _has(text.filter(is_number), decimal) and decimal == ",":
        notes.append("decimal comma")
    if _has(text.filter(is_number), f"[{_OTHER[decimal]} ']"):
        notes.append("thousands separators")
    percent = is_number & matching(cells.values, r".*[%％]\)?")
    if percent.any():
        if (is_number & ~percent & (numbers != 0)).any():
            raise cells.refusal(
                percent, "has percentages among plain numbers", "Write all one way."
            )
        numbers = np.array([float(f"{number / 100:.15g}") for number in numbers])
        notes.append(PERCENTAGES)
    return NumberReading(numbers, "; ".join(notes) or None)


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
        for typeset, typed in (("−", "-"), ("–", "-"), ("’", "'"), ("∞", "inf")):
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
    if decimal == "," and not _has(text, r"\."):
        plain = _plain_numbers(pc.replace_substring(text, ",", "."))
        if plain is not None:
            return plain
    fits = matching(text, _pattern(decimal))
    digits = pc.replace_substring_regex(text.filter(fits), f"[{_OTHER[decimal]} '+]", "")
    numbers = np.full(len(text), np.nan)
    numbers[fits] = pc.replace_substring(digits, decimal, ".").cast(pa.float64())
    return numbers


def own_mark(text: pa.Array, must_prevail: bool = False) -> str | None:
    """Return the decimal mark that values such as 0,5 show, if there are enough of them.

    One slip, such as 1,50 among 1,500 and 2,250, must not decide what the rest mean. If they
    `must_prevail` over a declared mark, they must outnumber those that could have either.
    """
    text = _bare(text)
    point, comma = (matching(text, _pattern(mark)) for mark in ".,")
    if not (showing := (point != comma).sum()):
        return None
    unclear = matching(text, _EITHER_WAY).sum()
    if showing <= unclear and (must_prevail or (showing == 1 and unclear >= _MANY)):
        return None
    return "," if comma.sum() > point.sum() else "."


def decimal_mark(cells: Cells, declared: str | None, raw: pa.Table) -> str:
    """Return the column's own decimal mark, else the declared one, else the file's, or else ask."""
    if mark := own_mark(cells.text, must_prevail=bool(declared)) or declared:
        return mark
    text = _bare(cells.text)
    unclear = matching(text, _EITHER_WAY)
    if not unclear.any() or matching(cells.text, r".*[$£¥₹] ?-?\d+,\d{3}\)?").any():
        return "."
    shown = _marks_shown(raw)
    origin = origin_of(raw)
    # A program that writes JSON, or commas between fields, writes decimal points.
    suits_points = origin.delimiter == "," or origin.format not in ("csv", "workbook")
    if suits_points and not _has(text.filter(unclear), ","):
        if shown == {"."} or not (shown or _looks_grouped(text)):
            return "."
    elif len(shown) == 1:
        return shown.pop()
    example = text.filter(unclear)[:1]
    choices = {
        f"{_parsed(example, mark)[0]:g}, with a decimal {name}": {"reading": {"decimal": mark}}
        for mark, name in ((".", "point"), (",", "comma"))
    }
    first = np.arange(len(unclear)) == unclear.argmax()
    asked = f"In column {quoted(cells.name)}, which number is {cells.examples(first)}?"
    raise question("decimal_unclear", asked, choices)


def _looks_grouped(text: pa.Array) -> bool:
    """No way of writing decimals gives both 980 and 2.500."""
    return bool(matching(text, r"-?[1-9]\d{0,2}").any() and matching(text, r".*\.\d\d0").any())


def _marks_shown(raw: pa.Table) -> set[str]:
    """The decimal marks that the table's columns of numbers leave no doubt about."""
    shown = set()
    for column in raw.slice(0, 1000).columns[:200]:
        if column.type == pa.string():
            text = _bare(pc.utf8_trim_whitespace(column.drop_null().combine_chunks()))
            text = text.filter(pc.match_substring_regex(text, r"\d"))
            if (mark := own_mark(text)) and matching(text, _pattern(mark)).all():
                shown.add(mark)
    return shown
