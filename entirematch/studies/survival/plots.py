"""The groups' weighted curves, with the numbers at risk under them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from entirematch.report.outcome import Outcome
from entirematch.report.plots import canvas

_ROW_INCHES = 0.2


def survival_plot(outcome: Outcome, width: float) -> Figure:
    """Draw both groups' Kaplan-Meier curves or, with competing events, cumulative incidence."""
    survival = outcome["survival"]
    times = np.array(survival["times"])
    headings = [group.heading for group in outcome.groups]
    names = [canvas.label(name, 0.24 * width) for name in headings]
    keys = canvas.legend_labels(headings, width / 2 - 0.7)
    across_label = canvas.label(f"{outcome.name}{outcome.in_unit}", 0.6 * width)
    middles, table = canvas.rows(names, _ROW_INCHES)
    left = max(*map(canvas.width, names), 0.5) + 0.45
    bottom = 0.8 + table + canvas.further_lines([across_label])
    top = 0.35 + max(canvas.further_lines([key]) for key in keys)
    height = bottom + 2.1 + top
    figure = Figure(figsize=(width, height))
    box = left / width, bottom / height, 1 - (left + 0.3) / width, 2.1 / height
    axes = figure.add_axes(box)
    ticks = np.array(
        MaxNLocator(nbins=int(width), steps=[1, 2, 3, 5, 10]).tick_values(0, times[-1])
    )
    ticks = ticks.round(12)
    ticks = ticks[(ticks >= 0) & (ticks <= times[-1])]
    looks = (("treated", canvas.TREATED, "-"), ("control", canvas.CONTROL, "--"))
    figure.text(0.05 / width, (0.1 + table) / height, "Still followed", color=canvas.MUTED)
    for row, (group, color, style) in enumerate(looks):
        curve = survival[group]
        shares = np.array([1, *curve["survival"]])
        shares = 1 - shares if survival["competing"] else shares
        axes.step([0, *times], shares, where="post", color=color, linestyle=style, label=keys[row])
        level = (0.05 + table - middles[row]) / height
        figure.text(0.05 / width, level, names[row], color=color, va="center")
        for tick, place in zip(ticks, np.searchsorted(times, ticks), strict=True):
            across = box[0] + box[2] * tick / times[-1]
            figure.text(across, level, f"{curve['at_risk'][place]:,}", ha="center", va="center")
    risk = 1 - min(survival[group]["survival"][-1] for group, _, _ in looks)
    least, most = -0.02 * risk, min(1.1 * risk, 1)
    if survival["competing"]:
        axes.set(ylim=(least, most), ylabel="Have had the event")
    else:
        axes.set(ylim=(1 - most, 1 - least), ylabel="Still without the event")
    axes.set(xlim=(0, times[-1]), xticks=ticks, xlabel=across_label)
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    canvas.legend_above(figure, 2)
    return figure
