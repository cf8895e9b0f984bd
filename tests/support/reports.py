"""The reports of a study that was run in process, as their readers see them."""

import base64
import io
import re
from unittest import mock

import docx
import openpyxl
from lxml import html

from entirematch.report.comparison import compare_jobs
from entirematch.report.comparison_report import comparison_report, in_labels
from entirematch.report.plots import canvas
from entirematch.report.writers import json_document, word, workbook
from entirematch.report.writers.html import to_html


def without_plots():
    """Drawing is nine tenths of what a report costs, so tests of its words leave it out."""
    return mock.patch.object(canvas, "render", return_value=b"")


def text_of(element):
    return " ".join(" ".join(element.itertext()).split())


def report_of(study, for_client=False, **options):
    return study.report(audience="client" if for_client else "analyst", **options)


def html_of(study, for_client=False, **options):
    return to_html(report_of(study, for_client, **options))


def page_of(study, for_client=False, **options):
    """The report's elements. Its plots are blank."""
    with without_plots():
        return html.fromstring(html_of(study, for_client, **options))


def words(study, for_client=False, **options):
    return text_of(page_of(study, for_client, **options).body)


def first_page(study, for_client=False, **options):
    return text_of(page_of(study, for_client, **options).get_element_by_id("brief"))


def section(page, heading):
    """The words of a page from this heading to the next."""
    [start] = [each for each in page.iter("h2") if each.text == heading]
    parts = []
    for element in start.itersiblings():
        if element.tag == "h2":
            break
        parts.append(text_of(element))
    return " ".join(parts)


def tables_of(study, for_client=False, **options):
    """Each table's rows, with their unrounded values."""
    tables = json_document.with_tables(report_of(study, for_client, **options))["tables"]
    return {
        name: [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        for name, table in tables.items()
    }


def plot_labels(report):
    """The texts of all the plots in a report's HTML."""
    plots = (base64.b64decode(plot).decode() for plot in re.findall(r'base64,([^"]+)', report))
    return re.findall(r">([^<]+)</text>", "".join(plots))


def word_document(study, for_client=False, template=None, **options):
    content = word.to_docx(report_of(study, for_client, **options), template)
    return docx.Document(io.BytesIO(content))


def excel_file(study, hides_units=False):
    return io.BytesIO(workbook.to_xlsx(study.finished(hides_units).report()))


def excel_book(study, hides_units=False):
    return openpyxl.load_workbook(excel_file(study, hides_units))


def _compared(studies):
    return in_labels([study.finished().reported() for study in studies])


def comparison(*studies):
    return compare_jobs(_compared(studies))


def comparison_words(*studies):
    with without_plots():
        return text_of(html.fromstring(to_html(comparison_report(_compared(studies)))).body)
