"""What every table of estimates has: the figures of a row, and the columns that show them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from entirematch.contract.documents import Document
from entirematch.report import figures
from entirematch.report.blocks import Column, Paragraph, Row
from entirematch.report.figures import Figure
from entirematch.report.outcome import Outcome

P_VALUE = Column("p", "p_value", figures.p_value, minor=True)
EFFECT_SIZE = Column("Effect size", "effect_size", figures.two_places, minor=True)


def estimate_of(
    outcome: Outcome, row: Document, written: Callable[[float | None], Figure] | None = None
) -> dict[str, Any]:
    """A row of estimates for a table. Its figures are `written`, or else in the outcome's unit."""
    written = written or outcome.amount
    return outcome.identity | {
        "estimator": row["estimator"],
        "unit": outcome.unit or None,
        "estimate": written(row["estimate"]),
        "lower": written(row["lower"]),
        "upper": written(row["upper"]),
        "confidence_level": outcome["confidence_level"],
        "p_value": row["p_value"],
        "warning": None if outcome.is_placebo else row["caution"],
    }


def as_ratio(value: float | None) -> Figure:
    return Figure(value, "∞" if value is None else figures.two_places(value))


def estimate_columns(heading: str, outcomes: Iterable[Outcome]) -> list[Column]:
    """The estimate, marked where a placebo failed, and its interval."""
    levels = {outcome.level for outcome in outcomes}
    estimate = Column(heading, ("estimate", "warning"), _marked)
    if len(levels) == 1:
        return [estimate, Column(f"{levels.pop()} interval", ("lower", "upper"), figures.interval)]
    return [estimate, Column("Interval", ("lower", "upper", "confidence_level"), _at_its_level)]


def placebo_note(rows: Sequence[Row]) -> Iterator[Paragraph]:
    if any(row.get("warning") for row in rows):
        lead = "† A placebo check failed, so this estimate may carry hidden bias."
        yield Paragraph("", lead=lead, style="note")


def _marked(estimate: Figure | None, warning: str | None) -> str:
    return figures.ABSENT if estimate is None else f"{estimate}{'†' if warning else ''}"


def _at_its_level(lower: Figure | None, upper: Figure | None, level: float | None) -> str:
    ends = figures.interval(lower, upper)
    return f"{ends} ({100 * level:g}%)" if level else ends
