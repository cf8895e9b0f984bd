"""The network of a match in which each row takes several columns, or shares one.

    row -> column -> level of the finest layer -> ... -> level of the coarsest -> pool -> sink

Each level passes its share free and the rest as overflow, which is half the imbalance. A slot
that a row leaves empty goes straight to the row's own level, so that balance concerns only the
units that are matched (Pimentel et al. 2015).
"""

from collections.abc import Sequence

import numpy as np

from entirematch.arrays import Ints, count_by, first_members, group_codes
from entirematch.solver.network import Arcs, Network
from entirematch.solver.pairs import Pairs

_NO_ROW_EMPTY, _LEAST_SHARING, _NONE_BELOW_LEAST, _NONE_BELOW_MOST, _FIRST_LAYER = range(1, 6)


def ratio_network(
    pairs: Pairs,
    least: int,
    most: int,
    total: int | None = None,
    layers: Sequence[Ints] = (),
    most_served: Ints | int = 1,
) -> Network:
    """Each row takes `least` to `most` columns and all take `total`, as far as can be.

    `layers` gives every unit's level, coarsest layer first. A column serves up to `most_served`
    rows, but only rows that would otherwise have none. So no row both shares and has several.
    """
    rows, columns = len(pairs.rows), len(pairs.columns)
    units = np.concatenate([pairs.rows, pairs.columns])
    sink, pool, slots = len(units), len(units) + 1, rows * most
    served = np.broadcast_to(most_served, columns)
    empty_slots = {_NO_ROW_EMPTY: 1, _NONE_BELOW_LEAST: least - 1, _NONE_BELOW_MOST: most - least}
    arcs = [Arcs.of(pool, sink, slots if total is None else total)]
    outlet, nodes = np.full(len(units), pool), pool + 1
    for priority, layer in enumerate(layers, start=_FIRST_LAYER):
        level = group_codes(len(units), [layer[units]])
        parent = outlet[first_members(level)]
        hubs = nodes + np.arange(len(parent))
        share = most * np.bincount(level[:rows], minlength=len(hubs))
        spare = count_by(level[rows:], served, len(hubs))
        arcs += [Arcs.of(hubs, parent, share), Arcs.of(hubs, parent, spare, priority=priority)]
        outlet, nodes = hubs[level], nodes + len(hubs)
    arcs.append(Arcs.of(rows + np.arange(columns), outlet[rows:], 1))
    shared = rows + np.flatnonzero(served > 1)
    arcs.append(Arcs.of(shared, outlet[shared], served[served > 1] - 1, priority=_LEAST_SHARING))
    arcs += [
        Arcs.of(np.arange(rows), outlet[:rows] if layers else sink, count, priority=priority)
        for priority, count in empty_slots.items()
        if count
    ]
    supply = np.zeros(nodes, dtype=np.int64)
    supply[:rows], supply[sink] = most, -slots
    return Network(pairs, Arcs.join(arcs), supply, np.append(np.full(rows, most), served))
