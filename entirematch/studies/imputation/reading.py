"""Stacked imputations, as R's mice and Stata's mi write them: one study for each imputation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints, Mask
from entirematch.contract.documents import Document
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, quoted, refusal
from entirematch.reading.limits import Limits
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.studies.arms.reading import read_arms
from entirematch.studies.assignment import Assignment, SpecReader, read_two_groups
from entirematch.studies.imputation.numbering import Imputations, read_numbering
from entirematch.studies.imputation.stacking import check_size
from entirematch.studies.stacks import Layout, Stack, stack_rows


@dataclass(frozen=True)
class ImputationLayout(Layout):
    column = "draw"

    def repeated_rows(self, spec: Document, periods: pd.DataFrame) -> RepeatedRows:
        return RepeatedRows(periods, spec["imputation"], noun="imputation")

    def where(self, name: Any) -> str:
        return f"In imputation {name}"

    def check_outcomes(
        self, outcomes: pd.DataFrame, load_members: Callable[[], pd.DataFrame]
    ) -> None:
        """The match cannot have seen an original whose only missing values are in an outcome."""
        members = load_members()
        lacking = outcomes.take(members["row"]).isna().groupby(members["part"].to_numpy()).sum()
        for name, counts in lacking.items():
            if (counts > counts.min()).sum() == 1 and counts.max() > 2 * counts.min():
                number = self.names[counts.argmax()]
                raise refusal(
                    f"Only imputation {number} lacks {quoted(name)} for units that the others "
                    f"have it for, so it is the incomplete original. Match again with {number} in "
                    "`unused_imputations`.",
                    field="outcomes",
                )


def read_imputations(source: SpecReader) -> Assignment | None:
    """Who is treated in each imputation. The other columns are then read without the original."""
    spec = source.spec
    faults = source.faults
    imputations = None
    if spec["imputation"] in source.known and (source.ids or spec.get("id") is None):
        with faults.at("imputation"):
            imputations = read_numbering(source)
    if imputations is None:
        # Reading ends here, since every missing value of the original would be another fault.
        faults.raise_any()
        return None
    original = source.columns
    complete = imputations.without_the_original(original.raw)
    source.columns = ColumnReader(complete, original.options, original.categorical)
    read = read_two_groups if spec.get("control_value") is None else read_arms
    groups = read(source)
    if groups is None:
        return None
    warnings = []
    with faults.at("imputation"):
        warnings = _about_treatment(imputations, original, groups)
    return _ImputedAssignment(source.columns, groups.treatment, imputations, warnings)


def _about_treatment(
    imputations: Imputations, original: ColumnReader, groups: Assignment
) -> list[StudyWarning]:
    """It may differ between imputations only where it was itself imputed."""
    treated = groups.is_treated[imputations.rows]
    differs = np.asarray(treated.any(axis=1) & ~treated.all(axis=1))
    if not differs.any():
        return []
    if not imputations.is_pooled.all():
        is_missing = original.column(groups.treatment.name, "category", labelled=False).is_missing
        differs[imputations.unit[is_missing & ~imputations.is_pooled]] = False
        if not differs.any():
            return []
    # Were the ids mixed up, few would be in the smaller group every time.
    elif all(arm.all(axis=1).mean() > arm.mean() / 2 for arm in (treated, ~treated)):
        message = (
            f"The treatment of {counted(int(differs.sum()), 'unit')} differs between the "
            "imputations, and was taken to be imputed."
        )
        return [StudyWarning("treatment_imputed", message)]
    raise refusal(
        "The imputations disagree on who is treated, as in "
        f"{in_rows(np.flatnonzero(imputations.unit == differs.argmax()))}. Check that an id names "
        "the same unit in every imputation. If the treatment was imputed, include the incomplete "
        "original, in which it is missing."
    )


@dataclass(frozen=True)
class _ImputedAssignment(Assignment):
    imputations: Imputations
    warnings: list[StudyWarning] = field(default_factory=list)

    def unassigned(self, column: Column) -> Mask:
        """A unit is in every imputation, or in none."""
        lacks = np.asarray(column.is_missing[self.imputations.rows].any(axis=1))
        return lacks[self.imputations.unit]

    def one_row_each(self) -> tuple[pa.Table, Mask]:
        rows = self._rows[:, 0]
        return self.reader.raw.take(rows), self.is_treated[rows]

    def stack(
        self, table: pd.DataFrame, spec: Document, limits: Limits
    ) -> tuple[Stack[ImputationLayout], list[StudyWarning]]:
        imputations = self.imputations
        names = imputations.names
        check_size(limits, len(self._rows), len(names), table.shape[1])
        rows = list(np.sort(self._rows, axis=0).T)
        stacked, members = stack_rows(table, imputations.unit, names, rows, limits)
        return Stack(stacked, members, ImputationLayout(names), imputations.table()), self.warnings

    @cached_property
    def _rows(self) -> Ints:
        """Those of the units that are not left out, by unit and imputation."""
        rows = self.imputations.rows
        return rows[self.is_used[rows[:, 0]]]
