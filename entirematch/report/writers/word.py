"""A document for Word, with real tables and named styles."""

import io
import re
from datetime import UTC, datetime
from typing import Any

from docx.oxml import parse_xml
from docx.shared import Inches

from entirematch.contract.wording import isolated
from entirematch.report.blocks import Block, Check, Heading, Paragraph, Plot, Report, Table
from entirematch.report.plots import canvas
from entirematch.report.writers import word_styles
from entirematch.report.writers.json_document import is_shown, shown_columns
from entirematch.report.writers.word_tables import table_xml

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLES = {"plain": "Normal", "note": "Note", "item": "List Bullet", "reference": "Reference"}


def to_docx(report: Report, template: bytes | None = None) -> bytes:
    """`template` is a Word file, whose styles, page, header and footer are taken."""
    if template is None:
        document = word_styles.blank_document()
    else:
        document = word_styles.from_template(template)
    about = document.core_properties
    about.title = _clean(report.title)[:255]
    about.author = about.last_modified_by = about.comments = about.subject = about.keywords = ""
    about.created = about.modified = datetime.now(UTC)
    body = _Body(document)
    body.paragraph("Note", report.kicker)
    body.paragraph("Title", report.title)
    for block in filter(is_shown, report.all_blocks):
        body.add(block)
    body.paragraph("Source", report.footer)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


class _Body:
    def __init__(self, document: Any) -> None:
        self._document = document
        self._room = word_styles.text_inches(document)
        # Looking a style up by its name each time would take most of a large report's time.
        self._style_ids = {style.name: style.style_id for style in document.styles}

    def add(self, block: Block) -> None:
        match block:
            case Heading():
                heading = self.paragraph(f"Heading {block.level}", block.text)
                heading.paragraph_format.page_break_before = block.starts_page or None
            case Paragraph():
                _add_words(self.paragraph(_STYLES[block.style]), block)
            case Check():
                paragraph = self.paragraph("List Bullet")
                mark = paragraph.add_run(f"{block.severity.capitalize()}: ")
                mark.bold = True
                mark.font.color.rgb = word_styles.TONES[block.severity]
                _add_words(paragraph, block)
            case Table():
                self._table(block)
            case Plot():
                self._plot(block)

    def paragraph(self, style: str, text: str = "") -> Any:
        paragraph = self._document.add_paragraph(_clean(text))
        paragraph._p.style = self._style_ids[style]
        return paragraph

    def _table(self, table: Table) -> None:
        if table.title:
            self.paragraph("Caption", table.title).paragraph_format.keep_with_next = True
        xml = table_xml(shown_columns(table), self._style_ids, self._room)
        self.paragraph("Gap")._p.addprevious(parse_xml(_clean(xml)))

    def _plot(self, plot: Plot) -> None:
        inches = canvas.NARROW if plot.is_narrow else canvas.WIDE
        image = io.BytesIO(canvas.render(plot.prepare(), "png", inches))
        paragraph = self.paragraph("Normal")
        picture = paragraph.add_run().add_picture(image, Inches(self._room * inches / canvas.WIDE))
        picture._inline.docPr.set("descr", _clean(plot.description))
        if plot.text:
            paragraph.paragraph_format.keep_with_next = True
            _add_words(self.paragraph("Note"), plot)


def _clean(text: str) -> str:
    """On one line, with nothing that XML cannot hold."""
    return isolated(_NOT_IN_XML.sub("\ufffd", re.sub(r"[\t\r\n]", " ", text)))


def _add_words(paragraph: Any, block: Paragraph | Check | Plot) -> None:
    if block.lead:
        paragraph.add_run(_clean(f"{block.lead} " if block.text else block.lead)).bold = True
    paragraph.add_run(_clean(block.text))
