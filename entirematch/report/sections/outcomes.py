"""The table of all outcomes, their plot, and what each kind of study adds to them."""

from collections.abc import Iterator, Sequence
from functools import partial

from entirematch.contract.options.plan import roles_in
from entirematch.contract.results.document import Severity
from entirematch.contract.wording import listed
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Plot,
    Row,
    Table,
    explanation,
)
from entirematch.report.estimate_tables import (
    EFFECT_SIZE,
    P_VALUE,
    estimate_columns,
    estimate_of,
    placebo_note,
)
from entirematch.report.outcome import Outcome
from entirematch.report.plots.effect_plots import outcomes_plot, standardized
from entirematch.report.reported_job import ReportedJob

_TITLES = {
    "primary": "Primary outcomes",
    "secondary": "Secondary outcomes",
    "placebo": "Placebo checks, which are not effects",
    "exploratory": "Exploratory outcomes, not in the plan",
}
_PLACEBO_VERDICTS = {True: "Passed", False: "Failed", None: "No test"}


def outcome_tables(job: ReportedJob) -> Iterator[Block]:
    """A table for each role in the plan."""
    rows: list[Row] = []
    for role, title in _TITLES.items():
        if outcomes := [each for each in job.outcomes if each["role"] == role]:
            table = _table(job, outcomes, title if job.plan else "")
            rows += table.rows
            yield table
    yield from placebo_note(rows)
    if nouns := list(dict.fromkeys(each.estimator.noun for each in job.outcomes)):
        whom = listed(list(dict.fromkeys(each.whom for each in job.outcomes)))
        yield Paragraph(f"Each effect is the {listed(nouns, last='or')}, on {whom}.", style="note")


def outcomes_section(job: ReportedJob) -> Iterator[Block]:
    analyzed = {outcome.name for outcome in job.outcomes}
    waiting = [name for name in roles_in(job.plan) if name not in analyzed]
    if not (analyzed or waiting):
        return
    yield Heading("All outcomes")
    yield from outcome_tables(job)
    if waiting:
        yield Paragraph(f"{listed(waiting)}.", lead="Planned, but not yet analyzed:")
        roles = roles_in(job.plan)
        yield Table(
            "not_yet_analyzed", [{"outcome": name, "role": roles[name]} for name in waiting]
        )
    if analyzed:
        yield _how_to_read(job)
    if drawn := [each for each in job.outcomes if standardized(each)]:
        yield Plot(
            "outcomes",
            partial(partial, outcomes_plot, drawn, _TITLES if job.plan else {}),
            description="The effect size of each outcome with its interval, beside zero",
            lead="All outcomes on one scale.",
            text="The dot is the estimate, and the bar the range that fits the data. A bar that "
            "crosses the dashed line is consistent with no difference.",
            is_served=False,
        )
    for reporter in job.reporters:
        yield from reporter.outcome_blocks(job)


def _table(job: ReportedJob, outcomes: Sequence[Outcome], title: str) -> Table:
    is_placebo = outcomes[0].is_placebo
    mean = "change" if outcomes[0].is_change else "mean"
    treated = {each.groups.treated.heading for each in outcomes}
    treated_heading = treated.pop() if len(treated) == 1 else "Arm"
    control_heading = outcomes[0].groups.control.heading
    columns = [
        Column("Outcome", ("outcome", "arm", "unit", "note"), _name, align="left"),
        *estimate_columns("Difference" if is_placebo else "Effect", job.outcomes),
        P_VALUE,
    ]
    if is_placebo:
        columns.append(Column("Check", "check", tone=_placebo_tone))
    elif job.plan and outcomes[0]["role"] != "exploratory":
        columns.append(Column("Adjusted p", "p_adjusted", figures.p_value, minor=True))
    columns += [
        EFFECT_SIZE,
        Column(f"{treated_heading}: {mean} (N)", ("mean_treated", "treated"), _mean, minor=True),
        Column(f"{control_heading}: {mean} (N)", ("mean_control", "controls"), _mean, minor=True),
    ]
    name = "placebo_checks" if is_placebo else "outcomes"
    return Table(name, list(map(_row, outcomes)), columns, title=title)


def _row(outcome: Outcome) -> Row:
    lost = outcome["attrition"]
    return estimate_of(outcome, outcome.leading) | {
        "p_adjusted": outcome.leading["p_adjusted"],
        "effect_size": outcome.leading["effect_size"],
        "mean_treated": outcome.mean(outcome["mean_treated"]),
        "treated": lost["treated"]["analyzed"],
        "mean_control": outcome.mean(outcome["mean_control"]),
        "controls": lost["controls"]["analyzed"],
        "role": outcome["role"],
        "value_counted": outcome["event_value"],
        "note": "; ".join(filter(None, _about(outcome))) or None,
        "check": _PLACEBO_VERDICTS[outcome["placebo"]["passed"]] if outcome.is_placebo else None,
    }


def _about(outcome: Outcome) -> Iterator[str]:
    if outcome["event_value"] not in (None, "1"):
        yield f"share “{outcome['event_value']}”"
    yield outcome.measure if not outcome.is_change else ""
    if not (outcome.is_effect or outcome.is_placebo):
        yield "matched on, so not an effect"
    elif outcome["better"] and outcome.is_effect:
        yield f"{outcome.directions[outcome['better'] == 'lower']} is better"


def _name(name: str, arm: str | None, *notes: str | None) -> str:
    about = "; ".join(filter(None, notes))
    return name + (f", with {arm}" if arm else "") + (f" ({about})" if about else "")


def _mean(mean: figures.Figure, count: int) -> str:
    return f"{mean} ({count:,})"


def _placebo_tone(verdict: str) -> Severity | None:
    return "failed" if verdict == "Failed" else None


def _how_to_read(job: ReportedJob) -> Paragraph:
    is_adjusted = any(each.leading is not each.matched_difference for each in job.outcomes)
    means = "changes" if job.outcomes[0].is_change else "means"
    has_cox = any(each["effect_size_index"] == "cox" for each in job.outcomes)
    parts = [
        "A small p means that chance alone is an unlikely explanation.",
        "An effect size is in standard deviations"
        + (", by Cox’s index for a yes/no outcome." if has_cox else "."),
        f"The {means} are weighted by the match, and N is the number analyzed: those matched, "
        "less any left out for a missing outcome.",
    ]
    if is_adjusted:
        parts.append(f"An effect need not equal the difference between the {means}: see Methods.")
    if job.plan:
        parts.append(
            "The adjusted p allows for the number of planned outcomes of its kind, including any "
            "not yet analyzed."
        )
    if job.plan and job.plan["placebo"]:
        parts.append(
            "A placebo is something that the treatment cannot have changed, so a difference in it "
            "is bias or chance."
        )
    return explanation(*parts)
