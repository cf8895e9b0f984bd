"""Covariates as numbers, with their weighted moments and standardized differences."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints, Mask, first_members, group_codes
from entirematch.contract.options.spec import Standardize
from entirematch.contract.wording import made_unique
from entirematch.matching.roundoff import NOISE, dense_ranks

_Index = slice | Ints | Mask

MISSING = "(missing)"


class CompactMatrix:
    """A matrix that spends one byte, not eight, on each entry of an indicator.

    Indexing gives floats. Rows and columns are chosen each on their own, as with `np.ix_`.
    """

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
        """The matrix of only these rows."""
        return CompactMatrix(int(rows.sum()), (column[rows] for column in self.columns))


Matrix = Floats | CompactMatrix


def _compact(column: np.ndarray) -> np.ndarray:
    if column.dtype != bool and np.all((column == 0) | (column == 1)):
        return column == 1
    # It may be the table's own memory.
    view = np.ascontiguousarray(column).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True)
class Covariates:
    """The design matrix. One column of the table may give several covariates."""

    values: CompactMatrix  # units by covariates
    names: tuple[str, ...]
    columns: tuple[str, ...]  # the table's column behind each covariate
    binary: Mask
    constant: Mask
    marks_missing: Mask  # the indicators of a missing value

    def of(self, columns: Collection[str]) -> Mask:
        """Which covariates come from these columns of the table."""
        return np.array([column in columns for column in self.columns], dtype=bool)

    def informative(self, columns: Collection[str]) -> Ints:
        """The varying covariates of these columns, in an order that ignores the spec's."""
        chosen = np.flatnonzero(self.of(columns) & ~self.constant)
        return np.array(sorted(chosen, key=lambda k: self.columns[k]), dtype=np.int64)

    def observed(self, k: int) -> Mask:
        """The units whose value of covariate `k` was observed, not imputed."""
        missing = np.flatnonzero(self.marks_missing & self.of([self.columns[k]]))
        if not len(missing) or self.marks_missing[k]:
            return np.ones(len(self.values), dtype=bool)
        return np.asarray(self.values[:, missing[0]] == 0)

    def ranks(self, chosen: Ints) -> CompactMatrix:
        """Dense ranks from 0, which depend on neither a covariate's units nor its roundoff."""
        columns = (self.values.columns[k] for k in chosen)
        return CompactMatrix(
            len(self.values),
            (each if each.dtype == bool else dense_ranks(each) for each in columns),
        )

    def first_twins(self, chosen: Ints) -> Ints:
        """For each unit, the first unit that agrees with it on the chosen covariates."""
        codes = group_codes(len(self.values), (self.values.columns[k] for k in chosen))
        return first_members(codes)[codes]

    def take(self, chosen: Mask) -> Self:
        """Only the chosen covariates."""
        if chosen.all():
            return self
        kept = np.flatnonzero(chosen)
        return type(self)(
            CompactMatrix(len(self.values), (self.values.columns[k] for k in kept)),
            tuple(self.names[k] for k in kept),
            tuple(self.columns[k] for k in kept),
            self.binary[kept],
            self.constant[kept],
            self.marks_missing[kept],
        )


def encode(
    table: pd.DataFrame, columns: Sequence[str], categorical: Collection[str] = ()
) -> Covariates:
    """Encode columns as covariates, with an indicator for every level of a categorical one.

    A missing value is a level of its own. In a numeric column it is imputed with the mean, and gets
    an indicator.
    """
    parts = [
        (column, name, values)
        for column in dict.fromkeys(columns)
        for name, values in _encode_column(table[column], column, column in categorical)
    ]
    matrix = CompactMatrix(len(table), (values for _, _, values in parts))
    binary = np.zeros(len(parts), dtype=bool)
    constant = np.zeros(len(parts), dtype=bool)
    for k, values in enumerate(matrix.columns):
        low, high = values.min(), values.max()
        constant[k] = low == high
        binary[k] = values.dtype == bool or (
            low < high and bool(np.all((values == low) | (values == high)))
        )
    # A column called `race=black` must not share its row's name with that level of `race`.
    names = made_unique([name for _, name, _ in parts])
    owners = tuple(column for column, _, _ in parts)
    # A column's missing-value indicator comes last.
    last = {column: k for k, column in enumerate(owners)}
    marks_missing = np.isin(np.arange(len(parts)), [k for c, k in last.items() if table[c].hasnans])
    return Covariates(matrix, names, owners, binary, constant, marks_missing)


def levels_of(column: pd.Series) -> tuple[Ints, list[str]]:
    """Each unit's level, and the levels' labels sorted or in their own order, missing last."""
    codes, found = pd.factorize(column)
    values = list(found)
    order = sorted(range(len(values)), key=lambda k: _sort_key(values[k]))
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        order = list(found.argsort())
    position = np.full(len(values) + 1, len(values), dtype=np.int64)
    position[order] = np.arange(len(values))
    labels = [_label(values[k]) for k in order]
    return position[codes], [*labels, MISSING] if (codes < 0).any() else labels


def _encode_column(
    column: pd.Series, name: str, categorical: bool
) -> Iterator[tuple[str, np.ndarray]]:
    if categorical or not pd.api.types.is_numeric_dtype(column):
        codes, labels = levels_of(column)
        for code, label in enumerate(labels):
            yield f"{name}={label}", codes == code
        return
    values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    missing = np.isnan(values)
    if missing.all():
        yield f"{name} {MISSING}", missing
    elif missing.any():
        yield name, np.where(missing, _imputed_mean(values[~missing]), values)
        yield f"{name} {MISSING}", missing
    else:
        yield name, values


def _imputed_mean(known: Floats) -> float:
    """The mean. Rounding must not part it from a value that it equals, as in a constant column."""
    mean = known.mean()
    nearest = known[np.abs(known - mean).argmin()]
    return float(nearest if abs(nearest - mean) <= NOISE * np.abs(known).mean() else mean)


def _sort_key(value: object) -> tuple[float, str]:
    """Numbers in their order, whether they came as numbers or as text; then words."""
    try:
        number = float(str(value))
    except ValueError:
        number = np.inf
    return (np.inf if np.isnan(number) else number), str(value)


def _label(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value)


def standard_deviations(
    values: Matrix, treated: Mask, standardize: Standardize, sampling: Floats | None = None
) -> Floats:
    """The denominators of standardized differences, which are fixed before matching.

    Where the one that `standardize` names is zero or undefined, the pooled one serves.
    """
    arms = [arm if sampling is None else arm * sampling for arm in (treated, ~treated)]
    ones, zeros = (moments(values, arm)[1] for arm in arms)
    freedom = [np.count_nonzero(arm) - 1 for arm in arms]
    pooled = np.nan_to_num(ones) * freedom[0] + np.nan_to_num(zeros) * freedom[1]
    pooled /= max(sum(freedom), 1)
    chosen = {"pooled": pooled, "average": (ones + zeros) / 2, "treated": ones}[standardize]
    return np.sqrt(np.where(chosen > 0, chosen, pooled))


def standardized(difference: Floats, spread: Floats) -> Floats:
    """Divide by the standard deviation. If that is 0, the result is 0 or infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0.0, difference / spread)


def standardized_differences(
    values: Matrix, treated: Mask, weights: Floats, spread: Floats
) -> Floats:
    """The treated's weighted means less the controls', over the standard deviations `spread`."""
    difference = moments(values, weights * treated)[0] - moments(values, weights * ~treated)[0]
    return standardized(difference, spread)


def moments(values: Matrix, weights: Floats | Mask) -> tuple[Floats, Floats]:
    """Each column's weighted mean and variance; with equal weights, the sample variance."""
    units = np.flatnonzero(weights)
    share = weights[units] / weights[units].sum()
    means, variances = np.empty((2, values.shape[1]))
    for k in range(values.shape[1]):
        column = values[units, k]
        # Measured from one of its values, a constant column has exactly no variance.
        origin = column[0]
        column -= origin
        mean = share @ column
        means[k], variances[k] = origin + mean, share @ (column - mean) ** 2
    return means, variances / (1 - share @ share) if len(units) > 1 else variances * np.nan
