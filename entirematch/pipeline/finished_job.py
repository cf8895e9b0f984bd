"""A finished match and its analyses, as they are answered and reported."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import pandas as pd

from entirematch.contract.documents import Document
from entirematch.pipeline.contents import Contents
from entirematch.pipeline.outcomes import Key, apply_plan, latest_of, latest_outcomes
from entirematch.report.disclosure import withhold_from_analysis, withhold_from_result
from entirematch.report.reported_job import ReportedJob


@dataclass
class FinishedJob:
    id: str
    name: str | None
    created_at: datetime
    contents: Contents
    # Its analyses' stored results, the newest first. One at a time, since a panel's are large.
    analyses: Callable[[], Iterable[dict[str, Any]]]
    hides_units: bool = False  # whether nothing may be said about single units
    loading: Callable[[], AbstractContextManager[object]] = nullcontext  # held while units are read

    def result(self) -> dict[str, Any]:
        result = self.contents.result()
        if result["plan"]:
            result["plan"]["fixed_at"] = self.created_at.isoformat()
        if self.hides_units:
            withhold_from_result(result)
        return result

    def judged(self, analysis: dict[str, Any]) -> dict[str, Any]:
        """A stored analysis, with the roles, adjusted p-values and placebo verdicts of the plan."""
        apply_plan(analysis, self._plan, self._latest)
        if self.hides_units:
            withhold_from_analysis(analysis, self._cohorts)
        return analysis

    def outcomes(self) -> list[Document]:
        """Each as it was last analyzed, in the order for a report."""
        return latest_outcomes(_without_cohorts(map(self.judged, self.analyses())), self._plan)

    def reported(self) -> ReportedJob:
        """As reports, plots and comparisons take it."""
        result = self.result()
        columns = ["treated", "propensity", "weight"]
        if result["provenance"]["spec"]["weights"] is not None:
            columns.append("sampling_weight")
        if result["arms"]:
            columns.append("arm")

        @contextmanager
        def open_units(names: list[str]) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
            with self.loading():
                data = self.contents.table("prepared", names) if names else pd.DataFrame()
                yield self.contents.table("units", columns), data

        return ReportedJob(self.id, self.name, result, open_units, self.hides_units)

    @cached_property
    def _plan(self) -> Document | None:
        return self.contents.spec()["plan"]

    @cached_property
    def _latest(self) -> dict[Key, Document]:
        """Only a plan makes one analysis depend on the others."""
        return latest_of(_without_cohorts(self.analyses())) if self._plan else {}

    @cached_property
    def _cohorts(self) -> list[dict[str, Any]]:
        panel = self.contents.result()["panel"]
        return list(panel["cohorts"]) if panel else []


def _without_cohorts(analyses: Iterable[dict[str, Any]]) -> list[Document]:
    return [analysis | {"cohort_estimates": []} for analysis in analyses]
