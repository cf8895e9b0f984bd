"""What the evaluator chooses when the report is made."""

import io
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from docx.shared import Inches
from scipy.stats import false_discovery_control

from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from entirematch.report.documents import job_report
from entirematch.report.labelling import labelled
from entirematch.report.writers import word
from entirematch.report.writers.json_document import to_json
from tests.support.api import Api, class_of_twenty, problem
from tests.support.browser import SCRIPT
from tests.support.estimates import estimate
from tests.support.kinds import SURVIVAL, study_with
from tests.support.reports import (
    first_page,
    page_of,
    report_of,
    section,
    tables_of,
    word_document,
    words,
)
from tests.support.tables import errors_of

RNG = np.random.default_rng(3)
X = RNG.normal(size=400)
Z = 1 * (RNG.random(400) < 1 / (1 + np.exp(0.3 - 1.5 * X)))
NOISE = RNG.normal(size=(3, 400)) / 2
# The match leaves x unbalanced. So the matched difference and the corrected one are far apart.
DATA = pd.DataFrame({"z": Z, "x": X, "y": 3 * X + Z + NOISE[0], "w": Z / 4 + NOISE[1]})
DATA["before"] = 3 * X + NOISE[2]
SPEC = {"treatment": "z", "covariates": ["x"], "design": {"method": "fixed_ratio"}}


def analyzed(data=DATA, **plan):
    study = Study(data, SPEC | {"plan": {"primary": ["y", "w"]} | plan})
    return study, study.estimate()


@pytest.fixture(scope="module")
def usual():
    return analyzed(placebo=["before"])


def test_an_estimator_chosen_afterwards_leads_and_is_owned_up_to(usual):
    study, result = usual
    matched = [estimate(result, "effect", name) for name in ("y", "w")]
    rows = tables_of(study, estimator="effect")["outcomes"]
    assert [row["estimate"] for row in rows] == [each["estimate"] for each in matched]
    adjusted = false_discovery_control([each["p_value"] for each in matched])
    assert [row["p_adjusted"] for row in rows] == pytest.approx(adjusted)
    first = first_page(study, for_client=True, estimator="effect", sections=[])
    for claim in ("chosen afterwards", "a correction that matters"):
        assert claim in first and claim not in first_page(study)
    [placebo] = tables_of(study, estimator="effect")["placebo_checks"]
    assert placebo["estimate"] == estimate(result, "effect", "before")["estimate"]
    assert (
        f"usual corrected estimate ({estimate(result, 'corrected', 'y')['estimate']:.1f}," in first
    )
    assert "chosen afterwards" not in first_page(study, estimator="corrected")
    assert (
        "Choose `effect`, `adjusted` or `corrected`"
        in errors_of(study.report, estimator="unmatched")["estimator"][0]
    )


def test_no_later_choice_undoes_a_failed_placebo(usual):
    study, result = usual
    left = estimate(result, "effect", "before")["estimate"]
    study, result = analyzed(DATA.assign(hidden=DATA["before"] - left * Z), placebo=["hidden"])
    assert estimate(result, "effect", "hidden")["p_value"] > 0.9
    assert "A placebo check failed" in first_page(study, estimator="effect")


def test_a_planned_estimator_is_recommended_everywhere_and_needs_no_apology():
    study, result = analyzed(estimator="adjusted")
    assert {row["estimator"] for row in result["estimates"] if row["recommended"]} == {"adjusted"}
    assert "chosen afterwards" not in first_page(study)
    methods = section(page_of(study, for_client=True), "Methods")
    assert "the adjusted estimate as the one to report" in methods
    assert "Adjusted estimates come" in methods and "Corrected estimates" not in methods
    assert "in place of the planned adjusted" in first_page(study, estimator="corrected")
    study.estimate(adjust_for=[])
    assert "the corrected estimate stands in for the adjusted" in first_page(study)
    assert "plan.estimator" in errors_of(analyzed, estimator="unmatched")
    assert "plan.primary" in errors_of(analyzed, primary=[], estimator="effect")


def test_a_panel_s_trend_test_does_not_vouch_for_another_estimator():
    data, spec = study_with("panel", rows=200)
    data["y"] = np.random.default_rng(0).normal(size=len(data))
    study = Study(data, spec)
    study.estimate(outcomes=["y"])
    assert "did not clearly change differently" in first_page(study)
    assert "not tested for the unmatched estimate" in first_page(study, estimator="unmatched")
    assert {row["estimator"] for row in tables_of(study, estimator="unmatched")["over_time"]} == {
        "unmatched"
    }


@pytest.mark.parametrize("for_client", [False, True])
def test_sections_can_be_left_out_but_failed_checks_cannot(usual, for_client):
    study, _ = usual
    assert "Clearinghouse" in words(study, for_client)
    assert "Clearinghouse" not in words(study, for_client, omit=["equivalence"])
    bare = page_of(study, for_client, sections=["balance"])
    headings = [each.text for each in bare.iter("h2")]
    assert "Balance before and after matching" in headings and "Methods" not in headings
    assert "may mislead" in section(bare, "How far to trust it")


def test_labels_are_mended_without_a_new_match():
    data, spec = study_with("arms", rows=240)
    labels = {"columns": {"x1": "Agee"}, "arms": {"advice": "Advise"}}
    study = Study(data, spec | {"labels": labels})
    study.estimate(outcomes=["time"], survival=SURVIVAL, labels={"died": "Hird"})
    assert study.result["arms"]["labels"]["advice"] == "Advise"
    assert all(typo in first_page(study) for typo in ("Agee", "Advise", "until “Hird”"))
    mended = {
        "treatment": "Support",
        "columns": {"X1": "Age"},
        "outcomes": {"time": "Search"},
        "units": {"time": "weeks"},
        "events": {"time": "finding a job"},
        "arms": {"advice": "Advice"},
    }
    text = words(study, for_client=True, labels=mended, title=SCRIPT)
    assert not any(typo in text for typo in ("Agee", "Advise", "Hird"))
    for phrase in (
        SCRIPT,
        "“Support”",
        "Search, with Advice",
        "“finding a job”, counting up to 8 weeks",
    ):
        assert phrase in text
    errors = errors_of(study.report, labels={"columns": {"x9": "Age"}, "arms": {"x1": "Age"}})
    assert list(errors) == ["labels.columns", "labels.arms"]
    assert "labels.arms" in errors_of(Study, data, spec | {"labels": {"arms": {"advise": "A"}}})


def test_a_rare_missing_value_is_named_and_does_not_make_the_comparison_misleading():
    data = DATA.assign(x=np.where(Z & (np.cumsum(Z) <= 8), np.nan, NOISE[2]))
    study = Study(data, SPEC)
    [flag] = [row for row in study.result["balance"] if row["covariate"] == "x (missing)"]
    assert flag["after"]["std_diff"] > 0.25
    first = first_page(study)
    assert f"how often “x” is missing ({8 / Z.sum():.1%} against 0.0%)" in first
    assert "only fairly alike" in first and "may mislead" not in first


def test_imputed_values_do_not_count_as_observed():
    is_imputed = np.arange(400) % 4 == 0
    stacked = pd.concat(
        DATA.assign(id=range(400), m=m, x=np.where(is_imputed, NOISE[m], X)) for m in (1, 2)
    )
    study = Study(stacked, SPEC | {"id": "id", "imputation": "m"})
    units = study.match.units.assign(x=np.tile(X, 2))[np.tile(~is_imputed, 2)].query("weight > 0")
    groups = units.groupby(["treated", "draw"])["x"]
    means = groups.mean().groupby("treated").mean()
    [row] = study.result["baseline_equivalence"]["covariates"]
    assert [row["mean_control"], row["mean_treated"]] == pytest.approx(means.tolist())
    assert row["observed_treated"] == groups.size()[1].mean() < 0.8 * Z.sum()
    assert "only on the values that were observed" in words(study, for_client=True)


def firms_template(kind="document"):
    """With a cover that has the only header, words of an earlier report, and few styles."""
    template = docx.Document()
    template.styles["Heading 1"].font.name = "Garamond"
    for name in ("List Bullet", "Caption", "Title"):
        template.styles[name].delete()
    template.sections[0].header.paragraphs[0].text = "The firm's header"
    template.sections[0].footer.paragraphs[0].text = "The firm's footer"
    template.add_comment(template.add_paragraph("SECRET").runs, "SECRET", "SECRET")
    template.add_section().left_margin = Inches(2.5)
    template.core_properties.author = "SECRET"
    saved, changed = io.BytesIO(), io.BytesIO()
    template.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"document.main", f"{kind}.main".encode())
            target.writestr(name, content)
    return changed.getvalue()


@pytest.mark.parametrize("kind", ["document", "template"])
def test_a_word_template_gives_its_styles_and_page_and_none_of_its_text(usual, kind):
    content = word.to_docx(report_of(usual[0], for_client=True), firms_template(kind))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert not any(b"SECRET" in archive.read(name) for name in archive.namelist())
    document = docx.Document(io.BytesIO(content))
    [page] = document.sections
    assert page.header.paragraphs[0].text == "The firm's header"
    assert page.footer.paragraphs[0].text == "The firm's footer"
    assert document.styles["Heading 1"].font.name == "Garamond"
    room = page.page_width - page.left_margin - page.right_margin
    assert document.inline_shapes[0].width == pytest.approx(room, rel=0.001)
    plain = word_document(usual[0], for_client=True)
    assert [each.text for each in document.paragraphs] == [each.text for each in plain.paragraphs]


def test_what_is_no_word_file_is_refused(usual):
    report = report_of(usual[0], for_client=True, sections=[])
    large = io.BytesIO()
    with zipfile.ZipFile(large, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("word/document.xml", bytes(51_000_000))
    for content, reason in [
        (b"", "not a Word file"),
        (b"%PDF-1.7", "not a Word file"),
        (firms_template()[:-200], "not a Word file"),
        (firms_template("macroEnabled"), "without macros"),
        (large.getvalue(), "at most 50 MB"),
    ]:
        with pytest.raises(TableError, match=reason):
            word.to_docx(report, content)


def test_a_link_may_choose_but_only_the_owner_may_reword(keyed_stack):
    api = Api(keyed_stack.url, keyed_stack.keys[0])
    job = api.succeeded(class_of_twenty(covariates=["age"]))
    api.succeeded({"outcomes": ["grade"]}, path=job["links"]["effects"])
    path = f"{job['links']['report']}.txt"
    link = f"?token={api.post(job['links']['self'] + '/share').json()['token']}"
    guest = Api(keyed_stack.url)
    text = guest.get(f"{path}{link}&estimator=effect&sections=methods,power&omit=power").text
    assert "chosen afterwards" in text and "Methods" in text and "can detect\n--" not in text
    problem(guest.post(path + link, json={"title": "Mine"}), 403)
    assert api.post(path, json={"title": "Mine"}).text.startswith("Mine\n")
    assert "sections" in str(problem(api.get(f"{path}?sections=checks"), 422)["errors"])
    files = {"template": ("firm.dotx", firms_template("template"))}
    made = api.post(job["links"]["report_docx"], files=files)
    assert docx.Document(io.BytesIO(made.content)).styles["Heading 1"].font.name == "Garamond"
    rows = pd.read_csv(io.StringIO(api.get(f"{job['links']['estimates']}?estimator=effect").text))
    assert rows.query("recommended == 1")["estimator"].tolist() == ["effect"]


def test_an_earlier_match_that_counted_imputed_values_gives_no_verdict():
    job = Study(*study_with("imputation")).finished().reported()
    job.result["imputation"]["imputed_columns"] = None
    text = str(to_json(job_report(labelled(job))))
    assert "Baseline equivalence is withheld" in text and "atisfied" not in text


def test_a_population_of_controls_keeps_its_name_and_so_do_the_columns():
    data, spec = study_with("arms", rows=240)
    data = data.assign(treated=data["z"].replace("none", "control"), **{"self control": data["x1"]})
    spec |= {"treatment": "treated", "covariates": ["self control"]}
    study = Study(data, spec | {"control_value": "control", "population_arm": "control"})
    methods = section(page_of(study, for_client=True), "Methods")
    assert "members of “control” were matched to k partners" in methods
    assert "(self control)" in methods and "treated" not in methods
