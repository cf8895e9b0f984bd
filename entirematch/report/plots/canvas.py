"""Drawing with matplotlib in a threaded server, with users' text kept as text."""

import functools
import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, Literal

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from entirematch.contract.thresholds import SMALL_GROUP
from entirematch.contract.wording import isolated
from entirematch.report.blocks import Drawing

Format = Literal["svg", "png"]

MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
INK, MUTED, RULE = "#1c2733", "#66727f", "#dfe4ea"
TREATED, CONTROL, BEFORE = "#c2570c", "#1f6aa5", "#8792a0"
FONT_SIZE = 8.5
LINE_INCHES = 0.145
DOTS_AN_INCH = 180
WIDE, NARROW = 8.0, 4.0  # inches
_LONGEST_LABEL = 300  # a name may have 1,000 characters, and a picture only so many dots

# matplotlib's settings and font objects are shared by the whole process.
_LOCK = threading.Lock()
_FALLBACK_FONTS = re.compile(
    r"Noto Sans (CJK SC|Devanagari|Bengali|Tamil|Thai|Ethiopic)|Droid Sans Fallback"
    r"|WenQuanYi (Zen|Micro) Hei|Arial Unicode MS|Microsoft YaHei"
)


def render(drawing: Drawing, file_format: Format, inches: float) -> bytes:
    metadata: dict[str, Any] = {"Date": None, "Creator": None} if file_format == "svg" else {}
    buffer = io.BytesIO()
    with _LOCK, style.context(["default", _style()]):
        # This warning would put characters from the data in the log.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        drawing(inches).savefig(buffer, format=file_format, dpi=DOTS_AN_INCH, metadata=metadata)
    return buffer.getvalue()


def withheld(width: float) -> Figure:
    """Stands in for a plot that would show a small group."""
    figure = Figure(figsize=(width, 0.8))
    words = f"Withheld: this plot could show fewer than {SMALL_GROUP} units."
    figure.text(0.5, 0.5, words, ha="center", va="center", color=MUTED)
    return figure


def frame(width: float, height: float, *, left: float, top: float) -> tuple[Figure, Axes]:
    """A figure with one set of axes. All lengths are in inches."""
    figure = Figure(figsize=(width, height))
    right, bottom = 0.15, 0.5
    box = (left / width, bottom / height, 1 - (left + right) / width, 1 - (top + bottom) / height)
    return figure, figure.add_axes(box)


def legend_above(figure: Figure, columns: int) -> None:
    figure.legend(loc="upper center", ncols=columns, handletextpad=0.3, columnspacing=1.4)


def note_above(axes: Axes, x: float, text: str, align: str) -> None:
    axes.text(
        x, 1.005, text, transform=axes.get_xaxis_transform(), ha=align, va="bottom", color=MUTED
    )


def tick(value: float, _: object) -> str:
    """Four digits have no comma, since they may be a year."""
    return f"{value:z{',' if abs(value) >= 10_000 else ''}.10g}".replace("-", "−")


def label(text: str, inches: float) -> str:
    """`text` wrapped to fit. A word is broken only if it is longer than a line."""
    plain = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)
    if len(plain) > _LONGEST_LABEL:
        plain = f"{plain[: _LONGEST_LABEL // 2]}…{plain[-_LONGEST_LABEL // 2 :]}"
    lines = [""]
    for word in re.findall(r"[^ _]+[ _]*|[ _]+", plain):
        for piece in [word] if width(word.rstrip()) <= inches else word:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > inches + 1e-9:
                lines.append("")
            lines[-1] += piece
    return isolated("\n".join(line.rstrip() for line in lines))


def legend_labels(texts: Iterable[str], inches: float) -> list[str]:
    """A legend passes over a label that starts with an underscore, so none does."""
    return [f"\u200b{label(text, inches)}" for text in texts]


def further_lines(labels: Iterable[str]) -> float:
    """The inches that these labels need, one under another, beyond a line each."""
    return LINE_INCHES * sum(each.count("\n") for each in labels)


def rows(labels: Sequence[str], pitch: float) -> tuple[list[float], float]:
    """The middle of each label's row, and the height of all, in inches."""
    heights = [pitch + further_lines([each]) for each in labels]
    ends = list(accumulate(heights))
    return [end - height / 2 for end, height in zip(ends, heights, strict=True)], sum(heights)


def width(text: str) -> float:
    """In inches, erring wide: the reader's browser, not this server, picks an SVG's font."""
    return max(sum(map(_ems, line)) for line in text.split("\n")) * FONT_SIZE / 72


def _ems(character: str) -> float:
    if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in "fijlrt .,:;()'":
        return 0.4
    return 0.67 if character.isascii() and not character.isupper() else 0.78


@functools.cache
def _style() -> dict[str, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fallbacks = sorted(filter(_FALLBACK_FONTS.fullmatch, installed))
    return {
        "text.parse_math": False,
        "svg.fonttype": "none",  # text stays text, so a browser can show any script
        "svg.hashsalt": "entirematch",
        "font.family": ["sans-serif", *fallbacks],
        "font.sans-serif": ["DejaVu Sans", "Helvetica Neue", "Arial"],
        "font.size": FONT_SIZE,
        "text.color": INK,
        "axes.edgecolor": MUTED,
        "axes.labelcolor": INK,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.titlesize": FONT_SIZE,
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "legend.frameon": False,
    }
