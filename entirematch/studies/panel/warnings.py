"""What to know before quoting an effect from a panel."""

from collections.abc import Iterator

from entirematch.contract.results.panel import Span
from entirematch.contract.thresholds import FEW_DEGREES
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listing
from entirematch.studies.panel.event_study import EventStudy
from entirematch.studies.panel.matched_panel import MatchedPanel
from entirematch.studies.panel.trends import is_drifting


def trend_warnings(study: EventStudy, span: Span | None) -> Iterator[StudyWarning]:
    """Warn where the trends were not parallel before the start, or the levels were matched."""
    if is_drifting(study.trend):
        yield StudyWarning(
            "earlier_trends_differ",
            "The groups were already changing differently before the start, so the later "
            "differences may not be effects. The recommended interval spans the estimates with and "
            "without adjustment for earlier outcomes. Match on what sets the groups apart or, if "
            "the treatment was foreseen, set `panel.anticipation`.",
        )
    elif span:
        yield StudyWarning(
            "regression_to_the_mean",
            "Earlier values of this outcome were matched on, and the groups differed in them. "
            "Controls chosen for an unusual value may drift back to their own level, so the "
            "recommended interval also spans the estimate that ignores those values.",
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
    estimated = {row.cohort for row in study.cohort_rows() if row.time is None}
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


def interval_warnings(study: EventStudy) -> Iterator[StudyWarning]:
    """Say why the average's interval is withheld or wide, or what it assumes."""
    df = study.average["corrected"].df
    is_clustered = study.panel.study.clusters is not None
    group = "cluster" if is_clustered else "unit"
    if df is None:
        reason = "The units' changes do not vary"
        if study.has_lone_arm:
            reason = f"One group rests on a single {group}, and too few other {group}s differ"
        message = f"{reason}, so nothing shows how uncertain the estimate is. It has no interval."
        yield StudyWarning("no_interval", message)
    elif study.has_lone_arm:
        message = (
            f"One group rests on a single {group}. The interval takes it to vary by chance as "
            f"{df + 1:,.0f} other {group}s do."
        )
        few = StudyWarning("few_sets", message)
        yield StudyWarning("one_cluster", message) if is_clustered else few
    elif df < FEW_DEGREES:
        message = f"The {group}s leave only {df:.1f} degrees of freedom, so the interval is wide."
        few = StudyWarning("few_sets", message)
        yield StudyWarning("few_clusters", message) if is_clustered else few
