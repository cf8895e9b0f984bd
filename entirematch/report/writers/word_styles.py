"""How a report looks in Word. It is all in named styles, so a writer can restyle it at once."""

from typing import Any

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor

from entirematch.report.writers.word_template import emptied

SMALLER = 7 / 8.5  # the text of a crowded table

_TEXT_INCHES = 6.9  # of a Letter page, and it fits on A4 too
_INK = RGBColor.from_string("1C2733")
_MUTED = RGBColor.from_string("5A6673")
TONES = {
    "passed": RGBColor.from_string("17734A"),
    "note": _MUTED,
    "warning": RGBColor.from_string("8F5C00"),
    "failed": RGBColor.from_string("AB2B23"),
}
# Size, space before and space after, in points; color; bold.
_PARAGRAPHS = {
    "Normal": (10, 0, 5, _INK, False),
    "Title": (20, 0, 4, _INK, True),
    "Heading 1": (13, 12, 4, _INK, True),
    "Heading 2": (11, 8, 3, _INK, True),
    "List Bullet": (10, 0, 3, _INK, False),
    "Caption": (9, 6, 2, _INK, True),
    "Note": (9, 0, 5, _MUTED, False),
    "Reference": (9, 0, 3, _INK, False),
    "Table Text": (8.5, 1, 1, _INK, False),
    "Table Head": (8.5, 1, 1, _INK, True),
    "Table Text Small": (7, 1, 1, _INK, False),
    "Table Head Small": (7, 1, 1, _INK, True),
    "Source": (8, 14, 0, _MUTED, False),
    "Gap": (4, 0, 0, _INK, False),
}
_RULE = 'w:val="single" w:sz="4" w:space="0" w:color="C9D0D8"'
_TABLE = f"""<w:tblPr {nsdecls("w")}>
  <w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/><w:insideH {_RULE}/></w:tblBorders>
  <w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>
</w:tblPr>"""


def blank_document() -> Any:
    """An empty document in our own styles."""
    document: Any = Document()
    page = document.sections[0]
    page.left_margin = page.right_margin = (page.page_width - Inches(_TEXT_INCHES)) // 2
    page.top_margin = page.bottom_margin = Inches(0.75)
    page.footer_distance = Inches(0.4)
    _add_missing_styles(document)
    for name, (*_, color, _) in _PARAGRAPHS.items():
        style = document.styles[name]
        # The fonts and rules that python-docx starts with would win over those set here.
        for unwanted in style.element.xpath(".//w:rFonts | .//w:pBdr | .//w:contextualSpacing"):
            unwanted.getparent().remove(unwanted)
        _set_sizes(style, name)
        style.font.name = "Calibri"
        style.font.color.rgb = color
    _number_pages(page.footer.paragraphs[0])
    return document


def from_template(template: bytes) -> Any:
    """An empty document in a firm's styles. Those that it lacks follow its own font."""
    document = emptied(template)
    _add_missing_styles(document)
    return document


def text_inches(document: Any) -> float:
    """The width between the margins."""
    page = document.sections[-1]
    if None in (page.page_width, page.left_margin, page.right_margin):
        return _TEXT_INCHES
    return float((page.page_width - page.left_margin - page.right_margin) / Inches(1))


def _add_missing_styles(document: Any) -> None:
    styles = document.styles
    normal = styles.default(WD_STYLE_TYPE.PARAGRAPH)
    present = {style.name for style in styles}
    for name in (name for name in _PARAGRAPHS if name not in present):
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style = normal
        _set_sizes(style, name)
        if name == "Reference":
            style.paragraph_format.left_indent = Inches(0.3)
            style.paragraph_format.first_line_indent = Inches(-0.3)
    if "Report Table" not in styles:
        styles.add_style("Report Table", WD_STYLE_TYPE.TABLE).element.append(parse_xml(_TABLE))


def _set_sizes(style: Any, name: str) -> None:
    size, before, after, _, is_bold = _PARAGRAPHS[name]
    style.font.size = Pt(size)
    style.font.bold = is_bold
    spacing = style.paragraph_format
    spacing.space_before = Pt(before)
    spacing.space_after = Pt(after)
    spacing.line_spacing = 1
    spacing.keep_with_next = name.startswith("Heading") or None


def _number_pages(paragraph: Any) -> None:
    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    field = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
    field.append(paragraph.add_run("1")._r)
    paragraph._p.append(field)
