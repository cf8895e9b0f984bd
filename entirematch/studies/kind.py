"""What a kind of study, or of outcome, must provide to be entered in the table.

The API reads the table, and must not load the solver. So a kind imports its statistics inside the
methods that only a worker calls.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar, Generic

import pandas as pd
import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.contract.results.effects import Effects
from entirematch.matching.progress import Listener
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.outcomes import OutcomeReader, ReadOutcomes
from entirematch.studies.stacks import AnyLayout, StackedStudy

if TYPE_CHECKING:
    from entirematch.estimation.analysis import Request
    from entirematch.matching.diagnostics.diagnose import MatchResult


class Kind:
    option: ClassVar[str]  # the option that asks for it

    def conflicts(self, spec: Document) -> Iterator[tuple[str, str]]:
        """Each option of a job's spec that it cannot take, with the reason.

        Options that were refused for their own sake are absent from `spec`.
        """
        yield from ()


class StudyKind(Kind, ABC, Generic[AnyLayout]):
    """A study made of several substudies of two groups, each matched on its own."""

    substudies: ClassVar[str]  # what messages call them
    ids_repeat: ClassVar[bool]  # whether a unit has several rows of the user's data
    layout: type[AnyLayout]

    def with_implied(self, spec: Document, raw: pa.Table) -> Document:
        """The spec with the options that the table's columns settle."""
        return spec

    @abstractmethod
    def read(self, source: SpecReader, ids: Ids | None) -> Assignment | None:
        """None if it cannot be read. Its faults are then in `source`."""

    @abstractmethod
    def match(
        self, study: StackedStudy[AnyLayout], cores: Callable[[], int], on_progress: Listener | None
    ) -> MatchResult:
        """Match each substudy, and combine their diagnostics."""

    def repeated_rows(
        self, spec: Document, layout: AnyLayout, periods: pd.DataFrame
    ) -> RepeatedRows | None:
        """Where ids repeat: how the rows of a later table are told apart."""
        return None

    def check_outcome_count(self, layout: AnyLayout, count: int) -> None:
        """Refuse an analysis whose result would be too large."""

    @abstractmethod
    def estimate(
        self, study: StackedStudy[AnyLayout], units: pd.DataFrame, request: Request
    ) -> Effects:
        """Analyze each substudy, and combine their estimates."""


class OutcomeKind(Kind, ABC):
    """An outcome that is compared by something other than its mean."""

    @abstractmethod
    def read(self, source: OutcomeReader) -> ReadOutcomes:
        """All the outcomes of an analysis, with any further columns that its own needs."""

    @abstractmethod
    def measured(self, request: Request, spec: Document) -> Request:
        """The request with the measures by which its outcome is compared."""
