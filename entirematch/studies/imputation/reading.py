"""Stacked imputations, as R's mice and Stata's mi write them: one study for each draw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.reading.column_names import columns_called
from entirematch.reading.columns.cells import Mask
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, listing, quoted, refusal
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.periods import (
    Periods,
    Steps,
    check_one_row_each,
    read_numbers_or_dates,
)
from entirematch.studies.stacks import Stack

MOST_DRAWS = 200
_OWN_IDS = (".id", "_mi_id", "_mi")  # of mice, of mi's long styles, and of its export for ice
_MARGINAL_LONG = "_mi_m"  # whose draws may leave out the units that are complete


def usual_id(raw: pa.Table) -> str | None:
    return next((name for name in _OWN_IDS if columns_called(raw, name)), None)


@dataclass(frozen=True)
class Draws:
    unit: Steps  # by row
    number: Steps  # by row
    names: list[int]
    is_complete: Mask  # by unit: its row of draw 0 stands in every draw

    def rows_in(self, draw: int) -> Steps:
        """By unit."""
        rows = np.flatnonzero((self.number == draw) | self.is_complete[self.unit])
        return rows[np.argsort(self.unit[rows])]

    def without_the_original(self, raw: pa.Table) -> pa.Table:
        """Each unused row is replaced by its unit's in the first draw. So its gaps do not count,
        and the other rows keep their numbers."""
        is_used = (self.number > 0) | self.is_complete[self.unit]
        first = self.rows_in(self.names[0])
        stand_in = np.where(is_used, np.arange(len(is_used)), first[self.unit])
        return raw if is_used.all() else raw.take(stand_in)

    def stack(self, table: pd.DataFrame, limits: Limits) -> Stack:
        units = len(self.is_complete)
        cause = f"With all its {units:,} units in each of its {len(self.names)} draws"
        why = Expansion("imputation", cause, "Use fewer draws, or a sample of the controls.")
        limits.check_expansion(why, units * len(self.names), table.shape[1])
        parts = {draw: np.sort(self.rows_in(draw)) for draw in self.names}
        time = self.number.astype(float)
        step = Periods(np.unique(time), are_dates=False).steps_of(time)
        periods = pd.DataFrame({"unit": self.unit, "step": step, "time": time})
        return replace(Stack.of(table, self.unit, "draw", parts, limits), periods=periods)

    def check_treatment(self, original: ColumnReader, name: str, treated: np.ndarray) -> None:
        """It may differ between draws only where it was itself imputed."""
        treated_units = self.unit[treated & (self.number > 0)]
        times_treated = np.bincount(treated_units, minlength=len(self.is_complete))
        differs = (times_treated > 0) & (times_treated < len(self.names))
        if differs.any():
            gaps = original.column(name, "category", labelled=False).is_missing
            differs[self.unit[gaps & (self.number == 0)]] = False
        if differs.any():
            raise refusal(
                f"The draws disagree on who is treated, as in {in_rows(self._rows_of(differs))}. "
                "Check that an id names the same unit in every draw. If the treatment was imputed, "
                "include the incomplete original as draw 0."
            )

    def _rows_of(self, units: np.ndarray) -> Steps:
        """Those of the first of them."""
        return np.flatnonzero(self.unit == units.argmax())


def read_draws(reader: ColumnReader, spec: Mapping[str, Any], ids: Ids) -> Draws:
    name = spec["imputation"]
    number = _numbers(reader, name)
    unit = pd.factorize(ids.values, sort=True)[0].astype(np.int64)
    check_one_row_each(unit, number, ids.name, name, "draw")
    draws = np.unique(number[number > 0]).tolist()
    if not 2 <= len(draws) <= MOST_DRAWS:
        raise refusal(
            f"Column {quoted(name)} must number from 2 to {MOST_DRAWS} imputations, and has "
            f"{len(draws):,}. Number them from 1: a draw 0 is the incomplete original."
        )
    in_draws = np.bincount(unit[number > 0], minlength=unit.max() + 1)
    is_complete = (in_draws == 0) & (name == _MARGINAL_LONG)
    if (lacking := (in_draws < len(draws)) & ~is_complete).any():
        own = np.flatnonzero(unit == lacking.argmax())
        absent = [str(draw) for draw in draws if draw not in number[own]]
        more = int(lacking.sum()) - 1
        raise refusal(
            f"The draws disagree on who is in the study. Unit {quoted(ids.values.iloc[own[0]])} is "
            f"in {in_rows(own)}, but not in draw {listing(absent)}"
            f"{f', and {more:,} more are not in every draw' if more else ''}. Give every draw the "
            "same units, under the same ids."
        )
    return Draws(unit, number, draws, is_complete)


def _numbers(reader: ColumnReader, name: str) -> Steps:
    values = np.asarray(read_numbers_or_dates(reader, name).values)
    if len(bad := np.flatnonzero(~((values >= 0) & (values <= 10**6) & (values % 1 == 0)))):
        raise refusal(
            f"Column {quoted(name)} must give every row its draw, as a whole number from 0, and "
            f"does not in {in_rows(bad)}."
        )
    return values.astype(np.int64)
