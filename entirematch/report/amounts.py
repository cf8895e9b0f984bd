"""An outcome's figures in its own unit. Those of a yes/no outcome are in percentage points."""

from entirematch.contract.documents import Document
from entirematch.report.effect_rows import recommended
from entirematch.report.figures import ABSENT, fixed, measure, percent, reach, rounded


def amount(outcome: Document, difference: float) -> str:
    """To the same places for all of an outcome's differences."""
    if outcome["binary"]:
        return fixed(100 * difference, 1)
    return rounded(difference, reach(recommended(outcome)))


def unit_of(outcome: Document) -> str:
    return "percentage points" if outcome["binary"] else outcome["unit"] or ""


def with_unit(outcome: Document, difference: float) -> str:
    return f"{amount(outcome, difference)} {unit_of(outcome)}".rstrip()


def mean(outcome: Document, value: float | None) -> str:
    if value is None:
        return ABSENT
    if outcome["over_time"]:  # of changes
        return amount(outcome, value)
    if outcome["binary"]:
        return percent(value, 1)
    return measure(value, max(abs(outcome["mean_treated"]), abs(outcome["mean_control"])))
