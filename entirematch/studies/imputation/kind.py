"""The entry of imputed data in the table of kinds."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.contract.results.effects import Effects
from entirematch.matching.progress import Listener
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.imputation.reading import ImputationLayout, read_imputations, usual_id
from entirematch.studies.kind import StudyKind
from entirematch.studies.stacks import StackedStudy

if TYPE_CHECKING:
    from entirematch.estimation.analysis import Request
    from entirematch.matching.diagnostics.diagnose import MatchResult


class Imputation(StudyKind[ImputationLayout]):
    option = "imputation"
    substudies = "imputations"
    ids_repeat = True
    layout = ImputationLayout

    def with_implied(self, spec: Document, raw: pa.Table) -> Document:
        return {**spec, "id": spec.get("id") or usual_id(raw)}

    def read(self, source: SpecReader, ids: Ids | None) -> Assignment | None:
        return read_imputations(source, ids)

    def match(
        self,
        study: StackedStudy[ImputationLayout],
        cores: Callable[[], int],
        on_progress: Listener | None,
    ) -> MatchResult:
        from entirematch.studies.imputation.diagnostics import match_imputations

        return match_imputations(study, cores, on_progress)

    def repeated_rows(
        self, spec: Document, layout: ImputationLayout, periods: pd.DataFrame
    ) -> RepeatedRows:
        return RepeatedRows(periods, spec["imputation"], are_dates=False, noun="imputation")

    def estimate(
        self, study: StackedStudy[ImputationLayout], units: pd.DataFrame, request: Request
    ) -> Effects:
        from entirematch.studies.imputation.effects import pooled_effects

        return pooled_effects(study, units, request)
