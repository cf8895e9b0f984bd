"""One outcome: its analysis in one match, and the result and rows that are reported of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.documents import to_document
from entirematch.contract.errors import MatchingError
from entirematch.contract.estimators import ESTIMATORS, preference
from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect, Sensitivity
from entirematch.contract.warnings import StudyWarning
from entirematch.estimation.comparison import Analysis
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.hidden_bias.sensitivity import sensitivity
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.measure import LARGEST_OUTCOME, Measure
from entirematch.estimation.missing_outcomes import adjust_for_missing
from entirematch.estimation.rows import Estimate, estimate_rows
from entirematch.estimation.sample import Sample, attrition
from entirematch.estimation.subgroups import by_subgroup, subgroup_analysis, subgroup_warnings
from entirematch.estimation.warnings import outcome_warnings
from entirematch.matching.diagnostics.clusters import cluster_counts
from entirematch.matching.diagnostics.equivalence import baseline_equivalence, pooled_deviation
from entirematch.matching.units import required_measures
from entirematch.solver.cores import Cores

_FEW_EVENTS = StudyWarning(
    "few_events",
    "A group or subgroup has few events, or few units without one. Its interval and p-value allow "
    "for that, and do not follow from the standard error. Quote them as given.",
)


class ObservedOutcome:
    """An outcome on the matched units who have it. Raises `MatchingError` if it is unusable."""

    def __init__(self, name: str, outcome: Floats, study: MatchedStudy) -> None:
        self.name = name
        self.outcome = outcome
        self.study = study
        self.complete = study.sample(outcome)
        _check(name, outcome[study.matched.rows], study.matched.treated, self.complete)
        self.sample = adjust_for_missing(study, outcome)

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(self.sample.outcome, (0, 1)).all())

    def analyze(self, measure: Measure, by: Sequence[str], cores: Cores) -> Analysis | None:
        """Estimate the effect, overall and by subgroup. None where the measure is undefined."""
        study = self.study
        sample = self.sample
        values = measure.values(sample)
        if values is None:
            return None
        fitter = Fitter(
            self.name, measure.training_outcome(self.outcome, values), study, values, cores
        )
        whole = measure.compare(fitter, sample, values)
        estimates = whole.estimates
        lost = attrition(study.matched, self.outcome, self.complete, sample)
        weights = sample.on_all_rows(sample.weights, len(self.outcome))
        required = required_measures(study.covariates, study.spec)
        equivalence = baseline_equivalence(study.covariates, required, study.treated, weights)
        result = OutcomeEffect(
            outcome=self.name,
            binary=measure.binary,
            event_value="1" if measure.binary else None,
            sets=len(sample.sizes),
            mean_treated=whole.matched_scales.treated.mean,
            mean_control=whole.matched_scales.control.mean,
            standard_deviation=None,
            effect_size_index="cox" if measure.binary else "hedges_g",
            adjusted_for=list(study.adjust_for) if "adjusted" in estimates else [],
            correction=fitter.outcome_model.summary if fitter.outcome_model else None,
            sensitivity=self._sensitivity(fitter, estimates, measure.options),
            attrition=lost,
            baseline_equivalence=equivalence if lost.overall else None,
            clusters=cluster_counts(study.cluster, study.clusters, study.treated, weights > 0),
            intraclass_correlation=values.intraclass_correlation() if values.clustered else None,
            subgroups=None,
            further_subgroups=[],
            over_time=None,
            warnings=[],
        )
        result = replace(result, warnings=outcome_warnings(result, equivalence, fitter, whole))
        subgroups = {column: by_subgroup(column, fitter, sample, measure) for column in by}
        return Analysis(measure.with_details(result, sample), whole, subgroups)

    def _sensitivity(
        self, fitter: Fitter, estimates: Mapping[str, Estimate], options: EffectOptions
    ) -> Sensitivity:
        """Bound the outcome less the covariates' part, in the sets that hold both arms."""
        effect = estimates[max(estimates, key=preference)].estimate
        unexplained = fitter.residuals + effect * self.sample.treated
        by_row = self.sample.on_all_rows(unexplained, len(self.outcome))
        sample = replace(self.complete, outcome=by_row[self.complete.rows])
        return sensitivity(sample, estimates, options, self.complete.outcome)


def _check(name: str, outcome: np.ndarray, treated: np.ndarray, sample: Sample) -> None:
    if len(sample.rows) == 0:
        seen = ~np.isnan(outcome)
        counts = {"treated": int(np.sum(seen & treated)), "controls": int(np.sum(seen & ~treated))}
        raise MatchingError(
            "outcome_not_observed",
            f"No matched set has {name!r} for both a treated unit and a control: it is present "
            f"for {counts['treated']:,} matched treated and {counts['controls']:,} matched "
            "controls. Check the column and, for a new table, that its ids are the job's.",
            {"outcome": name, **counts},
        )
    if np.nanmax(np.abs(outcome)) > LARGEST_OUTCOME:
        raise MatchingError(
            "outcome_out_of_range",
            f"{name!r} has values beyond {LARGEST_OUTCOME:g}. If they stand for missing, "
            "leave those cells empty.",
            {"outcome": name},
        )


def outcome_result(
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
        outcome = to_document(analysis.result)
        level = whole.matched_scales.level
        for row in estimate_rows(outcome, estimand, level, whole.estimates, subgroups):
            if on_its_scale := measure.as_row(row):
                rows.append(on_its_scale)
    order = list(dict.fromkeys(row.subgroup for row in rows))
    rows.sort(key=lambda row: (order.index(row.subgroup), list(ESTIMATORS).index(row.estimator)))

    warnings = list(first.result.warnings)
    if any(_has_few_events(analysis) for _, analysis in analyses):
        warnings.append(_FEW_EVENTS)
    for column in subgroups_by_measure[0]:
        warnings += subgroup_warnings(column)
    summaries = [column.summary for column in subgroups_by_measure[0]]
    scales = first.whole.matched_scales
    result = replace(
        first.result,
        mean_treated=scales.treated.mean,
        mean_control=scales.control.mean,
        standard_deviation=pooled_deviation(scales.treated, scales.control),
        subgroups=summaries[0] if summaries else None,
        further_subgroups=summaries[1:],
        warnings=warnings,
        long_tail=scales.anchor is None and scales.variance_slope != 0,
    )
    return result, rows


def _has_few_events(analysis: Analysis) -> bool:
    levels = [level for column in analysis.subgroups.values() for level in column.values()]
    comparisons = [analysis.whole, *(level.comparison for level in levels)]
    return any(each.has_few_events for each in comparisons if each)
