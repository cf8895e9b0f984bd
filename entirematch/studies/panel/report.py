"""A panel, in a report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter

from entirematch.contract.documents import Document
from entirematch.contract.results.document import Severity
from entirematch.contract.thresholds import HEAVY_ATTRITION, POWER_ALPHA
from entirematch.contract.wording import counted
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Check,
    Column,
    Heading,
    Paragraph,
    Plot,
    Row,
    Table,
    as_details,
    cut,
    explanation,
)
from entirematch.report.estimate_tables import P_VALUE, estimate_columns, estimate_of, placebo_note
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import ReportedJob, Reporter
from entirematch.studies.panel import wording
from entirematch.studies.panel.plots import MOST_OUTCOMES, by_event_time, event_plot, starts_plot

_MOST_COHORTS = 40
_BAND = ("band_lower", "band_upper")
_HIDDEN_BIAS = (
    "Comparing changes removes hidden differences that are stable, but not anything else that "
    "befell one group at about the same time."
)
_COUNTING = (
    "A control can serve several cohorts, the units that started in one period. It is counted once "
    "here, and once for each cohort in the tables of cohorts and of baseline equivalence."
)


class PanelReporter(Reporter):
    def applies(self, job: ReportedJob) -> bool:
        return bool(job.result["panel"])

    def described(self, job: ReportedJob) -> ReportedJob:
        panel = job.result["panel"]
        history = job.spec["panel"]["history"]
        covariates = [name for name in job.spec["covariates"] if name not in history]
        is_unnamed = job.nouns.treatment == job.spec["panel"]["start"]
        nouns = replace(
            job.nouns,
            treatment="" if is_unnamed else job.nouns.treatment,
            covariates=[*covariates, *(f"earlier {name}" for name in history)],
            counting=_COUNTING if panel["cohorts"][1:] else "",
            hidden_bias=_HIDDEN_BIAS,
            design=[*panel["methods"], *wording.missed_targets(panel)],
            errors=wording.errors(job.outcomes),
            estimators=wording.estimators,
        )
        measure = "the change since before the start, averaged over the periods that followed"
        if job.spec["panel"]["switches_off"] == "first_start":
            measure = measure.replace("the start", "first starting")
        outcomes = [replace(each, is_change=True, measure=measure) for each in job.outcomes]
        return replace(job, nouns=nouns, outcomes=outcomes)

    def compared(self, job: ReportedJob) -> Iterator[str]:
        panel = job.result["panel"]
        first, last = (panel["cohorts"][end]["cohort"] for end in (0, -1))
        when = f"in {first}" if first == last else f"between {first} and {last}"
        yield (
            f"The treated started {when}. We compare how much each group changed, over up to "
            f"{counted(panel['follow_up'] + 1, 'period')} from the start."
        )
        yield from wording.stopping(job.spec)

    def checks(self, job: ReportedJob) -> Iterator[Check]:
        if unused := sum(job.result["panel"]["left_out"].values()):
            evidence = (
                f"For {counted(unused, 'further treated unit')}, the data have no period just "
                "before the start, or no controls. The effect on them may differ."
            )
            yield Check("units_left_out", "warning", "Some could not be studied.", evidence)
        for outcome in job.outcomes:
            if outcome.is_effect:
                yield _earlier_trend(outcome)
            yield from _missing_periods(outcome)

    def match_blocks(self, job: ReportedJob) -> Iterator[Block]:
        panel = job.result["panel"]
        yield Heading("Who started when")
        yield Plot(
            "starts",
            partial(partial, starts_plot, panel),
            description="The periods in which each cohort is untreated and treated",
            text="A cohort is the units that start in one period. Its base period is the one that "
            "changes are measured from.",
        )
        yield Paragraph(panel["controls_reason"])
        yield from cut(_cohorts(job), itemgetter("treated"), "largest cohorts", _MOST_COHORTS)
        yield explanation(
            "The difference is the largest in any characteristic within the cohort. It is often "
            "large by chance in a small one."
        )

    def outcome_blocks(self, job: ReportedJob) -> Iterator[Block]:
        if not job.outcomes:
            return
        yield Heading("Over time")
        yield explanation(
            "Time is counted from each unit’s own start, so 0 is its first treated period. Each "
            "point is how much more the treated had changed since the base period than their "
            "controls had, with its interval. Before the start it should be near zero. An "
            "interval holds for its own time, and the band for all times together."
        )
        for outcome in job.outcomes:
            yield _events_plot(job, [outcome])
            if not outcome.is_placebo:
                table = _event_times(outcome, job.result["panel"]["anticipation"])
                yield table
                is_warned_of = outcome.warns("earlier_trends_differ")
                yield Paragraph(
                    wording.trend_in_words(outcome), style="note", explains=is_warned_of
                )
                for sentence in wording.span_in_words(outcome):
                    yield Paragraph(sentence, style="note")
                yield from placebo_note(table.rows)
                yield from as_details(_by_cohort(outcome))

    def match_methods(self, job: ReportedJob) -> Iterator[str]:
        yield from wording.cohorts(job.result["panel"], job.spec["panel"]["history"])
        yield from wording.stopping(job.spec)

    def plots(self, job: ReportedJob) -> Iterator[Plot]:
        if job.outcomes:
            yield _events_plot(job, job.outcomes[:MOST_OUTCOMES])
        yield from super().plots(job)


def _earlier_trend(outcome: Outcome) -> Check:
    trend = wording.tested_trend(outcome)
    severity: Severity = "warning"
    if trend is None:
        claim = "Nothing shows that the groups were on the same path before the start."
    elif trend["p_value"] < POWER_ALPHA:
        severity = "failed"
        claim = "The groups were already drifting apart before the start."
    elif trend["bias_at_that_trend"] >= abs(outcome.leading["estimate"]):
        claim = "A drift too slight to be seen before the start could be as large as the effect."
    else:
        severity = "passed"
        claim = "No drift between the groups shows before the start."
    evidence = f"For {outcome.quoted}: {wording.trend_in_words(outcome)}"
    return outcome.check("earlier_trend", severity, claim, evidence)


def _missing_periods(outcome: Outcome) -> Iterator[Check]:
    if not outcome.warns("missing_outcomes"):
        return
    share = outcome["over_time"]["share_missing"]
    figure = "some" if share is None else figures.percent(share)
    evidence = f"{outcome.quoted} is missing in {figure} of the units’ periods from the start on."
    if share is None or share > HEAVY_ATTRITION:
        claim = "Missing periods may bias the results, if they differ from the rest."
        yield outcome.check("missing_periods", "warning", claim, evidence, figure)
    else:
        yield outcome.check("missing_periods", "note", "Some periods are missing.", evidence)


def _events_plot(job: ReportedJob, outcomes: Sequence[Outcome]) -> Plot:
    base_time = -1 - job.result["panel"]["anticipation"]
    return Plot(
        "events",
        partial(partial, event_plot, outcomes, base_time),
        description="The estimate at each time before and after the start, with its interval",
        outcome=outcomes[0].column,
    )


def _event_times(outcome: Outcome, anticipation: int) -> Table:
    trend = wording.tested_trend(outcome)

    def note(row: Document) -> str | None:
        if row["time"] >= 0:
            return None
        if row["matched_on"]:
            return "matched on, so no test"
        if row["time"] >= -anticipation:
            return "anticipation"
        return None if trend and row["time"] in trend["times"] else "not in the test"

    rows: list[Row] = [
        estimate_of(outcome, row)
        | {"time": int(row["time"]), "note": note(row)}
        | {end: outcome.amount(row[end]) for end in _BAND}
        for row in by_event_time(outcome)
    ]
    band = Column("Band for all times", _BAND, figures.interval, minor=True)
    columns = [
        Column("Periods since the start", ("time", "note"), _time, align="left"),
        *estimate_columns("Treated less controls", [outcome]),
        *([band] if wording.has_band(outcome) else []),
        P_VALUE,
    ]
    return Table("over_time", rows, columns, title=outcome.name + outcome.in_unit)


def _by_cohort(outcome: Outcome) -> Iterator[Block]:
    rows = [
        estimate_of(outcome, row | {"caution": outcome.leading["caution"]})
        | {"cohort": row["cohort"]}
        for row in outcome["cohort_estimates"]
    ]
    columns = [
        Column("Cohort", "cohort", align="left"),
        *estimate_columns("Effect", [outcome]),
        P_VALUE,
    ]
    if rows[1:]:
        table = Table("by_cohort", rows, columns, title=f"{outcome.name}: each cohort’s average")
        yield from cut(table, lambda row: 0, "cohorts that started first", _MOST_COHORTS)


def _time(time: int, note: str | None) -> str:
    return figures.whole(time) + (f" ({note})" if note else "")


def _cohorts(job: ReportedJob) -> Table:
    keys = ("cohort", "base_period", "treated", "matched_treated", "controls", "matched_controls")
    rows = [
        {key: cohort[key] for key in (*keys, "max_abs_std_diff")}
        | {"followed_to_time": cohort["last_step"] - cohort["start_step"]}
        for cohort in job.result["panel"]["cohorts"]
    ]
    treated, control = job.groups
    columns = [
        Column("Cohort", "cohort", align="left"),
        Column("Base period", "base_period", minor=True),
        Column("Followed to time", "followed_to_time", minor=True),
        Column(f"{treated.heading} matched", ("matched_treated", "treated"), figures.out_of),
        Column(f"{control.heading} matched", ("matched_controls", "controls"), figures.out_of),
        Column(
            "Largest difference, in SDs",
            ("max_abs_std_diff", "matched_treated"),
            lambda largest, matched: figures.std_diff(largest) if matched else figures.ABSENT,
            tone=lambda largest, matched: figures.imbalance(largest) if matched else None,
        ),
    ]
    return Table("cohorts", rows, columns)
