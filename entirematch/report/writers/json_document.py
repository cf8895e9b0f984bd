"""A document as JSON, which every client prints. The other writers take their cells from it."""

import math
from typing import Any
from urllib.parse import urlencode

from entirematch.contract.results.document import ShownColumn
from entirematch.contract.wording import isolated
from entirematch.report.blocks import Block, Check, Heading, Paragraph, Plot, Report, Table


def to_json(report: Report) -> dict[str, Any]:
    """The title and the blocks, as `ShownDocument` declares them."""
    blocks = [_shown(block) for block in report.all_blocks if is_shown(block)]
    return {"title": isolated(report.title), "blocks": blocks}


def with_tables(report: Report) -> dict[str, Any]:
    """The same with the tables' unrounded values, as `ReportDocument` declares it."""
    tables = {
        name: {key: list(map(_finite, cells)) for key, cells in columns.items()}
        for name, columns in report.tables().items()
    }
    return to_json(report) | {"tables": tables}


def is_shown(block: Block) -> bool:
    return not isinstance(block, Table) or bool(block.columns and block.rows)


def shown_columns(table: Table) -> list[ShownColumn]:
    rows = table.rows if table.excerpt is None else table.excerpt
    return [
        ShownColumn(
            heading=isolated(column.heading),
            align=column.align,
            minor=column.minor,
            cells=[isolated(column.show(*column.values(row))) for row in rows],
            tones=[column.tone(*column.values(row)) for row in rows],
        )
        for column in table.columns
    ]


def _shown(block: Block) -> dict[str, Any]:
    fields: dict[str, Any]
    match block:
        case Heading():
            fields = {"text": block.text, "level": block.level}
        case Paragraph():
            fields = {"lead": block.lead, "text": block.text, "style": block.style}
        case Table():
            columns = [vars(column) for column in shown_columns(block)]
            fields = {"name": block.name, "text": block.title, "columns": columns}
        case Plot():
            fields = {"name": block.name, "lead": block.lead, "path": _path(block)}
            fields |= {"text": block.text or f"{block.description}."}
        case Check():
            fields = {"code": block.code, "severity": block.severity}
            fields |= {"lead": block.lead, "text": block.text}
    if isinstance(block, Plot | Check):
        fields |= {"outcome": block.outcome, "arm": block.arm}
    fields |= {key: isolated(fields[key]) for key in ("lead", "text") if key in fields}
    return {"type": block.type, "detail": block.detail, **fields}


def _path(plot: Plot) -> str | None:
    if not plot.is_served:
        return None
    chosen = {"outcome": plot.outcome, "arm": plot.arm}
    query = urlencode({key: value for key, value in chosen.items() if value is not None})
    return f"/plots/{plot.name}.svg" + (f"?{query}" if query else "")


def _finite(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
