"""A firm's Word file, emptied of all but its styles, its page, its headers and its footers."""

import io
import zipfile
from copy import deepcopy
from typing import Any

from docx.opc.constants import CONTENT_TYPE
from docx.opc.part import PartFactory
from docx.oxml.ns import qn
from docx.package import Package
from docx.parts.document import DocumentPart

from entirematch.reading.faults import TableError, refusal

MOST_UNPACKED_BYTES = 50_000_000
_DOTX = "application/vnd.openxmlformats-officedocument.wordprocessingml.template.main+xml"
# Any other part could carry words or pictures from the report that the file once was.
_KEPT_PARTS = ("styles", "numbering", "theme", "fontTable", "settings", "header", "footer")
_OF_REMOVED_PARTS = "w:footnotePr | w:endnotePr | w:trackRevisions | w:documentProtection"

PartFactory.part_type_for[_DOTX] = DocumentPart


def emptied(template: bytes) -> Any:
    """Open a .docx or a .dotx as a document with no text. Raises `TableError` to refuse it."""
    part = _main_part(template)
    part._content_type = CONTENT_TYPE.WML_DOCUMENT_MAIN
    document = part.document
    body = document.element.body
    page = body.get_or_add_sectPr()
    _inherit_headers(page, document.element.sectPr_lst)
    body.clear_content()
    used = set(page.xpath("*/@r:id"))
    for name, relation in list(part.rels.items()):
        kind = relation.reltype.rpartition("/")[2]
        is_unused = kind in ("header", "footer") and name not in used
        if (kind not in _KEPT_PARTS and name not in used) or is_unused:
            del part.rels[name]
    for name, relation in list(part.package.rels.items()):
        if relation.reltype.endswith("/thumbnail"):
            del part.package.rels[name]
    settings = document.settings.element
    for setting in settings.xpath(_OF_REMOVED_PARTS):
        settings.remove(setting)
    return document


def _main_part(template: bytes) -> Any:
    unreadable = refusal(
        "This is not a Word file that can be read. Save it as .docx or .dotx, without macros.",
        "template",
    )
    try:
        with zipfile.ZipFile(io.BytesIO(template)) as archive:
            if sum(each.file_size for each in archive.infolist()) > MOST_UNPACKED_BYTES:
                message = f"Unpacked, a template has at most {MOST_UNPACKED_BYTES // 10**6} MB."
                raise refusal(message, "template", too_large=True)
        part = Package.open(io.BytesIO(template)).main_document_part
    except TableError:
        raise
    except Exception:  # a damaged file can fail in zipfile, zlib, lxml or python-docx
        raise unreadable from None
    if not isinstance(part, DocumentPart) or not part.element.xpath("w:body"):
        raise unreadable
    return part


def _inherit_headers(page: Any, sections: list[Any]) -> None:
    """A section with no header of its own shows that of the one before, such as a cover's."""
    for section in reversed(sections[:-1]):
        for reference in section.xpath("w:headerReference | w:footerReference"):
            kind = reference.tag, reference.get(qn("w:type"))
            if kind not in [(each.tag, each.get(qn("w:type"))) for each in page]:
                page.insert(0, deepcopy(reference))
