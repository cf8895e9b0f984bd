"""The diagnostics of all cohorts together, in the shape that every match's result has."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints
from entirematch.contract.declaring import declarations
from entirematch.contract.documents import to_document
from entirematch.contract.results.match import (
    CommonSupport,
    Diagnostics,
    Optimality,
    StratumRow,
    Summary,
)
from entirematch.contract.results.panel import (
    CohortMatch,
    CohortPlace,
    PanelLayout,
    PanelResult,
)
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listed
from entirematch.learning.cross_fitting import one_native_thread
from entirematch.matching.diagnostics.diagnose import MatchResult
from entirematch.matching.diagnostics.power import power_of
from entirematch.matching.progress import Listener
from entirematch.matching.sets import weighted_size
from entirematch.matching.units import EncodedStudy
from entirematch.solver.certificate import PROVED_GAP, relative_gap
from entirematch.studies.finished import FinishedSets
from entirematch.studies.panel.cohorts import CohortLayout
from entirematch.studies.stacks import StackedStudy
from entirematch.studies.substudies import match_each

_ABOUT_TARGETS = {
    "balance_target_not_met": (
        "The balance target was not reached in {}. A small cohort seldom can reach it. Judge by "
        "the overall balance."
    ),
    "balance_target_eased": (
        "To keep precision, method `auto` eased its own target in {}. So the sets alone leave "
        "bias. Judge by the overall balance, and report the recommended estimate."
    ),
}


def match_cohorts(
    study: StackedStudy[CohortLayout], cores: Callable[[], int], on_progress: Listener | None
) -> MatchResult:
    """Match each cohort in its base period, and assess the balance of all their sets together."""
    matches = match_each(study, cores, on_progress, needs_all=False)
    with one_native_thread():
        return matches.result(_combined(study, matches.units, matches.diagnostics))


def _combined(
    panel: StackedStudy[CohortLayout], units: pd.DataFrame, by_cohort: Sequence[Diagnostics | None]
) -> Diagnostics:
    """`by_cohort` has None for a cohort in which nobody could be matched."""
    found = [each for each in by_cohort if each]
    largest = max(found, key=lambda each: each.summary.matched_treated)
    finished = FinishedSets(panel.table, panel.spec, units, panel.data_rows)
    study = finished.study
    members = panel.members.take(finished.order)
    distance = sum(each.summary.total_distance for each in found)
    violations = sum(each.summary.caliper_violations for each in found)
    before = _weights_before(study, members["part"].to_numpy())
    diagnostics = finished.diagnostics(largest, distance, violations, before)

    # A control counts once, however many cohorts it serves.
    person = np.unique(2 * members["unit"].to_numpy() + study.treated, return_inverse=True)[1]
    first = np.unique(person, return_index=True)[1]
    weights = np.bincount(person, finished.sets.weights).astype(np.float64)
    treated = study.treated[first]
    summary = replace(
        diagnostics.summary,
        controls=int((~treated).sum()),
        matched_controls=int(np.count_nonzero(weights[~treated])),
        weighted_sample_size=weighted_size(weights, treated),
    )
    clusters = None if study.clusters is None else study.clusters[first]
    power = power_of(weights, treated, members["unit"].to_numpy()[first], clusters)
    of_changes = "Those are standard deviations of an outcome's change from the base period."
    described = _panel(panel, by_cohort, largest)
    diagnostics = replace(
        diagnostics,
        summary=summary,
        strata=[_all_strata(summary)],
        fine_balance=[],
        optimality=_optimality(found, distance),
        propensity=replace(diagnostics.propensity, caliper_width=None),
        common_support=_support(found),
        balance_target=None,
        auto=None,
        power=replace(power, statement=f"{power.statement} {of_changes}"),
        panel=described,
    )
    diagnostics = finished.with_warnings(diagnostics)
    diagnostics.warnings.extend(_about_cohorts(described.cohorts))
    return diagnostics


def _weights_before(study: EncodedStudy, cohort: Ints) -> Floats:
    """Each cohort's controls stand for its treated, so that calendar time is no imbalance."""
    of_treated = np.bincount(cohort, study.sampling * study.treated)
    of_controls = np.bincount(cohort, study.sampling * ~study.treated)
    scale = of_treated / np.where(of_controls > 0, of_controls, 1.0)
    return np.asarray(study.sampling * np.where(study.treated, 1.0, scale[cohort]))


def _all_strata(summary: Summary) -> StratumRow:
    return StratumRow(
        stratum=1,
        propensity_above=0.0,
        propensity_up_to=1.0,
        treated=summary.treated,
        controls=summary.controls,
        ratio=None,
        matched_treated=summary.matched_treated,
        matched_controls=summary.matched_controls,
        total_distance=summary.total_distance,
        imbalance=None,
        imbalance_by_layer=[],
        action="matched",
        note="Each cohort was matched on its own, and a control may serve several.",
    )


def _optimality(found: Sequence[Diagnostics], distance: float) -> Optimality:
    bound = min(sum(each.optimality.lower_bound for each in found), distance)
    duality_gap = max(relative_gap(distance, bound), 0.0)
    return Optimality(
        bound, duality_gap, duality_gap <= PROVED_GAP, "The bound is the sum of the cohorts' own."
    )


def _support(found: Sequence[Diagnostics]) -> CommonSupport:
    by_cohort = [each.common_support for each in found]
    dropped_treated = sum(each.dropped_treated for each in by_cohort)
    dropped_controls = sum(each.dropped_controls for each in by_cohort)
    return CommonSupport(by_cohort[0].method, dropped_treated, dropped_controls, [])


def _panel(
    panel: StackedStudy[CohortLayout], by_cohort: Sequence[Diagnostics | None], largest: Diagnostics
) -> PanelResult:
    places = panel.layout.cohorts
    cohorts = [_cohort(place, found) for place, found in zip(places, by_cohort, strict=True)]
    # What a design says of itself can depend on its result, and the largest cohort speaks for all.
    spec = {"design": to_document(panel.spec.design)}
    methods = panel.spec.method.sentences(to_document(largest) | {"provenance": {"spec": spec}})
    layout = {name: getattr(panel.layout, name) for name in declarations(PanelLayout)}
    return PanelResult(**layout, cohorts=cohorts, methods=list(methods))


def _cohort(place: CohortPlace, found: Diagnostics | None) -> CohortMatch:
    target = found and found.balance_target
    return CohortMatch(
        **vars(place),
        matched_treated=found.summary.matched_treated if found else 0,
        matched_controls=found.summary.matched_controls if found else 0,
        max_abs_std_diff=(found.summary.max_abs_std_diff or 0.0) if found else np.nan,
        target_met=target.met if target else None,
        balance=found.balance if found else [],
        fine_balance=found.fine_balance if found else [],
        warnings=found.warnings if found else [],
    )


def _about_cohorts(cohorts: Sequence[CohortMatch]) -> Iterator[StudyWarning]:
    for code, message in _ABOUT_TARGETS.items():
        given = [(each, own) for each in cohorts for own in each.warnings if own.code == code]
        if found := [cohort for cohort, _ in given]:
            names = listed([str(each.cohort) for each in found], 8)
            treated = counted(sum(each.matched_treated for each in found), "treated unit")
            where = f"{counted(len(found), 'cohort')} ({names}), with {treated}"
            yield replace(given[0][1], message=message.format(where))
