"""Effects with their intervals, beside zero."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from entirematch.report.outcome import Outcome
from entirematch.report.plots import canvas

_ROW_INCHES = 0.24
_MOST_OUTCOMES = 30  # which fill a page


def interval_plot(outcome: Outcome, width: float) -> Figure:
    """Draw one estimate with its interval."""
    height = 0.8
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0.3 / width, 0.25 / height, 1 - 0.6 / width, 0.36 / height))
    row = outcome.leading
    estimate, low, high = (
        outcome.amount(row[k]).value or 0 for k in ("estimate", "lower", "upper")
    )
    left, right = min(low, 0), max(high, 0)
    margin = 0.12 * (right - left) or 1
    axes.set(xlim=(left - margin, right + margin), ylim=(-1, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=int(width))
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick))
    axes.axvline(0, color=canvas.MUTED, linewidth=0.8, dashes=(4, 3))
    canvas.note_above(axes, 0, "No effect", "center")
    axes.plot([low, high], [0, 0], color=canvas.CONTROL, linewidth=3, solid_capstyle="butt")
    axes.plot([estimate], [0], "o", color=canvas.INK, markersize=8, markeredgecolor="white")
    return figure


def standardized(outcome: Outcome) -> list[float]:
    """The estimate and its interval's ends, stretched so that the first is its effect size."""
    row = outcome.leading
    deviation = outcome["standard_deviation"]
    if row["effect_size"]:
        deviation = row["estimate"] / row["effect_size"]
    figures = (row[key] for key in ("estimate", "lower", "upper"))
    return [each / deviation for each in figures if deviation and each is not None]


def outcomes_plot(outcomes: Sequence[Outcome], titles: Mapping[str, str], width: float) -> Figure:
    """The forest plot of effect sizes. `titles` are those of the roles, if there is a plan."""
    rows: list[tuple[str, Outcome | None]] = []  # a title has no outcome
    for outcome in outcomes[:_MOST_OUTCOMES]:
        if titles and (titles[outcome["role"]], None) not in rows:
            rows.append((titles[outcome["role"]], None))
        rows.append((outcome.title, outcome))
    names = [canvas.label(name, 0.36 * width) for name, _ in rows]
    middles, height = canvas.rows(names, _ROW_INCHES)
    left = 1.1 * max(map(canvas.width, names)) + 0.15
    figure, axes = canvas.frame(width, 0.8 + height, left=left, top=0.25)
    for place, (_, drawn) in zip(middles, rows, strict=True):
        if drawn is None:
            continue
        estimate, *ends = standardized(drawn)
        color = canvas.CONTROL if drawn.is_effect else canvas.BEFORE
        axes.plot(ends, [place] * len(ends), color=color, linewidth=2.5, solid_capstyle="butt")
        face = canvas.INK if drawn.is_effect else "white"
        axes.plot([estimate], [place], "o", color=canvas.INK, markerfacecolor=face, markersize=6)
    axes.set_yticks(middles, names)
    axes.tick_params(axis="y", length=0, labelcolor=canvas.INK)
    for label, (_, drawn) in zip(axes.get_yticklabels(), rows, strict=True):
        label.set_fontweight("normal" if drawn else "bold")
    axes.axvline(0, color=canvas.MUTED, linewidth=0.8, dashes=(4, 3))
    canvas.note_above(axes, 0, "No difference", "center")
    low, high = axes.get_xlim()
    margin = 0.1 * (max(high, 0) - min(low, 0))
    axes.set(xlim=(min(low, -margin), max(high, margin)), ylim=(height + 0.02, -0.02))
    axes.set_xlabel("Difference, in standard deviations")
    axes.spines["left"].set_visible(False)
    axes.locator_params(axis="x", nbins=int(width))
    axes.xaxis.set_major_formatter(FuncFormatter(canvas.tick))
    return figure
