"""Ming and Rosenbaum's match: the solver chooses how many controls each treated unit gets."""

from entirematch.contract.errors import MatchingError
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.results.match import StratumAction
from entirematch.matching.networks.fixed_ratio import match_fixed_ratio
from entirematch.matching.networks.ratio_network import ratio_network
from entirematch.matching.study.strata import Stratum, StratumMatch
from entirematch.solver.pairs import Pairs
from entirematch.solver.solve import Solver
from entirematch.solver.space import Space


def match_variable_ratio(
    stratum: Stratum, space: Space, design: DesignSpec, solver: Solver, most_served: int | None
) -> StratumMatch:
    treated, controls = len(stratum.treated), len(stratum.controls)
    if design.total_controls is not None:
        _check_total(design, design.total_controls, treated, controls)
    if controls < treated:
        return match_fixed_ratio(stratum, space, [], solver, most_served)
    least = min(design.min_controls, controls // treated)
    pairs = Pairs.between(space, stratum.treated, stratum.controls)
    served = (most_served or 1) if space.bars_pairs else 1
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
        f"`total_controls` is {total:,}, but {treated:,} treated units with {design.min_controls} "
        f"to {design.most_controls} controls each need at least {least:,}, and can take at most "
        f"{most:,} of the {controls:,} controls. {advice}.",
        {"least": least, "most": most},
    )
