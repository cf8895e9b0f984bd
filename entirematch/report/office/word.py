"""A report for Word. It is the HTML report, converted, so the two cannot say different things."""

import base64
import io
import re
from datetime import UTC, datetime
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches
from lxml import html

from entirematch.report.office import word_styles
from entirematch.report.plots.canvas import DOTS_AN_INCH

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

Element = Any
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLE_OF_TAG = {
    "h1": "Title",
    "h2": "Heading 1",
    "h3": "Heading 2",
    "p": "Normal",
    "li": "List Bullet",
    "figcaption": "Note",
    "footer": "Source",
}
_STYLE_OF_CLASS = {"note": "Note", "kicker": "Note", "reference": "Reference"}
_BOLD = ("b", "dt")
_LETTER_INCHES = 0.079  # in a table, and in the widest font that may stand in for ours
_PLOT_INCHES = 8.0  # a plot of this width fills the page


def to_docx(page: str) -> bytes:
    """Convert an HTML report, whose plots are PNG, to a Word document."""
    root = html.document_fromstring(_NOT_IN_XML.sub("\ufffd", page))
    for narrow in root.find_class("narrow"):  # for phones only
        narrow.drop_tree()
    document = word_styles.blank_document()
    about = document.core_properties
    about.title, about.author, about.comments = root.findtext("head/title")[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    _add_children(document, root.body)
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _add_children(holder: Any, parent: Element) -> None:
    """`holder` is the document, or a cell of a table."""
    for element in parent.iterchildren("*"):
        if element.tag in _STYLE_OF_TAG:
            _add_paragraph(holder, element)
        elif element.tag == "table":
            _add_table(holder, element)
        elif element.tag == "img":
            _add_picture(holder, element)
        elif element.tag == "dl":
            _add_definitions(holder, element)
        elif "pair" in element.classes and element.find("figure") is not None:
            cells = holder.add_table(1, len(element)).rows[0].cells
            for cell, figure in zip(cells, element, strict=True):
                empty = cell.paragraphs[0]._p
                _add_children(cell, figure)
                empty.getparent().remove(empty)
        else:
            _add_children(holder, element)


def _add_paragraph(holder: Any, element: Element) -> Any:
    named = (style for name, style in _STYLE_OF_CLASS.items() if name in element.classes)
    paragraph = holder.add_paragraph(style=next(named, _STYLE_OF_TAG.get(element.tag, "Normal")))
    paragraph.paragraph_format.keep_with_next = "lead" in element.classes or None
    paragraph.paragraph_format.page_break_before = "new-page" in element.classes or None
    _add_text(paragraph, element)
    return paragraph


def _add_definitions(holder: Any, terms: Element) -> None:
    for term in terms.iter("dt"):
        definition = term.getnext()
        if definition.find("*") is not None and not (definition.text or "").strip():
            _add_paragraph(holder, term).paragraph_format.keep_with_next = True
            _add_children(holder, definition)
        else:
            paragraph = _add_paragraph(holder, term)
            paragraph.add_run(": ").bold = True
            _add_text(paragraph, definition)


def _add_text(paragraph: Any, element: Element) -> None:
    """With white space collapsed, as a browser shows it."""
    pieces, after_space = [], True
    for text, owner in _pieces(element):
        text = "\n" if owner.tag == "br" else re.sub(r"[ \t\r\n]+", " ", text)
        if "tag" in owner.classes and owner is not element and (owner.tail or "").strip():
            text += "."  # without its badge, it would run into the next sentence
        if text := text.lstrip(" ") if after_space else text:
            pieces.append((text, owner))
            after_space = text.endswith((" ", "\n"))
    for place, (text, owner) in enumerate(pieces, 1):
        run = paragraph.add_run(text.rstrip(" ") if place == len(pieces) else text)
        tone = word_styles.tone_of(owner.classes)
        if owner.tag in _BOLD or tone:
            run.bold = True
        if tone or owner.tag == "small":
            run.font.color.rgb = tone or word_styles.MUTED


def _pieces(element: Element) -> list[tuple[str, Element]]:
    pieces = [(element.text or "", element)]
    for child in element:
        pieces += [*_pieces(child), (child.tail or "", element)]
    return pieces


def _add_picture(holder: Any, image: Element) -> None:
    content = base64.b64decode(image.get("src").partition(",")[2])
    drawn_inches = int.from_bytes(content[16:20]) / DOTS_AN_INCH  # a PNG's header has its width
    share = 1 if drawn_inches >= _PLOT_INCHES else 0.95 * drawn_inches / _PLOT_INCHES
    paragraph = holder.add_paragraph()
    after = image.getparent().getnext()
    paragraph.paragraph_format.keep_with_next = after is not None and after.tag == "figcaption"
    width = Inches(share * word_styles.TEXT_INCHES)
    picture = paragraph.add_run().add_picture(io.BytesIO(content), width)
    picture._inline.docPr.set("descr", image.get("alt"))


def _add_table(holder: Any, source: Element) -> None:
    rows = list(source.iter("tr"))
    is_crowded = sum(_column_needs(rows, _LETTER_INCHES)[0]) > word_styles.TEXT_INCHES
    widths = _column_inches(rows, _LETTER_INCHES * (word_styles.SMALLER if is_crowded else 1))
    table = word_styles.add_table(holder, widths)
    for place, source_row in enumerate(rows):
        part, row = source_row.getparent().tag, table.add_row()
        word_styles.keep_whole(row, repeat=part == "thead")
        cells, column = row.cells, 0
        is_heading = "group" in source_row.classes
        for element in source_row:
            span, cell = int(element.get("colspan", 1)), cells[column]
            if span > 1:
                cell = cell.merge(cells[column + span - 1])
            paragraph = cell.paragraphs[0]
            style = "TableHead" if part != "tbody" or is_heading else "TableText"
            # By id: looking a name up for each cell would take most of a large report's time.
            paragraph._p.style = f"{style}Small" if is_crowded else style
            if not {"left", "words"} & set(element.classes) and (span > 1 or column):
                paragraph.alignment = (
                    WD_ALIGN_PARAGRAPH.CENTER if span > 1 else WD_ALIGN_PARAGRAPH.RIGHT
                )
            # A short table stays on one page, and a long one keeps a row with its heading.
            if place + 1 < len(rows) and (len(rows) <= 14 or part == "thead" or is_heading):
                paragraph.paragraph_format.keep_with_next = True
            _add_text(paragraph, element)
            column += span
    holder.add_paragraph(style="Gap")


def _column_needs(rows: list[Element], letter: float) -> tuple[list[float], list[float]]:
    """The inches in which no word or figure of a column breaks, and those in which none wraps."""
    count = max(map(len, rows))
    least, wanted = [0.0] * count, [0.0] * count
    for row in (row for row in rows if len(row) == count):
        for column, cell in enumerate(row):
            text = " ".join(" ".join(cell.itertext()).split())
            wraps = cell.tag == "th" or "words" in cell.classes
            unbroken = min(max(map(len, text.split()), default=0), 14) if wraps else len(text)
            least[column] = max(least[column], 0.11 + letter * unbroken)
            if row.getparent().tag != "thead" or not column:
                wanted[column] = max(wanted[column], 0.11 + letter * min(len(text), 70))
    return least, wanted


def _column_inches(rows: list[Element], letter: float) -> list[float]:
    """Figures never wrap. Columns of words share what is left."""
    least, wanted = _column_needs(rows, letter)
    more = [max(wish - need, 0) for wish, need in zip(wanted, least, strict=True)]
    granted = min(1, max(word_styles.TEXT_INCHES - sum(least), 0) / (sum(more) or 1))
    widths = [need + granted * extra for need, extra in zip(least, more, strict=True)]
    return [width * word_styles.TEXT_INCHES / sum(widths) for width in widths]
