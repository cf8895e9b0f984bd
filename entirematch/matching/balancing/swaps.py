"""Rounding by tabu search, for targets so tight that branch and bound finds no first solution."""

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, rank_in_group
from entirematch.matching.balancing.model import Model

_STEPS = 120  # more rescues tighter targets, and takes longer to give up
_TABU = 7  # steps that a swapped unit rests: fewer lets the search circle, more starves it of moves
_IMBALANCE_WEIGHT = 0.3  # higher keeps more fine balance, and reaches the target later


def round_by_swaps(model: Model, values: Floats, opened: Mask, safety: float) -> Mask | None:
    """A whole choice of units near the fractional one that meets the targets, if one turns up."""
    chosen = _round_counts(model, values[: model.units])
    kept = int((chosen & model.treated).sum())
    limits = model.targets * kept - np.minimum(safety, model.targets / 4)
    matrix = model.program.matrix[model.difference_rows][:, : model.units]
    movable = np.flatnonzero(opened[: model.units])
    effect = matrix[:, movable].toarray().T.astype(np.float32)
    kind = (2 * model.cell + model.treated)[movable]
    free_from = np.zeros(len(movable), dtype=np.int64)
    for step in range(_STEPS if kept else 0):
        differences = matrix @ chosen
        if (np.abs(differences) <= limits).all():
            return chosen
        out, into = (np.flatnonzero((chosen[movable] == on) & (free_from <= step)) for on in (1, 0))
        first, second = np.nonzero(kind[out, None] == kind[into])
        if not len(first):
            return None
        out, into = out[first], into[second]
        after = (differences.astype(np.float32) - effect)[out] + effect[into]
        excess = np.maximum(np.abs(after) - limits.astype(np.float32), 0)
        # Fine balance ranks below the target, so its say fades as the steps run out.
        weight = _IMBALANCE_WEIGHT * max(1 - 2 * step / _STEPS, 1e-3)
        change = _imbalance_change(model, chosen, movable[out], movable[into])
        best = (np.einsum("ij,ij->i", excess, excess) + weight * change).argmin()
        swapped = [out[best], into[best]]
        chosen[movable[swapped]], free_from[swapped] = [False, True], step + _TABU
    return None


def _round_counts(model: Model, values: Floats) -> Mask:
    """In each cell a whole number of sets, filled with the units nearest to being chosen."""
    sets = np.bincount(model.cell, values * model.treated)
    whole = np.floor(sets + 1e-6).astype(np.int64)
    size = np.ones_like(whole)
    size[model.cell[model.treated]] = model.slots[model.treated]
    controls = np.bincount(model.cell, ~model.treated)
    roomy = np.flatnonzero(((whole + 1) * size <= controls) & (sets > whole + 1e-6))
    spare = int(sets.sum() + 1e-6) - whole.sum()
    whole[roomy[np.argsort((whole - sets)[roomy], kind="stable")[: max(spare, 0)]]] += 1
    order = np.argsort(-values, kind="stable")
    rank = np.empty_like(order)
    rank[order] = rank_in_group((2 * model.cell + model.treated)[order])
    return np.asarray(rank < np.where(model.treated, whole[model.cell], (whole * size)[model.cell]))


def _imbalance_change(model: Model, chosen: Mask, out: Ints, into: Ints) -> Floats:
    change, slots = np.zeros(len(out)), np.where(model.treated, model.slots, -1)
    for level in model.levels:
        gap = np.bincount(level, slots * chosen)
        left, entered = gap[level[out]], gap[level[into]]
        moved = abs(left - slots[out]) - abs(left) + abs(entered + slots[into]) - abs(entered)
        change += np.where(level[out] == level[into], 0, moved)
    return change
