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
            measure = f"the average time {_span(job, outcome)}, counting up to {_horizon(outcome)}"
            return replace(outcome, measure=measure, directions=("longer", "shorter"))

        outcomes = list(map(with_words, job.outcomes))
        return replace(job, outcomes=outcomes)

    def checks(self, job: ReportedJob) -> Iterator[Check]:
        for outcome in _timed(job):
            yield outcome.check(
                "start_of_follow_up",
                "note",
                "Everyone must be followed from the start of treatment.",
                f"For {outcome.quoted}, time must run from that start, and from a like moment for "
                "those compared. Time spent waiting for a treatment would count in its favor.",
            )
            counts = [outcome["survival"][side]["censored"] for side in _SIDES]
            peers = "similar people" if _allows_for_covariates(outcome) else "those"
            assumption = (
                f"the results assume that they had the same prospects as {peers} who stayed."
            )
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
            shown = "is still without the event"
            reading = "The lower a curve, the more of that group have had it."
            if competing := survival["competing"]:
                shown = "has had the event"
                reading = (
                    "Each curve is its cumulative incidence: the share who have had it, where some "
                    f"never can because of a competing event (“{competing}”)."
                )
            yield Plot(
                "survival",
                partial(_drawing, outcome),
                description=f"The share of each group that {shown}, over time",
                text=f"The event is {event}. {reading} The curves are weighted by the match.",
                outcome=outcome.column,
                arm=outcome["arm"],
            )
            table = _scales(outcome, _span(job, outcome))
            yield table
            yield from placebo_note(table.rows)
            yield Paragraph(sentences(survival["horizon_reason"], *_guide(outcome)), style="note")
            yield Table("curves", list(_curves(outcome)))

    def effect_methods(self, job: ReportedJob) -> Iterator[str]:
        timed = _timed(job)
        spans = dict.fromkeys(f"{each.name} ({_horizon(each)})" for each in timed)
        yield (
            "Everyone must have been followed from the start of treatment, or from a like moment "
            f"for the controls. We cut follow-up at a horizon: {listed(list(spans))}."
        )
        with_rivals = list(dict.fromkeys(each.name for each in timed if _has_rivals(each)))
        if not all(map(_has_rivals, timed)):
            yield "We took the restricted mean from each group's weighted Kaplan-Meier curve."
        if with_rivals:
            yield (
                f"For {listed(with_rivals)}, which had competing events, we took each group's "
                "weighted Aalen-Johansen cumulative incidence. The restricted mean is the time not "
                "lost to the event, and the hazard is cause-specific."
            )
        if job.shows("outcomes"):
            yield (
                "The share with the event came from the same curve, and the marginal hazard ratio "
                "from a weighted Cox model with Efron's rule for ties."
            )
        yield "Errors and corrections used pseudo-values, by the infinitesimal jackknife."
        if any(map(_allows_for_covariates, timed)):
            yield (
                "The adjusted and corrected estimates allow for censoring that depends on the "
                "covariates, by augmented inverse weighting with penalized Cox models of the "
                "censoring and the events in each group. They assume that it depends on nothing "
                "else that predicts the time."
            )
        plain = "The curves, the groups' means and the matched difference"
        if not all(each["survival"]["is_censoring_modelled"] for each in timed):
            plain = "The curves, and all figures of an analysis by an earlier release,"
        yield f"{plain} take censoring to be independent of the time, within each group."


def _timed(job: ReportedJob) -> list[Outcome]:
    return [outcome for outcome in job.outcomes if outcome["survival"]]


def _has_rivals(outcome: Outcome) -> bool:
    """Whether another event competes with it."""
    return bool(outcome["survival"]["competing"])


def _allows_for_covariates(outcome: Outcome) -> bool:
    """Whether the estimate that is reported lets censoring depend on them."""
    is_plain = outcome.leading is outcome.matched_difference
    return bool(outcome["survival"]["is_censoring_modelled"]) and not is_plain


def _span(job: ReportedJob, outcome: Outcome) -> str:
    """Which time is averaged. One who had a competing event loses none to this one."""
    return f"{'not lost to' if _has_rivals(outcome) else 'until'} {_event(job, outcome)}"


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


def _scales(outcome: Outcome, span: str) -> Table:
    def of_groups(key: str, written: Callable[[float | None], Figure]) -> dict[str, Figure]:
        return {side: written(outcome["survival"][side][key]) for side in _SIDES}

    measure = {"measure": f"Average time {span}{outcome.in_unit}"}
    rows = [
        estimate_of(outcome, outcome.leading) | measure | of_groups("restricted_mean", outcome.mean)
    ]
    if share := outcome.on_scale("difference"):
        name = f"Share who had the event by {_horizon(outcome)}, in percentage points"
        measure = {"measure": name, "unit": "percentage points"}
        rows.append(estimate_of(outcome, share, _in_points) | measure | of_groups("risk", _percent))
    if ratio := outcome.on_scale("hazard_ratio"):
        name = "Cause-specific hazard ratio" if _has_rivals(outcome) else "Hazard ratio"
        rows.append(estimate_of(outcome, ratio, as_ratio) | {"measure": name, "unit": None})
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


def _guide(outcome: Outcome) -> Iterator[str]:
    members = outcome.groups.treated.members
    yield "The average time is the main measure, since it holds whatever the curves’ shapes."
    if _has_rivals(outcome):
        yield "Someone who had a competing event loses no time to this one."
    if _allows_for_covariates(outcome):
        yield (
            "The curves and the groups’ own figures are not corrected. The effect also allows for "
            "the covariates and for who left early, so it is not their difference."
        )
    if outcome.warns("hazards_not_proportional"):
        yield "The hazard ratio changes over time here, and its one figure is an average."
    elif not outcome.on_scale("hazard_ratio"):
        yield "One group has no event, so there is no hazard ratio."
    else:
        among = ", among those who have had neither event" if _has_rivals(outcome) else ""
        yield f"A hazard ratio above 1 means that the event comes sooner for the {members}{among}."


def _curves(outcome: Outcome) -> Iterator[Row]:
    survival = outcome["survival"]
    for place, time in enumerate(survival["times"]):
        row = outcome.identity | {"time": time}
        for side in _SIDES:
            row[f"{side}_without_the_event"] = survival[side]["survival"][place]
            row[f"{side}_at_risk"] = survival[side]["at_risk"][place]
        yield row
