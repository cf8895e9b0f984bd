"""The choice of units as a linear program: balance, counts and fine balance are linear in it."""

from dataclasses import dataclass, replace

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, group_codes, rank_in_group
from entirematch.matching.balancing.program import Builder, Program
from entirematch.matching.balancing.target import aimed_at
from entirematch.matching.roundoff import grid_step, on_grid
from entirematch.matching.strata import StratumMatch, links_of
from entirematch.matching.units import EncodedStudy
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import Pairs
from entirematch.solver.scanning.scan import Scanner
from entirematch.solver.space import Space

_SPARE_LINKS = 4  # for each unit: more leaves more room to move, in a larger program


@dataclass(frozen=True)
class Candidates:
    """The units to choose among, and what each adds to total distance. Arrays are by unit."""

    offered: Mask
    stratum: Ints
    size: Ints  # the number of controls in its set, were it matched
    places: Ints  # how many sets' worth it may weigh: above 1 for a control that may be shared
    uses: Ints  # how many of those it fills in the match without a target
    shares: Floats  # from that match's prices; see `share_out`
    regret: Floats  # how reluctant that match is to change its mind about the unit


def gather_candidates(
    initial: list[StratumMatch], space: Space, cores: Cores
) -> tuple[Candidates, Ints]:
    """The candidates, and the links most worth considering among them."""
    units = len(space.block)
    stratum, size = np.zeros((2, units), dtype=np.int64)
    places, uses = np.ones(units, dtype=np.int64), np.zeros(units, dtype=np.int64)
    shares, level_price = np.zeros(units), np.full(units, np.inf)
    for match in initial:
        if match.solution is None:
            continue
        network = match.solution.network
        members = np.concatenate([network.pairs.rows, network.pairs.columns])
        stratum[members], size[members] = match.stratum.number, match.ratio or 0
        size[match.treated] = size[match.controls] = np.bincount(match.treated)[match.treated]
        single = match.stratum.controls[size[match.stratum.controls] == 1]
        places[single] = min(match.most_served, len(match.stratum.treated))
        uses += np.bincount(match.controls, minlength=units)
        uses[match.treated] = 1
        shares[members] = match.solution.prices[: network.units]
        shares[network.pairs.columns] *= -1
        outlets = network.frame.take(network.frame.tail < network.units)
        level_price[members[outlets.tail]] = match.solution.prices[outlets.head]
    shares, links = share_out(initial, space, shares, cores, with_links=space.bars_within_blocks)
    offered, regret = np.isfinite(shares), np.abs(shares + level_price)
    return Candidates(offered, stratum, size, places, uses, shares, regret), links


def share_out(
    initial: list[StratumMatch], space: Space, shares: Floats, cores: Cores, with_links: bool
) -> tuple[Floats, Ints]:
    """Shares of distance, one for each unit, such that no allowed pair costs less than its two.

    They keep the given shares on one side and make those on the other as large as can be, so that
    their sum over any choice of units is a lower bound on its total distance. A unit with no
    allowed partner gets infinity. The links are the pairs that cost least beyond the given shares.
    """
    result, given = np.full(len(shares), np.inf), np.where(np.isfinite(shares), shares, 0.0)

    def share_stratum(match: StratumMatch) -> Ints:
        swapped, arms = match.action == "subset", (match.stratum.treated, match.stratum.controls)
        pairs = Pairs.between(space, *(arms[::-1] if swapped else arms))
        counts = [(match.ratio or 1) + _SPARE_LINKS, _SPARE_LINKS] if with_links else [1, 1]
        wanted = np.repeat(counts, [len(pairs.rows), len(pairs.columns)])
        prices = np.concatenate([given[pairs.rows], -given[pairs.columns]])
        found = Scanner(pairs, cores).scan(prices, wanted)
        owners = pairs.columns[found.by_column.owner]
        np.minimum.at(result, owners, given[owners] + found.by_column.reduced_cost)
        result[pairs.rows] = np.where(np.isfinite(found.least), given[pairs.rows], np.inf)
        links = np.array(found.found)
        if with_links and space.bars_pairs:
            # Some partners at random too: the nearest alone leave too little room to move.
            rows = np.ones_like(pairs.rows)
            at_random = pairs.undercutting(rows, 0 * pairs.columns, rows * counts[0], 0)
            links = np.hstack([links, at_random])
        ends = np.array([pairs.rows[links[0]], pairs.columns[links[1]]])
        return ends[::-1] if swapped else ends

    links = cores.map(share_stratum, [match for match in initial if match.solution is not None])
    return result, np.hstack(links)


@dataclass(frozen=True)
class Model:
    """The integer program.

    Its columns are a 0/1 for each place of each candidate, one for each link, and then the totals
    that they imply.
    """

    program: Program
    start: Floats  # the match without a target
    unit: Ints  # the study's unit behind each of the first columns
    turn: Ints  # how many places of the same unit come before it
    treated: Mask
    cell: Ints  # units are matched within their cell
    levels: list[Ints]  # by layer, apart for each stratum
    slots: Ints  # how many links each of those has when chosen
    link_distances: Floats
    regret: Floats
    targets: Floats  # of the covariates that have one
    priorities: Ints  # columns: treated dropped, each layer's imbalance, then any unevenness
    excess: Ints  # columns: how far past its target each covariate is, times the treated kept
    difference_rows: Ints
    limit_rows: Ints  # the rows that hold covariates to their targets: upper ones, then lower
    link_ends: Ints  # two rows of columns: each link's treated unit and its control
    degree_rows: Ints  # with links: the row that ties each unit to its own

    @property
    def units(self) -> int:
        """How many columns choose units."""
        return len(self.unit)

    @property
    def choices(self) -> int:
        """How many columns choose units or links."""
        return self.units + len(self.link_distances)

    @property
    def linked(self) -> bool:
        """Whether links are chosen as well as units."""
        return self.choices > self.units

    @property
    def shared(self) -> bool:
        """Whether any control has more than one place."""
        return bool(self.turn.any())

    @property
    def first_place(self) -> Ints:
        """For each unit's column, the first column of the same unit."""
        return np.arange(self.units) - self.turn

    @property
    def kept(self) -> float:
        """Treated units in the match without a target."""
        return float(self.program.most[self.priorities[0]])

    def distance(self, shares: Floats) -> Floats:
        """The objective: the links' own distances, or without links the units' shares."""
        objective = np.zeros(len(self.start))
        if self.linked:
            objective[self.units : self.choices] = self.link_distances
        else:
            objective[: self.units] = shares[self.unit] * self.slots
        return objective

    def capped(self, caps: list[float], strict: bool, room: float = 0.0) -> Program:
        """With the first priorities at most `caps`, the limits drawn in by `room` and, if strict,
        no excess allowed."""
        most, high = self.program.most.copy(), self.program.high.copy()
        most[self.priorities[: len(caps)]] = caps
        if strict:
            most[self.excess] = 0.0
        high[self.limit_rows] -= np.tile(np.minimum(room, self.targets * self.kept / 4), 2)
        return replace(self.program, most=most, high=high)

    def only(self, columns: Ints | int) -> Floats:
        """The objective that is the sum of these columns."""
        objective = np.zeros(len(self.start))
        objective[columns] = 1.0
        return objective

    def whole(self) -> Mask:
        """Which columns must be integers."""
        whole = np.arange(len(self.start)) < self.units
        whole[self.priorities] = True
        return whole


def build_model(
    study: EncodedStudy,
    space: Space,
    targets: Floats,
    candidates: Candidates,
    initial: list[StratumMatch],
    links: Ints | None = None,
) -> Model:
    """Write the program. `targets` is by covariate, and infinite where there is none.

    Without links, any choice with the right counts in each exact block is taken to be matchable.
    """
    build, offered = Builder(), np.flatnonzero(candidates.offered)
    unit = np.repeat(offered, candidates.places[offered])
    turn = rank_in_group(unit)
    at_start = turn < candidates.uses[unit]
    size = candidates.size[unit]
    stratum = candidates.stratum[unit]
    is_treated = study.treated[unit]
    kept = float(candidates.uses[study.treated].sum())
    signed_slots = np.where(is_treated, size, -1)
    links, in_initial = _usable_links(links, candidates, initial)
    chosen = build.columns(len(unit), 1.0, start=at_start)
    # Spare capacity leaves it to the units' prices, not the links', to say why a link is used.
    used = build.columns(len(in_initial), 2.0, start=in_initial)
    dropped = build.columns(1, kept)
    count = build.rows(1, kept, kept)
    build.put(count, chosen, is_treated * 1.0)
    build.put(count, dropped, 1.0)

    link_ends, degree_rows = np.searchsorted(unit, links), build.rows(0)
    cell = group_codes(len(unit), [stratum, space.block[unit], size])
    if len(used):
        degree_rows = np.repeat(build.rows(len(offered)), candidates.places[offered])
        build.put(degree_rows, chosen, -np.abs(signed_slots))
        build.put(degree_rows[link_ends], used, 1.0)
    else:
        build.put(build.rows(cell.max() + 1)[cell], chosen, signed_slots)

    levels = [group_codes(len(unit), [stratum, layer.level[unit]]) for layer in study.layers]
    halves = [_add_imbalance(build, each, signed_slots, at_start) for each in levels]
    unevenness = [_add_unevenness(build, turn, at_start)] if turn.any() else []

    # The order of rows and links settles ties, so it must not follow the spec's or the threads'.
    aimed = aimed_at(study, targets)
    targets = np.maximum(on_grid(targets) - grid_step(1.0), 0.0)  # never looser than asked
    weights = np.where(is_treated, 1.0, -1.0 / size)
    difference_rows, differences = np.zeros((2, len(aimed)), dtype=np.int64)
    for position, k in enumerate(aimed):
        values = study.covariates.values[:, k][unit] / study.spread[k]
        difference_rows[position], differences[position] = _add_difference(
            build, values, weights, kept
        )
    excess = build.columns(len(aimed), 1e9)
    limit_rows = [build.rows(len(aimed), -np.inf, targets[aimed] * kept) for _ in range(2)]
    for limits, sign in zip(limit_rows, (1.0, -1.0), strict=True):
        build.put(limits, differences, sign)
        build.put(limits, dropped, targets[aimed])
        build.put(limits, excess, -1.0)

    program, start = build.finish(len(unit))
    return Model(
        program=program,
        start=start,
        unit=unit,
        turn=turn,
        treated=is_treated,
        cell=cell,
        levels=levels,
        slots=np.abs(signed_slots),
        link_distances=space.cost(links[0], links[1]),
        regret=candidates.regret[unit],
        targets=targets[aimed],
        priorities=np.concatenate([dropped, *halves, *unevenness]),
        excess=excess,
        difference_rows=difference_rows,
        limit_rows=np.concatenate(limit_rows),
        link_ends=link_ends,
        degree_rows=degree_rows,
    )


def from_median(values: Floats) -> Floats:
    """Both arms weigh the same, so any origin will do; the median keeps indicators sparse."""
    # The grid also clears entries so small that they would upset the solvers' scaling.
    return on_grid(values - np.quantile(values, 0.5, method="lower"))


def _usable_links(
    links: Ints | None, candidates: Candidates, initial: list[StratumMatch]
) -> tuple[Ints, Mask]:
    """The initial match's links and the given ones, once each, where both ends have one size."""
    if links is None:
        return np.zeros((2, 0), dtype=np.int64), np.zeros(0, dtype=bool)
    own = np.array(links_of(initial))
    links = np.hstack([own, links[:, candidates.size[links[0]] == candidates.size[links[1]]]])
    first = np.unique((links[0] << 32) + links[1], return_index=True)[1]
    return np.ascontiguousarray(links[:, first]), first < own.shape[1]


def _add_imbalance(build: Builder, level: Ints, signed_slots: Ints, start: Mask) -> Ints:
    """A column for half the layer's imbalance: the surpluses, which equal the shortfalls."""
    levels, total = build.rows(level.max() + 1, 0.0, np.inf), build.rows(1)
    surplus = build.columns(len(levels), len(level))
    at_start = np.abs(np.bincount(level, signed_slots * start)).sum() / 2
    half = build.columns(1, len(level), start=at_start)
    build.put(levels[level], np.arange(len(level)), signed_slots)
    build.put(levels, surplus, 1.0)
    build.put(total, surplus, 1.0)
    build.put(total, half, -1.0)
    return half


def _add_unevenness(build: Builder, turn: Ints, start: Mask) -> Ints:
    """A column for the sum of m (m - 1) / 2 over controls that serve m. With the sum of m fixed,
    that ranks choices as the sum of squared weights does, which is the estimate's variance."""
    row, total = build.rows(1), build.columns(1, float(turn.sum()), start=float(turn @ start))
    build.put(row, np.arange(len(turn)), turn * 1.0)
    build.put(row, total, -1.0)
    return total


def _add_difference(build: Builder, values: Floats, weights: Floats, kept: float) -> Ints:
    """A row and a column for the standardized difference times the number of treated units kept."""
    values = from_median(values)
    bound = 2 * kept * np.abs(values).max()
    row, difference = build.rows(1), build.columns(1, bound, -bound)
    build.put(row, np.arange(len(values)), weights * values)
    build.put(row, difference, -1.0)
    return np.concatenate([row, difference])
