"""The first page of every report, for a reader who is no statistician."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate

from entirematch.contract.wording import listed, quoted_list
from entirematch.report.blocks import (
    Block,
    Check,
    Column,
    Heading,
    Paragraph,
    Plot,
    Row,
    Table,
    explanation,
    sentences,
    words,
)
from entirematch.report.checks.listing import all_checks, by_claim, table_of
from entirematch.report.figures import p_clause, whole
from entirematch.report.groups import Group, left_out
from entirematch.report.outcome import Outcome, excludes_zero
from entirematch.report.plots.effect_plots import interval_plot
from entirematch.report.reported_job import ReportedJob

_MOST_FINDINGS = 4  # the rest share a sentence
_FEWEST_FINDINGS = 2  # even where the checks then run on to a second page
# The characters of findings and checks that fit a printed page, without plots and with them.
_ROOM = 2700
_ROOM_BESIDE_PLOTS = 1600
_MOST_PLOTS = 2
_MOST_NAMES = 8


def first_page(job: ReportedJob) -> Iterator[Block]:
    """The question, who was compared, what was found, and every check."""
    checks = all_checks(job)
    claims = by_claim(checks, job)
    yield Heading("The question")
    yield Paragraph(_question(job))
    yield Heading("Who was compared")
    yield Paragraph(sentences(*_comparison(job)))
    yield _sizes(job)
    if job.nouns.counting:
        yield explanation(job.nouns.counting)
    yield from _findings(job, checks, sum(len(each.lead + each.text) for each in claims))
    yield Heading("How far to trust it")
    yield from claims
    yield table_of(checks)


def _question(job: ReportedJob) -> str:
    treatment = f"“{job.nouns.treatment}”" if job.nouns.treatment else "the treatment"
    names = list(dict.fromkeys(each.name for each in job.outcomes if each.is_effect))
    if job.plan:
        names = job.plan["primary"] or job.plan["secondary"]
    if not names:
        return f"Can those who received {treatment} be fairly compared with others who did not?"
    on = quoted_list(names, _MOST_FINDINGS)
    if job.nouns.question:
        return job.nouns.question(on)
    question = {
        "att": f"What difference did {treatment} make to {on}, for those who received it",
        "atc": f"What difference would {treatment} have made to {on}, for those without it",
        "ate": f"What difference does {treatment} make to {on}, over both groups together",
    }[job.spec["estimand"]]
    return f"{question}, among those matched?" if left_out(job.result) else f"{question}?"


def _comparison(job: ReportedJob) -> Iterator[str]:
    covariates = job.nouns.covariates
    resemblance = listed(covariates)
    if len(covariates) > _MOST_NAMES:
        resemblance = f"{len(covariates):,} characteristics, among them {listed(covariates[:6])}"
    who = "Some of the treated" if job.summary["dropped_treated"] else "The treated"
    matching = job.nouns.matching or f"{who} were matched with controls"
    yield f"{matching} who resemble them in {resemblance}."
    for reporter in job.reporters:
        yield from reporter.compared(job)
    if (clusters := job.result["clusters"]) and not job.substudies:
        yield (
            f"People are grouped by “{clusters['column']}”: the matched treated are in "
            f"{clusters['treated']:,} of those, and their controls in {clusters['controls']:,}."
        )


def _sizes(job: ReportedJob) -> Table:
    def row(group: Group, side: str) -> Row:
        is_named = group.heading.casefold() not in group.members
        name = f"{group.heading} ({side})" if is_named else side.capitalize()
        matched = job.summary[f"matched_{side}"]
        return {"group": name, "in_the_data": job.summary[side], "matched": matched}

    rows = job.nouns.sizes or list(map(row, job.groups, ("treated", "controls")))
    columns = [
        words("Group", "group"),
        Column("In the data", "in_the_data", whole),
        Column("Matched", "matched", whole),
    ]
    return Table("groups", rows, columns)


def _findings(job: ReportedJob, checks: Sequence[Check], length: int) -> Iterator[Block]:
    """`length` is that of the checks, which no finding may push off the page."""
    shown = job.prespecified[:_MOST_FINDINGS]
    findings = [_finding(outcome, _has_failed(outcome, checks)) for outcome in shown]
    lengths = list(accumulate((len(each.lead + each.text) for each in findings), initial=length))
    shown = shown[: max(sum(total <= _ROOM for total in lengths[1:]), _FEWEST_FINDINGS)]
    has_room = len(findings) <= _MOST_PLOTS and lengths[-1] <= _ROOM_BESIDE_PLOTS
    drawn = [each for each in shown if each.is_effect and each.leading["p_value"] is not None]
    drawn = drawn if has_room and not job.for_client else []
    yield Heading("What was found")
    for outcome, finding in zip(shown, findings, strict=False):
        yield finding
        if outcome in drawn:
            yield Plot(
                "interval",
                partial(partial, interval_plot, outcome),
                description=f"The effect on {outcome.title} with its interval, beside zero",
                is_served=False,
            )
    if drawn:
        yield explanation("The dot is the estimate, and the bar the range that fits the data.")
    if rest := sentences(*_the_rest(job, shown)):
        yield Paragraph(rest)
    elif not shown:
        yield Paragraph("No effect has been estimated yet.")


def _has_failed(outcome: Outcome, checks: Sequence[Check]) -> bool:
    """Whether a failed check bears on this outcome. A placebo bears on every outcome of its arm."""
    arms = (None, outcome["arm"], outcome.control_arm)
    own = (each for each in checks if each.outcome in (None, outcome.column) and each.arm in arms)
    return bool(outcome.leading["caution"]) or any(each.severity == "failed" for each in own)


def _finding(outcome: Outcome, has_failed: bool) -> Paragraph:
    name = outcome.title + (" (secondary)" if outcome["role"] == "secondary" else "")
    if not outcome.is_effect:
        meaning = "The groups were matched on this, so their difference only shows balance."
        return Paragraph(meaning, lead=f"{name}: not an effect.")
    headline = "no difference"
    if estimate := outcome.leading["estimate"]:
        size = outcome.with_unit(abs(estimate))
        headline = f"an estimated {size} {outcome.direction} {outcome.with_treatment}"
    if outcome["event_value"] not in (None, "1"):
        headline += f", counting “{outcome['event_value']}”"
    return Paragraph(sentences(*_meaning(outcome, has_failed)), lead=f"{name}: {headline}.")


def _meaning(outcome: Outcome, has_failed: bool) -> Iterator[str]:
    row = outcome.leading
    if outcome.measure:
        yield f"This compares {outcome.measure}."
    if row["p_value"] is None:
        yield "There are too few units to say how uncertain this is."
    else:
        yield f"The {outcome.level} interval runs from {_interval_in_words(outcome)}."
        if not excludes_zero(row):
            yield "It includes zero, so there may be no effect."
        elif not outcome.is_clear:
            yield (
                "It excludes zero, but with this many outcomes that could be chance (adjusted "
                f"{p_clause(row['p_adjusted'])})."
            )
        else:
            yield "It excludes zero, so chance alone is an unlikely explanation."
    if (lost := outcome["attrition"])["overall"]:
        treated, control = outcome.groups
        yield (
            f"It rests on {treated.counted(lost['treated']['analyzed'])} and "
            f"{control.counted(lost['controls']['analyzed'])}, since outcomes are missing."
        )
    if has_failed and outcome.is_clear:
        yield "But a check below failed, so the difference may not be an effect at all."
    elif has_failed:
        yield "A check below failed, so the estimate may be biased."
    elif outcome["better"] and outcome.is_clear:
        is_better = (outcome["better"] == "higher") == (row["estimate"] > 0)
        yield f"The difference is for the {'better' if is_better else 'worse'}."


def _interval_in_words(outcome: Outcome) -> str:
    """Without minus signs, which do not go with "lower"."""
    lower, upper = outcome.leading["lower"], outcome.leading["upper"]
    low, high = outcome.amount(abs(lower)), outcome.amount(abs(upper))
    up, down = outcome.directions
    if lower >= 0:
        return f"{low} to {high} {up}"
    return f"{high} to {low} {down}" if upper <= 0 else f"{low} {down} to {high} {up}"


def _the_rest(job: ReportedJob, shown: Sequence[Outcome]) -> Iterator[str]:
    unshown = [each for each in job.effects if each not in shown]
    for role in ("primary", "secondary", "exploratory"):
        by_finding: dict[str, list[str]] = {}
        for each in (each for each in unshown if each["role"] == role and each.is_effect):
            found = f"{each.direction} {each.with_treatment}"
            by_finding.setdefault(found if each.is_clear else "no clear difference", []).append(
                each.quoted
            )
        clauses = [
            f"{found} in {listed(names, _MOST_NAMES)}" for found, names in by_finding.items()
        ]
        if clauses:
            kind = f"{role} " if job.plan else ""
            further = "further " if any(each["role"] == role for each in shown) else ""
            yield f"{f'{further}{kind}outcomes'.capitalize()}: {'; '.join(clauses)}."
    if job.plan and job.effects:
        analyzed = {outcome.name for outcome in job.effects}
        planned = [*job.plan["primary"], *job.plan["secondary"]]
        if waiting := [name for name in planned if name not in analyzed]:
            yield f"Not yet analyzed: {quoted_list(waiting, _MOST_NAMES)}."
