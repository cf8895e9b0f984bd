"""A study as several substudies of two groups, such as cohorts, arms or imputations.

Their rows are stacked in one table, so a unit that is in several substudies has several rows.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from entirematch.arrays import Ints
from entirematch.contract.documents import Document, to_document
from entirematch.matching.spec import MatchSpec
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.variables.repeated_rows import RepeatedRows


@dataclass(frozen=True)
class Layout:
    """What the substudies are. Each kind of study adds its own fields."""

    column: ClassVar[str]  # names the substudy in the tables of units and pairs
    clusters_may_change: ClassVar[bool] = False  # between a unit's rows, matched on or not
    names: list[Any]

    @classmethod
    def from_document(cls, stored: Document) -> Self:
        return cls(**{name: value for name, value in stored.items() if name != "part"})

    def to_document(self) -> dict[str, Any]:
        return {"part": self.column, **to_document(self)}

    def where(self, name: Any) -> str:
        """How a message opens that concerns one substudy."""
        return f"In {self.column} {name}"

    def substudy_spec(self, spec: MatchSpec) -> MatchSpec:
        """The spec by which each substudy is matched."""
        return spec

    def repeated_rows(self, spec: Document, periods: pd.DataFrame) -> RepeatedRows | None:
        """Where ids repeat: how the rows of a later table are told apart."""
        return None

    def known_clusters(self, clusters: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
        """Where ids repeat: the clusters, with those that a unit's other rows tell filled in."""
        return clusters

    def check_outcomes(
        self, outcomes: pd.DataFrame, load_members: Callable[[], pd.DataFrame]
    ) -> None:
        """Refuse outcomes that are too many, or that show the study to have been misread."""


AnyLayout = TypeVar("AnyLayout", bound=Layout)


@dataclass(frozen=True)
class Stack(Generic[AnyLayout]):
    """The substudies' rows, one substudy under another."""

    table: pd.DataFrame
    # Row for row: the number of its substudy (`part`), its `row` of the data, and its `unit`.
    members: pd.DataFrame
    layout: AnyLayout
    periods: pd.DataFrame | None  # `unit`, `time` and a panel's `step` by row, if ids repeat

    @cached_property
    def substudies(self) -> list[tuple[Any, slice]]:
        """Each one's name, and its rows of `table`."""
        names = self.layout.names
        ends = np.searchsorted(self.members["part"], np.arange(len(names) + 1)).tolist()
        return [(name, slice(ends[n], ends[n + 1])) for n, name in enumerate(names)]

    @cached_property
    def data_rows(self) -> Ints:
        return self.members["row"].to_numpy()

    def table_of(self, rows: slice) -> pd.DataFrame:
        return self.table.iloc[rows].reset_index(drop=True)

    @property
    def largest_substudy(self) -> pd.DataFrame:
        return self.table[self.members["part"] == self.members["part"].mode()[0]]


@dataclass(frozen=True)
class StackedStudy(Stack[AnyLayout]):
    """A stack with its valid spec, ready to be matched or analyzed."""

    asked: MatchSpec

    @cached_property
    def spec(self) -> MatchSpec:
        return self.layout.substudy_spec(self.asked)


def stack_rows(
    table: pd.DataFrame, unit: Ints, names: Sequence[Any], rows_of: Sequence[Ints], limits: Limits
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A stack's `table` and `members`, from each substudy's rows of the data.

    The caller checks the stack's shape against the limits before it lists the rows.
    """
    rows = np.concatenate(rows_of)
    check_text(table, len(rows), limits, map(str, names))
    numbers = np.repeat(np.arange(len(names)), [len(each) for each in rows_of])
    members = pd.DataFrame({"part": numbers, "row": rows, "unit": unit[rows]})
    return table.take(rows).reset_index(drop=True), members


def check_text(table: pd.DataFrame, rows: int, limits: Limits, names: Iterable[str] = ()) -> None:
    """A match may repeat one id in all its `rows`, and adds to each the name of its substudy."""
    ids = table.select_dtypes("str")  # other text is held once, as levels
    longest = sum(pc.max(pc.binary_length(pa.array(ids[name]))).as_py() for name in ids)
    longest += max((len(name.encode()) for name in names), default=0)
    cause = f"With up to {longest:,} bytes of ids and arms' names in each of {rows:,} rows"
    limits.check_expansion(Expansion("id", cause, "Use shorter ones."), rows, 1, rows * longest)
