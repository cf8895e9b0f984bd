"""Joining a later table to a job whose ids repeat: by unit, and by period or imputation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, quoted, refusal
from entirematch.reading.variables.periods import NEVER, Periods, check_one_row_each, read_times


@dataclass(frozen=True)
class RepeatedRows:
    """The unit and the period, or imputation, of each of a job's rows."""

    periods: pd.DataFrame  # `unit`, `step` and `time`, for each row of the job
    time: str  # the name of the job's column of periods or imputations
    are_dates: bool
    noun: Literal["period", "imputation"]

    def rows_in(
        self, reader: ColumnReader, id_name: str, unit: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], list[StudyWarning]]:
        """Find each of the job's rows in a new table, or -1. `unit` has each new row's unit."""
        if not columns_called(reader.raw, self.time):
            if self.noun == "imputation":
                return self._for_every_imputation(id_name, unit), []
            raise refusal(
                f"The job is a panel, so the new table needs its column of periods, "
                f"{quoted(self.time)}, and a row for each unit and period."
            )
        times = read_times(reader, find_column(reader.raw, self.time))
        periods = Periods(np.unique(self.periods["time"]), self.are_dates)
        step = periods.steps_of(np.asarray(times.values))
        if (times.type == "date") != self.are_dates or (step < 0).all():
            raise refusal(
                f"Column {quoted(times.name)} has none of the job's {self.noun}s, which look like "
                f"{quoted(periods.label(periods.values[0]))}."
            )
        units = unit.astype(np.int64)
        check_one_row_each(units, step, id_name, times.name, self.noun)
        own = pd.Index(self.periods["unit"] * NEVER + self.periods["step"])
        positions = np.where((units >= 0) & (step >= 0), own.get_indexer(units * NEVER + step), -1)
        rows = np.full(len(own), -1)
        rows[positions[positions >= 0]] = np.flatnonzero(positions >= 0)
        warnings = list(times.warnings)
        if len(unknown := np.flatnonzero((positions < 0) & (units >= 0))):
            message = (
                f"The job has no row for the unit and {self.noun} of {in_rows(unknown)}, which "
                f"were passed over. To use them, match again with those {self.noun}s."
            )
            warnings.append(StudyWarning("unknown_periods", message))
        return rows, warnings

    def _for_every_imputation(self, id_name: str, unit: NDArray[np.intp]) -> NDArray[np.intp]:
        known = np.flatnonzero(unit >= 0)
        if len(repeats := known[pd.Series(unit[known]).duplicated(keep=False)]):
            raise refusal(
                f"Column {quoted(id_name)} repeats ids, in {in_rows(repeats)}. Give each unit one "
                f"row or, if the outcomes were imputed too, include {quoted(self.time)}."
            )
        by_unit = np.full(self.periods["unit"].max() + 1, -1)
        by_unit[unit[known]] = known
        return by_unit[self.periods["unit"]]
