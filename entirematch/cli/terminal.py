"""Writing to the terminal. Users' text is shown as it is, never obeyed as markup or escapes."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from entirematch_client._connection import Document, stage_of
from entirematch_client._messages import visible
from entirematch_client._printing import Printout

_COLOURS = {"Warning:": "yellow", "Failed:": "red"}
_SEVERITY = re.compile(f"^({'|'.join(_COLOURS)})", re.MULTILINE)


def show(document: Document) -> None:
    """Print a whole document on standard output, with its serious checks in colour."""
    text = repr(Printout(document, details=True))
    click.echo(_SEVERITY.sub(lambda mark: click.style(mark[0], _COLOURS[mark[0]]), text))


def note(text: str) -> None:
    """Print a line on standard error, which leaves standard output to the result."""
    click.echo(visible(text), err=True)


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

        def advance(job: dict[str, Any]) -> None:
            words = visible(f"{title}: {stage_of(job)}")
            bar.update(task, completed=job["progress"]["fraction"], description=words)

        yield advance
