"""Each analysis in full: every estimator, the bounds under hidden bias, and who was lost."""

from collections.abc import Iterator

from entirematch.contract.declaring import declarations
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.results.effects import RATIOS, EstimateRow
from entirematch.report import figures
from entirematch.report.blocks import (
    Block,
    Column,
    Heading,
    Paragraph,
    Row,
    Table,
    explanation,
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
from entirematch.report.figures import fixed, percent, whole
from entirematch.report.hidden_bias import gamma_in_words, has_table_of_bounds
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import ReportedJob

_STATISTICS = {"mean": "the mean", "huber": "Huber’s statistic"}


def effects_section(job: ReportedJob) -> Iterator[Block]:
    yield from each_analysis(job)
    rows = [
        {name: row[name] for name in declarations(EstimateRow)} | {"outcome": outcome.column}
        for outcome in job.outcomes
        for row in outcome["estimates"]
    ]
    yield Table("all_estimates", rows)


def each_analysis(job: ReportedJob) -> Iterator[Block]:
    if job.effects:
        yield Heading("Each analysis in full")
    for outcome in job.effects:
        yield Heading(outcome.title + (f" ({outcome['role']})" if job.plan else ""), 2)
        yield from _estimators(outcome)
        yield from _sensitivity(outcome)
        yield from _attrition(outcome)


def _estimators(outcome: Outcome) -> Iterator[Block]:
    rows: list[Row] = []
    for name, row in outcome.by_estimator.items():
        label = ESTIMATORS[name].label(outcome.result) + (" *" if row is outcome.leading else "")
        further = {key: row[key] for key in ("effect_size", "missing_information")}
        error = outcome.amount(row["standard_error"])
        rows.append(estimate_of(outcome, row) | further | {"label": label, "standard_error": error})
    for scale in RATIOS:
        if ratio := outcome.on_scale(scale):
            label = f"{outcome.estimator.adjective} {scale.replace('_', ' ')}".strip().capitalize()
            rows.append(estimate_of(outcome, ratio, as_ratio) | {"label": label, "unit": None})
    index = "Cox index" if outcome["effect_size_index"] == "cox" else "Hedges’ g"
    columns = [
        words("Estimator", "label"),
        *estimate_columns("Estimate", [outcome]),
        Column("Std. error", "standard_error", minor=True),
        P_VALUE,
        Column(index, "effect_size", figures.two_places, minor=True),
    ]
    if outcome.leading["missing_information"] is not None:
        columns.append(Column("Missing information", "missing_information", percent, minor=True))
    title = f"The effect on {outcome.whom}{outcome.in_unit}"
    yield Table("estimators", rows, columns, title=title)
    yield Paragraph(sentences("* The estimate to report.", *_about(outcome)), style="note")
    yield from placebo_note(rows)


def _about(outcome: Outcome) -> Iterator[str]:
    if outcome["event_value"] is not None:
        yield f"The outcome is the share with the value “{outcome['event_value']}”."
    for name in outcome.by_estimator:
        yield ESTIMATORS[name].note(outcome.result, percent)
    if clusters := outcome["clusters"]:
        treated, control = outcome.groups
        yield (
            f"Errors allow for {clusters['column']}: the {treated.members} are in "
            f"{clusters['treated']:,} clusters, and the {control.members} in "
            f"{clusters['controls']:,}."
        )
    if (correlation := outcome["intraclass_correlation"]) is not None:
        yield f"The intraclass correlation is {fixed(correlation, 2)}."
    if outcome["analyses"] > 1:
        yield f"This is the latest of {outcome['analyses']} analyses of an outcome by this name."


def _sensitivity(outcome: Outcome) -> Iterator[Block]:
    sensitivity = outcome["sensitivity"]
    if not has_table_of_bounds(outcome):
        yield Paragraph(sensitivity["mean"]["withheld"], style="note")
        return
    # A direction picked after seeing the data does not earn a one-sided test.
    suffix = "_two_sided" if sensitivity["alternative_from_data"] else ""
    rows = [
        {**outcome.identity, "gamma": bound["gamma"]}
        | {name: sensitivity[name]["bounds"][place][f"p_value{suffix}"] for name in _STATISTICS}
        for place, bound in enumerate(sensitivity["mean"]["bounds"])
    ]
    columns = [
        Column("Hidden bias Γ", "gamma", "{:g}".format, align="left"),
        Column("Mean", "mean", figures.p_value),
        Column("Huber’s M", "huber", figures.p_value),
    ]
    change = "an increase" if sensitivity["alternative"] == "greater" else "a decrease"
    test = "two-sided p-value" if suffix else f"one-sided p-value for {change}"
    tested = "" if sensitivity["estimator"] else "matched difference’s "
    title = f"Upper bounds on the {tested}{test}"
    yield Table("sensitivity", rows, columns, title=title)
    parts = []
    for name, statistic in _STATISTICS.items():
        if reason := sensitivity[name]["withheld"]:
            parts.append(f"For {statistic}: {reason}")
        elif gamma := sensitivity[name][f"critical_gamma{suffix}"]:
            parts.append(f"By {statistic}, significance is lost at Γ = {fixed(gamma, 2)}.")
        else:
            parts.append(f"By {statistic}, it is not significant even without hidden bias.")
    yield Paragraph(sentences(*parts), style="note")
    yield explanation(
        gamma_in_words(outcome),
        "Γ is the most by which an unmeasured difference multiplies the odds of treatment. Huber’s "
        "statistic resists outliers.",
    )


def _attrition(outcome: Outcome) -> Iterator[Block]:
    lost = outcome["attrition"]
    if lost["overall"]:
        rows = [
            # An older analysis's own rate also counted those who left with their sets.
            {**outcome.identity, "group": group.heading}
            | lost[side]
            | {"rate": lost[side]["missing_outcome"] / lost[side]["matched"]}
            for group, side in zip(outcome.groups, ("treated", "controls"), strict=True)
        ]
        columns = [
            words("Group", "group"),
            Column("Matched", "matched", whole),
            Column("Outcome missing", "missing_outcome", whole, minor=True),
            Column("Left with no comparison", "lost_with_set", whole, minor=True),
            Column("Analyzed", "analyzed", whole),
            Column("Share missing", "rate", lambda rate: percent(rate, 1)),
        ]
        yield Table("attrition", rows, columns, title="Attrition")
    yield Paragraph(lost["handling"], style="note")
