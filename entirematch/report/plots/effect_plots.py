"""Effects with their intervals, beside zero."""

from collections.abc import Sequence
from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from entirematch.report.brief import Finding
from entirematch.report.outcome_table import Group, Line
from entirematch.report.plots import canvas

_ROW_INCHES = 0.24
_MOST_OUTCOMES = 30  # which fill a page


def interval_plot(finding: Finding, width: float) -> Figure:
    """Draw one estimate with its interval."""
    height = 0.8
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0.3 / width, 0.25 / height, 1 - 0.6 / width, 0.36 / height))
    low, high = finding.interval or (finding.estimate, finding.estimate)
    left, right = min(low, 0), max(high, 0)
    margin = 0.12 * (right - left) or 1
    axes.set(xlim=(left - margin, right + margin), ylim=(-1, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=int(width))
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick))
    axes.axvline(0, color=canvas.MUTED, linewidth=0.8, dashes=(4, 3))
    canvas.note_above(axes, 0, "No effect", "center")
    axes.plot([low, high], [0, 0], color=canvas.CONTROL, linewidth=3, solid_capstyle="butt")
    axes.plot([finding.estimate], [0], "o", color=canvas.INK, markersize=8, markeredgecolor="white")
    return figure


def outcomes_plot(groups: Sequence[Group]) -> canvas.Drawing | None:
    """The forest plot of effect sizes, or None until an outcome has been analyzed."""
    rows: list[tuple[str, Line | None]] = []  # a heading has no line
    room = _MOST_OUTCOMES
    for group in groups:
        drawn = [(name, line) for name, line in group.lines if line and line.standardized][:room]
        if drawn and group.heading:
            rows.append((group.heading, None))
        rows += drawn
        room -= len(drawn)
    return partial(_outcomes_plot, rows) if rows else None


def _outcomes_plot(rows: Sequence[tuple[str, Line | None]], width: float) -> Figure:
    names = [canvas.label(name, 0.36 * width) for name, _ in rows]
    left = max(map(canvas.width, names)) + 0.25
    figure, axes = canvas.frame(width, 0.8 + _ROW_INCHES * len(rows), left=left, top=0.25)
    for place, (_, line) in enumerate(rows):
        if line is None or line.standardized is None:
            continue
        estimate, *ends = line.standardized
        color = canvas.CONTROL if line.is_an_effect else canvas.BEFORE
        axes.plot(ends, [place] * len(ends), color=color, linewidth=2.5, solid_capstyle="butt")
        face = canvas.INK if line.is_an_effect else "white"
        axes.plot([estimate], [place], "o", color=canvas.INK, markerfacecolor=face, markersize=6)
    axes.set_yticks(range(len(rows)), names)
    axes.tick_params(axis="y", length=0, labelcolor=canvas.INK)
    for label, (_, line) in zip(axes.get_yticklabels(), rows, strict=True):
        label.set_fontweight("normal" if line else "bold")
    axes.axvline(0, color=canvas.MUTED, linewidth=0.8, dashes=(4, 3))
    canvas.note_above(axes, 0, "No difference", "center")
    low, high = axes.get_xlim()
    margin = 0.1 * (max(high, 0) - min(low, 0))
    axes.set(xlim=(min(low, -margin), max(high, margin)), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("Treated less controls, in standard deviations")
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=int(width))
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick))
    return figure
