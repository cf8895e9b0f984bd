"""A panel's plots: its estimates by event time, and who starts when."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from entirematch.contract.documents import Document
from entirematch.report.outcome import Outcome
from entirematch.report.plots import canvas
from entirematch.studies.panel.wording import has_band

MOST_OUTCOMES = 4  # in one picture, which fill a page
_UNTREATED = "#cfd6de"
_BAND = "#e1e6ec"
_MOST_LABELS = 25


def by_event_time(outcome: Outcome) -> list[Document]:
    """The leading row at each event time."""
    return [row for row in outcome["estimates"] if row["time"] is not None and row["recommended"]]


def event_plot(outcomes: Sequence[Outcome], base_time: int, width: float) -> Figure:
    """Draw the event study of each outcome, one above another."""
    figure = Figure(figsize=(width, 0.4 + 2.3 * len(outcomes)), layout="constrained")
    all_axes = figure.subplots(len(outcomes), squeeze=False)[:, 0]
    for axes, outcome in zip(all_axes, outcomes, strict=True):
        _draw_events(axes, outcome, base_time, width)
    keys: list[Line2D | Patch] = [
        Line2D([], [], color=canvas.BEFORE, marker="o", label="Before the start"),
        Line2D([], [], color=canvas.TREATED, marker="o", label="From the start on"),
        Line2D([], [], color=canvas.INK, marker="x", linestyle="", label="Base period"),
    ]
    if any(row["matched_on"] for outcome in outcomes for row in by_event_time(outcome)):
        keys.append(
            Line2D([], [], color=canvas.BEFORE, marker="o", mfc="white", label="Matched on")
        )
    if any(map(has_band, outcomes)):
        keys.append(Patch(color=_BAND, label="Band for all times"))
    columns = 2 if width < 6 else 4 if len(keys) < 5 else 3
    figure.legend(handles=keys, loc="outside upper center", ncols=columns)
    return figure


def _draw_events(axes: Axes, outcome: Outcome, base_time: int, width: float) -> None:
    scale = 100 if outcome["binary"] else 1
    axes.use_sticky_edges = False  # or the band would touch the frame
    for row in by_event_time(outcome):
        color = canvas.TREATED if row["time"] >= 0 else canvas.BEFORE
        if row["band_lower"] is not None:
            height = scale * (row["band_upper"] - row["band_lower"])
            axes.bar(row["time"], height, 0.6, scale * row["band_lower"], color=_BAND)
        if row["lower"] is not None:
            ends = [scale * row["lower"], scale * row["upper"]]
            axes.plot([row["time"]] * 2, ends, color=color, linewidth=2, solid_capstyle="butt")
        face = "white" if row["matched_on"] else color
        axes.plot(row["time"], scale * row["estimate"], "o", color=color, markerfacecolor=face)
    axes.plot(base_time, 0, "x", color=canvas.INK)
    axes.axhline(0, color=canvas.MUTED, linewidth=0.8, dashes=(4, 3))
    axes.axvline(-0.5, color=canvas.RULE, linewidth=1)
    kind = " (a placebo)" if outcome.is_placebo else ""
    axes.set_title(canvas.label(f"{outcome.name}{kind}{outcome.in_unit}", width - 1), loc="left")
    axes.set_xlabel("Periods since the start")
    axes.set_ylabel("Treated less controls")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=int(2 * width)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(canvas.tick))


def starts_plot(panel: Document, width: float) -> Figure:
    """Draw the periods in which each cohort is untreated and treated."""
    cohorts = panel["cohorts"]
    steps = panel["steps"]
    names = [f"{each['cohort']} ({each['treated']:,})" for each in cohorts]
    starts = [each["start_step"] for each in cohorts]
    if panel["never_treated"]:
        names.append(f"Never ({panel['never_treated']:,})")
        starts.append(steps[-1] + 1)
    height = 0.95 + 0.22 * min(len(names), _MOST_LABELS)
    figure, axes = canvas.frame(width, height, left=max(map(canvas.width, names)) + 0.4, top=0.4)
    for place, start in enumerate(starts):
        axes.barh(place, start - steps[0], 0.7, steps[0] - 0.5, color=_UNTREATED)
        axes.barh(place, steps[-1] + 1 - start, 0.7, start - 0.5, color=canvas.TREATED)
    bases = [each["base_step"] for each in cohorts]
    axes.plot(bases, range(len(cohorts)), "x", color=canvas.INK, markersize=5)
    every = len(names) // (_MOST_LABELS + 1) + 1
    axes.set_yticks(range(0, len(names), every), names[::every])
    labels = [str(period) for period in panel["periods"]]
    every = int(len(labels) * (canvas.width(labels[-1]) + 0.2) / (width - 1.5)) + 1
    axes.set_xticks(steps[::every], labels[::every])
    axes.set(xlim=(steps[0] - 0.5, steps[-1] + 0.5), ylim=(len(names) - 0.5, -0.5))
    axes.set_ylabel("Start (units)")
    axes.tick_params(axis="y", length=0, labelcolor=canvas.INK)
    axes.spines["left"].set_visible(False)
    keys = [
        Patch(color=_UNTREATED, label="Untreated"),
        Patch(color=canvas.TREATED, label="Treated"),
        Line2D([], [], color=canvas.INK, marker="x", linestyle="", label="Base period"),
    ]
    figure.legend(handles=keys, loc="upper center", ncols=3)
    return figure
