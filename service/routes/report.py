"""Reports and plots, and the page for people at /."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast, get_args

from flask import Response, current_app

from entirematch.contract.wording import listed
from entirematch.report import pages
from entirematch.report.comparison import compare_jobs
from entirematch.report.labelling import Labelling, labelled
from entirematch.report.office import word, workbook
from entirematch.report.plots import canvas
from entirematch.report.plots.canvas import MEDIA_TYPES
from entirematch.report.plots.panel_plots import starts_plot
from entirematch.report.plots.plots import (
    NARROW,
    SIDE_BY_SIDE,
    WIDE,
    ComparisonPlot,
    JobPlot,
    OutcomePlot,
    Plot,
    Plots,
    curves_plot,
    event_plots,
)
from entirematch.report.reported_job import ReportedJob
from entirematch.schemas.requests import ComparisonQuerySchema, PlotQuerySchema, ReportQuerySchema
from entirematch.service.answers.lookup import analyses_of, answered, finished_job
from entirematch.service.problems import Problem
from entirematch.service.routes.blueprint import Blueprint
from entirematch.store.records import Job

blueprint = Blueprint("report", __name__, description="Pages and plots to read, print or embed.")

_PLOT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
# A report that the page fetches with a key opens under the page's policy as well as its own.
_PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
    f"style-src 'self' {pages.STYLE_SOURCE}; base-uri 'none'; form-action 'none'"
)

_images = {
    kind: {"schema": {"type": "string", "format": "binary"}} for kind in MEDIA_TYPES.values()
}
_image = blueprint.doc(responses={200: {"description": "The plot.", "content": _images}})


def _plot_parameters(names: Any) -> list[dict[str, Any]]:
    choices = [("name", "Which plot.", get_args(names)), ("extension", "Its format.", MEDIA_TYPES)]
    return [
        {
            "name": name,
            "in": "path",
            "description": about,
            "schema": {"type": "string", "enum": list(values)},
        }
        for name, about, values in choices
    ]


@blueprint.route("/")
@blueprint.file("text/html")
def get_page() -> Response:
    """Open the page for matching a file without code"""
    response = current_app.send_static_file("index.html")
    response.headers["Content-Security-Policy"] = _PAGE_POLICY
    return response


@blueprint.route("/v1/jobs/<job_id>/report")
@blueprint.arguments(ReportQuerySchema, location="query")
@blueprint.file("text/html")
def get_report(query: dict[str, Any], job_id: str) -> Response:
    """Get the report

    One printable page that needs no other file. It opens with a summary for a client; plots,
    tables, a methods paragraph and references follow. With `audience=client` it is fit to send.
    """
    return _page(_report(finished_job(job_id), "svg", **query))


@blueprint.route("/v1/jobs/<job_id>/report.docx")
@blueprint.arguments(ReportQuerySchema, location="query")
@blueprint.file(word.MEDIA_TYPE)
def get_word_report(query: dict[str, Any], job_id: str) -> Response:
    """Get the report, for Word"""
    job = finished_job(job_id)
    return _document(_report(job, "png", **query), f"report-{job.id[:8]}.docx")


@blueprint.route("/v1/jobs/<job_id>/report.xlsx")
@blueprint.arguments(ReportQuerySchema, location="query")
@blueprint.file(workbook.MEDIA_TYPE)
def get_workbook(query: dict[str, Any], job_id: str) -> Response:
    """Get the report's tables, as an Excel workbook"""
    job = finished_job(job_id)
    for_client = query["audience"] == "client"
    answer = answered(job, for_client)
    content = workbook.to_xlsx(answer.reported(), answer.outcomes(), for_client)
    return _attachment(content, workbook.MEDIA_TYPE, f"tables-{job.id[:8]}.xlsx")


@blueprint.route(
    "/v1/jobs/<job_id>/plots/<name>.<extension>",
    parameters=_plot_parameters(Plot),
)
@blueprint.arguments(PlotQuerySchema, location="query")
@_image
def get_plot(query: dict[str, Any], job_id: str, name: str, extension: str) -> Response:
    """Get one of the report's plots

    `love`: standardized differences. `propensity`: box plots of the score. `pvalues`: p-values
    against uniform quantiles. `overlap`: histograms of the score, with the stratum bounds.
    `distributions`: the numeric covariates that differ most in shape, before and after.
    For a panel, `starts`: who starts when; and `events`: the first four outcomes by event time.
    `survival`: the curves of the first outcome that is the time to an event.
    """
    job = finished_job(job_id)
    return _plot(lambda: _drawing(job, name, **query), Plot, name, extension)


def _outcome_drawing(job: Job, name: str, outcome: str | None, arm: str | None) -> canvas.Drawing:
    field = "survival" if name == "survival" else "over_time"
    chosen = [each for each in answered(job).outcomes() if each[field]]
    chosen = [each for each in chosen if outcome in (None, each["outcome"])]
    chosen = [each for each in chosen if arm in (None, each["arm"])]
    if not chosen:
        detail = f"No such outcome of this job has been analyzed in a way that gives `{name}`."
        raise Problem(404, "plot_not_found", detail)
    _, study, outcomes = labelled(answered(job).reported(), chosen)
    if name == "survival":
        return curves_plot(study, outcomes[0])
    return event_plots(study, outcomes)[0]


def _drawing(job: Job, name: str, outcome: str | None, arm: str | None) -> canvas.Drawing:
    if name in get_args(OutcomePlot):
        return _outcome_drawing(job, name, outcome, arm)
    study = answered(job).reported()
    if name == "starts":
        if study.panel is None:
            raise Problem(404, "plot_not_found", "Only a panel has a plot of starts.")
        return partial(starts_plot, study.panel)
    study = Labelling([study]).job(study)
    if arm is not None and arm not in study.by_arm:
        arms = listed([f"`{each}`" for each in study.by_arm]) or "none"
        raise Problem(404, "plot_not_found", f"The arms that have a match of their own are {arms}.")
    return Plots.of(study if arm is None else study.by_arm[arm]).named(cast(JobPlot, name))


@blueprint.route("/v1/comparison/report")
@blueprint.arguments(ComparisonQuerySchema, location="query")
@blueprint.file("text/html")
def get_comparison_report(query: dict[str, Any]) -> Response:
    """Get a report that compares finished jobs"""
    jobs = _compared(query["jobs"])
    return _page(pages.comparison_report(jobs, compare_jobs(jobs)))


@blueprint.route("/v1/comparison/report.docx")
@blueprint.arguments(ComparisonQuerySchema, location="query")
@blueprint.file(word.MEDIA_TYPE)
def get_word_comparison_report(query: dict[str, Any]) -> Response:
    """Get a report that compares finished jobs, for Word"""
    jobs = _compared(query["jobs"])
    page = pages.comparison_report(jobs, compare_jobs(jobs), "png")
    return _document(page, "comparison.docx")


@blueprint.route(
    "/v1/comparison/plots/<name>.<extension>", parameters=_plot_parameters(ComparisonPlot)
)
@blueprint.arguments(ComparisonQuerySchema, location="query")
@_image
def get_comparison_plot(query: dict[str, Any], name: str, extension: str) -> Response:
    """Get one of the comparison report's plots"""
    jobs = _compared(query["jobs"])
    labels = [row["label"] for row in compare_jobs(jobs)["jobs"]]
    plots = Plots(list(zip(labels, map(Labelling(jobs).job, jobs), strict=True)))
    return _plot(lambda: plots.named(cast(JobPlot, name)), ComparisonPlot, name, extension)


def _report(job: Job, plot_format: canvas.Format, audience: str) -> str:
    for_client = audience == "client"
    analyses = analyses_of(job, "succeeded")
    dated = max(each.finished_at or each.created_at for each in (job, *analyses))
    answer = answered(job, for_client)
    return pages.job_report(answer.reported(), answer.outcomes(), dated, plot_format, for_client)


def _compared(job_ids: list[str]) -> list[ReportedJob]:
    return [answered(finished_job(job_id)).reported() for job_id in job_ids]


def _page(html: str) -> Response:
    return Response(html, mimetype="text/html", headers={"Content-Security-Policy": pages.POLICY})


def _document(html: str, filename: str) -> Response:
    return _attachment(word.to_docx(html), word.MEDIA_TYPE, filename)


def _attachment(content: bytes, media_type: str, filename: str) -> Response:
    response = Response(content, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=filename)
    return response


def _plot(drawing: Callable[[], canvas.Drawing], names: Any, name: str, extension: str) -> Response:
    if name not in get_args(names) or extension not in MEDIA_TYPES:
        detail = f"There is no such plot. Ask for {', '.join(get_args(names))}, as .svg or .png."
        raise Problem(404, "plot_not_found", detail)
    inches = NARROW if name in SIDE_BY_SIDE else WIDE
    image = canvas.render(drawing(), cast(canvas.Format, extension), inches)
    headers = {"Content-Security-Policy": _PLOT_POLICY}
    return Response(image, mimetype=MEDIA_TYPES[extension], headers=headers)
