"""From the match without a target to a selection of units that meets it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from entirematch.arrays import Ints
from entirematch.matching.balancing.selection.choice import Chooser
from entirematch.matching.balancing.selection.model import build_model, gather_candidates, share_out
from entirematch.matching.balancing.target import (
    differences,
    imbalance,
    target_not_met,
    target_report,
    total_distance,
    treated_kept,
)
from entirematch.matching.networks.ratio import match_chosen
from entirematch.matching.sets import Matched
from entirematch.matching.strata import StratumMatch, links_of
from entirematch.matching.units import EncodedStudy
from entirematch.solver.cores import Cores
from entirematch.solver.solve import Solver
from entirematch.solver.space import Space

# Units' shares only estimate distance. Where that leaves a duality gap, and the study is small
# enough, the choice is made again among actual links. Tighter, larger or more rounds take longer.
_CLOSE_ENOUGH = 0.01
_MOST_UNITS_WITH_LINKS = 2500
_LINK_ROUNDS = 2
_SCOPE = (
    "The bound covers every match of this design that meets the balance target, keeps as many "
    "treated units, has no more fine-balance imbalance and shares any controls as evenly. The "
    "pairing of the chosen units is optimal; the choice of units is within the duality gap."
)


def select_units(
    study: EncodedStudy,
    space: Space,
    initial: list[StratumMatch],
    cores: Cores,
    on_progress: Callable[[float], None],
    or_closest: bool = False,
) -> Matched:
    """Choose which units to match so that the target is met, at the design's own ratios.

    A target that is not met is an error, unless the closest match is asked for.
    """
    targets, before = study.targets, differences(study, initial)
    report = target_report(study, space, initial, initial, 0)
    unchanged = replace(Matched.without_target(initial), target=report)
    shares_controls = any(len(np.unique(each.controls)) < len(each.controls) for each in initial)
    if (before <= targets).all() and not shares_controls:
        return unchanged
    if np.isinf(before[np.isfinite(targets)]).any():
        if or_closest:
            return unchanged
        raise target_not_met(report, treated_kept(initial), proved=True)
    search = _Search(study, space, initial, cores, on_progress)
    matches = search.closest_to_target()
    bound = 0.0
    fewest = 0
    if matches is initial and (or_closest or (before <= targets).all()):
        return unchanged
    if (differences(study, matches) <= targets).all():
        matches, bound = search.shorten(matches)
        fewest = search.fewest_dropped() if treated_kept(matches) < treated_kept(initial) else 0
    elif not or_closest:
        report = target_report(study, space, initial, matches, 0)
        proved = search.fewest_dropped() >= treated_kept(initial)
        raise target_not_met(report, treated_kept(initial), proved)
    report = target_report(study, space, initial, matches, fewest)
    return Matched(initial, matches, bound, _SCOPE, report)


class _Search:
    def __init__(
        self,
        study: EncodedStudy,
        space: Space,
        initial: list[StratumMatch],
        cores: Cores,
        on_progress: Callable[[float], None],
    ) -> None:
        self._study = study
        self._space = space
        self._initial = initial
        self._cores = cores
        steps = count(1)
        self._on_step = lambda: on_progress(1 - 0.8 ** next(steps))
        self._targets = study.targets
        self._candidates, self._links = gather_candidates(initial, space, cores)
        self._shared = bool((self._candidates.places[self._candidates.offered] > 1).any())
        # Bounds come from this one alone, since the links on offer are only some of those allowed.
        self._by_units = self._chooser(None)

    def closest_to_target(self) -> list[StratumMatch]:
        """A match that meets the target or, if none is found, the one that misses it least."""
        chooser = self._chooser(self._links) if self._space.bars_within_blocks else self._by_units
        matches = self._match(chooser.choose(self._candidates.shares))
        if matches is not None:
            return matches
        closest = chooser.closest()
        attempts = [self._initial] if closest is None else [self._initial, self._paired(closest)]
        aimed = np.isfinite(self._targets)
        return min(
            attempts,
            key=lambda each: (differences(self._study, each)[aimed] / self._targets[aimed]).max(),
        )

    def shorten(self, matches: list[StratumMatch]) -> tuple[list[StratumMatch], float]:
        """A match no worse on any priority, and a lower bound on its total distance."""
        space, initial = self._space, self._initial
        caps = self._priorities(matches)
        shares = self._candidates.shares
        bound = self._by_units.distance_bound(shares, caps)
        if caps == self._priorities(initial) and not self._shared:
            bound = max(bound, sum(match.lower_bound for match in initial))
        if bound >= (1 - _CLOSE_ENOUGH) * total_distance(space, matches):
            return matches, bound

        small = self._candidates.offered.sum() <= _MOST_UNITS_WITH_LINKS
        if not small and not caps[0]:
            return matches, bound
        # With treated units gone, nearest-neighbour distances can bound better than the old prices.
        shares, links = share_out(initial, space, np.zeros_like(shares), self._cores, small)
        bound = max(bound, self._by_units.distance_bound(shares, caps))
        if not small:
            return matches, bound
        _, liked = share_out(initial, space, self._candidates.shares, self._cores, with_links=True)
        links = np.hstack([links_of(matches), links, liked])
        for _ in range(_LINK_ROUNDS):
            shares = self._chooser(links, open_all=True).better_shares(shares, caps)
            shares, liked = share_out(initial, space, shares, self._cores, with_links=True)
            bound = max(bound, self._by_units.distance_bound(shares, caps))
            links = np.hstack([links, liked])
        other = self._match(self._chooser(links, open_all=True).nearest(shares, caps))
        if other is not None and total_distance(space, other) < total_distance(space, matches):
            return other, bound
        return matches, bound

    def fewest_dropped(self) -> int:
        """Sets that fell short keep their sizes here, so with any of them nothing is proved."""
        full = all(len(m.treated) == (m.ratio or 0) * treated_kept([m]) for m in self._initial)
        return self._by_units.fewest_dropped() if full else 0

    def _priorities(self, matches: list[StratumMatch]) -> list[float]:
        """Its values in the program's columns for what ranks above distance."""
        served = np.bincount(links_of(matches)[1])
        unevenness = [float(served @ (served - 1) / 2)] if self._shared else []
        return [
            treated_kept(self._initial) - treated_kept(matches),
            *(imbalance(self._study, matches) / 2).tolist(),
            *unevenness,
        ]

    def _chooser(self, links: Ints | None, open_all: bool = False) -> Chooser:
        problem = self._study, self._space, self._targets, self._candidates, self._initial
        return Chooser(build_model(*problem, links), self._on_step, open_all)

    def _match(self, units: Ints | None) -> list[StratumMatch] | None:
        """The optimal pairing of these units, if it meets the target when recomputed."""
        if units is None:
            return None
        matches = self._paired(units)
        return matches if (differences(self._study, matches) <= self._targets).all() else None

    def _paired(self, units: Ints) -> list[StratumMatch]:
        uses = np.bincount(units, minlength=len(self._study.treated))
        return self._cores.map(lambda match: self._rematch(match, uses), self._initial[::-1])[::-1]

    def _rematch(self, match: StratumMatch, uses: Ints) -> StratumMatch:
        candidates, treated = self._candidates, self._study.treated
        inside = candidates.stratum == match.stratum.number
        if np.array_equal(uses[inside], candidates.uses[inside]):
            return match
        solver = Solver(self._cores)
        ones, zeros, _ = match_chosen(self._space, treated, candidates.size, uses * inside, solver)
        return replace(match, treated=ones, controls=zeros, lower_bound=0.0, solution=None)
