"""The entry of times to an event in the table of kinds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from entirematch.contract.documents import Document
from entirematch.studies.kind import OutcomeKind
from entirematch.studies.outcomes import OutcomeReader, ReadOutcomes
from entirematch.studies.survival.reading import NOT_IN_PANELS, read_with_events

if TYPE_CHECKING:
    from entirematch.estimation.analysis import Request


class Survival(OutcomeKind):
    option = "survival"

    def conflicts(self, spec: Document) -> Iterator[tuple[str, str]]:
        if spec.get("panel") and (spec.get("plan") or {}).get("survival"):
            yield "plan.survival", NOT_IN_PANELS

    def read(self, source: OutcomeReader) -> ReadOutcomes:
        return read_with_events(source)

    def measured(self, request: Request, spec: Document) -> Request:
        from entirematch.studies.survival.effects import with_survival_measures

        return with_survival_measures(request, spec)
