"""One outcome of one match of two groups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.errors import MatchingError
from entirematch.contract.results.effects import OutcomeEffect
from entirematch.estimation.comparison import Analysis
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.hidden_bias.sensitivity import sensitivity
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.measure import LARGEST_OUTCOME, Measure
from entirematch.estimation.missing_outcomes import across_gaps
from entirematch.estimation.sample import Sample, attrition
from entirematch.estimation.subgroups import by_subgroup
from entirematch.estimation.warnings import outcome_warnings
from entirematch.matching.diagnostics.clusters import cluster_counts
from entirematch.matching.diagnostics.equivalence import baseline_equivalence
from entirematch.matching.units import required_measures
from entirematch.solver.cores import Cores


class Observed:
    """The matched units who have the outcome."""

    def __init__(self, name: str, outcome: Floats, study: MatchedStudy) -> None:
        self.name = name
        self.outcome = outcome
        self.study = study
        self.complete = study.sample(outcome)
        _check(name, outcome[study.matched.rows], study.matched.treated, self.complete)
        self.sample = across_gaps(study, outcome, self.complete)

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(self.sample.outcome, (0, 1)).all())

    def analyze(self, measure: Measure, by: Sequence[str], cores: Cores) -> Analysis | None:
        """None where the measure has no value."""
        study = self.study
        sample = self.sample
        values = measure.values(sample)
        if values is None:
            return None
        fitter = Fitter(
            self.name, measure.to_learn_from(self.outcome, values), study, values, cores
        )
        whole = measure.compare(fitter, sample, values)
        estimates = whole.estimates
        lost = attrition(study.matched, self.outcome, self.complete, sample)
        weights = sample.spread(sample.weights, len(self.outcome))
        required = required_measures(study.covariates, study.spec)
        equivalence = baseline_equivalence(study.covariates, required, study.treated, weights)
        found = OutcomeEffect(
            outcome=self.name,
            binary=measure.binary,
            event_value="1" if measure.binary else None,
            sets=len(sample.sizes),
            mean_treated=whole.plain.treated.mean,
            mean_control=whole.plain.control.mean,
            standard_deviation=None,
            effect_size_index="cox" if measure.binary else "hedges_g",
            adjusted_for=list(study.adjust_for) if "adjusted" in estimates else [],
            correction=fitter.corrector.account if fitter.corrector else None,
            sensitivity=sensitivity(self.complete, estimates, measure.options),
            attrition=lost,
            baseline_equivalence=equivalence if lost.overall else None,
            clusters=cluster_counts(study.cluster, study.clusters, study.treated, weights > 0),
            intraclass_correlation=values.intraclass_correlation() if values.clustered else None,
            subgroups=None,
            further_subgroups=[],
            over_time=None,
            warnings=[],
        )
        found = replace(found, warnings=outcome_warnings(found, equivalence, fitter, whole))
        subgroups = {column: by_subgroup(column, fitter, sample, measure) for column in by}
        return Analysis(measure.described(found, sample), whole, subgroups)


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
