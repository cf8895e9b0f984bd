"""The closest sets among units whose places in them are already decided."""

import numpy as np

from entirematch.arrays import Ints, Mask, group_codes, rank_in_group
from entirematch.matching.networks.ratio_network import ratio_network
from entirematch.solver.pairs import Pairs
from entirematch.solver.solve import Solution, Solver
from entirematch.solver.space import Space

# With more, choosing the sizes by distance takes longer than the match itself.
_MOST_PAIRS = 5e8


def match_chosen(
    space: Space, treated: Mask, size: Ints, uses: Ints, solver: Solver
) -> tuple[Ints, Ints, float]:
    """The links' treated units and controls, and a lower bound on their total distance.

    By unit: `size` is the number of controls in its set, and `uses` is 0 to leave it out, else 1 or
    for a shared control the number that it serves.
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
