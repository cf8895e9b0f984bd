"""The units that a balance target may choose among, and what each adds to total distance."""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.matching.study.strata import StratumMatch
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import Pairs
from entirematch.solver.scanning.scan import Scanner
from entirematch.solver.space import Space

_SPARE_LINKS = 4  # for each unit: more leaves more room to move, in a larger program


@dataclass(frozen=True)
class Candidates:
    """Each array runs over all the study's units."""

    offered: Mask
    stratum: Ints
    size: Ints  # the number of controls in its set, were it matched
    places: Ints  # how many sets' worth it may weigh: above 1 for a control that may be shared
    uses: Ints  # how many of those it fills in the match without a target
    shares: Floats  # from that match's prices; see `share_out`
    regret: Floats  # how reluctant that match is to change its mind about the unit


def gather_candidates(
    plain: list[StratumMatch], space: Space, cores: Cores
) -> tuple[Candidates, Ints]:
    """The candidates, and the links most worth considering among them."""
    units = len(space.block)
    stratum, size = np.zeros((2, units), dtype=np.int64)
    places, uses = np.ones(units, dtype=np.int64), np.zeros(units, dtype=np.int64)
    shares, level_price = np.zeros(units), np.full(units, np.inf)
    for match in plain:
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
    shares, links = share_out(plain, space, shares, cores, with_links=space.bars_within_blocks)
    offered, regret = np.isfinite(shares), np.abs(shares + level_price)
    return Candidates(offered, stratum, size, places, uses, shares, regret), links


def share_out(
    plain: list[StratumMatch], space: Space, shares: Floats, cores: Cores, with_links: bool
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

    links = cores.map(share_stratum, [match for match in plain if match.solution is not None])
    return result, np.hstack(links)
