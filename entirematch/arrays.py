"""Array types and the few array idioms that the package shares."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def group_codes(size: int, keys: Iterable[np.ndarray]) -> Ints:
    """Number the distinct combinations of the keys from 0, in order of first appearance."""
    codes = np.zeros(size, dtype=np.int64)
    for key in keys:
        if size == 0 or codes[-1] == size - 1:
            break
        if (key == key[0]).all():
            continue
        key_codes, levels = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(levels) + key_codes)[0].astype(np.int64)
    return codes


def first_members(codes: Ints) -> Ints:
    """The first position of each group."""
    first = np.zeros(codes.max(initial=-1) + 1, dtype=np.int64)
    np.put(first, codes[::-1], np.arange(len(codes) - 1, -1, -1))
    return first


def rank_in_group(codes: Ints) -> Ints:
    """How many earlier positions belong to the same group."""
    order = np.argsort(codes, kind="stable")
    sizes = np.bincount(codes)
    ranks = np.empty(len(codes), dtype=np.int64)
    ranks[order] = np.arange(len(codes)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks


def hashed(values: np.ndarray) -> np.ndarray:
    """Hash values to numbers that are the same on every run, in an order unrelated to theirs."""
    return np.asarray(pd.util.hash_array(values, categorize=False))


def count_by(codes: Ints, amounts: Ints, groups: int) -> Ints:
    """Sum whole amounts by group."""
    return np.bincount(codes, amounts, groups).astype(np.int64)


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Slices of rows small enough that a temporary copy of one stays near the cache."""
    step = max(512, 500_000 // max(width, 1))
    for start in range(0, rows, step):
        yield slice(start, start + step)
