"""Joining a later table to a job whose ids repeat: by unit, and by period or imputation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from entirematch.arrays import Ints, Mask
from entirematch.contract.options.panel import PeriodLength
from entirematch.contract.results.panel import Period
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, quoted, refusal
from entirematch.reading.variables.calendar import Calendar, stored_periods
from entirematch.reading.variables.periods import NEVER, check_one_row_each
from entirematch.reading.variables.times import check_all_dated


@dataclass(frozen=True)
class RepeatedRows:
    """The unit and the period, or imputation, of each of a job's rows."""

    periods: pd.DataFrame  # `unit` and `time`, for each row of the job
    time: str  # the name of the job's column of periods or imputations
    noun: Literal["period", "imputation"]
    labels: Sequence[Period] = ()  # of a panel's periods
    length: PeriodLength | None = None  # its `panel.period`

    def rows_in(
        self, reader: ColumnReader, id_name: str, unit: Ints
    ) -> tuple[Ints, list[StudyWarning]]:
        """Find each of the job's rows in a new table, or -1. `unit` has each new row's unit."""
        if not columns_called(reader.raw, self.time):
            if self.noun == "imputation":
                return self._for_every_imputation(id_name, unit), []
            raise refusal(
                f"The job is a panel, so the new table needs its column of periods, "
                f"{quoted(self.time)}, and a row for each unit and period."
            )
        name = find_column(reader.raw, self.time)
        place, values = pd.factorize(self.periods["time"], sort=True)
        stored = stored_periods(np.asarray(values), self.labels, self.length)
        calendar = Calendar.of(stored, is_stored=True)
        cells = reader.present(name)
        if not len(cells.values):
            raise refusal(f"Column {quoted(name)} has no values.")
        times = calendar.read(reader, cells)
        check_all_dated(times, self._may_lack_a_period(unit))
        step = times.cells.spread(calendar.steps_of(times), -1)
        if (step < 0).all():
            raise refusal(
                f"Column {quoted(name)} has none of the job's {self.noun}s, which look like "
                f"{quoted(calendar.label(calendar.values[0]))}."
            )
        check_one_row_each(unit, step, id_name, name, self.noun)
        known = np.flatnonzero((unit >= 0) & (step >= 0))
        own_step = np.append(calendar.steps_of(stored), -1)[place]
        sent = pd.Index(unit[known] * NEVER + step[known])
        rows = np.append(known, -1)[sent.get_indexer(self.periods["unit"] * NEVER + own_step)]
        warnings = list(times.warnings)
        is_passed_over = (unit >= 0) & (times.cells.codes >= 0)
        is_passed_over[rows[rows >= 0]] = False
        if len(unknown := np.flatnonzero(is_passed_over)):
            message = (
                f"The job has no row for the unit and {self.noun} of {in_rows(unknown)}, which "
                f"were passed over. To use them, match again with those {self.noun}s."
            )
            warnings.append(StudyWarning("unknown_periods", message))
        return rows, warnings

    def _may_lack_a_period(self, unit: Ints) -> Mask:
        """The new rows of units that the job lacks, or of which it has such a blank row too."""
        undated = self.periods["unit"][self.periods["time"].isna()]
        return np.asarray((unit < 0) | np.isin(unit, undated))

    def _for_every_imputation(self, id_name: str, unit: Ints) -> Ints:
        known = np.flatnonzero(unit >= 0)
        if len(repeats := known[pd.Series(unit[known]).duplicated(keep=False)]):
            raise refusal(
                f"Column {quoted(id_name)} repeats ids, in {in_rows(repeats)}. Give each unit one "
                f"row or, if the outcomes were imputed too, include {quoted(self.time)}."
            )
        by_unit = np.full(self.periods["unit"].max() + 1, -1)
        by_unit[unit[known]] = known
        return by_unit[self.periods["unit"]]
