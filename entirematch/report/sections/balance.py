"""The balance of a match: its plots, its table, and the differences beyond means."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import FAR_APART, IMBALANCED, size
from entirematch.contract.wording import counted
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Plot,
    Row,
    Table,
    cut,
    explanation,
    graded_difference,
    words,
)
from entirematch.report.figures import fixed, p_clause, two_places
from entirematch.report.likeness import term_in_words
from entirematch.report.plots.distribution_plots import numeric_covariates
from entirematch.report.plots.plots import MatchPlot, Plots
from entirematch.report.reported_job import ReportedJob

DEVIATIONS = {
    "pooled": "the pooled standard deviation before matching",
    "average": "the root mean of the two groups' variances before matching",
    "treated": "the treated group's standard deviation before matching",
}
_LOVE_ROWS_A_PAGE = 25  # two such plots fill a printed page
# What each shows, its name in a caption, and how to read it.
_CAPTIONS: dict[MatchPlot, tuple[str, str, str]] = {
    "love": (
        "Love plot of absolute standardized differences",
        "Love plot.",
        "How far apart the two groups are in each characteristic, in standard deviations. Within "
        "the shaded band is good.",
    ),
    "propensity": (
        "Box plots of the propensity score",
        "Propensity scores.",
        "The estimated chance of being in the first group. After a good match the two boxes line "
        "up. They are weighted by the match.",
    ),
    "pvalues": (
        "Covariate p-values against uniform quantiles",
        "Against a randomized trial.",
        "Points on or above the line mean balance at least as good as randomization would give, "
        "on the observed covariates only.",
    ),
    "overlap": (
        "Histograms of the propensity score in the two groups",
        "Overlap.",
        "One group is above the axis and the other below; the pale parts were not matched. Any "
        "dashed lines are the bounds of strata.",
    ),
    "distributions": (
        "Histograms of covariates before and after matching",
        "Distributions.",
        "The numeric covariates that differ most in shape after matching. Equal means can hide "
        "different shapes. The outer bars hold the extremes.",
    ),
}


def balance_section(match: ReportedJob) -> Iterator[Block]:
    yield Heading(match.titled("Balance before and after matching"))
    plots = Plots.of(match)
    yield from love_plots(plots)
    if not match.for_client:
        names: list[MatchPlot] = ["propensity", "pvalues", "overlap"]
        names += ["distributions"] if numeric_covariates(match) else []
        yield from (match_plot(plots, name, match.arm) for name in names)
    yield from balance_blocks(match, with_means_before=True)


def match_plot(plots: Plots, name: MatchPlot, arm: str | None = None) -> Plot:
    description, lead, text = _CAPTIONS[name]
    return Plot(
        name,
        partial(plots.named, name),
        description=description,
        lead=lead,
        text=text,
        arm=arm,
        is_narrow=name in ("propensity", "pvalues"),
    )


def love_plots(plots: Plots) -> Iterator[Block]:
    """The Love plot, cut into pieces that fit a page."""
    rows = plots.love_rows
    step = math.ceil(len(rows) / math.ceil(len(rows) / _LOVE_ROWS_A_PAGE)) if rows else 1
    description, lead, text = _CAPTIONS["love"]
    for start in range(0, len(rows), step):
        prepare = partial(plots.love, rows[start : start + step])
        yield Plot("love", prepare, description=description, is_served=False)
    if left_out := plots.love_rows_left_out:
        text += f" It leaves out the {counted(left_out, 'best-balanced covariate')}."
    yield Paragraph(text, lead=lead, style="note", explains=True)


def balance_blocks(match: ReportedJob, with_means_before: bool = False) -> Iterator[Block]:
    """The balance table with its notes, and the differences beyond means."""
    rows = list(match.result["balance"])
    if score := match.result["propensity"]["balance"]:
        rows.append(score | {"covariate": "Propensity score", "matched_on": None})
    yield from balance_table(match, rows, "balance", "Balance", with_means_before)
    treated, control = match.groups
    deviation = DEVIATIONS[match.spec["diagnostics"]["standardize"]]
    yield explanation(
        f"A standardized difference is the mean of the {treated.members} "
        f"less that of the {control.members}, over {deviation}. Those beyond {IMBALANCED} after "
        "matching are marked. KS is the Kolmogorov-Smirnov distance: the largest difference "
        "between the groups’ cumulative shares, from 0 to 1."
    )
    yield from _omnibus(match)
    if match.result["beyond_means"]:
        yield from _beyond_means(match)


def _omnibus(match: ReportedJob) -> Iterator[Block]:
    tests = {"before": match.summary["omnibus_before"], "after": match.summary["omnibus"]}
    given = [
        f"{omnibus_in_words(test)} {stage}"
        for stage, test in tests.items()
        if test["p_value"] is not None
    ]
    if given:
        yield Paragraph(f"All covariates together: {'; '.join(given)}.", style="note")
    if reason := tests["after"]["withheld"] or tests["before"]["withheld"]:
        yield Paragraph(f"Some tests of balance are withheld. {reason}", style="note")


def omnibus_in_words(test: Document) -> str:
    return f"χ²({test['df']}) = {fixed(test['chi_square'], 1)}, {p_clause(test['p_value'])}"


def balance_table(
    match: ReportedJob,
    balance: Sequence[Document],
    name: str,
    title: str,
    with_means_before: bool = False,
) -> Iterator[Block]:
    def means(stage: str) -> Iterator[Column]:
        for group, side in zip(match.groups, ("treated", "control"), strict=True):
            yield Column(f"{group.heading} {stage}", f"mean_{side}_{stage}", minor=True)

    columns = [
        Column("Covariate", ("covariate", "matched_on"), _covariate, align="left"),
        *(means("before") if with_means_before else ()),
        _before(match, "std_diff_before"),
        *means("after"),
        graded_difference("Std. diff. after", "std_diff_after"),
        Column("KS after", "ks_distance_after", two_places, minor=True),
        Column("Var. ratio after", "variance_ratio_after", two_places, minor=True),
        Column("p after", "p_value_after", figures.p_value, minor=True),
    ]
    rows = match.keyed(_balance_row(match, row) for row in balance)
    table = Table(name, rows, columns, title=title)
    which = "covariates that differ most after matching"
    yield from cut(table, lambda row: size(row["std_diff_after"]), which)


def _balance_row(match: ReportedJob, row: Document) -> Row:
    found = {"covariate": row["covariate"], "matched_on": row["matched_on"]}
    for stage in ("before", "after"):
        for key, value in row[stage].items():
            is_mean = key.startswith("mean_")
            found[f"{key}_{stage}"] = match.mean(row["covariate"], value) if is_mean else value
    return found


def _covariate(name: str, matched_on: bool | None) -> str:
    return f"{name} (not matched on)" if matched_on is False else name


def _before(match: ReportedJob, key: str) -> Column:
    """Null stands for infinite, unless the balance before matching is withheld."""
    return Column(
        "Std. diff. before", key, figures.std_diff if match.has_means("before") else fixed
    )


def _beyond_means(match: ReportedJob) -> Iterator[Block]:
    rows = [
        {"term": term_in_words(row)} | {key: row[key] for key in ("before", "after", "far_apart")}
        for row in match.result["beyond_means"]
    ]
    columns = [
        words("Square or product", "term"),
        _before(match, "before"),
        Column("Std. diff. after", "after", figures.std_diff),
        Column(
            "Far apart",
            "far_apart",
            lambda is_far: "Yes" if is_far else "No",
            tone=lambda is_far: "warning" if is_far else None,
        ),
    ]
    yield Table("beyond_means", match.keyed(rows), columns, title="Beyond means")
    yield explanation(
        "Groups with equal means can differ in spread, or in how covariates go together. These "
        "squares and products of centered covariates differ most after matching, over the root of "
        "the mean of the groups’ variances before it. One is far apart if it is beyond "
        f"{FAR_APART}, and beyond what chance gives the largest of so many in a randomized study "
        "of this size."
    )
