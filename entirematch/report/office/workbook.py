"""The report's tables as one Excel workbook. Text is written as text, never as a formula."""

import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import xlsxwriter

from entirematch.contract.declaring import declarations
from entirematch.contract.documents import Document
from entirematch.contract.results.effects import EstimateRow
from entirematch.contract.wording import isolated
from entirematch.report.amounts import unit_of
from entirematch.report.brief import brief
from entirematch.report.effect_rows import beside, is_covariate, recommended
from entirematch.report.equivalence import judged_samples
from entirematch.report.figures import VERDICTS
from entirematch.report.labelling import labelled
from entirematch.report.outcome_table import (
    Line,
    contrast_lines,
    lines_over_time,
    outcome_groups,
    subgroup_lines,
)
from entirematch.report.reported_job import ReportedJob
from entirematch.report.verdict import verdict

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

Row = dict[str, Any]
_WIDEST = 70  # characters
_SCALES = {
    "restricted_mean": "Difference in the mean time without the event",
    "difference": "Difference in the risk of the event",
    "hazard_ratio": "Hazard ratio",
}


def to_xlsx(study: ReportedJob, outcomes: Sequence[Document], for_client: bool) -> bytes:
    """Write the workbook. The client's has neither the balance table nor all the estimates."""
    estimates = [row for outcome in outcomes for row in outcome["estimates"]]
    study, outcomes = labelled(study, outcomes, for_client)[1:]
    points = brief(study, outcomes, verdict(study, outcomes)).trust
    sheets: dict[str, Iterable[Row]] = {
        "Outcomes": _outcomes(study, outcomes),
        "Placebo checks": _placebos(study, outcomes),
        "Over time": _over_time(outcomes),
        "Time to the event": _survival(outcomes),
        "Curves": _curves(outcomes),
        "Arms against each other": _contrasts(study, outcomes),
        "Subgroups": _subgroups(study, outcomes),
        "How far to trust it": (
            {"Point": each.claim, "Evidence": each.evidence} for each in points
        ),
        "Baseline equivalence": _by_match(study, outcomes, _equivalence),
    }
    if not for_client:
        sheets["Balance"] = _by_match(study, outcomes, lambda each, _: _balance(each))
        sheets["All estimates"] = (
            {n: row[n] for n in declarations(EstimateRow)} for row in estimates
        )
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            if found := list(rows):
                _add_sheet(book, name, found)
    return buffer.getvalue()


def _add_sheet(book: Any, name: str, rows: list[Row]) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"})
    text = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})
    whole = book.add_format({"num_format": "#,##0", "valign": "top"})
    decimal = book.add_format({"num_format": "#,##0.000", "valign": "top"})
    for column, head in enumerate(dict.fromkeys(head for row in rows for head in row)):
        sheet.write_string(0, column, head, heading)
        values = [row.get(head) for row in rows]
        for place, value in enumerate(values, 1):
            if isinstance(value, str):
                sheet.write_string(
                    place, column, isolated(value).encode(errors="replace").decode(), text
                )
            elif isinstance(value, bool):
                sheet.write_boolean(place, column, value)
            elif value is not None and math.isfinite(value):
                sheet.write_number(
                    place, column, value, whole if isinstance(value, int) else decimal
                )
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        sheet.set_column(column, column, min(max(longest + 2, 13), _WIDEST))
    sheet.freeze_panes(1, 1)


def _outcomes(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[Row]:
    for group in outcome_groups(study, outcomes):
        for name, line in group.lines if group.role != "placebo" else ():
            row = {"Outcome": name, "Role": group.role.capitalize()}
            if line is None:
                yield row | {"Note": "Not yet analyzed."}
                continue
            note = "Matched on, so not an effect." if is_covariate(line.outcome) else None
            yield (
                row
                | _groups(line)
                | _figures(line, "Effect")
                | {"Adjusted p-value": line.row["p_adjusted"], "Better": line.outcome["better"]}
                | {"Note": note or line.row["caution"]}
            )


def _placebos(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[Row]:
    for group in outcome_groups(study, outcomes):
        for name, line in group.lines if group.role == "placebo" else ():
            if line is None:
                yield {"Placebo": name, "Check": "Not yet analyzed"}
                continue
            row = {"Placebo": name, "Check": line.check} | _groups(line)
            figures = _figures(line, "Difference")
            figures["Standardized"] = figures.pop("Effect size")
            yield row | figures | {"Note": line.outcome["placebo"]["message"]}


def _over_time(outcomes: Sequence[Document]) -> Iterator[Row]:
    for outcome in outcomes:
        for line in lines_over_time(outcome):
            row = {"Outcome": outcome["outcome"], "Role": outcome["role"].capitalize()}
            row |= {"Periods since the start": line.row["time"], "Unit": unit_of(outcome)}
            figures = _figures(line, "Treated less controls")
            yield (
                row | figures | {"Matched on": line.row["matched_on"], "Note": line.row["caution"]}
            )


def _survival(outcomes: Sequence[Document]) -> Iterator[Row]:
    for outcome in (each for each in outcomes if each["survival"]):
        for scale, words in _SCALES.items():
            if row := beside(outcome, recommended(outcome), scale):
                about = {"Outcome": outcome["outcome"], "Role": outcome["role"].capitalize()}
                about |= {"Measure": words, "Horizon": outcome["survival"]["horizon"]}
                yield about | _figures(Line(outcome, row), "Estimate")


def _curves(outcomes: Sequence[Document]) -> Iterator[Row]:
    for outcome in (each for each in outcomes if each["survival"]):
        survival = outcome["survival"]
        for place, time in enumerate(survival["times"]):
            row = {"Outcome": outcome["outcome"], "Time": time}
            for group, name in (("treated", "Treated"), ("control", "Controls")):
                row[f"{name} without the event"] = survival[group]["survival"][place]
                row[f"{name} at risk"] = survival[group]["at_risk"][place]
            yield row


def _contrasts(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[Row]:
    for arms, line in contrast_lines(study, outcomes):
        row = {"Outcome": line.outcome["name"], "Arms": arms, "Unit": unit_of(line.outcome)}
        yield row | _figures(line, "Difference") | {"Note": line.row["caution"]}


def _by_match(
    study: ReportedJob,
    outcomes: Sequence[Document],
    rows_of: Callable[[ReportedJob, Sequence[Document]], Iterator[Row]],
) -> Iterator[Row]:
    if not study.arms:
        yield from rows_of(study, outcomes)
    for arm, own in study.by_arm.items():
        for row in rows_of(own, study.outcomes_behind(arm, outcomes)):
            yield {"Match": study.match_name(arm)} | row


def _subgroups(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[Row]:
    for outcome in outcomes:
        for each in subgroup_lines(study, outcome):
            row = {
                "Outcome": outcome["outcome"],
                "Characteristic": each.by,
                "Subgroup": each.level["level"],
                "Planned": "Yes" if each.is_planned else "No",
                "Unit": unit_of(outcome),
                "Treated": each.level["treated"],
                "Controls": each.level["controls"],
            }
            if each.line:
                row |= _figures(each.line, "Effect")
                row["p-value for equal effects"] = each.line.row["interaction_p_value"]
                row["Note"] = each.line.row["caution"]
            yield row


def _scaled(outcome: Document, value: float | None) -> float | None:
    return 100.0 * value if outcome["binary"] and value is not None else value


def _groups(line: Line) -> Row:
    outcome = line.outcome
    unit = line.about if outcome["survival"] else outcome["unit"]
    mean = "change" if outcome["over_time"] else "mean"
    return {
        "Unit": "percent; percentage points" if outcome["binary"] else unit,
        "Value counted": outcome["event_value"],
        f"Treated {mean}": _scaled(outcome, outcome["mean_treated"]),
        "Treated": line.sizes[0],
        f"Control {mean}": _scaled(outcome, outcome["mean_control"]),
        "Controls": line.sizes[1],
    }


def _figures(line: Line, name: str) -> Row:
    row = line.row
    heads = {name: "estimate", "Lower end": "lower", "Upper end": "upper"}
    return {
        **{head: _scaled(line.outcome, row[key]) for head, key in heads.items()},
        "Confidence level": row["confidence_level"],
        "Effect size": row["effect_size"],
        "p-value": row["p_value"],
    }


def _equivalence(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[Row]:
    for sample in judged_samples(study, [each for each in outcomes if each["role"] != "placebo"]):
        for row in sample.equivalence["covariates"]:
            yield {
                "Characteristic": row["covariate"],
                "Among": sample.whom,
                "Treated mean": row["mean_treated"],
                "Treated SD": row["sd_treated"],
                "Treated": row["observed_treated"],
                "Control mean": row["mean_control"],
                "Control SD": row["sd_control"],
                "Controls": row["observed_controls"],
                "Effect size": row["effect_size"],
                "Index": "Cox" if row["index"] == "cox" else "Hedges’ g",
                "Verdict": VERDICTS[row["verdict"]] if row["required"] else "Not required",
            }


def _balance(study: ReportedJob) -> Iterator[Row]:
    measures = {
        "Treated mean": "mean_treated",
        "Control mean": "mean_control",
        "Std. diff.": "std_diff",
        "Variance ratio": "variance_ratio",
    }
    for row in study.result["balance"]:
        yield {"Covariate": row["covariate"], "Matched on": row["matched_on"]} | {
            f"{head} {moment}": row[moment][key]
            for moment in ("before", "after")
            for head, key in measures.items()
        }
