"""Flags that the commands share."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from entirematch_client import EntirematchError
from entirematch_client._connection import DEFAULT_URL, plot_route, report_route

Command = TypeVar("Command", bound=Callable[..., Any])

INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine decorators into one, in the order in which they would be written."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, a file that cannot be written or would overwrite another."""
    taken = [path for path in inputs if path]
    for path in filter(None, outputs):
        if not (path.parent.is_dir() and (path.exists() or os.access(path.parent, os.W_OK))):
            raise EntirematchError(
                f"Cannot write {path}: there is no writable folder {path.parent}."
            )
        if any(_same(path, other) for other in taken):
            raise EntirematchError(
                f"Writing {path} would overwrite another of this command's files."
            )
        taken.append(path)


def _same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def report_routes(reports: Iterable[Path], audience: str | None = None) -> dict[Path, str]:
    """The route from which to download each report, by the file to save it in."""
    routes = {target: report_route(target, audience) for target in reports}
    if audience and not routes:
        raise click.UsageError("--audience is that of the report, so give --report too.")
    return routes


def plot_routes(name: str, target: Path | None, is_panel: bool) -> dict[Path, str]:
    """The route of a panel's plot, by the file to save it in. Empty if none was asked for."""
    if target and not is_panel:
        raise click.UsageError(f"--{name}-plot is for a panel, which is matched with --time.")
    return {target: plot_route(name, target)} if target else {}


audience = click.option(
    "--audience",
    type=click.Choice(["analyst", "client"]),
    help="Whom the report is for. The client's has no advice or technical details.  "
    "[default: analyst]",
)

common = stacked(
    click.option(
        "--report",
        "reports",
        type=OUTPUT,
        multiple=True,
        help="Save the report here, as .html or .docx, or one match's tables as .xlsx. Repeat the "
        "flag for several files.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables."),
    click.option(
        "--url",
        envvar="ENTIREMATCH_URL",
        default=DEFAULT_URL,
        metavar="URL",
        show_default=True,
        show_envvar=True,
        help="Where the service is.",
    ),
    click.option(
        "--api-key",
        envvar="ENTIREMATCH_API_KEY",
        metavar="KEY",
        show_envvar=True,
        help="Your key. Prefer the variable: other users of a machine can see flags.",
    ),
)
