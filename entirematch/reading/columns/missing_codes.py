"""Finding codes for missing that nobody declared, such as -9 or 999. Any of them may be real."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entirematch.contract.wording import counted
from entirematch.reading.columns.cells import Mask, Numbers
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_options import ColumnOptions
from entirematch.reading.columns.dates import TIMES, days_of
from entirematch.reading.columns.declared import comparable
from entirematch.reading.columns.numbers import PERCENTAGES, under_each_mark
from entirematch.reading.faults import listing, question, quoted

Counts = NDArray[np.intp]

_NINES = [
    *(10.0**length - less for length in range(2, 11) for less in (1, 2, 3)),
    *(round(10**length - part, 2) for length in range(2, 8) for part in (0.1, 0.01)),
]
_OTHER_LONG = [
    *(float(digit * length) for digit in "678" for length in range(2, 11)),
    *(10.0**length - less for length in range(2, 11) for less in (4, 5)),
]
# Codes so usual that a small jump is enough: 97, 98, 99, 999.9, -9 and their kin.
_AS_WRITTEN = np.array([*_NINES, *np.negative(_NINES), -9, -9.9, -9.99])
_USUAL = comparable(_AS_WRITTEN)
_CODES = np.unique(
    [*_USUAL, *_OTHER_LONG, *np.negative(_OTHER_LONG), 7, 8, 9, *range(-9, 0), -111, -1111]
)
# The first and last days of various programs' calendars.
_DATES = [
    *("0001-01-01", "1582-10-14", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31"),
    *("1900-01-01", "1901-01-01", "1904-01-01", "1960-01-01", "1970-01-01", "2099-12-31"),
    *("2999-12-31", "9999-01-01", "9999-09-09", "9999-12-31"),
]
_DAYS = np.array(_DATES, "datetime64[D]").astype(float)


def ask_about_codes(column: Column, may_be_yes_no: bool, options: ColumnOptions) -> None:
    """Ask whether the codes that stand apart mean missing, but for those declared real."""
    rows = _undeclared_codes(column, may_be_yes_no, options.listed("not_missing"))
    if not rows:
        return
    codes = list(rows)
    shown = listing([f"{code} ({counted(count, 'row')})" for code, count in rows.items()])
    verb = "does"
    real = {"It means missing": [], "It is a real value": codes}
    if len(codes) > 1:
        verb = "do"
        real = {"They mean missing": [], "They are real values": codes}
        real |= {f"Only {code} is real": [code] for code in codes}
    choices = {
        label: options.declaring([code for code in codes if code not in kept], kept)
        for label, kept in real.items()
    }
    asked = f"In column {quoted(column.name)}, {verb} {shown} mean missing?"
    raise question("missing_code_unclear", asked, choices)


def _undeclared_codes(column: Column, may_be_yes_no: bool, real: list[str]) -> dict[Any, int]:
    """Count the rows of each code that stands apart, by the code as an option would give it."""
    if column.type == "date":
        days = _codes_apart(np.asarray(column.values), _DAYS, False)
        real_days = days_of(real)
        return {str(np.datetime64(int(d), "D")): n for d, n in days.items() if d not in real_days}
    # Nobody writes a code as a time of day.
    if column.type != "number" or column.note == TIMES:
        return {}
    numbers = np.asarray(column.values)
    if PERCENTAGES in (column.note or ""):
        numbers = (100 * numbers).round(10)
    found = _codes_apart(comparable(numbers), _CODES, may_be_yes_no)
    real_numbers = comparable(under_each_mark(pa.array(real, pa.string())))
    return {
        int(code) if code.is_integer() else float(_AS_WRITTEN[code == _USUAL][0]): count
        for code, count in found.items()
        if code not in real_numbers
    }


def _codes_apart(numbers: Numbers, codes: Numbers, may_be_yes_no: bool) -> dict[float, int]:
    """Count the rows of each of the codes that stands apart from the other values."""
    # Hashing is much the quicker way to learn that a long column has none.
    if not pc.any(pc.is_in(numbers, pa.array(codes))).as_py():
        return {}
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    found: dict[float, int] = {}
    # One code may hide another, as 999 hides the 9 after a scale.
    while len(values) > 2:
        is_code = np.isin(values, codes)
        suspect = _after_a_jump(values, counts, is_code)
        suspect |= _after_a_jump(-values[::-1], counts[::-1], is_code[::-1])[::-1]
        if codes is _CODES:
            suspect |= _negative(values, counts, is_code)
            suspect |= _after_a_scale(values, counts, is_code)
            suspect |= _heaped(values, counts)
        if may_be_yes_no and values[~is_code].tolist() in ([0, 1], [1, 2]):
            suspect |= is_code
        if not suspect.any():
            break
        found.update(zip(values[suspect].tolist(), counts[suspect].tolist(), strict=True))
        values, counts = values[~suspect], counts[~suspect]
    return dict(sorted(found.items()))


def _after_a_jump(values: Numbers, counts: Counts, is_code: Mask) -> Mask:
    """Codes at the top of the sorted values, which a jump separates from the rest."""
    positions = np.arange(len(values))
    for cut in range(max(positions[~is_code].max(initial=0) + 1, 2), len(values)):
        rest = values[:cut]
        # One digit is no sign of a code among few values, or below positive ones.
        if abs(values[cut]) <= 9 and (len(rest) <= 10 or values[cut] < 0):
            continue
        jump = values[cut] - rest[-1]
        span = rest[-1] - rest[0]
        step = np.diff(rest[-10:]).max()
        rows = counts[cut:].sum()
        is_far = jump > span * (1 if len(rest) > 3 else 3)
        is_heap = jump >= 3 * step and rows > max(counts[cut - 1], 2)
        # A usual code needs less of a jump, the more rows it has.
        is_usual = np.isin(values[cut:], _USUAL).any() and len(rest) > 3
        is_clear = jump >= 2 * step or (jump > step and rows > 4 * counts[cut - 1])
        if is_far or is_heap or (is_usual and is_clear and jump * rows >= min(span / 2, 40)):
            return positions >= cut
    return np.zeros(len(values), dtype=bool)


def _negative(values: Numbers, counts: Counts, is_code: Mask) -> Mask:
    """Codes that are the only negative values, unless the others run on into them."""
    negative = values < 0
    answers = values[~negative]
    if len(answers) < 2 or not negative.any() or not is_code[negative].all():
        return np.zeros(len(values), dtype=bool)
    below = counts[negative]
    runs_on = values[negative][-1] >= -3 and answers[0] <= 3
    # A scale around zero, a change of -1, 0 or 1, or the levels of an experiment.
    is_even = answers[-1] == -values[0] or (answers[0] == 0 and answers[-1] <= -2 * values[0])
    is_centered = is_even and (len(below) > 1 or below[0] > counts.sum() / 4)
    is_change = values.tolist() == [-1, 0, 1] and 2 * below[0] > counts[-1]
    is_balanced = counts.min() == counts.max() > 1
    # Gains thin out towards zero, and a few fall past it.
    low = counts[~negative & (values <= answers[-1] / 10)].sum()
    is_tail = len(answers) > 10 and low < counts.sum() / 15 and below.max() <= low + 2
    thins_out = len(below) > 2 and (np.diff(counts[: len(below) + 1]) > 0).all()
    is_real = is_centered or is_change or is_balanced or is_tail or thins_out
    return negative & (not (runs_on and is_real))


def _after_a_scale(values: Numbers, counts: Counts, is_code: Mask) -> Mask:
    """Codes of one digit after a scale whose steps are all used, as 9 is after 1 to 7."""
    on_scale = values == values[0] + np.arange(len(values))
    steps = counts[on_scale]
    rows = counts[~on_scale].sum()
    # Without a 9, only an infrequent 8 is a usual code.
    is_usual = values[-1] == 9 or (values[~on_scale].tolist() == [8] and rows < counts.sum() / 3)
    if values[0] not in (0, 1) or not is_usual or not is_code[~on_scale].all():
        return np.zeros(len(values), dtype=bool)
    # A count thins out before it breaks off.
    is_thin = len(steps) > 2 and steps[-1] < max(counts.sum() / 50, 5)
    is_tail = is_thin and rows < (3 if values[-1] == 9 else 2 * steps[-1])
    is_apart = rows * (values[-1] - values[len(steps) - 1] - 1) >= 3
    return ~on_scale & (len(steps) > 1 and is_apart and not is_tail)


def _heaped(values: Numbers, counts: Counts) -> Mask:
    """Long codes among the real values, but far more frequent: 9999 among incomes."""
    is_long = np.isin(values, _USUAL) & (np.abs(values) > 100)
    others = counts[~is_long & (values != 0)]
    heaped = is_long & (len(others) > 10 and counts > 2 * others.max())
    # Alone, 998 is more often a price.
    return heaped & (np.abs(values[heaped]) % 10 >= 9).any()
