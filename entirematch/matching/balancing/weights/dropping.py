"""How many of the treated can stay, where no weights meet the limits with all of them."""

import numpy as np
from scipy import sparse

from entirematch.arrays import Floats, Ints, Mask
from entirematch.matching.balancing.program import Builder
from entirematch.matching.balancing.weights.terms import Terms


def shares_kept(
    terms: Terms, treated: Mask, offered: Mask, block: Ints, most_served: int, room: float
) -> Floats | None:
    """By unit: the share kept of each treated one, in a linear program that keeps the most. `room`
    is left inside each limit. None if the program could not be solved."""
    units = np.flatnonzero(offered)
    is_treated = treated[units]
    sign = np.where(is_treated, 1.0, -1.0)
    limited = np.flatnonzero(np.isfinite(terms.limits))
    entries = sparse.coo_array(terms.counts[np.ix_(units, limited)])
    values = entries.data * terms.steps[limited][entries.col]
    reach = 2.0 * len(units) * np.abs(values).max(initial=1.0)

    build = Builder()
    weights = build.columns(len(units), np.where(is_treated, 1, most_served))
    kept = build.columns(1, len(units))
    differences = build.columns(len(limited), reach, -reach)
    build.put(build.rows(block.max() + 1)[block[units]], weights, sign)
    total = build.rows(1)
    build.put(total, weights, is_treated * 1.0)
    build.put(total, kept, -1.0)
    totals = build.rows(len(limited))
    build.put(totals[entries.col], entries.row, values * sign[entries.row])
    build.put(totals, differences, -1.0)
    for side in (1.0, -1.0):
        within = build.rows(len(limited), -np.inf, 0.0)
        build.put(within, differences, side)
        # Taken from the limit in proportion, so that keeping nobody stays possible.
        spare = np.minimum(room / is_treated.sum(), terms.limits[limited] / 2)
        build.put(within, kept, spare - terms.limits[limited])
    program, _ = build.finish(len(units))

    objective = np.zeros(len(program.most))
    objective[kept] = -1.0
    solved = program.least_squares(objective, 0 * objective)
    if solved is None:
        # The simplex method is far slower, but is not thrown by many equally good answers.
        relaxed = program.relax(objective, 0 * objective, np.ones(len(objective), dtype=bool))
        if relaxed is None:
            return None
        solved = relaxed.values
    return np.bincount(units, solved[weights] * is_treated, len(treated)).astype(float)
