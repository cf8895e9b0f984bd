"""A document as one HTML page that needs no other file and runs no script."""

import base64
import hashlib
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from entirematch.contract.wording import isolated
from entirematch.report.blocks import Plot, Report
from entirematch.report.plots import canvas
from entirematch.report.writers.json_document import is_shown, shown_columns

_FOLDER = Path(__file__).parent
_STYLE = (_FOLDER / "report.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()

STYLE_SOURCE = f"'sha256-{_STYLE_HASH}'"
POLICY = (
    f"default-src 'none'; img-src data:; style-src {STYLE_SOURCE}; "
    "base-uri 'none'; form-action 'none'"
)


def to_html(report: Report) -> str:
    return isolated(_ENVIRONMENT.get_template("report.html").render(report=report))


def _sources(plot: Plot) -> list[str]:
    """The picture and, if it is wide, one redrawn for a phone, where shrunk text is illegible."""
    drawing = plot.prepare()
    widths = [canvas.NARROW] if plot.is_narrow else [canvas.WIDE, canvas.NARROW]
    images = (base64.b64encode(canvas.render(drawing, "svg", inches)) for inches in widths)
    return [f"data:image/svg+xml;base64,{image.decode()}" for image in images]


_ENVIRONMENT = Environment(
    loader=FileSystemLoader(_FOLDER),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.globals.update(
    style=Markup(_STYLE),
    policy=POLICY,
    is_shown=is_shown,
    shown_columns=shown_columns,
    sources=_sources,
)
