"""Which unit and imputation each row is, and which rows are the incomplete original."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints, Mask, first_members, rank_in_group
from entirematch.contract.documents import Document
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import TableError, in_rows, listing, question, quoted, refusal
from entirematch.reading.variables.ids import Ids
from entirematch.reading.variables.periods import check_one_row_each
from entirematch.studies.assignment import SpecReader
from entirematch.studies.imputation.stacking import STATA_NUMBERS, USUAL_NUMBERS, check_size

MOST_IMPUTATIONS = 200


@dataclass(frozen=True)
class Imputations:
    """The unit and the number of each row, and the numbers that are pooled."""

    unit: Ints  # by row
    number: Ints  # by row
    names: list[int]

    @cached_property
    def is_pooled(self) -> Mask:
        """By row. Any other is of the incomplete original."""
        return np.isin(self.number, self.names)

    @cached_property
    def rows(self) -> Ints:
        """By unit and imputation. In Stata's mlong, a complete unit's one row stands in all."""
        rows = np.repeat(first_members(self.unit)[:, None], len(self.names), axis=1)
        pooled = np.flatnonzero(self.is_pooled)
        rows[self.unit[pooled], np.searchsorted(self.names, self.number[pooled])] = pooled
        return rows

    def without_the_original(self, raw: pa.Table) -> pa.Table:
        """Each unused row is replaced by its unit's in the first imputation. So its missing values
        do not count, and the other rows keep their numbers."""
        if self.is_pooled.all():
            return raw
        return raw.take(np.where(self.is_pooled, np.arange(len(raw)), self.rows[self.unit, 0]))

    def table(self) -> pd.DataFrame:
        """The `unit` of each row and, as its `time`, its number, as a job stores them."""
        return pd.DataFrame({"unit": self.unit, "time": self.number.astype(float)})


def read_numbering(source: SpecReader) -> Imputations:
    """Without ids, a unit is known by its place in each imputation."""
    reader = source.columns
    spec = source.spec
    ids = source.ids
    name = spec["imputation"]
    number = _numbers(reader, name)
    numbers = np.unique(number).tolist()
    _check_count(name, len(numbers), most=MOST_IMPUTATIONS + 1)
    if ids:
        unit = pd.factorize(ids.values, sort=True)[0].astype(np.int64)
        check_one_row_each(unit, number, ids.name, name, "imputation")
    else:
        unit = rank_in_group(number)
    units = int(unit.max()) + 1
    everything = Imputations(unit, number, numbers)
    is_whole = len(number) == units * len(numbers)
    if not ids:
        _check_order(reader, everything, spec, is_whole)
    unused = spec.get("unused_imputations")
    if unused is None:
        unused = _original(reader, everything, name, source.known) if is_whole else [0]
    imputations = Imputations(unit, number, [each for each in numbers if each not in unused])
    _check_count(name, len(imputations.names), most=MOST_IMPUTATIONS)
    if ids:
        _check_units(imputations, ids, may_be_complete=name == STATA_NUMBERS)
    check_size(source.limits, units, len(imputations.names), columns=1)
    return imputations


def _numbers(reader: ColumnReader, name: str) -> Ints:
    values = np.asarray(reader.column(name, "number", labelled=False).values)
    if len(bad := np.flatnonzero(~((values >= 0) & (values <= 10**6) & (values % 1 == 0)))):
        raise refusal(
            f"Column {quoted(name)} must give every row its imputation, as a whole number from 0, "
            f"and does not in {in_rows(bad)}."
        )
    return values.astype(np.int64)


def _check_count(name: str, count: int, most: int) -> None:
    if not 2 <= count <= most:
        raise refusal(
            f"Column {quoted(name)} must number from 2 to {MOST_IMPUTATIONS} imputations, beside "
            f"any incomplete original, and has {count:,}."
        )


def _original(
    reader: ColumnReader, everything: Imputations, name: str, named: Collection[str]
) -> list[int]:
    """Where a column's imputations differ, the original has no value, and they have several."""
    names = sorted(
        set(reader.raw.column_names) - {name}, key=lambda each: (each not in named, each)
    )
    first_is_imputed = False
    for column, codes in _codes(reader, everything, names):
        differing = codes[(codes != codes[:, :1]).any(axis=1)]
        lacking = np.flatnonzero((differing < 0).all(axis=0))
        if len(differing) and len(lacking) == 1:
            return [everything.names[lacking[0]]]
        # A column that differs for every unit is an index of the rows.
        if len(differing) < len(codes) and len(np.unique(differing[:, 0])) > 1:
            first_is_imputed = True
            if column in named:
                break
    if first_is_imputed or everything.names[0] != 0:
        return []
    if name in USUAL_NUMBERS:
        return [0]
    choices: dict[str, dict[str, list[int]]] = {
        "The incomplete original, which is not used": {"unused_imputations": [0]},
        "An imputation like the others": {"unused_imputations": []},
    }
    text = f"What are the rows whose {quoted(name)} is 0? Their missing values do not tell."
    raise question("original_unclear", text, choices)


def _codes(
    reader: ColumnReader, imputations: Imputations, names: Collection[str]
) -> Iterator[tuple[str, Ints]]:
    """Each column by unit and imputation, with a code for each value and -1 for a missing one."""
    for name in names:
        with suppress(TableError):
            cells = reader.present(name)
            codes = cells.values.dictionary_encode().indices.to_numpy()
            yield name, cells.spread(codes, -1)[imputations.rows]


def _check_order(
    reader: ColumnReader, everything: Imputations, spec: Document, is_whole: bool
) -> None:
    """Most units of some covariate were observed, and so are the same in every imputation."""
    covariates = [name for name in spec.get("covariates", ()) if name in reader.raw.column_names]
    agreement = (
        (codes[:, 1:] == codes[:, :-1]).all(axis=1).mean()
        for _, codes in _codes(reader, everything, covariates)
    )
    if not is_whole or (covariates and not any(share > 0.5 for share in agreement)):
        fault = (
            "do not list the units in one order" if is_whole else "differ in their number of rows"
        )
        raise refusal(f"The imputations {fault}. Name the column that says who a row is as `id`.")


def _check_units(imputations: Imputations, ids: Ids, may_be_complete: bool) -> None:
    unit = imputations.unit
    times_imputed = np.bincount(unit[imputations.is_pooled], minlength=unit.max() + 1)
    is_complete = (times_imputed == 0) & may_be_complete
    if (lacking := (times_imputed < len(imputations.names)) & ~is_complete).any():
        own = np.flatnonzero(unit == lacking.argmax())
        absent = [str(each) for each in imputations.names if each not in imputations.number[own]]
        more = int(lacking.sum()) - 1
        raise refusal(
            "The imputations disagree on who is in the study. Unit "
            f"{quoted(ids.values.iloc[own[0]])} is in {in_rows(own)}, but not in imputation "
            f"{listing(absent)}{f', and {more:,} more are not in every one' if more else ''}. Give "
            "every imputation the same units, under the same ids."
        )
