"""Weighted Kaplan-Meier curves, with the numbers at risk under them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from entirematch.contract.documents import Document
from entirematch.report.plots import canvas

_ROW_INCHES = 0.2


def survival_plot(outcome: Document, names: Sequence[str], width: float) -> Figure:
    """Draw both curves. `names` are those of the treated and of their controls."""
    survival = outcome["survival"]
    times = np.array(survival["times"])
    names = [canvas.label(name, 0.2 * width) for name in names]
    left = max(*map(canvas.width, names), 0.5) + 0.45
    height = 3.6
    figure = Figure(figsize=(width, height))
    bottom = 0.6 + 3 * _ROW_INCHES
    box = left / width, bottom / height, 1 - (left + 0.3) / width, 1 - (bottom + 0.35) / height
    axes = figure.add_axes(box)
    ticks = np.array(
        MaxNLocator(nbins=int(width), steps=[1, 2, 3, 5, 10]).tick_values(0, times[-1])
    )
    ticks = ticks.round(12)
    ticks = ticks[(ticks >= 0) & (ticks <= times[-1])]
    looks = (("treated", canvas.TREATED, "-"), ("control", canvas.CONTROL, "--"))
    figure.text(0.05 / width, (0.1 + 2 * _ROW_INCHES) / height, "At risk", color=canvas.MUTED)
    for row, (name, (group, color, style)) in enumerate(zip(names, looks, strict=True)):
        curve = survival[group]
        # A legend passes over a label that starts with an underscore.
        label = f"\u200b{name}"
        shares = [1, *curve["survival"]]
        axes.step([0, *times], shares, where="post", color=color, linestyle=style, label=label)
        level = (0.1 + (1 - row) * _ROW_INCHES) / height
        figure.text(0.05 / width, level, name, color=color)
        for tick, place in zip(ticks, np.searchsorted(times, ticks), strict=True):
            across = box[0] + box[2] * tick / times[-1]
            figure.text(across, level, f"{curve['at_risk'][place]:,}", ha="center")
    lowest = min(survival[group]["survival"][-1] for group, _, _ in looks)
    axes.set(
        xlim=(0, times[-1]), ylim=(max(lowest - 0.1 * (1 - lowest), 0), 1 + 0.02 * (1 - lowest))
    )
    axes.set_xticks(ticks)
    unit = f", in {outcome['unit']}" if outcome["unit"] else ""
    axes.set_xlabel(canvas.label(f"{outcome['name']}{unit}", width - 2))
    axes.set_ylabel("Without the event")
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    canvas.legend_above(figure, 2)
    return figure
