"""Columns that group the units: clusters, such as schools, sites and firms, and subgroups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from entirematch.arrays import first_members, group_codes
from entirematch.contract.options.types import columns_of
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import listed
from entirematch.reading.column_names import columns_called
from entirematch.reading.columns.cells import USUAL_MISSING, Mask
from entirematch.reading.columns.column import Column
from entirematch.reading.faults import in_rows, listing, quoted, refusal
from entirematch.reading.raw_table import metadata_of

_SCREENED_ROWS = 2000  # nearly every column shows both arms in some level within these
_BY_CHANCE = 1e-6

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


def unnamed_cluster_warnings(
    raw: pa.Table, treatment: str, treated: Mask, others: Mapping[str, Sequence[Sequence[int]]]
) -> list[StudyWarning]:
    """Warn of a column that seems to name clusters, since treatment is constant within its levels.

    `others` are columns that a client kept back, each as its levels' sizes in each arm.
    """
    found = list(_columns_treated_whole(raw, treatment, treated))
    for name, by_arm in others.items():
        if name not in raw.column_names and _are_clusters([np.array(each) for each in by_arm]):
            found.append((False, -sum(map(len, by_arm)), name))
    found.sort()
    if not found:
        return []
    _, levels, name = found[0]
    alike = [quoted(other) for _, _, other in found[1:]]
    message = (
        f"The treatment is the same within each of the {-levels:,} values of column {quoted(name)}"
        f"{f' (likewise {listing(alike)})' if alike else ''}. If it was given to whole schools, "
        "sites or firms, name their column as `cluster`: without that, intervals are too narrow "
        "and p-values too small."
    )
    return [StudyWarning(code="possible_clusters", message=message)]


def _columns_treated_whole(
    raw: pa.Table, treatment: str, treated: Mask
) -> Iterator[tuple[bool, int, str]]:
    """Keys that sort the likeliest first: names before measures, then those of most levels."""
    for name in raw.column_names:
        if name == treatment or metadata_of(raw, name).nested:
            continue
        if _sizes(raw[name][:_SCREENED_ROWS], treated[:_SCREENED_ROWS]) is None:
            continue
        if (sizes := _sizes(raw[name], treated)) is None:
            continue
        if _are_clusters(sizes):
            yield "." in str(raw[name].drop_null()[0]), -sum(map(len, sizes)), name


def _are_clusters(by_arm: Sequence[np.ndarray]) -> bool:
    """Whether levels of these sizes in each arm are too pure to be chance."""
    # A dose is one value for all controls, and a measure has few rows to a value.
    if sum(len(sizes) >= 2 for sizes in by_arm) < 2:
        return False
    members = np.concatenate(by_arm)
    if len(members) > members.sum() / 2:
        return False
    share = max(sizes.sum() for sizes in by_arm) / members.sum()
    # The chance that so many levels would each hold one arm, were the treatment not theirs.
    log_chance = np.logaddexp(members * np.log(share), members * np.log1p(-share)).sum()
    return bool(log_chance < np.log(_BY_CHANCE))


def _sizes(column: pa.ChunkedArray, treated: Mask) -> tuple[np.ndarray, np.ndarray] | None:
    """The levels' sizes in each arm, or None if some level has both arms. Missing is no level."""
    encoded = column.combine_chunks().dictionary_encode()
    codes = encoded.indices.fill_null(-1).to_numpy()
    levels = encoded.dictionary[:_SCREENED_ROWS].to_pylist()
    blank = [k for k, level in enumerate(levels) if level in USUAL_MISSING]
    known = ~np.isin(codes, [-1, *blank])
    ones, zeros = (
        np.bincount(codes[known & arm], minlength=len(encoded.dictionary))
        for arm in (treated, ~treated)
    )
    return None if (ones * zeros).any() else (ones[ones > 0], zeros[zeros > 0])


def check_subgroups(column: Column) -> None:
    """Refuse a column with too many levels to report as subgroups."""
    if column.distinct > MOST_SUBGROUPS:
        raise refusal(
            f"Column {quoted(column.name)} has {column.distinct:,} values, and there can be at "
            f"most {MOST_SUBGROUPS} subgroups. Group them into fewer."
        )
