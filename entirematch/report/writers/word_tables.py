"""A table for Word, written as XML: python-docx takes a third of a millisecond for each cell."""

from collections.abc import Mapping, Sequence
from xml.sax.saxutils import escape, quoteattr

from docx.oxml.ns import nsdecls

from entirematch.contract.results.document import Severity, ShownColumn
from entirematch.report.writers.word_styles import SMALLER, TONES

_LETTER_INCHES = 0.079  # in the widest font that may stand in for ours
_FEWEST_LETTERS = 18  # on a line of a column of words
_MOST_LETTERS = 70
_SHORT_TABLE = 14  # rows, which are kept on one page
_TWIPS_AN_INCH = 1440


def table_xml(columns: Sequence[ShownColumn], style_ids: Mapping[str, str], room: float) -> str:
    """A table that is `room` inches wide. A crowded one has smaller text."""
    is_crowded = sum(_needs(column, _LETTER_INCHES)[0] for column in columns) > room
    size = " Small" if is_crowded else ""
    inches = _column_inches(columns, _LETTER_INCHES * (SMALLER if is_crowded else 1), room)
    widths = [round(each * _TWIPS_AN_INCH) for each in inches]

    def row(texts: Sequence[tuple[str, Severity | None]], style: str, stays: bool) -> str:
        settings = f"<w:pStyle w:val={quoteattr(style_ids[style + size])}/>"
        settings += "<w:keepNext/>" if stays else ""
        cells = (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr><w:p><w:pPr>{settings}'
            f'<w:jc w:val="{column.align}"/></w:pPr>{_run(text, tone)}</w:p></w:tc>'
            for column, width, (text, tone) in zip(columns, widths, texts, strict=True)
        )
        repeats = "<w:tblHeader/>" if style == "Table Head" else ""
        return f"<w:tr><w:trPr><w:cantSplit/>{repeats}</w:trPr>{''.join(cells)}</w:tr>"

    count = len(columns[0].cells)
    rows = [row([(column.heading, None) for column in columns], "Table Head", stays=True)]
    for place in range(count):
        texts = [(column.cells[place], column.tones[place]) for column in columns]
        rows.append(row(texts, "Table Text", stays=place + 1 < count <= _SHORT_TABLE))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f"<w:tbl {nsdecls('w')}><w:tblPr>"
        f"<w:tblStyle w:val={quoteattr(style_ids['Report Table'])}/>"
        '<w:tblW w:w="0" w:type="auto"/><w:tblLayout w:type="fixed"/></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _run(text: str, tone: Severity | None) -> str:
    mark = f'<w:rPr><w:b/><w:color w:val="{TONES[tone]}"/></w:rPr>' if tone else ""
    return f'<w:r>{mark}<w:t xml:space="preserve">{escape(text)}</w:t></w:r>'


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
