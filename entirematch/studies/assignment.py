"""Who is in a study, and who is treated. Each kind of study extends the case of two groups."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints, Mask
from entirematch.contract.documents import Document
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector, TableError
from entirematch.reading.limits import Limits
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.labels import study_labels
from entirematch.reading.variables.treatment import read_treatment
from entirematch.reading.variables.unassigned import rows_to_leave_out
from entirematch.studies.stacks import Stack


@dataclass
class SpecReader:
    """A table and a spec that may yet be faulty, with the faults found so far."""

    columns: ColumnReader  # a kind of study may replace it, to set unused rows aside
    spec: Document
    known: set[str]  # the columns that the spec names and the table has
    ids: Ids | None
    faults: FaultCollector
    limits: Limits


@dataclass(frozen=True)
class Assignment:
    """The treatment of each row."""

    reader: ColumnReader
    treatment: Column
    left_out: Mask | None = field(default=None, kw_only=True)  # by row, with `drop_unassigned`

    @property
    def columns(self) -> list[Column]:
        """Those that were read for it."""
        return [self.treatment]

    @property
    def is_treated(self) -> Mask:
        return np.asarray(self.treatment.values == 1)

    @property
    def arms(self) -> Ints:
        """Each row's arm, as a number."""
        return self.is_treated.astype(np.int64)

    @property
    def is_used(self) -> Mask:
        """The rows that are matched on. Any other may lack a weight or a score."""
        return np.ones(self.reader.raw.num_rows, bool) if self.left_out is None else ~self.left_out

    @property
    def rows_left_out(self) -> int:
        return 0 if self.left_out is None else int(self.left_out.sum())

    def unassigned(self, column: Column) -> Mask:
        """The rows to leave out, since this column, the treatment or a cluster, is missing."""
        return column.is_missing

    def without_unassigned(
        self, clusters: Sequence[Column], source: SpecReader
    ) -> tuple[Self, list[StudyWarning]]:
        """Leave out the rows that lack a treatment or a cluster, and count them in a warning."""
        lacking = {each.name: self.unassigned(each) for each in (self.treatment, *clusters)}
        is_allowed = source.spec.get("drop_unassigned")
        left_out, warnings = rows_to_leave_out(lacking, is_allowed, source.faults)
        arms = self.arms
        of_those_left_out = arms[left_out & ~self.treatment.is_missing]
        if not np.isin(of_those_left_out, arms[~left_out]).all():
            source.faults.note("cluster", "It is missing for a whole group. Fill it in.")
        return replace(self, left_out=left_out), warnings

    def stack(
        self, table: pd.DataFrame, spec: Document, limits: Limits
    ) -> tuple[Stack[Any] | None, list[StudyWarning]]:
        """The study's substudies, if it has several, and the warnings about them."""
        return None, []

    def labels(self, given: Document, used: Iterable[str]) -> dict[str, Any]:
        return study_labels(self.reader, given, self.treatment, used)

    def one_row_each(self) -> tuple[pa.Table, Mask]:
        """A row of the data for each unit, and whether it counts as treated."""
        used = self.is_used
        raw = self.reader.raw
        return raw if used.all() else raw.filter(used), self.is_treated[used]


def read_two_groups(source: SpecReader) -> Assignment | None:
    """None if it cannot be read. Its faults are then in `source`."""
    spec = source.spec
    reader = source.columns
    name = spec.get("treatment")
    if name not in source.known:
        return None
    may_have_arms = spec.get("imputation") is None
    try:
        treatment = read_treatment(reader, name, spec.get("treated_value"), may_have_arms)
    except TableError as error:
        source.faults.add(error.at("treatment", keeping="treated_value"))
        if [each.code for each in error.questions] != ["treated_value_unclear"]:
            return None
        # Either answer will do to find the other questions.
        treatment = read_treatment(reader, name, **error.questions[0].choices[0].set)
    return Assignment(reader, treatment)
