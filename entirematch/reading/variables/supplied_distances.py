"""Distances that the user supplies."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from entirematch.arrays import Mask
from entirematch.reading.column_names import find_column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.numbers import under_each_mark
from entirematch.reading.faults import FaultCollector, in_rows, refusal
from entirematch.reading.formats.detection import read_data
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Options
from entirematch.reading.variables.ids import locate

FIELD = "distance.pairs"


def read_pairs(
    data: Any, ids: pd.Series, is_treated: Mask, used: Mask, options: Options, limits: Limits
) -> pd.DataFrame:
    """Read the allowed pairs and their distances, from JSON or a raw table.

    Pairs with a unit that is not `used` are dropped. Rows in its errors are those of the pairs.
    """
    raw = data if isinstance(data, pa.Table) else read_data(data, None, limits)
    reader = ColumnReader(raw, {key: options.get(key) for key in ("not_missing", "decimal")})
    faults = FaultCollector()
    with faults.at(FIELD):
        treated = _members(reader, "treated", ids, is_treated | ~used)
    with faults.at(FIELD):
        control = _members(reader, "control", ids, ~is_treated | ~used)
    with faults.at(FIELD):
        distance = _distances(reader)
    faults.raise_any()
    repeats = np.flatnonzero(pd.Series(treated * len(ids) + control).duplicated(keep=False))
    if len(repeats):
        message = f"A pair is listed more than once, in {in_rows(repeats)}. Give each one distance."
        raise refusal(message)
    pairs = {"treated": ids.array[treated], "control": ids.array[control], "distance": distance}
    return pd.DataFrame(pairs)[used[treated] & used[control]].reset_index(drop=True)


def _members(reader: ColumnReader, arm: str, ids: pd.Series, in_arm: Mask) -> NDArray[np.intp]:
    cells = reader.cells(find_column(reader.raw, arm))
    positions = locate(cells, ids)
    faults = FaultCollector()
    if len(missing := np.flatnonzero(cells.codes < 0)):
        message = f'The pairs have no "{arm}" id in {in_rows(missing)}. Fill it in.'
        faults.add(refusal(message))
    if (unknown := positions < 0).any():
        advice = "Use the values of the id column, or row numbers from 1 if the spec names none."
        problem = "of the pairs has ids that are not in the data"
        faults.add(cells.refusal(unknown, problem, advice))
    if (misplaced := ~unknown & ~in_arm[positions]).any():
        problem = f"of the pairs names {'controls' if arm == 'treated' else 'treated units'}"
        advice = "Each pair is one treated unit and one control; check that they are not swapped."
        faults.add(cells.refusal(misplaced, problem, advice))
    faults.raise_any()
    return positions[cells.codes]


def _distances(reader: ColumnReader) -> NDArray[np.float64]:
    name = find_column(reader.raw, "distance")
    cells = reader.present(name)
    if cells.is_text and (words := np.isnan(under_each_mark(cells.text)[0])).any():
        advice = "Give each pair a number; to bar a pair, leave it out."
        raise cells.refusal(words, "of the pairs holds text", advice)
    distances = np.asarray(reader.column(name, "number").values)
    if len(bad := np.flatnonzero(~(distances >= 0))):
        raise refusal(
            f"The pairs have a missing or negative distance in {in_rows(bad)}. Distances start at "
            "0; to bar a pair, leave it out."
        )
    return distances
