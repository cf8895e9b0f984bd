"""Numbers as a reader expects to see them."""

import math
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

ABSENT = "–"
VERDICTS = {
    "satisfied": "Satisfied",
    "needs_adjustment": "Needs adjustment",
    "not_satisfied": "Not satisfied",
}


def fixed(value: float | None, digits: int = 3) -> str:
    """Write a number to so many decimal places, with a true minus sign."""
    if value is None:
        return ABSENT
    return f"{value:z,.{digits}f}".replace("-", "−").replace("inf", "∞")


def whole(value: float | None) -> str:
    return fixed(value, 0)


def measure(value: float | None, like: float | None = None) -> str:
    """A quantity to three or four significant digits, or to the places that `like` would get."""
    if not value:
        return fixed(value, 0)
    magnitude = math.floor(math.log10(abs(like or value)))
    if not -5 < magnitude < 12:
        return f"{value:.2e}".replace("-", "−")
    return fixed(value, max(0, 3 - magnitude if magnitude >= 0 else 2 - magnitude))


def rounded(value: float, like: float) -> str:
    """To the places that give `like` three significant digits."""
    magnitude = math.floor(math.log10(abs(like))) if like else 0
    return fixed(value, max(0, 2 - magnitude)) if -5 < magnitude < 12 else measure(value, like)


def reach(estimate: Mapping[str, Any]) -> float:
    """The size of an estimate with its interval, so that all get the same decimal places."""
    return max(abs(estimate[key] or 0.0) for key in ("estimate", "lower", "upper"))


def day(days_since_1970: float) -> str:
    return (date(1970, 1, 1) + timedelta(days=round(days_since_1970))).isoformat()


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else fixed(value)


def p_clause(value: float) -> str:
    """Write "p = 0.012" or "p < 0.001"."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def percent(share: float | None, digits: int = 0) -> str:
    """A share that is neither none nor all is never rounded to 0% or 100%."""
    if share is None:
        return ABSENT
    step = 10.0**-digits
    if 0 < 100 * share < step:
        return f"<{step:g}%"
    if 100 - step < 100 * share < 100:
        return f">{100 - step:g}%"
    return f"{fixed(100 * share, digits)}%"
