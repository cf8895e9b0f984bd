"""The steps from which a design puts its match together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from entirematch.contract.errors import MatchingError
from entirematch.matching.balancing.balanced import balanced
from entirematch.matching.diagnostics.warnings import gives_treatment_away
from entirematch.matching.networks.full import match_full
from entirematch.matching.networks.ratio import match_fixed_ratio, match_variable_ratio
from entirematch.matching.networks.sharing import match_across_strata, match_sharing
from entirematch.matching.problem import Problem
from entirematch.matching.progress import Tracker
from entirematch.matching.sets import Matched
from entirematch.matching.strata import Stratum, StratumMatch, without_match
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import has_partner
from entirematch.solver.solve import Solver

# Rows. A larger study holds one stratum's network at a time, and only its scans share the cores.
_MOST_SIDE_BY_SIDE = 2_000_000


@dataclass(frozen=True)
class Matcher:
    problem: Problem
    strata: list[Stratum]
    cores: Cores
    tracker: Tracker

    def match_strata(self, network: Callable[[Stratum, Solver], StratumMatch]) -> Matched:
        """The closest sets in each stratum, by one of the networks below."""
        study = self.problem.study
        work = {each.number: len(each.treated) * len(each.controls) for each in self.strata}

        def match_one(stratum: Stratum) -> StratumMatch:
            if not (len(stratum.treated) and len(stratum.controls)):
                return without_match(stratum)
            on_progress = self.tracker.follow_stratum(stratum.number, work)
            return network(stratum, Solver(self.cores, on_progress))

        def match_each(some: list[Stratum]) -> list[StratumMatch]:
            largest_first = sorted(some, key=lambda stratum: -work[stratum.number])
            in_turn = len(study.treated) > _MOST_SIDE_BY_SIDE
            found = (map if in_turn else self.cores.map)(match_one, largest_first)
            return sorted(found, key=lambda each: each.stratum.number)

        with self.tracker.stage("solve"):
            if study.spec.shares_controls and len(self.strata) > 1:
                matches = match_across_strata(self.strata, self.problem.space, match_each)
            else:
                matches = match_each(self.strata)
        if not any(len(each.treated) for each in matches):
            raise self._nothing_matched()
        return Matched.without_target(matches)

    def fixed_ratio(self, stratum: Stratum, solver: Solver) -> StratumMatch:
        layers = self.problem.study.layers
        match = partial(match_fixed_ratio, stratum, self.problem.space, layers, solver)
        return self._sharing_if_allowed(stratum, match)

    def variable_ratio(self, stratum: Stratum, solver: Solver) -> StratumMatch:
        options = self.problem.study.spec.design
        match = partial(match_variable_ratio, stratum, self.problem.space, options, solver)
        return self._sharing_if_allowed(stratum, match)

    def edge_cover(self, stratum: Stratum, solver: Solver) -> StratumMatch:
        return match_full(stratum, self.problem.space, self.problem.study.spec.design, solver)

    def within_target(self, start: Matched) -> Matched:
        """Change which units are matched until any balance target is met, or else fail."""
        if self.problem.study.spec.design.balance_target is None:
            return start
        with self.tracker.stage("balance"):
            return balanced(self.problem, start.plain, self.cores, self.tracker.advance)

    def by_weights(self, start: Matched) -> Matched:
        """Choose the sets' sizes too. Where the target is out of reach, come as near as can be."""
        with self.tracker.stage("balance"):
            advance = self.tracker.advance
            return balanced(self.problem, start.plain, self.cores, advance, chooses_weights=True)

    def _sharing_if_allowed(
        self, stratum: Stratum, match: Callable[[int | None], StratumMatch]
    ) -> StratumMatch:
        spec = self.problem.study.spec
        if spec.shares_controls:
            return match_sharing(stratum, self.problem.space, spec.design, match)
        return match(None)

    def _nothing_matched(self) -> MatchingError:
        study, space = self.problem.study, self.problem.space
        treated = np.concatenate([stratum.treated for stratum in self.strata])
        controls = np.concatenate([stratum.controls for stratum in self.strata])
        mixed = any(len(stratum.treated) and len(stratum.controls) for stratum in self.strata)
        telling = f"The treatment is predicted most by {gives_treatment_away(study)}"
        if not (len(treated) and len(controls)) or not (mixed or study.spec.shares_controls):
            cause = (
                "no stratum has both treated units and controls, so the groups do not overlap. "
                f"{telling}. Leave out whatever follows from the treatment or decides it"
            )
        elif has_partner(space, treated, controls).any():
            cause = "every allowed pair spans two strata. Set `design.common_support` to `share`"
        else:
            cause = "the exact columns, hard limits or supplied pairs allow no pair. Loosen them"
            if np.isfinite(space.reach):
                cause += f". {telling}"
        return MatchingError("no_matches", f"No unit could be matched: {cause}.")
