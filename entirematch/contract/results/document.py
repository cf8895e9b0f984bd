"""Results in words, as blocks that a client can print without knowing the kind of study."""

from typing import Annotated, Any, Literal

from entirematch.contract.declaring import about, record

Severity = Literal["passed", "note", "warning", "failed"]  # the least serious first
Text = Annotated[str, "optional"]
Subject = Text | None


@record
class ShownColumn:
    heading: str = about("It may be empty.", "Effect")
    align: Literal["left", "right"] = about("Words stand on the left, and may wrap.")
    minor: bool = about("Whether to leave it out where there is no room for every column.")
    cells: list[str] = about("Its figures as they are shown, one for each row.", ["1,794"])
    tones: list[Severity | None] = about("For each cell, how it is marked, if at all.")


@record
class Block:
    """One part of a document. It has only the fields of its type."""

    type: Literal["heading", "paragraph", "table", "plot", "check"] = about("Its kind.")
    text: str = about(
        "Its words, a table's title, or a plot's caption. They are plain text, and may name "
        "options between backticks."
    )
    detail: bool = about("Whether a short print leaves it out.")
    level: Annotated[int, "optional"] = about("Of a heading: 1, or 2 for one within it.", 1)
    lead: Text = about("Of a paragraph, plot or check: words to stress before `text`, or none.")
    style: Annotated[Literal["plain", "note", "item", "reference"], "optional"] = about(
        "Of a paragraph. An `item` is one of a list."
    )
    name: Text = about("Of a table or a plot.", "outcomes")
    columns: Annotated[list[ShownColumn], "optional"] = about("Of a table.")
    path: Subject = about(
        "Of a plot: where it is served, after the job's own path.", "/plots/love.svg?arm=coaching"
    )
    code: Text = about("Of a check: what was checked, or the code of a warning.", "poor_balance")
    severity: Annotated[Severity, "optional"] = about("Of a check.")
    outcome: Subject = about("Of a plot or a check: the outcome, if it is about just one.")
    arm: Subject = about("Likewise the arm, as the data write it.")


@record
class ShownDocument:
    title: str = about("What it is about.", "A match of 185 treated units")
    blocks: list[Block] = about("In the order in which to show them.")


@record
class ReportDocument(ShownDocument):
    tables: dict[str, dict[str, list[Any]]] = about(
        "The unrounded values of each table, by its name and then by column.",
        {"outcomes": {"outcome": ["re78"], "estimate": [1794.34]}},
    )
