"""From a finished analysis to the fields and rows of a result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from entirematch.contract.documents import to_document
from entirematch.contract.estimators.table import ESTIMATORS
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect
from entirematch.contract.warnings import StudyWarning
from entirematch.estimation.comparison import Analysis
from entirematch.estimation.measure import Measure
from entirematch.estimation.rows import Split, estimate_rows
from entirematch.estimation.subgroups import about_subgroups, nested_and_split
from entirematch.matching.diagnostics.equivalence import pooled_deviation

_FEW_EVENTS = StudyWarning(
    "few_events",
    "A group or subgroup has few events, or few units without one. Its interval and p-value allow "
    "for that, and do not follow from the standard error. Quote them as given.",
)


def reported(
    analyses: Sequence[tuple[Measure, Analysis]], estimand: Estimand
) -> tuple[OutcomeEffect, list[EstimateRow]]:
    """One outcome by each of its measures. The first gives the nested fields."""
    described = []
    rows: list[EstimateRow] = []
    for measure, analysis in analyses:
        found, splits = _with_figures(analysis)
        described.append(found)
        rows += filter(None, map(measure.as_row, _rows(found, analysis, splits, estimand)))
    subgroups = list(dict.fromkeys(row.subgroup for row in rows))
    rows.sort(
        key=lambda row: (subgroups.index(row.subgroup), list(ESTIMATORS).index(row.estimator))
    )
    found = described[0]
    warnings = list(found.warnings)
    if any(_has_few_events(analysis) for _, analysis in analyses):
        warnings.append(_FEW_EVENTS)
    for split in filter(None, [found.subgroups, *found.further_subgroups]):
        warnings += about_subgroups(split)
    return replace(found, warnings=warnings), rows


def _with_figures(analysis: Analysis) -> tuple[OutcomeEffect, list[Split]]:
    plain = analysis.whole.plain
    estimates = analysis.whole.estimates
    both = [nested_and_split(by, levels) for by, levels in analysis.subgroups.items()]
    nested = [each for each, _ in both]
    found = replace(
        analysis.found,
        mean_treated=plain.treated.mean,
        mean_control=plain.control.mean,
        standard_deviation=pooled_deviation(plain.treated, plain.control),
        effect=estimates["effect"],
        adjusted=estimates.get("adjusted"),
        corrected=estimates.get("corrected"),
        subgroups=nested[0] if nested else None,
        further_subgroups=nested[1:],
    )
    return found, [split for _, split in both]


def _rows(
    found: OutcomeEffect, analysis: Analysis, splits: Sequence[Split], estimand: Estimand
) -> Iterator[EstimateRow]:
    whole = analysis.whole
    outcome = to_document(found)
    level = whole.plain.level
    return estimate_rows(
        outcome, estimand, level, whole.estimates, splits, whole.missing_information
    )


def _has_few_events(analysis: Analysis) -> bool:
    levels = [level for column in analysis.subgroups.values() for level in column.values()]
    comparisons = [analysis.whole, *(level.comparison for level in levels)]
    return any(each.has_few_events for each in comparisons if each)
