"""The Python client's connection, as the commands use it: with flags for names, and a bar."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path

import click

from entirematch.cli import terminal
from entirematch.cli.option_flags import flag_paths
from entirematch_client._connection import Connection, Document, erasure_of


class Client(Connection):
    """The connection of the running command, whose messages name options by their flags."""

    def __init__(self, url: str, api_key: str | None, in_file: Collection[str] = ()) -> None:
        """`in_file` are the options that came from a spec file, and so keep their names there."""
        flags = flag_paths(click.get_current_context().command)
        self._flags = {path: flag for path, flag in flags.items() if path not in in_file}
        super().__init__(url, api_key, self._flag_for, terminal.note)

    def submit(self, path: str, spec: Document, rows: Path | None = None) -> Document:
        """Start a job or an analysis, with the file `rows` as its data."""
        files = {"spec": ("spec.json", json.dumps(spec).encode())}
        if rows:
            files["file"] = ("data", rows.read_bytes())
        return self.post(path, files=files)

    def finished(self, work: Document, title: str) -> Document:
        """Wait for a job or an analysis to end, under a progress bar."""
        with terminal.progress(title) as show:
            return self.follow(work, show)

    def save_reports(self, path: str, routes: Mapping[Path, str], query: str = "") -> None:
        for target, route in routes.items():
            self.save(path + route + query, target)
            terminal.note(f"Saved the report in {target}")

    def save_plots(self, path: str, routes: Mapping[Path, str]) -> None:
        for target, route in routes.items():
            self.save(path + route, target)
            terminal.note(f"Saved the plot in {target}")

    def warn(self, document: Document) -> None:
        """Print the warnings of a result, or of one outcome."""
        for warning in document["warnings"]:
            terminal.say(f"Warning: {self.respell(warning['message'])}", "yellow")

    def note_erasure(self, work: Document) -> None:
        """Say when the service will erase the job, if it will."""
        if erasure := erasure_of(work):
            terminal.note(erasure)

    def _flag_for(self, path: str) -> str | None:
        if path in self._flags:
            return self._flags[path]
        section, _, key = path.partition(".")
        if section in ("reading", "labels") and key and section in self._flags:
            return f"""--{section} '{{"{key}": ...}}'"""
        return self._flags.get(f"design.{path}")
