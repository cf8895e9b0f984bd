"""Writing to the terminal. Users' text is shown as it is, never obeyed as markup or escapes."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from entirematch_client._connection import stage_of
from entirematch_client._messages import isolated, visible

INDEXES = {"cox": "Cox index", "hedges_g": "Hedges' g"}

_UNWRAPPED = 10_000


def figure(value: float | None, decimals: int = 3) -> str:
    """A number to fixed decimals, or a dash for null."""
    return "-" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def measure(value: float | None) -> str:
    """A value in a column's own units, which may be of any size."""
    if value is not None and 0 < abs(value) < 0.001:
        return f"{value:.2e}"
    return figure(value, 1 if value and abs(value) >= 100 else 3)


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else figure(value)


def say(text: str = "", style: str = "") -> None:
    """Print a line of the result, on standard output."""
    _console().print(Text(visible(text), style))


def note(text: str) -> None:
    """Print a line on standard error, which leaves standard output to the result."""
    click.echo(visible(text), err=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose first column is words, and whose others are figures."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        text = Text("\n".join(map(visible, heading.split("\n"))))
        grid.add_column(text, justify="right" if place else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(visible(cell)) for cell in row))
    console = _console()
    with console.capture() as drawn:
        console.print(grid)
    # Again, since a name that wraps has figures after its first line.
    click.echo(f"\n{isolated(drawn.get())}")


@contextmanager
def progress(title: str) -> Iterator[Callable[[dict[str, Any]], None]]:
    """A bar that follows a job and then vanishes. Nothing is drawn unless someone is watching."""
    console = Console(stderr=True)
    words = TextColumn("{task.description}", markup=False)
    columns = (words, BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(visible(title), total=1)

        def show(job: dict[str, Any]) -> None:
            words = visible(f"{title}: {stage_of(job)}")
            bar.update(task, completed=job["progress"]["fraction"], description=words)

        yield show


def _console() -> Console:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    return Console(highlight=False, width=None if sys.stdout.isatty() else _UNWRAPPED)
