"""Labels, the first page, the references, and the report for Word."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from lxml import html

from entirematch.pipeline.study import Study
from entirematch.report.sections.references import cited_in
from tests.support.api import EXAMPLES, ROOT, papers_spec
from tests.support.browser import CHINESE, MATH, SCRIPT, fits_one_sheet
from tests.support.estimates import estimate
from tests.support.reports import (
    first_page,
    html_of,
    section,
    without_plots,
    word_document,
)
from tests.support.tables import errors_of

LALONDE = pd.read_csv(EXAMPLES / "lalonde.csv")
SPEC = papers_spec("lalonde")


@pytest.fixture(scope="module")
def labelled():
    """A job on a Stata file with labels, some replaced by the spec, and its analysis."""
    file = io.BytesIO()
    data = LALONDE.assign(
        works=(LALONDE["re78"] > 0) * 1, later=LALONDE["re78"].mask(LALONDE["age"] > 40)
    )
    data.to_stata(
        file,
        write_index=False,
        version=118,
        variable_labels={"treat": "Job training", "age": "Age", "educ": CHINESE, "re78": "Pay"},
        value_labels={"treat": {0: "Other workers", 1: "Trainees"}},
    )
    columns = {"age": SCRIPT, "re74": f"{MATH}\x01", "married": "Status", "nodegree": "Status"}
    labels = {
        "control": "Comparison",
        "columns": columns,
        "outcomes": {"works": "In work", "re78": None},
    }
    study = Study(file.getvalue(), SPEC | {"labels": labels, "treated_value": 1})
    request = {"outcomes": ["re78", "works", "later", "age"], "labels": {"later": "Pay, if young"}}
    return study, study.estimate(**request)


def text_of(element):
    return " ".join(element.text_content().split())


def page_of(study):
    with without_plots():
        return html.fromstring(html_of(study).replace("\x01", "\ufffd"))


def test_the_first_page_answers_a_clients_questions_in_labels(labelled):
    study, analysis = labelled
    page = page_of(study)
    first = page.get_element_by_id("brief")
    pay, works = (estimate(analysis, "corrected", name) for name in ("re78", "works"))
    for statement in [
        "What difference did “Job training” make to “Pay”, “In work” and “Pay, if young”, for",
        f"in {SCRIPT}, {CHINESE}, race, Status (married), Status (nodegree),",
        "Trainees (treated)185116 Comparison (controls)429221",
        f"Pay: an estimated {pay['estimate']:,.0f} higher",
        f"to {pay['upper']:,.0f} higher.",
        f"In work: an estimated {100 * works['estimate']:.1f} percentage points higher",
        "They concern 116 of the 185 treated.",
        "“Pay, if young” is missing for",
        f"{SCRIPT}: not an effect",
        "call for statistical adjustment",
        "low power",
    ]:
        assert statement in text_of(first)
    assert [len(first.findall(f".//{tag}")) for tag in ("img", "table", "code")] == [0, 1, 0]
    assert page.find(".//script") is None
    assert f"{CHINESE} " in section(page, "Balance before and after matching")
    assert "Variable-ratio matching with fine" in section(page, "References")


def test_the_first_page_fits_one_printed_page(browser, labelled):
    assert fits_one_sheet(browser, html_of(labelled[0]))


def test_word_gets_the_same_tables_as_tables_and_the_same_plots(labelled):
    study, _ = labelled
    page, document = page_of(study), word_document(study)
    wanted = [[text_of(cell) for cell in row] for row in page.xpath("//tbody/tr")]
    tables = document.tables
    rows = [[" ".join(cell.text.split()) for cell in row.cells] for t in tables for row in t.rows]
    assert len(wanted) > 60 and [row for row in wanted if row not in rows] == []
    assert len(document.inline_shapes) == len(page.findall(".//img"))
    styled = {paragraph.text: paragraph.style.name for paragraph in document.paragraphs}
    assert styled["Job training: a matched comparison"] == "Title"
    assert styled["References"] == "Heading 1" and styled[SCRIPT] == "Heading 2"


def test_a_label_stays_with_the_analysis_that_gave_it():
    study = Study(LALONDE, SPEC)
    study.estimate(outcomes=["re78", "age"], labels={"re78": "Pay, if young"})
    study.estimate(outcomes=["re78"])
    first = text_of(page_of(study).get_element_by_id("brief"))
    assert "re78: an estimated" in first and "if young" not in first
    assert "age: not an effect" in first
    errors = errors_of(study.estimate, outcomes=["re78"], labels={"re87": "Pay"})
    assert "re87" in errors["labels"][0]
    errors = errors_of(Study, LALONDE, SPEC | {"labels": {"columns": {"agee": "Age"}}})
    assert 'Did you mean "age"' in errors["labels.columns"][0]


def test_every_work_that_the_methods_can_cite_has_a_reference():
    patterns = (
        "entirematch/report/sections/*methods.py",
        "entirematch/studies/*/report.py",
        "entirematch/studies/*/wording.py",
        "entirematch/matching/designs/*.py",
        "entirematch/contract/estimators.py",
    )
    source = "".join(path.read_text() for pattern in patterns for path in ROOT.glob(pattern))
    source = re.sub(r'""".*?"""', "", source, flags=re.S)  # no report prints a docstring
    cited = re.findall(r".{0,40}[a-z] \(?(?:19|20)\d\d\)", source)
    assert len(cited) >= 10 and [each for each in cited if not cited_in([each])] == []


def test_the_first_page_claims_no_robustness_from_a_biased_difference():
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    treated = rng.random(400) < 1 / (1 + np.exp(0.3 - 2 * x))
    data = {"t": 1 * treated, "x": x, "y": 5 * x + treated + rng.normal(size=400) / 10}
    spec = {"treatment": "t", "covariates": ["x"], "design": {"method": "fixed_ratio"}}
    study = Study(pd.DataFrame(data), spec)
    result = study.estimate(outcomes=["y"])
    [found] = result["outcomes"]
    assert estimate(result, "effect")["estimate"] > 2 * estimate(result, "corrected")["lower"] > 0
    assert found["sensitivity"]["mean"]["critical_gamma_two_sided"] > 2
    assert "multiply the odds" in first_page(study)
    assert "multiply the odds" not in first_page(study, estimator="effect")
