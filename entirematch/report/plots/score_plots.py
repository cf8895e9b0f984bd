"""Plots of the propensity score. Each is drawn from a summary, so its size ignores the rows'."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from entirematch.contract.documents import Document
from entirematch.report.groups import Groups
from entirematch.report.plots import canvas
from entirematch.report.reported_job import weights_before

_COLORS = [(canvas.TREATED, "#f3d3b8"), (canvas.CONTROL, "#c3daec")]  # of a line, and of a fill
_BINS = 48

Box = Mapping[str, Any]


def boxes(units: pd.DataFrame, *, matched: bool) -> list[Box]:
    """Box statistics for the treated and for the controls; weighted, if of the matched sample."""
    weights = units["weight"].to_numpy(float) if matched else weights_before(units)
    scores, treated = units["propensity"].to_numpy(float), units["treated"].to_numpy(bool)
    arms = [arm & (weights > 0) for arm in (treated, ~treated)]
    return [_box(scores[arm], weights[arm]) for arm in arms]


def _box(scores: np.ndarray, weights: np.ndarray) -> Box:
    q1, median, q3 = np.quantile(scores, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")
    inside = (scores >= q1 - 1.5 * (q3 - q1)) & (scores <= q3 + 1.5 * (q3 - q1))
    outliers = scores[~inside]
    # Points that would be drawn on top of one another are drawn once.
    distinct = np.unique(np.round(outliers / (scores.max() or 1) * 120), return_index=True)[1]
    return {
        "q1": q1,
        "med": median,
        "q3": q3,
        "whislo": scores[inside].min(),
        "whishi": scores[inside].max(),
        "fliers": outliers[distinct],
    }


def box_plot(stages: Sequence[tuple[str, Sequence[Box]]], groups: Groups, width: float) -> Figure:
    """A box for each group at each stage, under the stage's heading."""
    headings = [canvas.label(name, width - 0.4) for name, _ in stages]
    names = canvas.legend_labels((group.heading for group in groups), width / 2 - 0.6)
    pitch = max(2.4 / len(stages), 0.7)
    middles, height = canvas.rows(headings, pitch)
    top = 0.5 + max(canvas.further_lines([name]) for name in names)
    figure, axes = canvas.frame(width, 0.5 + top + height, left=0.2, top=top)
    for middle, heading, (_, pair) in zip(middles, headings, stages, strict=True):
        position = middle + canvas.further_lines([heading]) / 2
        axes.text(0, position - 0.29 * pitch, heading, transform=axes.get_yaxis_transform())
        for box, offset, (color, fill) in zip(pair, (-0.12, 0.18), _COLORS, strict=True):
            line = {"color": color, "linewidth": 1}
            axes.bxp(
                [dict(box)],
                positions=[position + offset * pitch],
                widths=0.22 * pitch,
                orientation="horizontal",
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": fill, "edgecolor": color},
                medianprops={"color": color, "linewidth": 2, "solid_capstyle": "butt"},
                whiskerprops=line,
                capprops=line,
                flierprops={"markersize": 2.5, "markeredgecolor": color, "markeredgewidth": 0.5},
            )
    axes.set(ylim=(height, 0), yticks=[], xlabel="Propensity score")
    axes.spines["left"].set_visible(False)
    handles = [Patch(facecolor=fill, edgecolor=color) for color, fill in _COLORS]
    figure.legend(handles, names, loc="upper center", ncols=2)
    return figure


@dataclass(frozen=True)
class Overlap:
    """Histograms of the score, for everyone and for the matched."""

    edges: np.ndarray
    # The percent of each arm in each bin: the treated, then the controls.
    everyone: list[np.ndarray]
    matched: list[np.ndarray]

    @classmethod
    def of(cls, units: pd.DataFrame) -> Self:
        scores, treated = units["propensity"].to_numpy(float), units["treated"].to_numpy(bool)
        matched = units["weight"].to_numpy(float) > 0
        # On a range of 1, 1/2, 1/4 ..., the first stratum bounds fall on the edges of bins.
        top = 2.0 ** math.ceil(math.log2(max(scores.max(), 1e-6)))
        edges = np.linspace(0, top, _BINS + 1)

        def percents(chosen: np.ndarray | bool) -> list[np.ndarray]:
            arms = (treated, ~treated)
            return [100 * np.histogram(scores[a & chosen], edges)[0] / a.sum() for a in arms]

        return cls(edges, percents(True), percents(matched))


def overlap_plot(
    overlap: Overlap, strata: Sequence[Document], groups: Groups, width: float
) -> Figure:
    """Draw the two groups' scores as mirrored histograms, with the strata's bounds."""
    keys = [f"{group.heading}, {part}" for group in groups for part in ("matched", "not matched")]
    names = canvas.legend_labels(keys, width / 2 - 0.6)
    legend = 0.75 + max(canvas.further_lines(names[:2]), canvas.further_lines(names[2:]))
    figure, axes = canvas.frame(width, 2.55 + legend, left=0.6, top=legend)
    for side, (color, fill) in enumerate(_COLORS):
        sign = -1 if side else 1
        for place, (heights, shade) in enumerate(
            [(overlap.matched, color), (overlap.everyone, fill)]
        ):
            look: dict[str, Any] = {"color": shade, "label": names[2 * side + place]}
            axes.stairs(sign * heights[side], overlap.edges, fill=True, zorder=2 - place, **look)
    top = overlap.edges[-1]
    axes.axhline(0, color="white", linewidth=0.8, zorder=3)
    axes.set(xlim=(0, top), xlabel="Propensity score", ylabel="Percent of the group")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    for stratum in strata if len(strata) > 1 else ():
        low, high = stratum["propensity_above"], min(stratum["propensity_up_to"], top)
        if 0 < low < top:
            axes.axvline(low, color=canvas.INK, linewidth=0.7, dashes=(4, 3), zorder=4)
        room = (high - low) / top * (width - 0.75)
        names = [f"Stratum {stratum['stratum']}", str(stratum["stratum"])]
        if fitting := [name for name in names if canvas.width(name) < room]:
            canvas.note_above(axes, (low + high) / 2, fitting[0], "center")
    canvas.legend_above(figure, 2)
    return figure
