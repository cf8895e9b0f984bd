"""What a request can reach of the app that serves it."""

from flask import current_app

from entirematch.reading.limits import Limits
from entirematch.runtime.settings import Settings
from entirematch.store.store import Store


def current_store() -> Store:
    store: Store = current_app.extensions["store"]
    return store


def current_settings() -> Settings:
    return current_store().settings


def current_limits() -> Limits:
    """Return the limits on a table, from the settings."""
    settings = current_settings()
    return Limits(
        rows=settings.max_rows,
        columns=settings.max_columns,
        cells=settings.max_cells,
        levels=settings.max_levels,
        group_levels=settings.max_group_levels,
        unpacked_bytes=settings.max_unpacked_bytes,
    )
