"""Choose the units: meet the target, then drop few, keep fine balance, share evenly, stay close."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, rank_in_group
from entirematch.matching.balancing.program import Effort, Program, Relaxed
from entirematch.matching.balancing.selection.model import Model
from entirematch.matching.roundoff import ordered_dot

_FIRST_OPEN = 3000  # units in the first relaxation: more gives fewer rounds, each of them slower
_NEIGHBOURS = 250  # units left to the integer step: more finds closer matches, far more slowly
_NODES_BY_ENTRIES = 3e6  # the work spent on keeping one more treated unit
# Rising, since at a high price from the start sifting opens columns whatever their distance.
_EXCESS_PRICES = (0.3, 3.0, 30.0, 1e3, 1e6)
_FIRM_PRICE = 3  # the first of them that outweighs any distance
_MET = 1e-6  # excess that is only the solver's rounding
# Slack for the solver's own tolerances, in the units of the limit rows.
_SAFETY = 1e-5
# When rounding fails, the relaxation aims this far inside the limits, in standard deviations of one
# unit, to leave it room.
_ROOM = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)

_STEPS = 120  # more rescues tighter targets, and takes longer to give up
_TABU = 7  # steps that a swapped unit rests: fewer lets the search circle, more starves it of moves
_IMBALANCE_WEIGHT = 0.3  # higher keeps more fine balance, and reaches the target later


class Chooser:
    """Solves the model by relaxation and rounding.

    Each answer lists the study's units that were chosen, a control once for each treated unit that
    it serves, or is None if no choice was found.
    """

    def __init__(self, model: Model, on_step: Callable[[], None], open_all: bool = False) -> None:
        self._model, self._on_step = model, on_step
        self._enough = 0  # the first of the prices that kept excess out last time
        self._order, self._point = self._opening_order(), model.start
        self._opened = open_all | (self._order < _FIRST_OPEN)

    def choose(self, shares: Floats) -> Ints | None:
        """A choice that meets the targets, and is as good on each priority in turn as was found."""
        model = self._model
        distance, _ = self._distance(shares)
        caps = model.start[model.priorities].tolist()
        # The match without a target is the best on every priority but evenness, which it ignores.
        relaxed = None if model.shared else self._relax(distance, caps, patient=False)
        if relaxed is None:
            caps, relaxed = self._relax_in_order(distance, room=0.0)
        if relaxed is None:
            return None
        best = self._round(distance, caps, relaxed)
        for room in _ROOM[2::3]:
            if best is None and (roomy := self._relax(distance, caps, room, patient=False)):
                best = self._round(distance, caps, roomy)
        if best is None:
            # Whole units could not reach what fractions of them did.
            best = self._any_solution(distance, relaxed)
            best = None if best is None else self._improve_in_order(distance, best, caps)
        return self._units(best)

    def closest(self) -> Ints | None:
        """The choice that drops nobody further and misses the targets by least in all."""
        model = self._model
        objective, program = model.only(model.excess), model.capped([0], strict=False)
        relaxed = program.relax(objective, model.start, self._opened, sift=not model.linked)
        if relaxed is None:
            return None
        start, opened = np.round(relaxed.values), self._neighbourhood(relaxed, None)
        return self._units(program.round(objective, start, opened, model.whole(), Effort(0.1)))

    def better_shares(self, shares: Floats, caps: list[float]) -> Floats:
        """With links: the units' shares of distance at the relaxation's optimum."""
        distance, scale = self._distance(shares)
        relaxed, shares = self._relax(distance, caps), shares.copy()
        if relaxed is not None:
            shares[self._model.unit] = relaxed.duals[self._model.degree_rows] * scale
        return shares

    def nearest(self, shares: Floats, caps: list[float]) -> Ints | None:
        """The choice of least distance found with the priorities within `caps`."""
        distance, _ = self._distance(shares)
        relaxed = self._relax(distance, caps)
        return None if relaxed is None else self._units(self._round(distance, caps, relaxed))

    def fewest_dropped(self) -> int:
        """A lower bound on the treated units that must go. The model must have no links."""
        relaxed = self._relax(self._model.only(self._model.priorities[0]), [])
        return 0 if relaxed is None else max(math.ceil(relaxed.bound - 1e-4), 0)

    def distance_bound(self, shares: Floats, caps: list[float]) -> float:
        """A lower bound on total distance within `caps`. The model must have no links."""
        distance, scale = self._distance(shares)
        relaxed = self._relax(distance, caps)
        return 0.0 if relaxed is None else max(relaxed.bound * scale, 0.0)

    def _distance(self, shares: Floats) -> tuple[Floats, float]:
        """The objective, scaled to about 1 for each unit, and the scale."""
        distance = self._model.distance(shares)
        scale = ordered_dot(np.abs(distance), self._model.start) / self._model.kept or 1.0
        return distance / scale, scale

    def _units(self, values: Floats | None) -> Ints | None:
        return None if values is None else self._model.unit[values[: self._model.units] > 0.5]

    def _relax_in_order(self, distance: Floats, room: float) -> tuple[list[float], Relaxed | None]:
        """The least whole value of each priority in turn, and the least distance within those."""
        model, caps = self._model, list[float]()
        for column in model.priorities:
            relaxed = self._relax(model.only(column), caps, room)
            if relaxed is None:
                return caps, None
            caps.append(math.ceil(relaxed.values[column] - _MET))
            if model.shared and column != model.priorities[-1]:
                # Sharing could better the fine balance too, but is not to be spent on that.
                caps[-1] = max(caps[-1], model.start[column])
            if caps[0] >= model.kept:
                return caps, None
        return caps, self._relax(distance, caps, room)

    def _any_solution(self, distance: Floats, relaxed: Relaxed) -> Floats | None:
        model = self._model

        @cache
        def aim(room: float) -> Relaxed | None:
            return self._relax_in_order(distance, room)[1] if room else relaxed

        branch = partial(self._round, model.only(model.priorities[0]), [model.kept - 1])
        tries: list[tuple[Callable[[Relaxed], Floats | None], float]] = [
            *((self._swap, room) for room in _ROOM if not model.linked),
            *((branch, room) for room in _ROOM[::2]),
            # An outlier may have to go though the relaxation keeps it firmly.
            (partial(branch, size=_FIRST_OPEN), 0.0),
        ]
        for rounding, room in tries:
            if (aimed := aim(room)) is not None and (best := rounding(aimed)) is not None:
                return best
        return None

    def _swap(self, relaxed: Relaxed) -> Floats | None:
        model, opened = self._model, self._neighbourhood(relaxed, None)
        chosen = round_by_swaps(model, relaxed.values, opened, _SAFETY)
        if chosen is None:
            return None
        values, totals = np.zeros(len(opened)), np.arange(len(opened)) >= model.units
        values[: model.units] = chosen
        program = model.capped([], strict=True)
        objective = model.only(model.priorities)
        return program.round(objective, values, totals, model.whole(), Effort(0.0))

    def _improve_in_order(self, distance: Floats, best: Floats, hoped: list[float]) -> Floats:
        model = self._model
        for settled, objective in enumerate([*map(model.only, model.priorities), distance]):
            reached = best[model.priorities].tolist()
            if objective is not distance and reached[: settled + 1] == hoped[: settled + 1]:
                continue
            caps = reached[: max(settled, 1)]
            relaxed = self._relax(objective, caps)
            step = 0.0 if objective is distance else 1 - 1e-4
            value = ordered_dot(objective, best)
            if relaxed is not None and value >= relaxed.bound + step:
                better = self._round(objective, caps, relaxed, best)
                if better is not None and ordered_dot(objective, better) <= value:
                    best = better
        return best

    def _relax(
        self, objective: Floats, caps: list[float], room: float = 0.0, patient: bool = True
    ) -> Relaxed | None:
        """The relaxation's optimum, or None if it cannot meet the targets within the caps.

        Excess is priced, not barred, so that a part of the columns can be feasible.
        """
        self._on_step()
        model = self._model
        # Where all columns are open or none is sifted, low prices gain nothing.
        lowest = _FIRM_PRICE if model.linked or self._opened.all() else self._enough
        program = model.capped(caps, strict=False, room=room)
        for price in _EXCESS_PRICES[lowest : None if patient else -1]:
            priced = objective + price * model.only(model.excess)
            relaxed = self._relax_opening_columns(program, priced, may_drop=bool(caps))
            if relaxed is None:
                return None
            if self._meets_targets(relaxed):
                self._enough = min(_EXCESS_PRICES.index(price), _FIRM_PRICE)
                return relaxed
        return None

    def _relax_opening_columns(
        self, program: Program, objective: Floats, may_drop: bool
    ) -> Relaxed | None:
        """The optimum at one price of excess, doubling the open columns while more might help."""
        model = self._model
        while True:
            relaxed = program.relax(objective, self._point, self._opened, sift=not model.linked)
            if relaxed is not None:
                self._opened, self._point = relaxed.opened, relaxed.values
                drops = not may_drop and relaxed.values[model.priorities[0]] > _MET
                # Links are not sifted, so only opening more of them can tell whether they help.
                if not model.linked or (self._meets_targets(relaxed) and not drops):
                    return relaxed
            if self._opened.all():
                return relaxed
            frontier = max(self._order[~self._opened].min(), self._opened[: model.units].sum())
            self._opened = self._opened | (self._order <= 2 * frontier)

    def _meets_targets(self, relaxed: Relaxed) -> bool:
        return bool(relaxed.values[self._model.excess].sum() <= _MET)

    def _round(
        self,
        objective: Floats,
        caps: list[float],
        relaxed: Relaxed,
        best: Floats | None = None,
        size: int = _NEIGHBOURS,
    ) -> Floats | None:
        self._on_step()
        model = self._model
        program = model.capped(caps, strict=True, room=_SAFETY)
        counts = not objective[: model.choices].any()
        gap = 0.99 if counts else 1e-3 * abs(ordered_dot(objective, relaxed.values))
        start, opened = np.round(relaxed.values), self._neighbourhood(relaxed, best, size)
        effort = Effort(gap)
        if objective[model.priorities[0]]:
            # Treated units matter most, so small programs get a longer search for them.
            entries = program.matrix[:, opened].nnz
            effort = Effort(gap, int(np.clip(_NODES_BY_ENTRIES / entries, effort.nodes, 3000)))
        return program.round(objective, start, opened, model.whole(), effort, best)

    def _neighbourhood(
        self, relaxed: Relaxed, best: Floats | None, size: int = _NEIGHBOURS
    ) -> Mask:
        """The columns left to the integer step: the fractional and the nearly indifferent."""
        model, values = self._model, relaxed.values
        opened = np.abs(values - np.round(values)) > _MET
        if best is not None:
            opened |= np.abs(values - best) > _MET
        opened[model.choices :] = True
        first = model.units if model.linked else 0
        priced = relaxed.opened | (not model.linked)
        reluctance = np.where(priced, np.abs(relaxed.reduced_costs), np.inf)
        for side in (0, 1):
            at_side = first + np.flatnonzero(np.round(values[first : model.choices]) == side)
            order = np.lexsort((self._order[at_side], np.round(reluctance[at_side], 7)))
            opened[at_side[order[: size * (3 if model.linked else 1) // 2]]] = True
        if model.linked:
            links = slice(model.units, model.choices)
            opened[model.first_place[opened[: model.units]]] = True
            opened[model.link_ends[:, opened[links]]] = True
            # A unit can leave only with its links.
            opened[links] |= opened[model.link_ends].any(axis=0) & (values[links] > _MET)
            opened[model.link_ends[:, opened[links]]] = True
            opened[: model.units] |= opened[model.first_place]
        return opened

    def _opening_order(self) -> Ints:
        model = self._model
        order = np.full(len(model.start), -1)
        if not model.linked:
            # A control's later places are seldom wanted, unless it fills them at the start.
            later = np.where(model.start[: model.units] > 0, 0, np.maximum(model.turn - 1, 0))
            order[: model.units] = np.argsort(np.lexsort((model.regret, later)))
            return order
        # Treated units come in scattered order. Each brings its links and their controls.
        treated, control = model.link_ends
        order[: model.units] = np.arange(model.units) * 0.6180339887 % 1 * model.units
        order[model.units : model.choices] = order[treated]
        order[control] = model.units
        np.minimum.at(order, control, order[treated])
        order[: model.units] = order[model.first_place]
        return order


def round_by_swaps(model: Model, values: Floats, opened: Mask, safety: float) -> Mask | None:
    """Round by tabu search, for targets so tight that branch and bound finds no first solution.

    Returns a choice of units near the fractional one that meets the targets, if one turns up.
    """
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
        # Fine balance ranks below the target, so its weight fades as the steps run out.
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
        surplus = np.bincount(level, slots * chosen)
        left, entered = surplus[level[out]], surplus[level[into]]
        moved = abs(left - slots[out]) - abs(left) + abs(entered + slots[into]) - abs(entered)
        change += np.where(level[out] == level[into], 0, moved)
    return change
