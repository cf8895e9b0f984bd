"""Blocks in which every pair is allowed, so that any weights in them can be carried by sets."""

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, group_codes
from entirematch.matching.networks.sharing import USUAL_MOST_SERVED
from entirematch.solver.space import Space


def allowed_cells(
    space: Space, treated: Mask, offered: Mask, set_of: Ints, most_served: int
) -> Ints:
    """Each limit cuts its column into spans no wider than itself. Where that leaves treated units
    short of controls, their sets in a match that keeps the limits, `set_of`, are blocks instead."""
    limits = [(space.line, space.reach), *zip(space.limit_values, space.limit_widths, strict=True)]
    cell = group_codes(len(treated), [space.block, *(_spans(*limit) for limit in limits)])
    matched = treated & (set_of >= 0)
    apart = np.zeros(len(treated), dtype=bool)
    while True:
        wanted = np.bincount(cell, matched & ~apart)
        places = np.bincount(cell, offered & ~treated & ~apart) * min(
            most_served, USUAL_MOST_SERVED
        )
        short = matched & ~apart & (wanted > places)[cell]
        if not short.any():
            return group_codes(len(cell), [np.where(apart, -1 - set_of, cell)])
        apart |= np.isin(set_of, set_of[short])


def _spans(values: Floats, width: float) -> Ints:
    distinct = np.unique(values)
    following = np.searchsorted(distinct, distinct + width, side="right").tolist()
    starts = [0]
    while following[starts[-1]] < len(distinct):
        starts.append(following[starts[-1]])
    return np.searchsorted(distinct[starts], values, side="right")
