"""A study as several two-group parts, such as cohorts, arms or imputations, one under another."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.variables.periods import Steps


@dataclass(frozen=True)
class Stack:
    """`table` and `members` have a row for each unit and part."""

    table: pd.DataFrame
    members: pd.DataFrame  # the number of its `part`, `row` of the data, and `unit`
    layout: dict[str, Any]  # `part` is what a part is, and `names` has each one's
    periods: pd.DataFrame | None = None  # `unit`, `step` and `time` by row, if ids repeat
    warnings: list[StudyWarning] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        unit: Steps,
        part: str,
        rows_by_name: dict[Any, Steps],
        limits: Limits,
    ) -> Self:
        """`unit` is by row of `table`. The caller checks the shape before it lists the rows."""
        rows = np.concatenate(list(rows_by_name.values()))
        check_text(table, len(rows), limits, map(str, rows_by_name))
        numbers = np.repeat(np.arange(len(rows_by_name)), list(map(len, rows_by_name.values())))
        members = pd.DataFrame({"part": numbers, "row": rows, "unit": unit[rows]})
        layout = {"part": part, "names": list(rows_by_name)}
        return cls(table.take(rows).reset_index(drop=True), members, layout)

    @property
    def largest_part(self) -> pd.DataFrame:
        return self.table[self.members["part"] == self.members["part"].mode()[0]]


def check_text(table: pd.DataFrame, rows: int, limits: Limits, names: Iterable[str] = ()) -> None:
    """A match may repeat one id in all its `rows`, and adds to each the name of its part."""
    ids = table.select_dtypes("str")  # other text is held once, as levels
    longest = sum(pc.max(pc.binary_length(pa.array(ids[name]))).as_py() for name in ids)
    longest += max((len(name.encode()) for name in names), default=0)
    cause = f"With up to {longest:,} bytes of ids and arms' names in each of {rows:,} rows"
    limits.check_expansion(Expansion("id", cause, "Use shorter ones."), rows, 1, rows * longest)
