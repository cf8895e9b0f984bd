"""From a finished analysis to the fields and rows of a result."""

from collections.abc import Sequence
from dataclasses import replace

from entirematch.contract.documents import to_document
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect
from entirematch.contract.warnings import StudyWarning
from entirematch.estimation.comparison import Analysis
from entirematch.estimation.measure import Measure
from entirematch.estimation.rows import estimate_rows
from entirematch.estimation.subgroups import about_subgroups, subgroup_analysis
from entirematch.matching.diagnostics.equivalence import pooled_deviation

_FEW_EVENTS = StudyWarning(
    "few_events",
    "A group or subgroup has few events, or few units without one. Its interval and p-value allow "
    "for that, and do not follow from the standard error. Quote them as given.",
)


def reported(
    analyses: Sequence[tuple[Measure, Analysis]], estimand: Estimand
) -> tuple[OutcomeEffect, list[EstimateRow]]:
    """Give one outcome's result and rows. Its first measure supplies the means and subgroups."""
    rows: list[EstimateRow] = []
    first = analyses[0][1]
    subgroups_by_measure = []
    for measure, analysis in analyses:
        subgroups = [subgroup_analysis(by, levels) for by, levels in analysis.subgroups.items()]
        subgroups_by_measure.append(subgroups)
        whole = analysis.whole
        outcome = to_document(analysis.found)
        for row in estimate_rows(outcome, estimand, whole.plain.level, whole.estimates, subgroups):
            if on_its_scale := measure.as_row(row):
                rows.append(on_its_scale)
    order = list(dict.fromkeys(row.subgroup for row in rows))
    rows.sort(key=lambda row: (order.index(row.subgroup), list(ESTIMATORS).index(row.estimator)))

    warnings = list(first.found.warnings)
    if any(_has_few_events(analysis) for _, analysis in analyses):
        warnings.append(_FEW_EVENTS)
    for column in subgroups_by_measure[0]:
        warnings += about_subgroups(column)
    summaries = [column.summary for column in subgroups_by_measure[0]]
    scales = first.whole.plain
    result = replace(
        first.found,
        mean_treated=scales.treated.mean,
        mean_control=scales.control.mean,
        standard_deviation=pooled_deviation(scales.treated, scales.control),
        subgroups=summaries[0] if summaries else None,
        further_subgroups=summaries[1:],
        warnings=warnings,
    )
    return result, rows


def _has_few_events(analysis: Analysis) -> bool:
    levels = [level for column in analysis.subgroups.values() for level in column.values()]
    comparisons = [analysis.whole, *(level.comparison for level in levels)]
    return any(each.has_few_events for each in comparisons if each)
