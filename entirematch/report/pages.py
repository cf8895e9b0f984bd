"""The reports, each one HTML page that needs no other file and runs no script."""

import base64
import hashlib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from entirematch.contract import thresholds
from entirematch.contract.declaring import options_by_path
from entirematch.contract.documents import Document
from entirematch.contract.options.analysis import AnalysisSpec
from entirematch.contract.options.spec import Spec
from entirematch.contract.thresholds import IMBALANCED, size
from entirematch.contract.wording import WHOM, counted, isolated, listed
from entirematch.report import (
    beyond_means,
    effect_rows,
    effect_wording,
    figures,
    methods,
    survival_wording,
    tables,
    verdict,
)
from entirematch.report.amounts import unit_of
from entirematch.report.brief import brief
from entirematch.report.effect_methods import effect_methods
from entirematch.report.equivalence import JudgedSample, judged_samples
from entirematch.report.hidden_bias import has_table_of_bounds
from entirematch.report.labelling import Labelling, labelled
from entirematch.report.outcome_table import (
    contrast_lines,
    lines_over_time,
    outcome_groups,
    subgroup_lines,
)
from entirematch.report.plan_methods import plan_methods
from entirematch.report.plots import canvas
from entirematch.report.plots.effect_plots import interval_plot, outcomes_plot
from entirematch.report.plots.panel_plots import starts_plot
from entirematch.report.plots.plots import NARROW, WIDE, Plots, curves_plot, event_plots
from entirematch.report.recommendation import recommend
from entirematch.report.references import cited_in
from entirematch.report.reported_job import ReportedJob

_TEMPLATES = Path(__file__).parent / "templates"
_STYLE = (_TEMPLATES / "report.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
_LOVE_ROWS_A_PAGE = 25  # two such plots fill a printed page
_OPTIONS = options_by_path(Spec) | options_by_path(AnalysisSpec)

STYLE_SOURCE = f"'sha256-{_STYLE_HASH}'"
POLICY = (
    f"default-src 'none'; img-src data:; style-src {STYLE_SOURCE}; "
    "base-uri 'none'; form-action 'none'"
)


@dataclass(frozen=True)
class Picture:
    source: str
    narrow_source: str | None = None  # redrawn for a phone, where shrinking would be illegible


@dataclass(frozen=True)
class ShownMatch:
    """The job's one match, or one arm's."""

    study: ReportedJob
    judged: JudgedSample
    name: str = ""
    id: str = ""  # added to those of its sections

    @property
    def heading(self) -> str:
        return self.name and f": {self.name}"


def job_report(
    study: ReportedJob,
    outcomes: Sequence[Document],
    finished: datetime | None,
    plot_format: canvas.Format = "svg",
    for_client: bool = False,
) -> str:
    """Render a job's technical report, or its client's report, as HTML."""
    labelling, study, outcomes = labelled(study, outcomes, for_client)
    picture = partial(_picture, plot_format)
    effects = [outcome for outcome in outcomes if outcome["role"] != "placebo"]
    judgement = verdict.verdict(study, effects)
    first_page = brief(study, outcomes, judgement)
    groups = outcome_groups(study, outcomes)
    forest = outcomes_plot(groups)
    paragraphs = [methods.methods(study, effects)]
    if outcomes:
        paragraphs.append(effect_methods(study, outcomes))
    paragraphs.append(plan_methods(study, outcomes))
    shared = {
        "for_client": for_client,
        "study": study,
        "result": study.result,
        "summary": study.summary,
        "finished": finished,
        "brief": first_page,
        "outcomes": outcomes,
        "groups": groups,
        "forest": forest and picture(forest),
        "matches": _matches(study, effects),
        "curves": [(o, picture(curves_plot(study, o))) for o in outcomes if o["survival"]],
        "mean": _mean_format(study),
        "paragraphs": paragraphs,
    }
    if study.panel:
        shared["starts"] = picture(partial(starts_plot, study.panel))
        shared["events"] = [picture(each) for each in event_plots(study, outcomes)]
    if for_client:
        subgroups = [(each, lines) for each in effects if (lines := subgroup_lines(study, each))]
        return _render("client.html", intervals=[], subgroups=subgroups, **shared)
    drawn = first_page.findings if first_page.has_room_for_plots else []
    return _render(
        "job.html",
        intervals=[each.interval and picture(partial(interval_plot, each)) for each in drawn],
        verdict=judgement,
        labels=tables.excerpt(list(labelling.columns.items()), lambda _: 0),
        pictures_of=partial(_match_pictures, plot_format),
        **shared,
    )


def _render(template: str, **context: object) -> str:
    return isolated(_ENVIRONMENT.get_template(template).render(context))


def _matches(study: ReportedJob, effects: Sequence[Document]) -> list[ShownMatch]:
    if not study.arms:
        return [ShownMatch(study, judged_samples(study, effects)[0])]
    found = []
    for number, (arm, own) in enumerate(study.by_arm.items(), 1):
        judged = judged_samples(own, study.outcomes_behind(arm, effects))[0]
        found.append(ShownMatch(own, judged, study.match_name(arm), f"-{number}"))
    return found


def _match_pictures(plot_format: canvas.Format, study: ReportedJob) -> dict[str, object]:
    plots = Plots.of(study)
    picture = partial(_picture, plot_format)
    return _shared_plots(plots, plot_format) | {
        "overlap": picture(plots.named("overlap")),
        "distributions": plots.distributions and picture(plots.named("distributions")),
    }


def comparison_report(
    studies: Sequence[ReportedJob], comparison: Document, plot_format: canvas.Format = "svg"
) -> str:
    """Render a comparison of `studies` as HTML. `comparison` has them in the same order."""
    labelling = Labelling(studies)
    studies, comparison = [labelling.job(each) for each in studies], labelling.document(comparison)
    jobs = [
        {**job, "study": study, "far_apart": beyond_means.far_apart(study)}
        for job, study in zip(comparison["jobs"], studies, strict=True)
    ]
    return _render(
        "comparison.html",
        jobs=jobs,
        warnings=comparison["warnings"],
        covariates=tables.compared_covariates(comparison),
        recommendation=recommend(jobs, any(s.result["outliers"] for s in studies)),
        paragraphs=[methods.methods(study) for study in studies],
        **_shared_plots(Plots([(job["label"], job["study"]) for job in jobs]), plot_format),
    )


def _shared_plots(plots: Plots, plot_format: canvas.Format) -> dict[str, object]:
    rows = plots.love_rows
    step = math.ceil(len(rows) / math.ceil(len(rows) / _LOVE_ROWS_A_PAGE)) if rows else 1
    pages = [rows[start : start + step] for start in range(0, len(rows), step)]
    return {
        "love": [_picture(plot_format, plots.love(page)) for page in pages],
        "love_rows_left_out": plots.love_rows_left_out,
        "boxes": Picture(_data_url(plots.named("propensity"), plot_format, NARROW)),
        "p_values": Picture(_data_url(plots.named("pvalues"), plot_format, NARROW)),
    }


def _picture(plot_format: canvas.Format, drawing: canvas.Drawing) -> Picture:
    narrow = _data_url(drawing, "svg", NARROW) if plot_format == "svg" else None
    return Picture(_data_url(drawing, plot_format, WIDE), narrow)


def _data_url(drawing: canvas.Drawing, plot_format: canvas.Format, inches: float) -> str:
    image = base64.b64encode(canvas.render(drawing, plot_format, inches)).decode()
    return f"data:{canvas.MEDIA_TYPES[plot_format]};base64,{image}"


def _mean_format(study: ReportedJob) -> Callable[[str, float | None], str]:
    """Shares to three places, dates as dates, and the rest to a few significant digits."""
    binary = {row["covariate"] for row in study.result["balance"] if row["binary"]}

    def mean(covariate: str, value: float | None) -> str:
        if value is not None and covariate in study.date_columns:
            return figures.day(value)
        return figures.fixed(value) if covariate in binary else figures.measure(value)

    return mean


def _with_code(message: str) -> Markup:
    """A warning names options between backticks. The reader may use any client, or none."""
    for path, option in _OPTIONS.items():
        if option.in_report:
            message = message.replace(f"`{path}`", option.in_report)
    return Markup(re.sub(r"`([a-z_.]+)`", r"<code>\1</code>", str(escape(message))))


_ENVIRONMENT = Environment(
    loader=FileSystemLoader(_TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.globals.update(
    style=Markup(_STYLE),
    policy=POLICY,
    cited_in=cited_in,
    beyond_means=beyond_means,
    effect_rows=effect_rows,
    effect_wording=effect_wording,
    methods=methods,
    unit_of=unit_of,
    lines_over_time=lines_over_time,
    contrast_lines=contrast_lines,
    has_table_of_bounds=has_table_of_bounds,
    survival_wording=survival_wording,
    tables=tables,
    figures=figures,
    WHOM=WHOM,
    IMBALANCED=IMBALANCED,
    thresholds=thresholds,
)
_ENVIRONMENT.filters.update(
    fixed=figures.fixed,
    whole=figures.whole,
    measure=figures.measure,
    p=figures.p_value,
    percent=figures.percent,
    counted=counted,
    listed=listed,
    grade=verdict.grade,
    size=size,
    with_code=_with_code,
)
