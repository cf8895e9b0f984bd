"""Ids. They stay as typed, and become integers only where that loses nothing."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from entirematch.contract.results.reading import ColumnReading, ColumnType
from entirematch.reading.columns.cells import Cells, Mask, guarded, matching, trimmed, unguarded
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.numbers import parse_numbers
from entirematch.reading.faults import FaultCollector, in_rows, quoted, refusal

# JavaScript, R and Excel all hold 15 digits exactly.
PLAIN_INTEGER = r"0|-?[1-9]\d{0,14}"


@dataclass(frozen=True)
class Ids:
    """The id column, as integers or as text."""

    name: str
    values: pd.Series
    # The upload holds them as text, so they go back as text even if they are all digits.
    are_text: bool

    def document(self) -> dict[str, Any]:
        """Describe the column for a result's `reading`."""
        kind: ColumnType = "text" if self.are_text else "number"
        return asdict(
            ColumnReading(self.name, kind, 0, self.values.nunique(), levels=[], note="ids")
        )


def read_ids(reader: ColumnReader, name: str, may_repeat: bool = False) -> Ids:
    cells = reader.cells(name)
    check_ids(cells, reader.origin.format, must_differ=np.full(len(cells.values), not may_repeat))
    text = cells.text.take(cells.codes)
    if matching(text, PLAIN_INTEGER).all():
        are_text = cells.is_text and reader.origin.format != "csv"
        return Ids(name, pd.Series(np.asarray(text.cast(pa.int64()))), are_text)
    return Ids(name, pd.Series(text, dtype="str"), True)


def check_ids(cells: Cells, file_format: str, must_differ: Mask) -> None:
    """Refuse ids that are missing, were rounded, or repeat where `must_differ` marks them."""
    faults = FaultCollector()
    if len(missing := np.flatnonzero(cells.codes < 0)):
        message = (
            f"The id column {quoted(cells.name)} has no value in {in_rows(missing)}. Give every "
            'row an id. An id that is really spelled "NA" goes in `reading.not_missing`.'
        )
        faults.add(refusal(message))
    rounded = _rounded(cells, file_format)
    if rounded.any():
        problem = "has ids that were stored as rounded numbers and have lost digits"
        advice = "Export them again from their source, as text."
        faults.add(cells.refusal(rounded, problem, advice))
    if (repeated := (cells.counts > 1) & must_differ & ~rounded).any():
        advice = "Give each row its own id or, if units repeat, set `panel` or `imputation`."
        faults.add(cells.refusal(repeated, "repeats ids", advice))
    faults.raise_any()


def locate(cells: Cells, ids: pd.Series) -> NDArray[np.intp]:
    """Find for each distinct value of another table the row that has it as id, or -1."""
    own, text = pa.array(ids).cast(pa.string()), cells.text
    found = pc.index_in(text, own)
    if found.null_count:
        keys = _keys(own)
        # A spelling that two ids share names neither.
        shared = pd.Series(keys, dtype="str").duplicated(keep=False).to_numpy()
        found = pc.coalesce(found, pc.index_in(_keys(text), pc.if_else(shared, None, keys)))
    # Nor does '=a name either of =a and '=a, in a table that may be our own CSV.
    twins = own.filter(pc.starts_with(own, "'"))
    bare = unguarded(twins)
    twins = twins.filter(pc.and_(pc.not_equal(bare, twins), pc.is_in(bare, own)))
    if len(twins) and guarded(text).equals(text):
        found = pc.if_else(pc.is_in(text, twins), None, found)
    return np.asarray(found.fill_null(-1), dtype=np.intp)


def locate_without_zeros(cells: Cells, ids: pd.Series, found: NDArray[np.intp]) -> NDArray[np.intp]:
    """Add to what `locate` has `found` the ids that a spreadsheet turned from 007 into 7."""
    if (found >= 0).all():
        return found
    own_keys = pd.Series(_keys(pa.array(ids).cast(pa.string())), dtype="str")
    sent_keys = pd.Series(_keys(cells.text), dtype="str")
    own = own_keys.str.lstrip("0")
    sent = sent_keys.str.lstrip("0")
    near = (found < 0) & (sent.isin(own) & ~sent_keys.isin(own_keys)).to_numpy()
    if not near.any():
        return found
    # Once zeros are known to be lost, even a 7 that the job has may be its 007.
    is_shared = own.duplicated(keep=False)
    unclear = sent.isin(own[is_shared]).to_numpy() | (near & sent.duplicated(keep=False).to_numpy())
    if unclear.any():
        problem = "has lost or gained leading zeros, and without them these ids are not unique"
        raise cells.refusal(unclear, problem, "Write them as the job's data did.")
    rows = pd.Series(np.flatnonzero(~is_shared), index=own[~is_shared])
    positions = found.copy()
    positions[near] = rows[sent[near]]
    return positions


def _keys(text: pa.Array) -> pa.Array:
    """Without our guard, with accents stored one way, and with 1e+05 or 100,000.0 as 100000."""
    text = pc.utf8_normalize(trimmed(unguarded(text)), "NFC")
    numbers = parse_numbers(text, ".")
    numbers = np.where(np.isnan(numbers), parse_numbers(text, ","), numbers)
    is_whole = (np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))
    # 007 and 12E3 are codes, and 1.000 may be either 1 or 1000.
    is_code = matching(text, r"0\d.*|\d\d+[eE].*|.*[%()].*")
    is_unclear = matching(text, r"\d{1,3}\.\d{3}") & matching(text, r"\d{1,3}\.0*[1-9]\d*").any()
    is_number = is_whole & ~is_code & ~is_unclear & ~_may_lack_digits(text)
    whole = pa.array(np.where(is_number, numbers, 0).astype(np.int64)).cast(pa.string())
    return pc.if_else(is_number, whole, text)


def _rounded(cells: Cells, file_format: str) -> Mask:
    if cells.is_float:
        return np.abs(np.asarray(cells.values)) >= (1e15 if file_format == "workbook" else 2**53)
    is_long = matching(cells.text, r"\d[.,]\d+[eE]\+[12]\d")
    return is_long & _may_lack_digits(cells.text) if is_long.any() else is_long


def _may_lack_digits(text: pa.Array) -> Mask:
    """Excel's 1.7E+11 has lost some. R's 1.7e+11 has not: others as long are written in full."""
    lacking = matching(text, r"\d[.,]\d+[eE]\+?\d{1,3}")
    if not lacking.any():
        return lacking
    spelled = pc.utf8_length(pc.replace_substring_regex(text, r"[eE].*|\D", "")).to_numpy()
    exponents = pc.replace_substring_regex(text.filter(lacking), r".*[eE]\+?", "").cast(pa.int64())
    needed = exponents.to_numpy() + 1
    is_from_r = matching(text.filter(lacking), ".*e.*") & (spelled.max() >= needed)
    lacking[lacking.copy()] = (needed > 15) | ~((spelled[lacking] >= needed) | is_from_r)
    return lacking
