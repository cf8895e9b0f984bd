"""Stacked imputations, as R's mice and Stata's mi write them: one study for each imputation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints
from entirematch.contract.documents import Document
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called
from entirematch.reading.columns.cells import Mask
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, listing, quoted, refusal
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.periods import (
    Periods,
    check_one_row_each,
    read_numbers_or_dates,
)
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.studies.arms.reading import read_arms
from entirematch.studies.assignment import Assignment, SpecReader, read_two_groups
from entirematch.studies.stacks import Layout, Stack, stack_rows

MOST_IMPUTATIONS = 200
_OWN_IDS = (".id", "_mi_id", "_mi")  # of mice, of mi's long styles, and of its export for ice
_MARGINAL_LONG = "_mi_m"  # whose imputations may leave out the units that are complete


def usual_id(raw: pa.Table) -> str | None:
    """The column of ids that mice or Stata's mi wrote, if the table has one."""
    return next((name for name in _OWN_IDS if columns_called(raw, name)), None)


@dataclass(frozen=True)
class ImputationLayout(Layout):
    column = "draw"

    def repeated_rows(self, spec: Document, periods: pd.DataFrame) -> RepeatedRows:
        return RepeatedRows(periods, spec["imputation"], are_dates=False, noun="imputation")

    def where(self, name: Any) -> str:
        return f"In imputation {name}"


def read_imputations(source: SpecReader) -> Assignment | None:
    """Who is treated in each imputation. The other columns are then read without the original."""
    spec = source.spec
    faults = source.faults
    imputations = None
    if spec.get("id") is None:
        faults.note("id", "Imputed data need the column that names each row's unit. Give it here.")
    elif source.ids and spec["imputation"] in source.known:
        with faults.at("imputation"):
            imputations = _read_numbering(source.columns, spec["imputation"], source.ids)
    if imputations is None:
        # Reading ends here, since every missing value of the original would be another fault.
        faults.raise_any()
        return None
    original = source.columns
    source.columns = ColumnReader(imputations.without_the_original(original.raw), original.options)
    read = read_two_groups if spec.get("control_value") is None else read_arms
    groups = read(source)
    if groups is None:
        return None
    with faults.at("imputation"):
        imputations.check_treatment(original, groups.treatment.name, groups.is_treated)
    return _ImputedAssignment(source.columns, groups.treatment, imputations)


@dataclass(frozen=True)
class Imputations:
    """Which unit and imputation each row is. Imputation 0 is the incomplete original."""

    unit: Ints  # by row
    number: Ints  # by row
    names: list[int]
    is_complete: Mask  # by unit: its row of imputation 0 stands in every imputation

    def rows_in(self, imputation: int) -> Ints:
        """The row that stands for each unit in this imputation."""
        rows = np.flatnonzero((self.number == imputation) | self.is_complete[self.unit])
        return rows[np.argsort(self.unit[rows])]

    def without_the_original(self, raw: pa.Table) -> pa.Table:
        """Each unused row is replaced by its unit's in the first imputation. So its missing values
        do not count, and the other rows keep their numbers."""
        is_used = (self.number > 0) | self.is_complete[self.unit]
        first = self.rows_in(self.names[0])
        stand_in = np.where(is_used, np.arange(len(is_used)), first[self.unit])
        return raw if is_used.all() else raw.take(stand_in)

    def check_treatment(self, original: ColumnReader, name: str, treated: np.ndarray) -> None:
        """It may differ between imputations only where it was itself imputed."""
        treated_units = self.unit[treated & (self.number > 0)]
        times_treated = np.bincount(treated_units, minlength=len(self.is_complete))
        differs = (times_treated > 0) & (times_treated < len(self.names))
        if differs.any():
            is_missing = original.column(name, "category", labelled=False).is_missing
            differs[self.unit[is_missing & (self.number == 0)]] = False
        if differs.any():
            raise refusal(
                "The imputations disagree on who is treated, as in "
                f"{in_rows(self._rows_of(differs))}. Check that an id names the same unit in every "
                "imputation. If the treatment was imputed, include the incomplete original as "
                "imputation 0."
            )

    def _rows_of(self, units: np.ndarray) -> Ints:
        """Those of the first of them."""
        return np.flatnonzero(self.unit == units.argmax())


@dataclass(frozen=True)
class _ImputedAssignment(Assignment):
    imputations: Imputations

    def one_row_each(self) -> tuple[pa.Table, Mask]:
        rows = self.imputations.rows_in(self.imputations.names[0])
        return self.reader.raw.take(rows), self.is_treated[rows]

    def stack(
        self, table: pd.DataFrame, spec: Document, limits: Limits
    ) -> tuple[Stack[ImputationLayout], list[StudyWarning]]:
        imputations = self.imputations
        names = imputations.names
        units = len(imputations.is_complete)
        cause = f"With all its {units:,} units in each of its {len(names)} imputations"
        why = Expansion("imputation", cause, "Use fewer imputations, or a sample of the controls.")
        limits.check_expansion(why, units * len(names), table.shape[1])
        rows = [np.sort(imputations.rows_in(name)) for name in names]
        stacked, members = stack_rows(table, imputations.unit, names, rows, limits)
        time = imputations.number.astype(float)
        step = Periods(np.unique(time), are_dates=False).steps_of(time)
        periods = pd.DataFrame({"unit": imputations.unit, "step": step, "time": time})
        return Stack(stacked, members, ImputationLayout(names), periods), []


def _read_numbering(reader: ColumnReader, name: str, ids: Ids) -> Imputations:
    number = _numbers(reader, name)
    unit = pd.factorize(ids.values, sort=True)[0].astype(np.int64)
    check_one_row_each(unit, number, ids.name, name, "imputation")
    imputations = np.unique(number[number > 0]).tolist()
    if not 2 <= len(imputations) <= MOST_IMPUTATIONS:
        raise refusal(
            f"Column {quoted(name)} must number from 2 to {MOST_IMPUTATIONS} imputations, and has "
            f"{len(imputations):,}. Number them from 1: imputation 0 is the incomplete original."
        )
    times_imputed = np.bincount(unit[number > 0], minlength=unit.max() + 1)
    is_complete = (times_imputed == 0) & (name == _MARGINAL_LONG)
    if (lacking := (times_imputed < len(imputations)) & ~is_complete).any():
        own = np.flatnonzero(unit == lacking.argmax())
        absent = [str(imputation) for imputation in imputations if imputation not in number[own]]
        more = int(lacking.sum()) - 1
        raise refusal(
            "The imputations disagree on who is in the study. Unit "
            f"{quoted(ids.values.iloc[own[0]])} is in {in_rows(own)}, but not in imputation "
            f"{listing(absent)}{f', and {more:,} more are not in every one' if more else ''}. Give "
            "every imputation the same units, under the same ids."
        )
    return Imputations(unit, number, imputations, is_complete)


def _numbers(reader: ColumnReader, name: str) -> Ints:
    values = np.asarray(read_numbers_or_dates(reader, name).values)
    if len(bad := np.flatnonzero(~((values >= 0) & (values <= 10**6) & (values % 1 == 0)))):
        raise refusal(
            f"Column {quoted(name)} must give every row its imputation, as a whole number from 0, "
            f"and does not in {in_rows(bad)}."
        )
    return values.astype(np.int64)
