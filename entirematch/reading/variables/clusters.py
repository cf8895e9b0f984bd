"""Columns that group the units: clusters, such as schools, sites and firms, and subgroups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from entirematch.arrays import first_members, group_codes
from entirematch.contract.options.types import columns_of
from entirematch.contract.wording import listed
from entirematch.reading.column_names import columns_called
from entirematch.reading.columns.cells import Mask
from entirematch.reading.columns.column import Column
from entirematch.reading.faults import in_rows, quoted, refusal

MOST_SUBGROUPS = 20


def cluster_named(cluster: str | list[str] | None, *tables: pa.Table) -> str | list[str] | None:
    """Split `stratum,psu`, as a flag or a form sends it, unless that is one column's name."""
    names = []
    for name in columns_of(cluster):
        is_column = any(columns_called(table, name) for table in tables)
        names += [name] if is_column else [part.strip() or name for part in name.split(",")]
    return names[0] if len(names) == 1 else names or None


def rows_that_differ(values: np.ndarray, groups: Sequence[Column]) -> list[int]:
    """Return two rows that agree in `groups` but differ in `values`, or none if no rows do."""
    codes = group_codes(len(values), (column.values for column in groups))
    first = first_members(codes)[codes]
    differing = np.flatnonzero(values != values[first])
    return [first[differing[0]], differing[0]] if len(differing) else []


def check_treated_whole(columns: Sequence[Column], treated: Mask, used: Mask) -> None:
    """Refuse clusters that hold both treated units and controls."""
    kept = np.flatnonzero(used)
    among_kept = [replace(column, values=column.values[kept]) for column in columns]
    if len(rows := kept[rows_that_differ(treated[kept], among_kept)]):
        names = listed([quoted(column.name) for column in columns])
        raise refusal(
            f"Clusters can be matched only if each is treated whole, but {in_rows(rows)} share a "
            f"{names} and differ in treatment. Leave out `design.match_clusters`; to "
            "match within clusters, name the column in `design.exact`."
        )


def check_subgroups(column: Column) -> None:
    """Refuse a column with too many levels to report as subgroups."""
    if column.distinct > MOST_SUBGROUPS:
        raise refusal(
            f"Column {quoted(column.name)} has {column.distinct:,} values, and there can be at "
            f"most {MOST_SUBGROUPS} subgroups. Group them into fewer."
        )
