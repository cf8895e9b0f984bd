"""A matrix of numbers that spends one byte, not eight, on each entry of an indicator."""

from collections.abc import Iterable

import numpy as np

from entirematch.arrays import Floats, Ints, Mask

_Index = slice | Ints | Mask


class CompactMatrix:
    """Indexing gives floats. Rows and columns are chosen each on their own, as with `np.ix_`."""

    def __init__(self, rows: int, columns: Iterable[np.ndarray]) -> None:
        self.columns = [_compact(column) for column in columns]
        self.shape = rows, len(self.columns)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: _Index | tuple[_Index, _Index | int]) -> Floats:
        rows, chosen = index if isinstance(index, tuple) else (index, slice(None))
        if isinstance(chosen, int | np.integer):
            return self.columns[chosen][rows].astype(np.float64, copy=False)
        kept = np.arange(self.shape[1])[chosen]
        block = np.empty((len(np.broadcast_to(False, len(self))[rows]), len(kept)), order="F")
        for position, k in enumerate(kept):
            block[:, position] = self.columns[k][rows]
        return block

    def of_rows(self, rows: Mask) -> "CompactMatrix":
        return CompactMatrix(int(rows.sum()), (column[rows] for column in self.columns))


Matrix = Floats | CompactMatrix


def _compact(column: np.ndarray) -> np.ndarray:
    if column.dtype != bool and np.all((column == 0) | (column == 1)):
        return column == 1
    # It may be the table's own memory.
    view = np.ascontiguousarray(column).view()
    view.flags.writeable = False
    return view
