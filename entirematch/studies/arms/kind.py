"""The entry of several arms in the table of kinds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from entirematch.contract.documents import Document
from entirematch.contract.results.effects import Effects
from entirematch.matching.progress import Listener
from entirematch.reading.variables.ids import Ids
from entirematch.studies.arms.reading import ArmLayout, read_arms
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.kind import StudyKind
from entirematch.studies.stacks import StackedStudy

if TYPE_CHECKING:
    from entirematch.estimation.analysis import Request
    from entirematch.matching.diagnostics.diagnose import MatchResult


class Arms(StudyKind[ArmLayout]):
    option = "control_value"
    substudies = "arms"
    ids_repeat = False
    layout = ArmLayout

    def conflicts(self, spec: Document) -> Iterator[tuple[str, str]]:
        if spec.get("population_arm") is not None and spec.get("control_value") is None:
            yield "population_arm", "This is for several arms. Give `control_value` too."

    def read(self, source: SpecReader, ids: Ids | None) -> Assignment | None:
        return read_arms(source)

    def match(
        self, study: StackedStudy[ArmLayout], cores: Callable[[], int], on_progress: Listener | None
    ) -> MatchResult:
        from entirematch.studies.arms.diagnostics import match_arms

        return match_arms(study, cores, on_progress)

    def estimate(
        self, study: StackedStudy[ArmLayout], units: pd.DataFrame, request: Request
    ) -> Effects:
        from entirematch.studies.arms.effects import arm_effects

        return arm_effects(study, units, request)
