"""What to know before quoting an effect from a panel."""

import math
from collections.abc import Iterator

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.results.panel import EarlierTrend
from entirematch.contract.thresholds import IMBALANCED, POWER_ALPHA
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listing
from entirematch.estimation.rows import Estimate
from entirematch.matching.diagnostics.equivalence import Group, pooled_deviation
from entirematch.studies.panel.event_study import EventStudy
from entirematch.studies.panel.matched_panel import MatchedPanel

_FEW_DEGREES = 4  # of freedom, by cluster
_FEW_UNITS = 20
_FEW_CHANGES = 30


def trend_warnings(trend: EarlierTrend | None) -> Iterator[StudyWarning]:
    """Warn where the trends were not parallel before the start."""
    if trend and trend.p_value < POWER_ALPHA:
        yield StudyWarning(
            "earlier_trends_differ",
            "The groups were already changing differently before the start, so the later "
            "differences may not be effects. Match on what sets them apart or, if the treatment "
            "was foreseen, set `panel.anticipation`.",
        )


def cohort_warnings(study: EventStudy) -> Iterator[StudyWarning]:
    """Warn where the event times do not all rest on the same cohorts."""
    counts = {time: len(found) for time, found in sorted(study.cohorts_at.items()) if time >= 0}
    behind = {tuple(map(id, study.cohorts_at[time])) for time in counts}
    if len(behind) > 1:
        first = min(counts)
        last = max(counts)
        yield StudyWarning(
            "cohorts_change",
            f"The estimate at event time {first} rests on {counted(counts[first], 'cohort')}, and "
            f"that at {last} on {counts[last]:,}. So a change with time may be a change in who is "
            "followed. The estimates by cohort tell the two apart.",
        )


def period_warnings(study: EventStudy) -> Iterator[StudyWarning]:
    """Name the periods in which nobody has the outcome, and the cohorts that lack it."""
    panel = study.panel
    layout = panel.panel.layout
    periods = dict(zip(layout.steps, map(str, layout.periods), strict=True))
    sentences = []
    if absent := [periods[step] for step in panel.steps_without(study.outcome)]:
        sentences.append(f"Nobody has this outcome in {listing(absent)}.")
    estimated = {row.cohort for row in study.by_cohort if row.time is None}
    earlier = []
    lost = []
    for cohort in panel.cohorts:
        name = cohort.place.cohort
        if name in estimated and cohort.base_step != cohort.place.base_step:
            earlier.append(f"{name} (from {periods[cohort.base_step]})")
        elif name not in estimated and panel.matching[cohort.rows].any():
            lost.append(str(name))
    if earlier:
        sentences.append(
            "Where a cohort lacks it in its base period, changes are measured from an earlier "
            f"one: {listing(earlier)}."
        )
    if lost:
        sentences.append(
            f"For want of it, no estimate concerns {counted(len(lost), 'cohort')}: {listing(lost)}."
        )
    if sentences:
        yield StudyWarning("periods_without_outcome", " ".join(sentences))


def move_warnings(panel: MatchedPanel) -> Iterator[StudyWarning]:
    if panel.has_moves:
        yield StudyWarning(
            "units_change_cluster",
            "Some units change cluster, so errors are clustered both by a unit's first cluster "
            "and by its cluster in each period.",
        )


def regression_to_the_mean_warnings(study: EventStudy, at_base: Floats) -> Iterator[StudyWarning]:
    """Warn where an outcome that was matched on differed in level (Daw and Hatfield 2018)."""
    panel = study.panel
    treated = panel.study.treated
    difference = variance = total = 0.0
    for cohort in panel.cohorts:
        rows = cohort.rows[~np.isnan(at_base[cohort.rows]) & (panel.sampling[cohort.rows] > 0)]
        arms = [rows[treated[rows]], rows[~treated[rows]]]
        ones, zeros = (Group.of(at_base[arm], panel.sampling[arm]) for arm in arms)
        if ones.size and zeros.size and (deviation := pooled_deviation(ones, zeros)):
            difference += ones.size * (ones.mean - zeros.mean) / deviation
            variance += ones.size**2 * (1 / ones.size + 1 / zeros.size)
            total += ones.size
    if abs(difference) > max(IMBALANCED * total, 2 * math.sqrt(variance)):
        size = abs(difference) / total
        yield StudyWarning(
            "regression_to_the_mean",
            "Earlier values of this outcome were matched on, and before matching the groups "
            f"differed in it by {size:.2f} standard deviations. Controls chosen for an "
            "unusual value tend to drift back to their own level, which would pass for an effect. "
            "Compare with the unmatched estimate, and with a match that leaves the outcome out.",
        )


def error_warnings(
    average: Estimate, clustered: bool, changes: int | None
) -> Iterator[StudyWarning]:
    """Warn of rough intervals.

    For a yes/no outcome, `changes` is how many units changed, in the arm where fewer did.
    """
    if average.df is None:
        if not clustered:
            yield StudyWarning(
                "few_sets", "One treated unit gives an estimate, but no standard error."
            )
    elif clustered and average.df < _FEW_DEGREES:
        yield StudyWarning(
            "few_clusters",
            f"The clusters leave only {average.df:.1f} degrees of freedom, so the interval is "
            "wide and rough.",
        )
    elif not clustered and average.df + 1 < _FEW_UNITS:
        yield StudyWarning(
            "few_sets",
            f"Given their weights, the estimate rests on the equivalent of {average.df + 1:.0f} "
            "units, so the interval is a rough one.",
        )
    if changes is not None and changes < _FEW_CHANGES:
        yield StudyWarning(
            "few_changes",
            f"In one group, the outcome changed for only {counted(changes, 'unit')}. With so few "
            "changes, intervals and p-values are not reliable.",
        )
    if average.standard_error == 0:
        yield StudyWarning(
            "no_variation",
            "Every unit shows the same change, so the standard error is 0 and the interval says "
            "nothing about uncertainty.",
        )
