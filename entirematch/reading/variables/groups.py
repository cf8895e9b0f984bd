"""The columns that an analysis names as its clusters and its subgroups."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from entirematch.contract.options.types import columns_of
from entirematch.reading.column_names import columns_called, find_column
from entirematch.reading.columns.cells import Mask
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector, quoted, refusal
from entirematch.reading.variables.clusters import check_complete

MOST_SUBGROUPS = 20


def read_groups(
    wanted: Mapping[str, Any],
    own: ColumnReader,
    later: tuple[ColumnReader, NDArray[np.intp]] | None,
    analyzed: Mask,
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The real names for each option, and those columns with a row for each row of the job.

    They come from a later table, at the given rows, or if that lacks them from the job's `own`.
    """
    faults = FaultCollector()
    names: dict[str, list[str]] = {option: [] for option in wanted}
    table = {}
    asked = [(option, name) for option in wanted for name in columns_of(wanted[option])]
    for option, name in asked:
        reader, rows = own, np.arange(own.raw.num_rows)
        if later is not None and columns_called(later[0].raw, name):
            reader, rows = later
        with faults.at(option):
            column = reader.column(find_column(reader.raw, name), "group")
            values = pd.Categorical(column.values).take(rows, allow_fill=True)
            column = replace(column, values=values)
            if option == "cluster":
                check_complete(column, analyzed)
            else:
                check_subgroups(column)
            names[option].append(column.name)
            table[column.name] = column.values
    faults.raise_any()
    real = {option: found[0] if len(found) == 1 else found for option, found in names.items()}
    return real, pd.DataFrame(table)


def check_subgroups(column: Column) -> None:
    if column.distinct > MOST_SUBGROUPS:
        raise refusal(
            f"Column {quoted(column.name)} has {column.distinct:,} values, and there can be at "
            f"most {MOST_SUBGROUPS} subgroups. Group them into fewer."
        )
