"""A treatment with several arms, as the table of kinds has it."""

from entirematch.studies.arms.reading import ArmLayout, arm_conflicts, read_arms
from entirematch.studies.kind import StudyKind, lazy

KIND = StudyKind(
    option="control_value",
    conflicts=arm_conflicts,
    substudies="arms",
    layout=ArmLayout,
    read=read_arms,
    match=lazy("arms.diagnostics:match_arms"),
    estimate=lazy("arms.effects:arm_effects"),
    reporter=lazy("arms.report:ArmsReporter"),
)
