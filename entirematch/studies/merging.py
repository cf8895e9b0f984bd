"""One record, or one list of warnings, in place of the substudies' own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from statistics import fmean
from typing import Any, TypeVar

from entirematch.contract.results.balance import BalanceRow, EquivalenceRow
from entirematch.contract.results.effects import SubgroupBalance
from entirematch.contract.warnings import StudyWarning

Record = TypeVar("Record")
Row = TypeVar("Row", BalanceRow, EquivalenceRow, SubgroupBalance)


def averaged(records: Sequence[Record]) -> Record:
    """The mean of every figure at any depth, and the first of anything else. Counts stay whole."""
    values: Sequence[Any] = records
    first = values[0]
    if any(each is None for each in values):
        return next(each for each in records if each is None)
    if is_dataclass(first) and not isinstance(first, type):
        names = [each.name for each in fields(first)]
        first = replace(first, **{n: averaged([getattr(v, n) for v in values]) for n in names})
    elif isinstance(first, list):
        first = [averaged(items) for items in zip(*values, strict=True)]
    elif isinstance(first, float) and len(set(values)) > 1:
        first = sum(values) / len(values)
    elif isinstance(first, int) and not isinstance(first, bool):
        first = round(fmean(values))
    result: Record = first
    return result


def by_covariate(tables: Iterable[Sequence[Row]]) -> dict[str, list[Row]]:
    """Each covariate's rows from these balance tables. A rare level may be in only some."""
    rows = defaultdict(list)
    for table in tables:
        for row in table:
            rows[row.covariate].append(row)
    return rows


def gathered(
    by_substudy: Mapping[str, Sequence[StudyWarning]],
) -> Iterator[tuple[StudyWarning, str | None]]:
    """Each warning once, with the words that say where it arose, or None if it did everywhere."""
    seen = set()
    for where, warnings in by_substudy.items():
        for warning in warnings:
            is_common = all(warning in others for others in by_substudy.values())
            if not (is_common and warning in seen):
                yield warning, None if is_common else where
            seen.add(warning)


def located(warning: StudyWarning, where: str | None) -> StudyWarning:
    """The warning, opened by the words that say where it arose."""
    return replace(warning, message=f"{where}: {warning.message}") if where else warning
