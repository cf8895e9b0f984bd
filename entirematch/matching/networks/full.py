"""Optimal full matching: every unit is in a set that has one treated unit or one control.

That is a cheapest edge cover, which reduces to a pair match in which any unit may instead join its
nearest neighbour, at that distance. With a limit on the size of sets, the side at their centre
takes that many partners instead, and none may join it beyond them.
"""

from dataclasses import dataclass, replace

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, first_members, group_codes, rank_in_group
from entirematch.contract.options.design import DesignSpec
from entirematch.matching.strata import Stratum, StratumMatch
from entirematch.solver.cores import Cores
from entirematch.solver.network import Arcs, Network
from entirematch.solver.pairs import Pairs
from entirematch.solver.scanning.scan import Scanner
from entirematch.solver.solve import Solver
from entirematch.solver.space import Space


@dataclass(frozen=True)
class _Neighbours:
    """By node: the treated first, then the controls."""

    group: Ints  # of identical units
    nearest_group: Ints  # -1 for a unit with no allowed partner
    distance: Floats


def match_full(stratum: Stratum, space: Space, design: DesignSpec, solver: Solver) -> StratumMatch:
    """The optimal full match of a stratum, within any limits on the size of sets."""
    pairs = Pairs.between(space, stratum.treated, stratum.controls)
    units, rows = np.concatenate([pairs.rows, pairs.columns]), len(pairs.rows)
    neighbours = _nearest_neighbours(pairs, units, solver.cores)
    may_join = np.repeat(
        [design.max_treated is None, design.max_controls is None], [rows, len(pairs.columns)]
    )
    nearest = np.where(may_join, neighbours.distance, 0.0)
    solution = solver.solve(_cover_network(pairs, design, nearest, may_join))

    treated, controls = solution.flow.row, rows + solution.flow.column
    if may_join.all():
        saves = space.cost(units[treated], units[controls]) < nearest[treated] + nearest[controls]
        treated, controls = treated[saves], controls[saves]
    covered = np.zeros(len(units), dtype=bool)
    covered[treated] = covered[controls] = True
    joining, joined = _join_nearest(neighbours, covered | ~may_join)
    treated = np.concatenate([treated, np.minimum(joining, joined)])
    controls = np.concatenate([controls, np.maximum(joining, joined)])
    treated, controls = _stars(treated, controls, len(units))
    links = units[treated], units[controls]
    return StratumMatch(stratum, "matched", None, *links, solution.lower_bound)


def _cover_network(pairs: Pairs, design: DesignSpec, nearest: Floats, may_join: Mask) -> Network:
    """A hub makes up each unit's unused places. The last of them means that it has no partner:
    it then joins its nearest or, if it may not, is left out, the treated last of all."""
    counts = rows, columns = len(pairs.rows), len(pairs.columns)
    places = np.repeat(
        [min(design.max_controls or 1, columns), min(design.max_treated or 1, rows)], counts
    )
    hub, nodes = rows + columns, np.arange(rows + columns)
    tail, head = np.where(nodes < rows, nodes, hub), np.where(nodes < rows, hub, nodes)
    left_out = np.where(may_join, 0, np.repeat([1, 2], counts))
    last = replace(Arcs.of(tail, head, 1, cost=nearest), priority=left_out)
    frame = Arcs.join([last, Arcs.of(tail, head, places - 1).take(places > 1)])
    supply = np.where(nodes < rows, places, -places)
    return Network(pairs, frame, np.append(supply, -supply.sum()), places)


def _nearest_neighbours(pairs: Pairs, units: Ints, cores: Cores) -> _Neighbours:
    space, is_control = pairs.space, np.arange(len(units)) >= len(pairs.rows)
    keys = [is_control, *space.cost_keys(units), space.block[units], *space.limit_keys(units)]
    group = group_codes(len(units), keys)
    first = first_members(group)
    rows = int((~is_control[first]).sum())
    distinct = Pairs.between(space, units[first[:rows]], units[first[rows:]])
    found = Scanner(distinct, cores).scan(np.zeros(len(first)), np.ones_like(first))
    nearest, distance = np.full(len(first), -1), np.zeros(len(first))
    nearest[found.by_row.owner] = rows + found.by_row.partner
    distance[found.by_row.owner] = found.by_row.reduced_cost
    nearest[rows + found.by_column.owner] = found.by_column.partner
    distance[rows + found.by_column.owner] = found.by_column.reduced_cost
    return _Neighbours(group, nearest[group], distance[group])


def _join_nearest(neighbours: _Neighbours, covered: Mask) -> tuple[Ints, Ints]:
    """Deal units in turn among their equally near neighbours, so that ties give even sets."""
    joining = np.flatnonzero(~covered & (neighbours.nearest_group >= 0))
    group = neighbours.nearest_group[joining]
    members, sizes = np.lexsort((covered, neighbours.group)), np.bincount(neighbours.group)
    mutual = (
        neighbours.nearest_group[members[np.cumsum(sizes) - 1]][group] == neighbours.group[joining]
    )
    order = np.argsort(~mutual, kind="stable")
    joining, group = joining[order], group[order]
    turn = rank_in_group(group) % sizes[group]
    return joining, members[(np.cumsum(sizes) - sizes)[group] + turn]


def _stars(treated: Ints, controls: Ints, units: int) -> tuple[Ints, Ints]:
    """Remove links whose two ends both have others. In a cheapest cover these cost nothing."""
    treated, controls = np.divmod(np.unique(treated * units + controls), units)
    degree = np.bincount(np.concatenate([treated, controls]), minlength=units)
    kept = np.ones(len(treated), dtype=bool)
    for link in np.flatnonzero((degree[treated] > 1) & (degree[controls] > 1)):
        ends = [treated[link], controls[link]]
        if degree[ends].min() > 1:
            kept[link] = False
            degree[ends] -= 1
    return treated[kept], controls[kept]
