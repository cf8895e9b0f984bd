"""The time to an event, in a report."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from entirematch.contract.wording import counted, listed
from entirematch.reading.variables.labels import labels_among
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Check,
    Column,
    Drawing,
    Heading,
    Paragraph,
    Plot,
    Row,
    Table,
    sentences,
    words,
)
from entirematch.report.estimate_tables import (
    P_VALUE,
    as_ratio,
    estimate_columns,
    estimate_of,
    placebo_note,
)
from entirematch.report.figures import Figure
from entirematch.report.outcome import Outcome
from entirematch.report.plots import canvas
from entirematch.report.reported_job import ReportedJob, Reporter
from entirematch.studies.survival.plots import survival_plot

_SIDES = ("treated", "control")
_PLAINLY_YES = ("1", "yes", "true")


class SurvivalReporter(Reporter):
    topic = "The time to an event"

    def applies(self, job: ReportedJob) -> bool:
        return bool(_timed(job))

    def described(self, job: ReportedJob) -> ReportedJob:
        def with_words(outcome: Outcome) -> Outcome:
            if not outcome["survival"]:
                return outcome
            until = f"until {_event(job, outcome)}, counting up to {_horizon(outcome)}"
            measure = f"the average time {until}"
            return replace(outcome, measure=measure, directions=("longer", "shorter"))

        outcomes = list(map(with_words, job.outcomes))
        return replace(job, outcomes=outcomes)

    def checks(self, job: ReportedJob) -> Iterator[Check]:
        for outcome in _timed(job):
            counts = [outcome["survival"][side]["censored"] for side in _SIDES]
            assumption = "the results assume that they had the same prospects as those who stayed."
            if None in counts:
                claim = "Some people may not have been followed to the end."
                text = f"If any left early, then for {outcome.quoted} {assumption}"
                yield outcome.check("censoring", "note", claim, text)
            elif any(counts):
                claim = "Some people were not followed to the end."
                text = (
                    f"For {outcome.quoted}, {counted(sum(counts), 'person', 'people')} left before "
                    f"{_horizon(outcome)} without having had the event, and {assumption}"
                )
                yield outcome.check("censoring", "note", claim, text, f"{sum(counts):,}")

    def outcome_blocks(self, job: ReportedJob) -> Iterator[Block]:
        for outcome in _timed(job):
            event = _event(job, outcome)
            survival = outcome["survival"]
            placebo = " (a placebo)" if outcome.is_placebo else ""
            yield Heading(f"Time until {event}: {outcome.title}{placebo}")
            yield Plot(
                "survival",
                partial(_drawing, outcome),
                description="The share of each group that is still without the event, over time",
                text=f"The event is {event}. The lower a curve, the more of that group have had "
                "it. The curves are weighted by the match.",
                outcome=outcome.column,
                arm=outcome["arm"],
            )
            table = _scales(outcome, event)
            yield table
            yield from placebo_note(table.rows)
            yield Paragraph(sentences(survival["horizon_reason"], _guide(outcome)), style="note")
            yield Table("curves", list(_curves(outcome)))

    def effect_methods(self, job: ReportedJob) -> Iterator[str]:
        spans = dict.fromkeys(f"{each.name} ({_horizon(each)})" for each in _timed(job))
        others = ""
        if job.shows("outcomes"):
            others = (
                " The share with the event came from the same curve, and the marginal hazard ratio "
                "from a weighted Cox model with Efron's rule for ties."
            )
        yield (
            f"We cut follow-up at a horizon: {listed(list(spans))}. We "
            f"took the restricted mean from each group's weighted Kaplan-Meier curve.{others} "
            "Errors and corrections used each unit's pseudo-value, by the infinitesimal jackknife. "
            "This assumes that, within each group, any censoring is independent of the time and of "
            "the covariates. Competing risks were not modelled."
        )


def _timed(job: ReportedJob) -> list[Outcome]:
    return [outcome for outcome in job.outcomes if outcome["survival"]]


def _event(job: ReportedJob, outcome: Outcome) -> str:
    """What the event is called, in quotation marks."""
    labels = job.spec["labels"]
    column = outcome["survival"]["event"]
    value = outcome["survival"]["event_value"]
    name = job.labels.get(column) or outcome["labels"].get(column, column)
    name += "" if value.casefold() in _PLAINLY_YES else f": {value}"
    return f"“{labels_among(labels['events'], [outcome.column]).get(outcome.column, name)}”"


def _horizon(outcome: Outcome) -> str:
    horizon = outcome["survival"]["horizon"]
    figure = f"{horizon:,.0f}" if float(horizon).is_integer() else figures.measure(horizon)
    return f"{figure} {outcome.unit}" if outcome.unit else f"time {figure}"


def _drawing(outcome: Outcome) -> Drawing:
    if not outcome["survival"]["times"]:
        return canvas.withheld
    return partial(survival_plot, outcome)


def _scales(outcome: Outcome, event: str) -> Table:
    def of_groups(key: str, written: Callable[[float | None], Figure]) -> dict[str, Figure]:
        return {side: written(outcome["survival"][side][key]) for side in _SIDES}

    measure = {"measure": f"Average time until {event}{outcome.in_unit}"}
    rows = [
        estimate_of(outcome, outcome.leading) | measure | of_groups("restricted_mean", outcome.mean)
    ]
    if share := outcome.on_scale("difference"):
        name = f"Share who had the event by {_horizon(outcome)}, in percentage points"
        measure = {"measure": name, "unit": "percentage points"}
        rows.append(estimate_of(outcome, share, _in_points) | measure | of_groups("risk", _percent))
    if ratio := outcome.on_scale("hazard_ratio"):
        rows.append(
            estimate_of(outcome, ratio, as_ratio) | {"measure": "Hazard ratio", "unit": None}
        )
    columns = [
        words("Measure", "measure"),
        *estimate_columns("Difference" if outcome.is_placebo else "Effect", [outcome]),
        P_VALUE,
        *(
            Column(group.heading, side, minor=True)
            for group, side in zip(outcome.groups, _SIDES, strict=True)
        ),
    ]
    horizon = {"horizon": outcome["survival"]["horizon"]}
    return Table("time_to_the_event", [row | horizon for row in rows], columns)


def _in_points(share: float | None) -> Figure:
    points = None if share is None else 100 * share
    return Figure(points, figures.fixed(points, 1))


def _percent(share: float | None) -> Figure:
    return Figure(_in_points(share).value, figures.percent(share, 1))


def _guide(outcome: Outcome) -> str:
    text = "The average time is the main measure, since it holds whatever the curves’ shapes."
    if outcome.warns("hazards_not_proportional"):
        return f"{text} The hazard ratio changes over time here, so one figure for it misleads."
    if not outcome.on_scale("hazard_ratio"):
        return f"{text} One group has no event, so there is no hazard ratio."
    members = outcome.groups.treated.members
    return f"{text} A hazard ratio above 1 means that the event comes sooner for the {members}."


def _curves(outcome: Outcome) -> Iterator[Row]:
    survival = outcome["survival"]
    for place, time in enumerate(survival["times"]):
        row = outcome.identity | {"time": time}
        for side in _SIDES:
            row[f"{side}_without_the_event"] = survival[side]["survival"][place]
            row[f"{side}_at_risk"] = survival[side]["at_risk"][place]
        yield row
