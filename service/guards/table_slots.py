"""A cap on how many tables one process holds in memory at a time.

Large and small tables queue apart, so that a small study never waits for a million rows.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from entirematch.service.context import current_settings
from entirematch.service.problems import retry_later
from entirematch.store.records import Job

LARGE_BYTES = 4_000_000

_PATIENCE_SECONDS = 120
_LARGE = threading.BoundedSemaphore(1)
_SMALL = threading.BoundedSemaphore(3)


def rows_of(job: Job) -> int:
    """Count the rows of a job's longest table. A panel's upload may be longer than its match."""
    return max(job.rows, int(job.about.get("rows", 0)))


@contextmanager
def table_slot(rows: int = 0, size: int = 0) -> Iterator[None]:
    """Wait for a turn to hold a table of so many rows or bytes, or answer 503."""
    large = size >= LARGE_BYTES or rows >= current_settings().large_job_rows
    slots = _LARGE if large else _SMALL
    if not slots.acquire(timeout=_PATIENCE_SECONDS):
        raise retry_later(503, "busy", "The service is busy with other tables. Try again.", 10)
    try:
        yield
    finally:
        slots.release()
        if large:
            pa.default_memory_pool().release_unused()
