"""Matching at a fixed or a variable ratio, with near-fine balance, as one flow network.

    row -> column -> level of the finest layer -> ... -> level of the coarsest -> pool -> sink

Rows are the treated and columns the controls, or the reverse where controls are the fewer. Each
level passes its share free and the rest as overflow, which is half the imbalance. A slot that a row
leaves empty goes straight to the row's own level, so that balance concerns only the units that are
matched (Pimentel et al. 2015).
"""

from collections.abc import Sequence

import numpy as np

from entirematch.arrays import Ints, Mask, count_by, first_members, group_codes, rank_in_group
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.results.match import StratumAction
from entirematch.matching.fine_balance import Layer
from entirematch.matching.strata import Stratum, StratumMatch
from entirematch.solver.network import Arcs, Network
from entirematch.solver.pairs import Pairs
from entirematch.solver.solve import Solution, Solver
from entirematch.solver.space import Space

_NO_ROW_EMPTY, _LEAST_SHARING, _NONE_BELOW_LEAST, _NONE_BELOW_MOST, _FIRST_LAYER = range(1, 6)

# With more, choosing the sizes by distance takes longer than the match itself.
_MOST_PAIRS = 5e8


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


def match_fixed_ratio(
    stratum: Stratum, space: Space, layers: Sequence[Layer], solver: Solver, most_served: int
) -> StratumMatch:
    """The optimal 1:k match of a stratum, with near-fine balance.

    With too few controls the ratio is lowered. With fewer than the treated, a control serves up to
    `most_served` of them or, if that is 1, the best subset of the treated is paired.
    """
    ratio = min(stratum.wanted_ratio, len(stratum.controls) // len(stratum.treated))
    action: StratumAction = "matched" if ratio == stratum.wanted_ratio else "lower_ratio"
    if ratio == 0:
        ratio, action = 1, "subset" if most_served == 1 else "shared"
    # In optimal subset matching the roles swap, and each control takes one treated unit.
    arms = stratum.treated, stratum.controls
    pairs = Pairs.between(space, *(arms[::-1] if action == "subset" else arms))
    levels = [layer.level for layer in layers]
    served = most_served if action == "shared" or space.bars_pairs else 1
    solution = solver.solve(ratio_network(pairs, ratio, ratio, None, levels, served))
    rows, columns = solution.links
    links = (columns, rows) if action == "subset" else (rows, columns)
    return StratumMatch(stratum, action, ratio, *links, solution.lower_bound, solution, most_served)


def match_variable_ratio(
    stratum: Stratum, space: Space, design: DesignSpec, solver: Solver, most_served: int
) -> StratumMatch:
    """The optimal match of a stratum with bounds on the size of sets (Ming and Rosenbaum 2001)."""
    treated, controls = len(stratum.treated), len(stratum.controls)
    if design.total_controls is not None:
        _check_total(design, design.total_controls, treated, controls)
    if controls < treated:
        return match_fixed_ratio(stratum, space, [], solver, most_served)
    least = min(design.min_controls, controls // treated)
    pairs = Pairs.between(space, stratum.treated, stratum.controls)
    served = most_served if space.bars_pairs else 1
    network = ratio_network(pairs, least, design.most_controls, design.total_controls, (), served)
    solution = solver.solve(network)
    action: StratumAction = "matched" if least == design.min_controls else "lower_ratio"
    return StratumMatch(stratum, action, None, *solution.links, solution.lower_bound)


def _check_total(design: DesignSpec, total: int, treated: int, controls: int) -> None:
    least, most = design.min_controls * treated, min(design.most_controls * treated, controls)
    if least <= total <= most:
        return
    advice = (
        f"Choose from {least:,} to {most:,}, or leave it out" if least <= most else "Leave it out"
    )
    raise MatchingError(
        "total_controls_out_of_range",
        f"`design.total_controls` is {total:,}, but {treated:,} treated units with "
        f"{design.min_controls} to {design.most_controls} controls each need at least {least:,}, "
        f"and can take at most {most:,} of the {controls:,} controls. {advice}.",
        {"least": least, "most": most},
    )


def match_chosen(
    space: Space, treated: Mask, size: Ints, uses: Ints, solver: Solver
) -> tuple[Ints, Ints, float]:
    """The closest sets among units whose places in them are already decided.

    By unit, `size` is the number of controls in its set. `uses` is 0 to leave it out, else 1 or for
    a shared control the number that it serves. Returns the links' treated units and controls, and a
    lower bound on their total distance.
    """

    def match_size(controls_in_set: int) -> Solution:
        units = np.flatnonzero((uses > 0) & (size == controls_in_set))
        pairs = Pairs.between(space, units[treated[units]], units[~treated[units]])
        ratios = controls_in_set, controls_in_set
        return solver.solve(ratio_network(pairs, *ratios, most_served=uses[pairs.columns]))

    solutions = solver.cores.map(match_size, np.unique(size[uses > 0]).tolist()[::-1])[::-1]
    links = np.hstack([np.zeros((2, 0), dtype=np.int64), *(each.links for each in solutions)])
    return links[0], links[1], sum(each.lower_bound for each in solutions)


def sizes_for_treated(space: Space, treated: Mask, size: Ints, uses: Ints, solver: Solver) -> Ints:
    """Where only the controls' sizes are decided, give each treated unit that of a near control.

    It is a pair match with fine balance on size: each size takes as many as it has sets.
    """
    ones = np.flatnonzero(treated & (uses > 0))
    zeros = np.flatnonzero(~treated & (uses > 0))
    seats = np.repeat(zeros, uses[zeros])
    seats = seats[np.lexsort((space.line[seats], space.block[seats]))]
    kind = group_codes(len(seats), [space.block[seats], size[seats]])

    # At first by the score alone: one control stands for each set, and both sides are sorted.
    stands_for_set = rank_in_group(kind) % size[seats] == size[seats] // 2
    by_score = ones[np.lexsort((space.line[ones], space.block[ones]))]
    level = np.zeros_like(size)
    level[seats] = kind
    level[by_score] = kind[stands_for_set]
    size = size.copy()
    size[by_score] = size[seats[stands_for_set]]
    if np.bincount(space.block[ones]) @ np.bincount(space.block[seats]) > _MOST_PAIRS:
        return size
    network = ratio_network(Pairs.between(space, ones, seats), 1, 1, layers=[level])
    rows, columns = solver.solve(network).links
    size[rows] = size[columns]
    return size
