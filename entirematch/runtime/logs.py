"""Logs as JSON lines on standard error, with no row value and no key in them.

An exception's message can quote a cell, so only its type and the lines it passed are written.
"""

import json
import logging
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from urllib.parse import unquote, urlsplit

from pythonjsonlogger.core import RESERVED_ATTRS
from pythonjsonlogger.json import JsonFormatter

from entirematch.runtime.settings import Settings

_context: ContextVar[Mapping[str, str] | None] = ContextVar("log_context", default=None)
# gunicorn goes on to quote the request, which may hold a key or a share link.
_QUOTING_MESSAGES = ("Invalid request", "Error handling request")


@contextmanager
def log_context(**ids: str) -> Iterator[None]:
    """Add these fields to every line logged inside the block."""
    token = _context.set({**(_context.get() or {}), **ids})
    try:
        yield
    finally:
        _context.reset(token)


def configure_logs(settings: Settings, role: str) -> None:
    """Send every log line and Python warning of this process through `LogFormatter`."""
    handler = logging.StreamHandler()
    handler.setFormatter(LogFormatter(settings, role))
    # Libraries quote what they handle at the debug level, so they never go below info.
    level = logging.getLevelNamesMapping()[settings.log_level]
    logging.basicConfig(handlers=[handler], level=max(level, logging.INFO), force=True)
    logging.getLogger("entirematch").setLevel(level)
    for library in ("celery", "kombu", "matplotlib", "multiprocessing"):
        logging.getLogger(library).setLevel(max(level, logging.WARNING))
    logging.captureWarnings(True)  # first, or Celery would do it later and undo the next line
    warnings.showwarning = _log_warning


class LogFormatter(JsonFormatter):
    """Writes a line as JSON, without exceptions' messages, keys or passwords."""

    def __init__(self, settings: Settings, role: str) -> None:
        super().__init__(
            "{levelname}{name}{process}{message}",
            style="{",
            rename_fields={"levelname": "level", "name": "logger", "process": "pid"},
            static_fields={"role": role},
            reserved_attrs=[*RESERVED_ATTRS, "data"],  # where Celery puts an exception's text
            timestamp="time",
        )
        urls = (settings.redis_url, settings.tables_url)
        passwords = [urlsplit(url).password or "" for url in urls if url and "://" in url]
        secrets = {*settings.keys, *passwords, *map(unquote, passwords)}
        # A last defence. Very short secrets would match ordinary words.
        self._secrets = [json.dumps(secret)[1:-1] for secret in secrets if len(secret) >= 8]

    def add_fields(
        self, log_data: dict[str, Any], record: logging.LogRecord, message_dict: dict[str, Any]
    ) -> None:
        super().add_fields(log_data, record, message_dict)
        log_data.update(_context.get() or {})
        for opening in _QUOTING_MESSAGES:
            if log_data["message"].startswith(opening):
                log_data["message"] = opening

    def formatException(self, ei: Any) -> list[str]:  # type: ignore[override]
        lines: list[str] = []
        error, seen = ei[1], set()
        while error is not None and id(error) not in seen:
            seen.add(id(error))
            lines.append(type(error).__qualname__)
            for frame in traceback.extract_tb(error.__traceback__):
                lines.append(f"  {frame.filename}:{frame.lineno} in {frame.name}")
            error = error.__cause__ or error.__context__
        return lines

    def format(self, record: logging.LogRecord) -> str:
        line = super().format(record)
        for secret in self._secrets:
            line = line.replace(secret, "[hidden]")
        return line


def _log_warning(
    message: Any, category: type, filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    logging.getLogger("warnings").warning("%s at %s:%d", category.__name__, filename, lineno)
