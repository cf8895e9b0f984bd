"""The plots of a match's balance, and of several matches side by side."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Literal

from entirematch.report.blocks import Drawing
from entirematch.report.plots import balance_plots, canvas, distribution_plots, score_plots
from entirematch.report.plots.balance_plots import Series
from entirematch.report.reported_job import ReportedJob

ComparisonPlot = Literal["love", "propensity", "pvalues"]
MatchPlot = Literal[ComparisonPlot, "overlap", "distributions"]

_BEFORE = "Before matching"


class Plots:
    """Data are summarized here and drawn later, so that the drawing lock is held briefly."""

    def __init__(self, matches: Sequence[tuple[str, ReportedJob]]) -> None:
        self._matches = matches
        self._first = matches[0][1]

    @classmethod
    def of(cls, study: ReportedJob) -> "Plots":
        return cls([("After matching", study)])

    def named(self, name: MatchPlot) -> Drawing:
        if name == "love":
            return self.love(self.love_rows)
        if name == "pvalues":
            return partial(balance_plots.p_value_plot, self._series("p_value"))
        if not self._first.has_means("after" if name == "propensity" else "before"):
            return canvas.withheld
        groups = self._first.groups
        if name == "distributions":
            shown = distribution_plots.distributions(self._first)
            return partial(distribution_plots.distribution_plot, shown, groups)
        stages, overlap = self._scores
        if name == "propensity":
            return partial(score_plots.box_plot, stages, groups)
        return partial(score_plots.overlap_plot, overlap, self._first.result["strata"], groups)

    def love(self, rows: Sequence[str]) -> Drawing:
        return partial(balance_plots.love_plot, self._series("std_diff"), rows, self.target)

    @cached_property
    def love_rows(self) -> list[str]:
        return balance_plots.love_rows(self._series("std_diff"))

    @property
    def love_rows_left_out(self) -> int:
        names = {name for series in self._series("std_diff") for name in series.values}
        return len(names) - len(self.love_rows)

    @property
    def target(self) -> float | None:
        """The balance target, if there is just one to draw."""
        studies = [study for _, study in self._matches]
        targets = [each.design["balance_target"] or each.method.own_target for each in studies]
        distinct = {each for each in targets if isinstance(each, int | float)} - {math.inf}
        return distinct.pop() if len(distinct) == 1 else None

    def _series(self, statistic: str) -> list[Series]:
        after = [Series.of(label, study, "after", statistic) for label, study in self._matches]
        return [Series.of(_BEFORE, self._first, "before", statistic), *after]

    @cached_property
    def _scores(self) -> tuple[list[tuple[str, list[score_plots.Box]]], score_plots.Overlap]:
        """One job's units are in memory at a time."""
        stages: list[tuple[str, list[score_plots.Box]]] = []
        for label, study in self._matches:
            with study.open_units([]) as (units, _):
                if not stages:
                    stages.append((_BEFORE, score_plots.boxes(units, matched=False)))
                    overlap = score_plots.Overlap.of(units)
                stages.append((label, score_plots.boxes(units, matched=True)))
        if self._first.hides_units:
            stages = [(label, [{**box, "fliers": []} for box in pair]) for label, pair in stages]
        return stages if self._first.has_means("before") else stages[1:], overlap
