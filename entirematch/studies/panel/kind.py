"""The panel's entry in the table of kinds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from entirematch.contract.documents import Document
from entirematch.contract.results.effects import Effects
from entirematch.contract.wording import counted
from entirematch.matching.progress import Listener
from entirematch.reading.faults import refusal
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.kind import StudyKind
from entirematch.studies.panel.cohorts import CohortLayout, read_panel
from entirematch.studies.stacks import StackedStudy

if TYPE_CHECKING:
    from entirematch.estimation.analysis import Request
    from entirematch.matching.diagnostics.diagnose import MatchResult

MOST_COHORT_PERIODS = 200_000  # over an analysis's outcomes, whose result then has about 200 MB


class Panel(StudyKind[CohortLayout]):
    option = "panel"
    substudies = "cohorts"
    ids_repeat = True
    layout = CohortLayout

    def conflicts(self, spec: Document) -> Iterator[tuple[str, str]]:
        if not spec.get("panel"):
            return
        if "id" in spec and spec["id"] is None:
            yield "id", "A panel needs the column that names each row's unit. Give it here."
        if spec.get("estimand", "att") != "att":
            yield "estimand", "A panel gives the effect on the treated. Leave this out."
        if spec.get("control_value") is not None:
            yield (
                "control_value",
                "A panel has one treatment, which each unit starts or not. Use `treated_value`, "
                "and submit each arm with the controls as a job of its own.",
            )
        if spec.get("imputation"):
            yield (
                "imputation",
                "A panel cannot be imputed here. Give the original, in which covariates may have "
                "missing values and units may lack periods.",
            )

    def read(self, source: SpecReader, ids: Ids | None) -> Assignment | None:
        return read_panel(source, ids)

    def match(
        self,
        study: StackedStudy[CohortLayout],
        cores: Callable[[], int],
        on_progress: Listener | None,
    ) -> MatchResult:
        from entirematch.studies.panel.diagnostics import match_cohorts

        return match_cohorts(study, cores, on_progress)

    def repeated_rows(
        self, spec: Document, layout: CohortLayout, periods: pd.DataFrame
    ) -> RepeatedRows:
        are_dates = isinstance(layout.periods[0], str)
        return RepeatedRows(periods, spec["panel"]["time"], are_dates, noun="period")

    def check_outcome_count(self, layout: CohortLayout, count: int) -> None:
        cells = len(layout.cohorts) * len(layout.periods)
        if count > (most := max(MOST_COHORT_PERIODS // cells, 1)):
            message = (
                f"Each outcome has estimates for {cells:,} cohorts and periods, so one analysis "
                f"takes at most {counted(most, 'outcome')}. Send them in several."
            )
            raise refusal(message, field="outcomes", too_large=True)

    def estimate(
        self, study: StackedStudy[CohortLayout], units: pd.DataFrame, request: Request
    ) -> Effects:
        from entirematch.studies.panel.effects import panel_effects

        return panel_effects(study, units, request)
