"""The documents of a comparison of jobs: its report, and its summary."""

from collections.abc import Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.results.document import Severity
from entirematch.contract.thresholds import IMBALANCED, POWER, USUAL_CORRELATION
from entirematch.contract.wording import counted
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Check,
    Column,
    Heading,
    Paragraph,
    Report,
    Row,
    Table,
    cut,
    explanation,
    graded_difference,
    sentences,
    words,
)
from entirematch.report.comparison import compare_jobs, job_labels
from entirematch.report.equivalence import TONES, VERDICTS
from entirematch.report.labelling import Labelling, described
from entirematch.report.likeness import far_apart
from entirematch.report.option_names import for_any_reader
from entirematch.report.plots.plots import Plots
from entirematch.report.recommendation import recommend
from entirematch.report.reported_job import ReportedJob
from entirematch.report.sections.balance import love_plots, match_plot
from entirematch.report.sections.match_methods import match_methods
from entirematch.report.sections.methods import as_paragraphs, references

_MATCHES_ACROSS = 6


def in_labels(jobs: Sequence[ReportedJob]) -> list[ReportedJob]:
    """The jobs with one set of labels."""
    labelling = Labelling(jobs)
    return [described(labelling.job(job)) for job in jobs]


def compared_plots(jobs: Sequence[ReportedJob]) -> Plots:
    return Plots(list(zip(job_labels(jobs), jobs, strict=True)))


def comparison_report(jobs: Sequence[ReportedJob]) -> Report:
    comparison = compare_jobs(jobs)
    plots = compared_plots(jobs)
    blocks = [
        *_overview(jobs, comparison),
        Heading("Balance before and after matching"),
        *love_plots(plots),
        match_plot(plots, "propensity"),
        match_plot(plots, "pvalues"),
        *_differences(comparison),
        Heading("Methods"),
    ]
    paragraphs = []
    for job, row in zip(jobs, comparison["jobs"], strict=True):
        paragraphs += (own := as_paragraphs(job, match_methods(job)))
        blocks += [Heading(row["label"], 2), *own]
    blocks += references(paragraphs)
    footer = f"Jobs {', '.join(job.id for job in jobs)}"
    return Report(
        _title(jobs), list(map(for_any_reader, blocks)), kicker="Matching report", footer=footer
    )


def comparison_summary(jobs: Sequence[ReportedJob], comparison: Document) -> Report:
    """What a client prints of a comparison."""
    blocks = [*_overview(jobs, comparison), *_differences(comparison)]
    columns = [words("Match", "label"), words("Job", "id")]
    blocks.append(Table("jobs", comparison["jobs"], columns))
    return Report.summary(_title(jobs), blocks)


def _title(jobs: Sequence[ReportedJob]) -> str:
    return f"Comparison of {counted(len(jobs), 'match', 'matches')}"


def _overview(jobs: Sequence[ReportedJob], comparison: Document) -> Iterator[Block]:
    rows = [
        {**row, "far_apart": [each for match in job.matches for each in far_apart(match)]}
        for row, job in zip(comparison["jobs"], jobs, strict=True)
    ]
    found = recommend(rows, any(job.result["outliers"] for job in jobs))
    yield Paragraph(f"That balance is {found.grade}. {found.balance}", lead=found.headline)
    yield Paragraph(found.sample, lead="Who was dropped.")
    yield Paragraph(found.advice, lead="What to try next.")
    for warning in comparison["warnings"]:
        yield Check(warning["code"], "warning", "", warning["message"], names_options=True)
    columns = [
        words("Match", "match"),
        Column("Treated kept", ("matched_treated", "treated"), figures.out_of),
        Column("Controls used", "matched_controls", figures.whole, minor=True),
        Column("As precise as, in pairs", "pairs", figures.whole),
        Column("Detectable effect", ("detectable_effect", "with_clusters"), _power, minor=True),
        graded_difference("Largest diff.", "max_abs_std_diff"),
        Column("Mean diff.", "mean_abs_std_diff", figures.fixed, minor=True),
        Column(f"Over {IMBALANCED}", "imbalanced_covariates", figures.whole, minor=True),
        Column("Baseline equivalence", "equivalence", tone=TONES.get, align="left", minor=True),
    ]
    table = Table("matches", list(map(_row, comparison["jobs"], jobs)), columns)
    yield table
    in_brackets = f"In brackets it is at an intraclass correlation of {USUAL_CORRELATION}."
    note = sentences(
        "Differences are absolute and standardized, over the covariates matched on. The detectable "
        f"effect is in the outcome’s standard deviations, at {figures.percent(POWER)} power, with "
        "no credit for covariates.",
        in_brackets if any(row["with_clusters"] for row in table.rows) else None,
        "Each difference is the largest in any arm." if jobs[0].substudies else None,
    )
    yield Paragraph(note, style="note")


def _row(compared: Document, job: ReportedJob) -> Row:
    by_correlation = {
        row["intraclass_correlation"]: row["detectable_effect"]
        for row in compared["power"]["by_intraclass_correlation"]
    }
    return {
        **compared,
        "match": compared["label"],
        "pairs": compared["weighted_sample_size"]["pairs"],
        "with_clusters": by_correlation.get(USUAL_CORRELATION),
        "equivalence": VERDICTS[job.result["baseline_equivalence"]["verdict"]],
    }


def _power(effect: float | None, with_clusters: float | None) -> str:
    return figures.two_places(effect) + (f" ({with_clusters:.2f})" if with_clusters else "")


def _differences(comparison: Document) -> Iterator[Block]:
    labels = [job["label"] for job in comparison["jobs"]]
    rows = [
        {"covariate": row["covariate"], "before": row["before"][0], "after": row["after"]}
        | {f"after_{place}": value for place, value in enumerate(row["after"])}
        for row in comparison["covariates"]
    ]
    after = [
        Column(label, f"after_{place}", figures.fixed, tone=_imbalance)
        for place, label in enumerate(labels)
    ]
    yield Heading("Standardized differences")
    yield explanation("“Before” is that of the first match.")
    for start in range(0, len(after), _MATCHES_ACROSS):
        columns = [words("Covariate", "covariate"), Column("Before", "before", figures.fixed)]
        table = Table("differences", rows, columns + after[start : start + _MATCHES_ACROSS])
        which = "covariates that differ most after matching"
        yield from cut(table, lambda row: max(abs(each or 0) for each in row["after"]), which)


def _imbalance(difference: float | None) -> Severity | None:
    """Null is a covariate that the match lacks."""
    return None if difference is None else figures.imbalance(difference)
