"""The time to an event, as the table of kinds has it."""

from entirematch.studies.kind import OutcomeKind, lazy
from entirematch.studies.survival.reading import read_with_events, survival_conflicts

KIND = OutcomeKind(
    option="survival",
    conflicts=survival_conflicts,
    precedence=-1,  # its nouns build on those of the kind of study
    read=read_with_events,
    measure=lazy("survival.effects:with_survival_measures"),
    reporter=lazy("survival.report:SurvivalReporter"),
)
