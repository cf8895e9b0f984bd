"""An outcome's figures in its own unit. Those of a yes/no outcome are in percentage points."""

from entirematch.contract.documents import Document
from entirematch.report.effect_rows import recommended
from entirematch.report.figures import ABSENT, fixed, measure, percent, reach, rounded


def amount(outcome: Document, difference: float) -> str:
    """Write a difference, to the same decimal places as the outcome's others."""
    if outcome["binary"]:
        return fixed(100 * difference, 1)
    return rounded(difference, reach(recommended(outcome)))


def unit_of(outcome: Document) -> str:
    return "percentage points" if outcome["binary"] else outcome["unit"] or ""


def with_unit(outcome: Document, difference: float) -> str:
    return f"{amount(outcome, difference)} {unit_of(outcome)}".rstrip()


def mean(outcome: Document, value: float | None) -> str:
    """Write a group's mean: as a percentage for a yes/no outcome, and a change for a panel."""
    if value is None:
        return ABSENT
    if outcome["over_time"]:  # of changes
        return amount(outcome, value)
    if outcome["binary"]:
        return percent(value, 1)
    return measure(value, max(abs(outcome["mean_treated"]), abs(outcome["mean_control"])))
