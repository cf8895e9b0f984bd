"""How a report looks in Word. It is all in named styles, so a writer can restyle it at once."""

from collections.abc import Iterable, Sequence
from typing import Any

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor

TEXT_INCHES = 6.9  # of a Letter page, and it fits on A4 too
SMALLER = 7 / 8.5  # the text of a crowded table

_INK, MUTED = RGBColor.from_string("1C2733"), RGBColor.from_string("5A6673")
_TONES = {
    "17734A": ("satisfied",),
    "8F5C00": ("fair", "needs_adjustment"),
    "AB2B23": ("poor", "not_satisfied"),
}
# Size, space before and space after, in points; color; bold.
_PARAGRAPHS = {
    "Normal": (10, 0, 5, _INK, False),
    "Title": (20, 0, 4, _INK, True),
    "Heading 1": (13, 12, 4, _INK, True),
    "Heading 2": (11, 8, 3, _INK, True),
    "List Bullet": (10, 0, 3, _INK, False),
    "Note": (9, 0, 5, MUTED, False),
    "Reference": (9, 0, 3, _INK, False),
    "Table Text": (8.5, 1, 1, _INK, False),
    "Table Head": (8.5, 1, 1, _INK, True),
    "Table Text Small": (7, 1, 1, _INK, False),
    "Table Head Small": (7, 1, 1, _INK, True),
    "Source": (8, 14, 0, MUTED, False),
    "Gap": (4, 0, 0, _INK, False),
}
_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="C9D0D8"'
_TABLE = f"""<w:tblPr {nsdecls("w")}>
  <w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/><w:insideH {_RULE}/></w:tblBorders>
  <w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>
</w:tblPr>"""


def blank_document() -> Any:
    document: Any = Document()
    page = document.sections[0]
    page.left_margin = page.right_margin = (page.page_width - Inches(TEXT_INCHES)) // 2
    page.top_margin = page.bottom_margin = Inches(0.75)
    page.footer_distance = Inches(0.4)
    styles = document.styles
    for name, (size, before, after, color, bold) in _PARAGRAPHS.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        # The template's own fonts and rules would win over those set here.
        for unwanted in style.element.xpath(".//w:rFonts | .//w:pBdr | .//w:contextualSpacing"):
            unwanted.getparent().remove(unwanted)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.color.rgb, font.bold = "Calibri", Pt(size), color, bold
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    hanging = styles["Reference"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Inches(0.3), Inches(-0.3)
    styles.add_style("Report Table", WD_STYLE_TYPE.TABLE).element.append(parse_xml(_TABLE))
    _number_pages(page.footer.paragraphs[0])
    return document


def tone_of(classes: Iterable[str]) -> RGBColor | None:
    found = (color for color, names in _TONES.items() if set(names) & set(classes))
    return next(map(RGBColor.from_string, found), None)


def add_table(document: Any, inches: Sequence[float]) -> Any:
    table = document.add_table(0, len(inches), "Report Table")
    table.autofit = False
    for column, width in zip(table.columns, inches, strict=True):
        column.width = Inches(width)
    return table


def keep_whole(row: Any, repeat: bool) -> None:
    """The row never splits across pages, and may repeat at the top of each."""
    for name in ("w:cantSplit", "w:tblHeader")[: 1 + repeat]:
        row._tr.get_or_add_trPr().append(OxmlElement(name))


def _number_pages(paragraph: Any) -> None:
    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    field = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
    field.append(paragraph.add_run("1")._r)
    paragraph._p.append(field)
