"""The optimal 1:k match with near-fine balance; the entire number runs it in each stratum."""

from collections.abc import Sequence

from entirematch.contract.results.match import StratumAction
from entirematch.matching.networks.ratio_network import ratio_network
from entirematch.matching.study.fine_balance import Layer
from entirematch.matching.study.strata import Stratum, StratumMatch
from entirematch.solver.pairs import Pairs
from entirematch.solver.solve import Solver
from entirematch.solver.space import Space


def match_fixed_ratio(
    stratum: Stratum, space: Space, layers: Sequence[Layer], solver: Solver, most_served: int | None
) -> StratumMatch:
    """`most_served` is None unless controls may be shared."""
    ratio = min(stratum.wanted_ratio, len(stratum.controls) // len(stratum.treated))
    action: StratumAction = "matched" if ratio == stratum.wanted_ratio else "lower_ratio"
    if ratio == 0:
        ratio, action = 1, "subset" if most_served is None else "shared"
    # In optimal subset matching the roles swap, and each control takes one treated unit.
    arms = stratum.treated, stratum.controls
    pairs = Pairs.between(space, *(arms[::-1] if action == "subset" else arms))
    levels = [layer.level for layer in layers]
    served = (most_served or 1) if action == "shared" or space.bars_pairs else 1
    solution = solver.solve(ratio_network(pairs, ratio, ratio, None, levels, served))
    rows, columns = solution.links
    links = (columns, rows) if action == "subset" else (rows, columns)
    return StratumMatch(
        stratum, action, ratio, *links, solution.lower_bound, solution, most_served or 1
    )
