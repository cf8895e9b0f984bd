"""A document for Word, with real tables and named styles."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches

from entirematch.contract.results.document import ShownColumn
from entirematch.contract.wording import isolated
from entirematch.report.blocks import Check, Heading, Paragraph, Plot, Report, Table
from entirematch.report.plots import canvas
from entirematch.report.writers import word_styles
from entirematch.report.writers.json_document import is_shown, shown_columns

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLES = {"plain": "Normal", "note": "Note", "item": "List Bullet", "reference": "Reference"}
_LETTER_INCHES = 0.079  # in a table, and in the widest font that may stand in for ours
_FEWEST_LETTERS = 18  # on a line of a column of words
_MOST_LETTERS = 70
_SHORT_TABLE = 14  # rows, which are kept on one page


def to_docx(report: Report, template: bytes | None = None) -> bytes:
    """`template` is a Word file, whose styles, page, header and footer are taken."""
    document = (
        word_styles.from_template(template)
        if template is not None
        else word_styles.blank_document()
    )
    about = document.core_properties
    about.title = _clean(report.title)[:255]
    about.author = about.last_modified_by = about.comments = about.subject = about.keywords = ""
    about.created = about.modified = datetime.now(UTC)
    document.add_paragraph(_clean(report.kicker), "Note")
    document.add_paragraph(_clean(report.title), "Title")
    for block in filter(is_shown, report.all_blocks):
        match block:
            case Heading():
                heading = document.add_paragraph(_clean(block.text), f"Heading {block.level}")
                heading.paragraph_format.page_break_before = block.starts_page or None
            case Paragraph():
                _add_words(document.add_paragraph(style=_STYLES[block.style]), block)
            case Check():
                paragraph = document.add_paragraph(style="List Bullet")
                _mark(paragraph.add_run(f"{block.severity.capitalize()}: "), block.severity)
                _add_words(paragraph, block)
            case Table():
                _add_table(document, block)
            case Plot():
                _add_plot(document, block)
    document.add_paragraph(_clean(report.footer), "Source")
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _clean(text: str) -> str:
    return isolated(_NOT_IN_XML.sub("\ufffd", " ".join(re.split(r"[\t\r\n]", text))))


def _add_words(paragraph: Any, block: Paragraph | Check | Plot) -> None:
    if block.lead:
        paragraph.add_run(_clean(f"{block.lead} " if block.text else block.lead)).bold = True
    paragraph.add_run(_clean(block.text))


def _mark(run: Any, severity: str) -> None:
    run.bold = True
    run.font.color.rgb = word_styles.TONES[severity]


def _add_plot(document: Any, plot: Plot) -> None:
    inches = canvas.NARROW if plot.is_narrow else canvas.WIDE
    image = io.BytesIO(canvas.render(plot.prepare(), "png", inches))
    paragraph = document.add_paragraph()
    width = Inches(word_styles.text_inches(document) * inches / canvas.WIDE)
    picture = paragraph.add_run().add_picture(image, width)
    picture._inline.docPr.set("descr", _clean(plot.description))
    if plot.text:
        paragraph.paragraph_format.keep_with_next = True
        _add_words(document.add_paragraph(style="Note"), plot)


def _add_table(document: Any, source: Table) -> None:
    columns = shown_columns(source)
    room = word_styles.text_inches(document)
    is_crowded = sum(_needs(column, _LETTER_INCHES)[0] for column in columns) > room
    letter = _LETTER_INCHES * (word_styles.SMALLER if is_crowded else 1)
    # By id: looking a name up for each cell would take most of a large report's time.
    head, body = (
        document.styles[f"Table {part}{' Small' if is_crowded else ''}"].style_id
        for part in ("Head", "Text")
    )
    if source.title:
        document.add_paragraph(
            _clean(source.title), "Caption"
        ).paragraph_format.keep_with_next = True
    table = word_styles.add_table(document, _column_inches(columns, letter, room))
    count = len(columns[0].cells)
    for place in range(-1, count):
        is_head = place < 0
        row = table.add_row()
        word_styles.keep_whole(row, repeat=is_head)
        for cell, column in zip(row.cells, columns, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = head if is_head else body
            if column.align == "right":
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if is_head or (count <= _SHORT_TABLE and place + 1 < count):
                paragraph.paragraph_format.keep_with_next = True
            run = paragraph.add_run(_clean(column.heading if is_head else column.cells[place]))
            if not is_head and (tone := column.tones[place]):
                _mark(run, tone)
    document.add_paragraph(style="Gap")


def _needs(column: ShownColumn, letter: float) -> tuple[float, float]:
    """The inches in which no figure of a column breaks, and those in which none wraps."""
    longest_word = max(map(len, column.heading.split()), default=0)
    longest_cell = max(map(len, column.cells))
    unbroken = min(longest_cell, _FEWEST_LETTERS) if column.align == "left" else longest_cell
    least = max(min(longest_word, _FEWEST_LETTERS), unbroken)
    wanted = min(max(longest_cell, len(column.heading) // 2), _MOST_LETTERS)
    return 0.11 + letter * least, 0.11 + letter * wanted


def _column_inches(columns: Sequence[ShownColumn], letter: float, room: float) -> list[float]:
    """Figures never wrap. Columns of words share what is left."""
    least, wanted = zip(*(_needs(column, letter) for column in columns), strict=True)
    more = [max(wish - need, 0) for wish, need in zip(wanted, least, strict=True)]
    granted = min(1, max(room - sum(least), 0) / (sum(more) or 1))
    widths = [need + granted * extra for need, extra in zip(least, more, strict=True)]
    return [width * room / sum(widths) for width in widths]
