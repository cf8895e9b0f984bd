"""Counts, sizes and lists in sentences."""

from collections.abc import Sequence

import numpy as np

_NAMES_SHOWN = 8


def listing(names: Sequence[str], total: int | None = None) -> str:
    more = (total or len(names)) - len(names[:_NAMES_SHOWN])
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def size_in_words(std_diff: float) -> str:
    return f"{std_diff:.3g}" if np.isfinite(std_diff) else "no overlap"


def ignored_by_tests(clustered: bool, weighted: bool) -> str:
    used = {"clusters": clustered, "sampling weights": weighted}
    return " or ".join(name for name in used if used[name])
