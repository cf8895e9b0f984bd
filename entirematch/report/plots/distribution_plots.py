"""Covariates' distributions before and after matching, which show what equal means can hide."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from entirematch.contract.thresholds import size
from entirematch.report import figures
from entirematch.report.groups import Groups
from entirematch.report.plots import canvas
from entirematch.report.reported_job import ReportedJob, weights_before

MOST_COVARIATES = 6
_BINS = 16
_TAIL = 0.01  # goes into the outer bins, so that an outlier neither flattens the plot nor shows
_LEGEND, _CELL_HEIGHT = 0.3, 1.6  # inches
_CONTROLS: dict[str, Any] = {"color": canvas.CONTROL, "alpha": 0.3, "linewidth": 0}


@dataclass(frozen=True)
class Distribution:
    """One covariate's histograms, by group, before and after matching."""

    name: str
    is_date: bool
    edges: np.ndarray
    # The percent of each arm in each bin: the treated, then the controls.
    before: list[np.ndarray]
    after: list[np.ndarray]

    @classmethod
    def of(cls, name: str, is_date: bool, column: pd.Series, units: pd.DataFrame) -> Self:
        values = column.to_numpy(float)
        known = ~np.isnan(values)
        values, treated = values[known], units["treated"].to_numpy(bool)[known]
        low, high = np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest")
        if low == high:
            low, high = values.min(), values.max()
        edges = np.linspace(low, high, _BINS + 1)
        if (values % 1 == 0).all() and high < 2**50:  # bins must hold equally many whole numbers
            step = np.ceil((high - low + 1) / _BINS)
            edges = np.arange(low - 0.5, high + step, step)
        values = np.clip(values, low, high)

        def percents(weights: np.ndarray) -> list[np.ndarray]:
            counts = (
                np.histogram(values[arm], edges, weights=weights[arm])[0]
                for arm in (treated, ~treated)
            )
            return [100 * each / (each.sum() or 1) for each in counts]

        weights = units["weight"].to_numpy(float)[known]
        return cls(name, is_date, edges, percents(weights_before(units)[known]), percents(weights))


def numeric_covariates(study: ReportedJob) -> list[str]:
    """The numeric covariates, with those that differ most after matching first."""
    numeric = {
        c["name"]
        for c in study.result["reading"]["columns"]
        if c["type"] in ("number", "date") and c["distinct"] > 2
    }
    measures = study.result["baseline_equivalence"]["covariates"]
    if study.hides_units:  # too few have a value, where the mean is withheld
        numeric -= {row["covariate"] for row in measures if row["mean_treated"] is None}
    rows = [row for row in study.result["balance"] if row["covariate"] == row["column"] in numeric]
    rows.sort(
        key=lambda row: (-(row["after"]["ks_distance"] or 0), -size(row["after"]["std_diff"]))
    )
    return [row["column"] for row in rows]


def distributions(study: ReportedJob) -> list[Distribution]:
    names = numeric_covariates(study)[:MOST_COVARIATES]
    if not names:
        return []
    with study.open_units(names) as (units, table):
        table.columns = names  # which may be labels
        return [Distribution.of(n, n in study.date_columns, table[n], units) for n in names]


def distribution_plot(shown: Sequence[Distribution], groups: Groups, width: float) -> Figure:
    across = 2 if width > 6 and len(shown) > 1 else 1
    cell_width = width / across
    panel = (cell_width - 0.95) / 2
    names = [canvas.label(each.name, cell_width - 1.2) for each in shown]
    keys = canvas.legend_labels((group.heading for group in groups), width / 2 - 0.6)
    legend = _LEGEND + max(canvas.further_lines([key]) for key in keys)
    for_names = max((canvas.further_lines([name]) for name in names), default=0.0)
    height = legend + max(-(-len(shown) // across), 1) * (_CELL_HEIGHT + for_names)
    figure = Figure(figsize=(width, height))
    for position, (each, name) in enumerate(zip(shown, names, strict=True)):
        left = position % across * cell_width + 0.55
        top = height - legend - position // across * (_CELL_HEIGHT + for_names) - for_names
        figure.text(left / width, (top - 0.17) / height, name, fontweight="bold")
        tallest = max(percents.max() for percents in (*each.before, *each.after))
        for side, (ones, zeros) in enumerate((each.before, each.after)):
            box = left + side * (panel + 0.25), top - _CELL_HEIGHT + 0.3, panel, _CELL_HEIGHT - 0.7
            axes = figure.add_axes(tuple(np.divide(box, (width, height) * 2)))
            axes.stairs(zeros, each.edges, fill=True, **_CONTROLS)
            axes.stairs(ones, each.edges, color=canvas.TREATED, linewidth=1.3)
            axes.set_title("After" if side else "Before", color=canvas.MUTED, pad=2)
            axes.set(ylim=(0, 1.05 * tallest), ylabel="" if side else "Percent")
            axes.tick_params(labelleft=not side)
            axes.locator_params(nbins=2 if each.is_date else 3)
            axes.xaxis.set_major_formatter(FuncFormatter(_day if each.is_date else canvas.tick))
    if shown:
        handles = [Line2D([], [], color=canvas.TREATED), Patch(**_CONTROLS)]
        figure.legend(handles, keys, loc="upper center", ncols=2)
    else:
        figure.text(0.5, 0.5, "No covariate takes more than two numeric values.", ha="center")
    return figure


def _day(value: float, _: object) -> str:
    return figures.day(float(np.clip(value, -719_000, 2_900_000)))[:7]
