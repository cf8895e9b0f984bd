"""The effects within subgroups."""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.thresholds import IMBALANCED, size
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Table,
    explanation,
)
from entirematch.report.estimate_tables import P_VALUE, estimate_columns, estimate_of, placebo_note
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import ReportedJob


def subgroups_section(job: ReportedJob) -> Iterator[Block]:
    tables = [_table(job, each, split) for each in job.effects for split in each.splits]
    tables = [table for table in tables if table.rows]
    if not tables:
        return
    yield Heading("Subgroups")
    yield explanation(
        "Subgroups are smaller, and were not matched on their own, so these results are less "
        "certain, and some will differ by chance."
    )
    for table in tables:
        yield table
        yield Paragraph(_test_in_words(table), style="note")
    rows = [row for table in tables for row in table.rows]
    if any(row.get("is_imbalanced") for row in rows):
        limit = f"more than {IMBALANCED} standard deviations"
        yield Paragraph(f"‡ The two groups differ by {limit} in a characteristic.", style="note")
    yield from placebo_note(rows)


def _table(job: ReportedJob, outcome: Outcome, split: Document) -> Table:
    by = split["by"]
    is_planned = bool(job.plan and by in job.plan["subgroups"] and outcome["role"] != "exploratory")
    rows = [_row(outcome, by, level) | {"planned": is_planned} for level in split["levels"]]
    title = outcome.title + (f", in {outcome.unit}," if outcome.unit else "") + f" by {by}"
    columns = [
        Column("Subgroup", ("subgroup", "is_imbalanced", "note"), _name, align="left"),
        *estimate_columns("Effect", [outcome]),
        P_VALUE,
        Column(f"{outcome.groups.treated.heading}: N", "treated", figures.whole, minor=True),
        Column(f"{outcome.groups.control.heading}: N", "controls", figures.whole, minor=True),
        Column("Largest std. diff.", "largest_std_diff", figures.fixed, minor=True),
    ]
    title += " (exploratory)" if job.plan and not is_planned else ""
    return Table("subgroups", rows, columns, title=title)


def _row(outcome: Outcome, by: str, level: Document) -> dict[str, object]:
    place = {"by": by, "level": level["level"], "recommended": True}.items()
    found = next((row for row in outcome["estimates"] if place <= row.items()), None)
    row = outcome.identity | {
        "by": by,
        "subgroup": level["level"],
        "treated": level["treated"],
        "controls": level["controls"],
    }
    if found is None:
        return row | {"note": "too few to compare"}
    is_usual = found["estimator"] == outcome.estimator.name
    return (
        row
        | estimate_of(outcome, found)
        | {
            "p_value_of_equal_effects": found["interaction_p_value"] if is_usual else None,
            "largest_std_diff": level["max_abs_std_diff"],
            "is_imbalanced": size(level["max_abs_std_diff"]) > IMBALANCED,
            "note": None if is_usual else ESTIMATORS[found["estimator"]].noun,
        }
    )


def _name(level: str, is_imbalanced: bool | None, note: str | None) -> str:
    return level + (f" ({note})" if note else "") + (" ‡" if is_imbalanced else "")


def _test_in_words(table: Table) -> str:
    p_values = (row.get("p_value_of_equal_effects") for row in table.rows)
    found = next((p for p in p_values if p is not None), None)
    if found is None:
        return "There are too few units to test whether the effects differ."
    return f"Test that the effect is the same in all: {figures.p_clause(found)}."
