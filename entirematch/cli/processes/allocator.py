"""Returns freed memory to the system. With hundreds of threads, allocators would hoard it."""

import ctypes
import os
import sys
from typing import Any

_libc: Any = ctypes.CDLL(None) if sys.platform == "linux" else None
_M_ARENA_MAX = -8


def share_one_allocator() -> None:
    """Have Arrow use the system's allocator, not a heap a thread.

    Call it before importing Arrow.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def limit_arenas() -> None:
    """Keep glibc to two heaps, however many threads there are."""
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_ARENA_MAX, 2)


def trim() -> None:
    """Have glibc return its free pages."""
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
