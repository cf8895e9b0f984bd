"""A finished job, as the report sees it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import size
from entirematch.matching.designs.design import Design
from entirematch.matching.designs.table import DESIGNS, shares_controls


@dataclass(frozen=True)
class ReportedJob:
    """A match's result, with a way to open its units for the plots."""

    id: str
    name: str | None
    result: Document
    # Opened only for the plots that need it: there may be a million rows.
    # It gives the units, and row for row the columns named, in that order.
    open_units: Callable[[list[str]], AbstractContextManager[tuple[pd.DataFrame, pd.DataFrame]]]
    hides_units: bool = False  # the result has been through disclosure control

    def has_means(self, stage: str) -> bool:
        """Whether the balance `before` or `after` matching is given, and not withheld."""
        return self.result["balance"][0][stage]["mean_treated"] is not None

    @property
    def spec(self) -> Document:
        return self.result["provenance"]["spec"]

    @property
    def plan(self) -> Document | None:
        plan: Document | None = self.result["plan"]
        return plan

    @property
    def panel(self) -> Document | None:
        panel: Document | None = self.result["panel"]
        return panel

    @property
    def arms(self) -> Document | None:
        arms: Document | None = self.result["arms"]
        return arms

    @cached_property
    def by_arm(self) -> dict[str, "ReportedJob"]:
        """Each arm's own match, as a job of two groups."""
        matches = self.arms["matches"] if self.arms else []
        return {
            each["arm"]: replace(
                self,
                result={**self.result, **each, "arms": None},
                open_units=partial(self._open_arm, each["arm"]),
            )
            for each in matches
        }

    @contextmanager
    def _open_arm(self, arm: str, names: list[str]) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        with self.open_units(names) as (units, data):
            is_own = (units["arm"] == arm).to_numpy()
            yield units[is_own], data[is_own] if names else data

    def outcomes_behind(self, arm: str, outcomes: Sequence[Document]) -> list[Document]:
        """The outcomes analyzed on this arm's match. The controls' match gives the population's."""
        assert self.arms
        wanted = self.arms["population"] if arm == self.arms["control"] else arm
        return [each for each in outcomes if each["arm"] == wanted]

    def match_name(self, arm: str) -> str:
        """Name an arm's match by its treated and its controls."""
        assert self.arms
        population = self.arms["population"]
        pair = (arm, self.arms["control"]) if population is None else (population, arm)
        return " against ".join(f"“{self.arms['labels'][each]}”" for each in pair)

    @property
    def design(self) -> Document:
        return self.spec["design"]

    @property
    def method(self) -> Design:
        return DESIGNS[self.design["method"]]

    @property
    def shares_controls(self) -> bool:
        return shares_controls(self.design["method"], self.design["common_support"])

    @property
    def missed_target(self) -> bool:
        target = self.result["balance_target"]
        return target is not None and not target["met"]

    @property
    def summary(self) -> Document:
        return self.result["summary"]

    @cached_property
    def matched_on(self) -> list[Document]:
        return [row for row in self.result["balance"] if row["matched_on"]]

    @cached_property
    def date_columns(self) -> set[str]:
        columns = self.result["reading"]["columns"]
        dates = {column["name"] for column in columns if column["type"] == "date"}
        return dates - set(self.spec["categorical"])

    def largest(self, stage: str) -> float:
        """The largest absolute standardized difference `before` or `after` matching."""
        return max(size(row[stage]["std_diff"]) for row in self.matched_on)


def weights_before(units: pd.DataFrame) -> np.ndarray:
    """The weights before matching: the sampling weights, or else 1."""
    return np.broadcast_to(np.asarray(units.get("sampling_weight", 1.0), float), len(units))
