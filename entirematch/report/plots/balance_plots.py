"""Plots of the balance table: the Love plot, and p-values against uniform quantiles."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from entirematch.contract.thresholds import IMBALANCED
from entirematch.report.plots import canvas
from entirematch.report.reported_job import ReportedJob

MOST_ROWS = 125
_COLORS = [canvas.CONTROL, canvas.TREATED, "#14866d", "#a23b97", "#b08900", "#1c2733"]
_MARKERS = "osD^v"


@dataclass(frozen=True)
class Series:
    """One statistic of each covariate, before matching or after one match."""

    label: str
    values: Mapping[str, float]
    before: bool

    @classmethod
    def of(cls, label: str, study: ReportedJob, stage: str, statistic: str) -> Self:
        # The p-values are compared with a randomized trial's on the covariates matched on.
        rows = study.matched_on if statistic == "p_value" else study.result["balance"]
        values = {row["covariate"]: row[stage][statistic] for row in rows}
        known = {name: value for name, value in values.items() if value is not None}
        return cls(label, known, stage == "before")


def love_rows(series: Sequence[Series]) -> list[str]:
    """The covariates by their difference before; of too many, those that differ most after."""
    names = list(dict.fromkeys(name for one in series for name in one.values))
    names.sort(key=lambda name: -max(abs(s.values.get(name, 0)) for s in series if not s.before))
    return sorted(names[:MOST_ROWS], key=lambda name: -abs(series[0].values.get(name, 0)))


def love_plot(
    series: Sequence[Series], rows: Sequence[str], target: float | None, width: float
) -> Figure:
    """Scale and margins follow from all of `series`, so that a plot cut into pages lines up."""
    names = {name for one in series for name in one.values}
    room = min(max(map(canvas.width, names), default=0.5), 0.44 * width)
    columns = _legend_columns(series, width)
    top = 0.3 + _legend_height(series, width)
    pitch = (0.24 if len(names) <= 20 else 0.175) + (0.06 if len(series) > 2 else 0)
    labels = [canvas.label(name, room) for name in rows]
    middles, height = canvas.rows(labels, pitch)
    height = max(height, 3 * pitch)
    figure, axes = canvas.frame(width, height + top + 0.5, left=room + 0.2, top=top)
    limit = 1.04 * max([0.25, *(abs(value) for one in series for value in one.values.values())])
    axes.set(xlim=(-0.012 * limit, limit), ylim=(height + 0.02, -0.02), yticks=[])
    axes.set_xlabel("Absolute standardized difference", loc="center" if width > 6 else "right")
    axes.locator_params(axis="x", nbins=int(width))
    axes.spines["left"].set_visible(False)
    axes.axvspan(0, IMBALANCED, color="#e7f3ec", linewidth=0, zorder=0)
    axes.hlines(middles, 0, limit, color=canvas.RULE, linewidth=0.5, zorder=1)
    axes.axvline(IMBALANCED, color=canvas.MUTED, linewidth=0.7, dashes=(4, 3))
    canvas.note_above(axes, IMBALANCED, str(IMBALANCED), "left")
    if target is not None and target < IMBALANCED:
        axes.axvline(target, color=canvas.MUTED, linewidth=0.8, dashes=(1, 2))
        canvas.note_above(axes, target, f"target {target:g}", "right")
    beside = partial(axes.text, transform=axes.get_yaxis_transform(), ha="right", va="center")
    for middle, label in zip(middles, labels, strict=True):
        beside(-0.07 / (width - room), middle, label)
    # Several matches are set a little apart, since good ones would hide one another.
    shifts = [0, *np.linspace(-0.22, 0.22, len(series) - 1)] if len(series) > 2 else [0, 0]
    for (one, look), shift in zip(_looks(series, width / columns), shifts, strict=True):
        sizes = [abs(one.values.get(name, math.nan)) for name in rows]
        axes.plot(sizes, np.add(middles, shift * pitch), **look)
    canvas.legend_above(figure, columns)
    return figure


def p_value_plot(series: Sequence[Series], width: float) -> Figure:
    columns = _legend_columns(series, width)
    top = 0.2 + _legend_height(series, width)
    figure, axes = canvas.frame(width, 3.0 + top, left=0.55, top=top)
    axes.plot([0, 1], [0, 1], color=canvas.MUTED, linewidth=0.7, dashes=(4, 3))
    for one, look in _looks(series, width / columns):
        count = len(one.values)
        look["markersize"] = 5 if count <= 40 else 3.5
        axes.plot(np.arange(1, count + 1) / (count + 1), sorted(one.values.values()), **look)
    axes.set(xlim=(0, 1), ylim=(-0.03, 1.03), xlabel="Uniform quantile", ylabel="P-value")
    canvas.legend_above(figure, columns)
    return figure


def _legend_columns(series: Sequence[Series], width: float) -> int:
    widest = max(canvas.width(one.label) for one in series) + 0.5
    return max(1, min(len(series), int(width / widest)))


def _legend_height(series: Sequence[Series], width: float) -> float:
    columns = _legend_columns(series, width)
    labels = (canvas.label(one.label, width / columns - 0.5) for one in series)
    return 0.2 * math.ceil(len(series) / columns) + canvas.further_lines(labels)


def _looks(series: Sequence[Series], room: float) -> Iterator[tuple[Series, dict[str, Any]]]:
    """Matches differ in shape as well as color, for print in gray."""
    styles = zip(itertools.cycle(_COLORS), itertools.cycle(_MARKERS))
    for one in series:
        color, marker = (canvas.BEFORE, "o") if one.before else next(styles)
        look = {
            "label": canvas.legend_labels([one.label], room - 0.5)[0] if one.values else "_",
            "linestyle": "none",
            "marker": marker,
            "markersize": 5.5 if len(series) <= 2 else 4.5,
            "color": color,
            "markerfacecolor": "white" if one.before else color,
            "alpha": 1 if len(series) <= 2 else 0.85,
        }
        yield one, look
