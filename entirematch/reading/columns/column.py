"""A column once it has been read."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from entirematch.contract.results.reading import ColumnReading, ColumnType
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.cells import Cells, Numbers
from entirematch.reading.columns.levels import number_name

# What the spec needs of a column. A `group` is only compared for equality, as in exact matching.
Use = Literal["covariate", "category", "group", "number"]

LEVELS_LISTED = 20
# Up to this many different numbers beside words may be codes, as grades K to 12 are.
FEW = 15
_LARGEST = 1e100


@dataclass(frozen=True)
class Column:
    """A column as numbers or as a categorical, with a note and warnings on how it was read."""

    name: str
    type: ColumnType
    values: Numbers | pd.Categorical
    distinct: int
    note: str | None = None
    warnings: list[StudyWarning] = field(default_factory=list)

    @property
    def is_missing(self) -> np.ndarray:
        return np.asarray(pd.isna(self.values))

    @property
    def is_id_like(self) -> bool:
        """Whether it is text with so many values that its indicators would name the rows."""
        if self.type != "category":
            return False
        present = int((~self.is_missing).sum())
        return self.distinct == present > 5 or self.distinct > max(present / 2, 20)

    def document(self) -> dict[str, Any]:
        """Describe the column for a result's `reading`."""
        levels = []
        if isinstance(self.values, pd.Categorical) and not self.is_id_like:
            levels = list(self.values.categories[:LEVELS_LISTED])
        elif self.type == "binary":
            levels = [str(level) for level in (0, 1) if (self.values == level).any()]
        kind = "text" if self.is_id_like else self.type
        missing = int(self.is_missing.sum())
        return asdict(ColumnReading(self.name, kind, missing, self.distinct, levels, self.note))


def of_numbers(
    cells: Cells,
    numbers: Numbers,
    use: Use,
    note: str | None = None,
    warnings: list[StudyWarning] | None = None,
) -> Column:
    """Make a column from one number for each distinct value of `cells`."""
    if (endless := np.abs(numbers) > _LARGEST).any():
        raise cells.refusal(
            endless,
            "has values that are infinite or too large to compute with",
            "Correct them, or leave them empty.",
        )
    if use == "category" and len(numbers):
        return of_levels(cells, [number_name(n) for n in numbers.tolist()], note, warnings)
    distinct = np.unique(numbers)
    kind: ColumnType = "binary" if len(distinct) <= 2 and set(distinct) <= {0, 1} else "number"
    # Adding zero turns -0.0 into 0.0.
    values = cells.spread(numbers + 0.0, np.nan)
    return Column(
        cells.name, kind if len(numbers) else "empty", values, len(distinct), note, warnings or []
    )


def of_levels(
    cells: Cells,
    names: list[str],
    note: str | None = None,
    warnings: list[StudyWarning] | None = None,
) -> Column:
    """Make a categorical from one level for each distinct value of `cells`.

    Levels are sorted, whatever the order of the rows.
    """
    values = pd.Categorical(pd.array(names, dtype="str")).take(cells.codes, allow_fill=True)
    return Column(cells.name, "category", values, len(values.categories), note, warnings or [])
