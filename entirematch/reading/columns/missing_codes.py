"""Finding codes for missing that nobody declared, such as -9 or 999. Any of them may be real."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entirematch.reading.columns.cells import Mask, Numbers
from entirematch.reading.columns.column import Column

Counts = NDArray[np.intp]

_LONG = [
    *(float(digit * length) for digit in "6789" for length in range(2, 11)),
    *(10.0**length - less for length in range(2, 11) for less in range(2, 6)),
    *(round(10**length - part, 2) for length in range(2, 8) for part in (0.1, 0.01)),
]
_CODES = np.unique([7, 8, 9, *_LONG, *range(-9, 0), *np.negative(_LONG), -111, -1111])
# The first and last days of various programs' calendars.
_DATES = [
    *("0001-01-01", "1582-10-14", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31"),
    *("1900-01-01", "1901-01-01", "1904-01-01", "1960-01-01", "1970-01-01", "2099-12-31"),
    *("2999-12-31", "9999-01-01", "9999-09-09", "9999-12-31"),
]
_DAYS = np.array(_DATES, "datetime64[D]").astype(float)


def codes_apart(column: Column, may_be_yes_no: bool) -> dict[float, int]:
    """Count the rows of each value that looks like a code, and stands apart from the others."""
    if column.type not in ("number", "date"):
        return {}
    is_date = column.type == "date"
    codes = _DAYS if is_date else _CODES
    # Hashing is much the quicker way to learn that a long column has none.
    if not pc.any(pc.is_in(column.values, pa.array(codes))).as_py():
        return {}
    values, counts = np.unique(column.values[~column.is_missing], return_counts=True)
    found: dict[float, int] = {}
    # One code may hide another, as 999 hides the 9 after a scale.
    while True:
        is_code = np.isin(values, codes)
        suspect = _above(values, counts, is_code)
        may_be_low = is_code & (is_date | (values < 0) | (values > 100))
        suspect |= _above(-values[::-1], counts[::-1], may_be_low[::-1])[::-1]
        if not is_date:
            suspect |= _out_of_scale(values, counts, is_code) | _heaped(values, counts, is_code)
        if may_be_yes_no and not is_date:
            suspect |= _beside_yes_and_no(values, is_code)
        if not suspect.any():
            return dict(sorted(found.items()))
        found.update(zip(values[suspect].tolist(), counts[suspect].tolist(), strict=True))
        values, counts = values[~suspect], counts[~suspect]


def _above(values: Numbers, counts: Counts, is_code: Mask) -> Mask:
    """Codes at the top of the sorted values, which a jump separates from the rest."""
    positions = np.arange(len(values))
    for cut in range(max(positions[~is_code].max(initial=0) + 1, 2), len(values)):
        rest, jump = values[:cut], values[cut] - values[cut - 1]
        span = (rest[-1] - rest[0]) * (1 if len(rest) > 3 else 3)
        is_far = jump > span and (abs(values[cut]) > 9 or len(rest) > 10)
        is_apart = counts[cut:].sum() > 1 and jump >= 3 * np.diff(rest[-10:]).max()
        # A real tail thins out before it breaks off.
        is_thin = counts[cut - 1] < 3 and abs(values[cut]) <= 9
        if is_far or (is_apart and not is_thin):
            return positions >= cut
    return np.zeros(len(values), dtype=bool)


def _out_of_scale(values: Numbers, counts: Counts, is_code: Mask) -> Mask:
    """Short codes close to the answers: 9 after a scale of 1 to 7, or -1 among amounts."""
    negative, answers = values < 0, values[(values >= 0) & ~(is_code & (values > 9))]
    suspect = np.zeros(len(values), dtype=bool)
    if len(answers) < 2:
        return suspect
    if negative.any() and is_code[negative].all():
        is_mirrored = values[0] == -answers[-1]
        skips_zero = answers[0] > 0 and counts[negative].sum() > 1 and counts[~negative][0] > 2
        is_cut_off = values[negative][-1] <= -7 or skips_zero
        is_amount = answers[-1] >= -20 * values[0] or (answers % 1 > 0).mean() > 0.5
        # Gains thin out towards zero, and a few fall just past it.
        low = counts[~negative & (values <= answers[-1] / 10)].sum()
        is_near = len(answers) > 10 and answers[0] - values[negative][-1] <= 4
        is_tail = is_near and low < counts.sum() / 15 and counts[negative].max() <= 2 * low + 2
        suspect |= negative & (not (is_mirrored or is_tail) and (is_cut_off or is_amount))
    # The scale's steps are all used, up to a first one that is not.
    steps = answers[answers == answers[0] + np.arange(len(answers))]
    beyond = np.isin(values, answers[len(steps) :])
    if answers[0] in (0, 1) and answers[-1] == 9 and len(steps) > 1 and is_code[beyond].all():
        weight = counts[beyond].sum() * (9 - steps[-1] - 1)
        suspect |= beyond & (weight >= 3 and counts[values == steps[-1]][0] >= 5)
    return suspect


def _beside_yes_and_no(values: Numbers, is_code: Mask) -> Mask:
    """Any code beside 0 and 1, or 1 and 2, however often it occurs."""
    return is_code & (values[~is_code].tolist() in ([0, 1], [1, 2]))


def _heaped(values: Numbers, counts: Counts, is_code: Mask) -> Mask:
    """Long codes among the real values, but far more frequent: 9999 among incomes."""
    others = counts[~is_code & (values != 0)]
    return is_code & (np.abs(values) > 100) & (len(others) > 10 and counts > 2 * others.max())
