"""A study as `reading` lays it out in parts: a row for each unit and part, part after part."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.documents import Document
from entirematch.estimation.analysis import Part, Request
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.matching.spec import MatchSpec


@dataclass(frozen=True)
class Stacked:
    table: pd.DataFrame
    members: pd.DataFrame  # row for row: the number of its `part`, `row` of the data, and `unit`
    # `part` is what a part is, and `names` has each one's. The rest depends on the kind of study.
    layout: Document
    asked: MatchSpec
    periods: pd.DataFrame | None = None  # a panel's `unit` and `step`, for each of the user's rows

    @cached_property
    def spec(self) -> MatchSpec:
        """For one part's rows, in which a panel's earlier values are covariates like any other."""
        if self.asked.panel is None:
            return self.asked
        history = self.layout["history"]
        named = self.asked.panel.history
        levels = [name for name, column in history.items() if column in self.asked.categorical]
        return replace(
            self.asked,
            covariates=tuple(dict.fromkeys([*self.asked.covariates, *named, *history])),
            categorical=(*self.asked.categorical, *levels),
        )

    @cached_property
    def parts(self) -> list[tuple[Any, slice]]:
        """Each one's name, and its rows of `table`."""
        names = self.layout["names"]
        ends = np.searchsorted(self.members["part"], np.arange(len(names) + 1)).tolist()
        return [(name, slice(ends[n], ends[n + 1])) for n, name in enumerate(names)]

    @cached_property
    def data_rows(self) -> Ints:
        return self.members["row"].to_numpy()

    def table_of(self, rows: slice) -> pd.DataFrame:
        return self.table.iloc[rows].reset_index(drop=True)

    def where(self, name: Any) -> str:
        label = self.layout.get("labels", {}).get(name, name)
        return f"In {self.layout['part']} {label}"

    def studies(self, units: pd.DataFrame, request: Request) -> list[Part]:
        """Each as an analysis sees it."""
        found = []
        for name, rows in self.parts:
            table = self.table_of(rows)
            data_rows = self.data_rows[rows]
            groups = table if request.groups is None else request.groups.take(data_rows)
            own = units.iloc[rows]
            own = own.assign(set=own["set"] - own["set"].min() + 1)
            study = MatchedStudy(table, self.spec, own, request.options, groups)
            found.append(Part(study, data_rows, self.where(name)))
        return found
