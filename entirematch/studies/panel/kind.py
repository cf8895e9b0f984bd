"""The panel, as the table of kinds has it."""

from entirematch.studies.kind import StudyKind, lazy
from entirematch.studies.panel.cohorts import CohortLayout, panel_conflicts, read_panel

KIND = StudyKind(
    option="panel",
    conflicts=panel_conflicts,
    precedence=2,
    substudies="cohorts",
    layout=CohortLayout,
    ids_repeat=True,
    read=read_panel,
    match=lazy("panel.diagnostics:match_cohorts"),
    estimate=lazy("panel.effects:panel_effects"),
    reporter=lazy("panel.report:PanelReporter"),
)
