"""Returns freed memory to the system. With hundreds of threads, allocators would hoard it."""

import ctypes
import os
import sys
from typing import Any

_libc: Any = ctypes.CDLL(None) if sys.platform == "linux" else None
_M_ARENA_MAX = -8


def share_one_allocator() -> None:
    """Call before Arrow is imported, whose own allocator keeps a heap for each thread."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def limit_arenas() -> None:
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_ARENA_MAX, 2)


def trim() -> None:
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
