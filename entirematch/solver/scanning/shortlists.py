"""The best partners of each unit, while a scan looks for them."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from entirematch.arrays import Floats, Ints
from entirematch.solver.scanning.tree import Tree

Singles = NDArray[np.float32]


class Shortlists(NamedTuple):
    """For each unit, a max-heap of the best partners so far."""

    start: Ints
    key: Floats
    partner: Ints
    bar: Singles  # the key to beat, rounded up


class Side(NamedTuple):
    """The rows or the columns during a scan, in the order of their tree."""

    tree: Tree
    term: Floats  # what each adds to a reduced cost: a column its price, a row minus its price
    lists: Shortlists
    least: Floats  # the least reduced cost so far

    def seeking(self) -> Ints:
        """Those that want a list. In this order, one's partners are in the cache for the next."""
        return np.flatnonzero(np.diff(self.lists.start))

    def without_lists(self) -> "Side":
        """The same side, wanting no partners."""
        return self._replace(lists=empty_lists(np.zeros(len(self.term), np.int64), self.least))


def empty_lists(wanted: Ints, ceilings: Floats) -> Shortlists:
    """Heaps of the `wanted` sizes, which take only keys below the ceilings."""
    start = np.concatenate([[0], np.cumsum(wanted)])
    bar = np.nextafter(ceilings.astype(np.float32), np.float32(np.inf))
    bar[wanted == 0] = -np.inf
    return Shortlists(start, np.repeat(ceilings, wanted), np.full(start[-1], -1), bar)


def entries(lists: Shortlists) -> tuple[Ints, Ints, Floats]:
    """Owners, partners and keys."""
    filled = lists.partner >= 0
    owners = np.repeat(np.arange(len(lists.bar)), np.diff(lists.start))
    return owners[filled], lists.partner[filled], lists.key[filled]


@njit(nogil=True, cache=True, _nrt=False)
def offer(lists: Shortlists, owner: int, partner: int, key: float) -> None:
    """Keep the partner if it beats the owner's worst. Equal keys go by partner, not by arrival."""
    keys, partners = lists.key, lists.partner
    base, size = lists.start[owner], lists.start[owner + 1] - lists.start[owner]
    if size and (key, partner) < (keys[base], partners[base]):
        hole = 0
        while 2 * hole + 1 < size:
            child = base + 2 * hole + 1
            if 2 * hole + 2 < size:
                child += (keys[child + 1], partners[child + 1]) > (keys[child], partners[child])
            if (keys[child], partners[child]) <= (key, partner):
                break
            keys[base + hole], partners[base + hole] = keys[child], partners[child]
            hole = child - base
        keys[base + hole], partners[base + hole] = key, partner
        lists.bar[owner] = keys[base] + abs(keys[base]) * 1e-6 + 1e-30


@njit(nogil=True, cache=True, _nrt=False)
def offer_all(lists: Shortlists, owners: Ints, partners: Ints, keys: Floats) -> None:
    """Offer each partner to its owner's list."""
    for k in range(len(owners)):
        offer(lists, owners[k], partners[k], keys[k])
