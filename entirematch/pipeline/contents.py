"""What passes between the steps of the pipeline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.studies.kind import StudyKind
from entirematch.studies.stacks import Layout
from entirematch.studies.table import kind_of_study


@dataclass(frozen=True)
class Inputs:
    """A match or an analysis that has been read and checked, and is ready to be computed."""

    spec: dict[str, Any]  # with defaults and the columns' real names, and without the data
    # A match: `prepared` and, if they were supplied, `distances`. A study with substudies, or
    # with rows left out, adds `members` and, if its ids repeat, `periods`.
    # An analysis: `outcomes` and, if it names clusters or subgroups, `groups`.
    tables: dict[str, pd.DataFrame]
    warnings: list[Document]  # these go before the computation's own
    findings: dict[str, Any]  # what reading found, for the result and for later steps


class Contents(Protocol):
    """A match or an analysis, in the store or in memory. Each call gives a copy of its own."""

    def spec(self) -> dict[str, Any]: ...

    def reading(self) -> dict[str, Any]:
        """The `warnings` and `findings` of its inputs."""

    def result(self) -> dict[str, Any]: ...

    def has_table(self, name: str) -> bool: ...

    def table(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """One of its inputs or, once a match is computed, its `units` or `pairs`."""

    def raw_table(self) -> pa.Table:
        """A match's data, as the user sent them."""


def kind_and_layout(match: Contents) -> tuple[StudyKind, Layout] | None:
    """None for a study of two groups."""
    stored = match.reading()["findings"].get("layout")
    kind = stored and kind_of_study(match.spec())
    return (kind, kind.layout.from_document(stored)) if kind else None
