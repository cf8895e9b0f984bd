"""Times of day and lengths of time. Like dates, they are counted in days."""

import re

import numpy as np

from entirematch.reading.columns.cells import Cells, Numbers, matching

_CLOCK = r"(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([aApP])\.?[mM]\.?)?"


def read_times(cells: Cells) -> Numbers | None:
    """NaN for each distinct value that is no time. None unless most of the column is times."""
    if not cells.is_most(matching(cells.values, _CLOCK)):
        return None
    return np.array([_days(text) for text in cells.values.to_pylist()])


def clock_text(seconds: float) -> str:
    """Such as 07:30:00, or 26:00:00 for more than a day."""
    minutes, microseconds = divmod(round(abs(seconds) * 10**6), 60 * 10**6)
    second = f"{microseconds / 10**6:09.6f}".removesuffix(".000000")
    sign = "-" if seconds < 0 else ""
    return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{second}"


def _days(text: str) -> float:
    if not (found := re.fullmatch(_CLOCK, text, re.A)):
        return np.nan
    sign, hour, minute, second, half = found.groups()
    hours = float(hour)
    if half:
        hours = hours % 12 + (12 if half in "pP" else 0)
    seconds = hours * 3600 + int(minute) * 60 + float(second or 0)
    return (-seconds if sign else seconds) / 86_400
