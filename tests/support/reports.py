"""The reports of a study that was run in process, as their readers see them."""

import base64
import io
import re
from unittest import mock

import docx
import openpyxl
from lxml import html

from entirematch.report import pages
from entirematch.report.comparison import compare_jobs
from entirematch.report.office import word, workbook
from entirematch.report.plots import canvas


def without_plots():
    """Drawing is nine tenths of what a report costs, so tests of its words leave it out."""
    return mock.patch.object(canvas, "render", return_value=b"")


def text_of(element):
    return " ".join(" ".join(element.itertext()).split())


def page_of(study, for_client=False):
    """The report's elements. Its plots are blank."""
    with without_plots():
        return html.fromstring(study.report(for_client))


def words(study, for_client=False):
    return text_of(page_of(study, for_client).body)


def plot_labels(report):
    """The texts of all the plots in a report's HTML."""
    plots = (base64.b64decode(plot).decode() for plot in re.findall(r'base64,([^"]+)', report))
    return re.findall(r">([^<]+)</text>", "".join(plots))


def word_document(study, for_client=False):
    job = study.finished(hides_units=for_client)
    page = pages.job_report(job.reported(), job.outcomes(), None, "png", for_client)
    return docx.Document(io.BytesIO(word.to_docx(page)))


def excel_file(study, hides_units=False):
    job = study.finished(hides_units)
    return io.BytesIO(workbook.to_xlsx(job.reported(), job.outcomes(), False))


def excel_book(study, hides_units=False):
    return openpyxl.load_workbook(excel_file(study, hides_units))


def comparison(*studies):
    return compare_jobs([study.finished().reported() for study in studies])


def comparison_words(*studies):
    jobs = [study.finished().reported() for study in studies]
    with without_plots():
        return text_of(html.fromstring(pages.comparison_report(jobs, compare_jobs(jobs))).body)
