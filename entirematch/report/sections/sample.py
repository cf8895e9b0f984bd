"""Who is in the matched sample: those who were dropped, and the clusters that were matched."""

from collections.abc import Iterator

from entirematch.contract.thresholds import size
from entirematch.contract.wording import counted, was
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Row,
    Table,
    cut,
    explanation,
    sentences,
    words,
)
from entirematch.report.checks.of_match import why_dropped
from entirematch.report.figures import whole
from entirematch.report.reported_job import ReportedJob
from entirematch.report.sections.balance import balance_table

_MOST_PROFILED = 12


def sample_section(job: ReportedJob) -> Iterator[Block]:
    for reporter in job.reporters:
        yield from reporter.match_blocks(job)
    if count := job.result["reading"]["rows_left_out"]:
        yield Paragraph(
            f"{counted(count, 'row')} of the data had no treatment or no cluster, and "
            f"{was(count)} left out. No other count includes them."
        )
    for match in job.populations:
        yield from _dropped(match)
    yield from cluster_blocks(job)


def _dropped(match: ReportedJob) -> Iterator[Block]:
    dropped = match.result["dropped_treated"]
    support = match.result["common_support"]
    if not (dropped or support["rules"] or support["dropped_controls"]):
        return
    treated, control = match.groups
    parts = []
    if dropped:
        parts.append(
            f"The match left out {treated.counted(dropped['count'])} {why_dropped(match)}."
        )
    if support["dropped_treated"] or support["dropped_controls"]:
        parts.append(
            "Outside the region of common support, where the groups have nobody alike, were "
            f"{treated.counted(support['dropped_treated'])} and "
            f"{control.counted(support['dropped_controls'])}."
        )
    yield Heading(match.titled("Who was left out"))
    yield Paragraph(sentences(*parts))
    if support["rules"]:
        columns = [
            words("Rule for the study population", "rule"),
            Column(treated.heading, "treated", whole),
            Column(control.heading, "controls", whole),
            Column("Decision", "kept", lambda kept: "Kept" if kept else "Dropped"),
        ]
        yield Table("common_support", match.keyed(support["rules"]), columns)
    if dropped and dropped["profile"]:
        yield from _profile(match)


def _profile(match: ReportedJob) -> Iterator[Block]:
    dropped = match.result["dropped_treated"]
    rows: list[Row] = [
        row | {key: match.mean(row["covariate"], row[key]) for key in ("mean_kept", "mean_dropped")}
        for row in sorted(dropped["profile"], key=lambda row: -size(row["std_diff"]))
    ]
    columns = [
        words("Mean", "covariate"),
        Column(f"{match.summary['matched_treated']:,} kept", "mean_kept"),
        Column(f"{dropped['count']:,} left out", "mean_dropped"),
        Column("Difference, in SDs", "std_diff", figures.std_diff),
    ]
    table = Table("left_out", match.keyed(rows), columns)
    which = "characteristics in which the two differ most"
    yield from cut(table, lambda row: size(row["std_diff"]), which, _MOST_PROFILED)
    kept, lost = (figures.fixed(dropped[f"mean_propensity_{each}"]) for each in ("kept", "dropped"))
    if not match.for_client:
        yield explanation(f"The mean propensity score is {kept} if kept, and {lost} if left out.")


def cluster_blocks(match: ReportedJob) -> Iterator[Block]:
    if not (found := match.result["cluster_match"]):
        return
    yield Heading("Matched clusters")
    yield explanation(
        "Clusters were matched first, on their means. Here each counts once. The other tables are "
        "of their members."
    )
    title = f"Means by {match.result['clusters']['column']}"
    yield from balance_table(match, found["balance"], "cluster_balance", title)
    if not match.hides_units:
        rows = [each | {"controls": ", ".join(each["controls"])} for each in found["sets"]]
        columns = [words("Treated cluster", "treated"), words("Its controls", "controls")]
        table = Table("cluster_sets", rows, columns)
        yield from cut(table, lambda row: row["total_distance"], "sets that lie furthest apart", 40)
