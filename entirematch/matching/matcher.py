"""Carrying out a design: its network in each stratum, and then its balance target."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from entirematch.contract.errors import MatchingError
from entirematch.matching.balancing.balanced import meet_target
from entirematch.matching.balancing.target import treated_kept
from entirematch.matching.common_support import one_covariate_decides
from entirematch.matching.diagnostics.warnings import strongest_predictors
from entirematch.matching.networks.full import match_full
from entirematch.matching.networks.ratio import match_fixed_ratio, match_variable_ratio
from entirematch.matching.networks.sharing import match_across_strata, match_sharing
from entirematch.matching.problem import Problem
from entirematch.matching.progress import Tracker
from entirematch.matching.sets import Matched
from entirematch.matching.strata import Stratum, StratumMatch, links_of, without_match
from entirematch.solver.cores import Cores
from entirematch.solver.pairs import has_partner
from entirematch.solver.solve import Solver

# Rows. A larger study holds one stratum's network at a time, and only its scans share the cores.
_MOST_SIDE_BY_SIDE = 2_000_000


@dataclass(frozen=True)
class Matcher:
    """Matches one problem as the design in its spec declares."""

    problem: Problem
    cores: Cores
    tracker: Tracker

    def run(self) -> Matched:
        """Solve the design's network in each stratum, and then meet any balance target."""
        spec = self.problem.study.spec
        if self._is_decided():
            raise self._no_overlap()
        with self.tracker.stage("solve"):
            matches = self._match_strata()
        if not any(len(each.treated) for each in matches):
            raise self._nothing_matched()
        has_target = spec.method.has_own_target or spec.design.balance_target is not None
        if spec.method.balancing is None or not has_target:
            return Matched.without_target(matches)
        with self.tracker.stage("balance"):
            return self._meet_target(matches)

    def _meet_target(self, matches: list[StratumMatch]) -> Matched:
        """Where controls sufficed, share them only if the target would cost treated units."""
        spec = self.problem.study.spec
        meet = partial(
            meet_target, self.problem, cores=self.cores, on_progress=self.tracker.advance
        )
        sufficed = np.bincount(links_of(matches)[1]).max() == 1
        if spec.shares_controls and sufficed and not spec.method.always_shares:
            with suppress(MatchingError):
                unshared = meet([replace(each, most_served=1) for each in matches])
                if treated_kept(unshared.matches) == treated_kept(matches):
                    return unshared
        return meet(matches)

    def _match_strata(self) -> list[StratumMatch]:
        study = self.problem.study
        work = {each.number: len(each.treated) * len(each.controls) for each in self.problem.strata}

        def match_one(stratum: Stratum) -> StratumMatch:
            if not (len(stratum.treated) and len(stratum.controls)):
                return without_match(stratum)
            on_progress = self.tracker.follow_stratum(stratum.number, work)
            return self._match_stratum(stratum, Solver(self.cores, on_progress))

        def match_each(some: list[Stratum]) -> list[StratumMatch]:
            largest_first = sorted(some, key=lambda stratum: -work[stratum.number])
            in_turn = len(study.treated) > _MOST_SIDE_BY_SIDE
            found = (map if in_turn else self.cores.map)(match_one, largest_first)
            return sorted(found, key=lambda each: each.stratum.number)

        if study.spec.shares_controls and len(self.problem.strata) > 1:
            return match_across_strata(self.problem.strata, self.problem.space, match_each)
        return match_each(self.problem.strata)

    def _match_stratum(self, stratum: Stratum, solver: Solver) -> StratumMatch:
        study, space = self.problem.study, self.problem.space
        options = study.spec.design
        match study.spec.method.network:
            case "full":
                return match_full(stratum, space, options, solver)
            case "fixed_ratio":
                solve = partial(match_fixed_ratio, stratum, space, study.layers, solver)
            case "variable_ratio":
                solve = partial(match_variable_ratio, stratum, space, options, solver)
        if study.spec.shares_controls:
            return match_sharing(stratum, space, options, solve)
        return solve(1)

    @property
    def _has_mixed_stratum(self) -> bool:
        return any(len(each.treated) and len(each.controls) for each in self.problem.strata)

    def _is_decided(self) -> bool:
        """Whether a covariate restates the treatment, which borrowed controls would only hide."""
        study = self.problem.study
        if self._has_mixed_stratum or study.spec.method.always_shares:
            return False
        chosen = study.covariates.informative(study.spec.covariates)
        return one_covariate_decides(study.covariates, chosen, study.treated)

    def _no_overlap(self) -> MatchingError:
        return MatchingError(
            "no_matches",
            "No unit could be matched: no stratum has both treated units and controls, so the "
            f"groups do not overlap. {self._predictors()}. Leave out whatever follows from the "
            "treatment or decides it.",
        )

    def _predictors(self) -> str:
        return f"The treatment is predicted most by {strongest_predictors(self.problem.study)}"

    def _nothing_matched(self) -> MatchingError:
        study, space = self.problem.study, self.problem.space
        strata = self.problem.strata
        treated = np.concatenate([stratum.treated for stratum in strata])
        controls = np.concatenate([stratum.controls for stratum in strata])
        could_meet = self._has_mixed_stratum or study.spec.shares_controls
        if not (len(treated) and len(controls) and could_meet):
            return self._no_overlap()
        if has_partner(space, treated, controls).any():
            cause = "every allowed pair spans two strata. Set `design.common_support` to `share`"
        else:
            cause = "the exact columns, hard limits or supplied pairs allow no pair. Loosen them"
            if np.isfinite(space.line_limit):
                cause += f". {self._predictors()}"
        return MatchingError("no_matches", f"No unit could be matched: {cause}.")
