"""The match whose weights are chosen first, as the closest sets that carry them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, group_codes
from entirematch.contract.errors import MatchingError
from entirematch.contract.thresholds import AUTO_PRICE
from entirematch.matching.balancing.selection.search import select_units
from entirematch.matching.balancing.target import (
    is_within,
    meets_stated,
    target_report,
    treated_kept,
)
from entirematch.matching.balancing.weights.search import Search, Weights
from entirematch.matching.networks.ratio import match_chosen, sizes_for_treated
from entirematch.matching.networks.sharing import USUAL_MOST_SERVED
from entirematch.matching.problem import Problem
from entirematch.matching.sets import Matched, MatchedSets, Weighting, weighted_size
from entirematch.matching.strata import StratumMatch, as_one_stratum
from entirematch.matching.units import EncodedStudy
from entirematch.solver.cores import Cores
from entirematch.solver.solve import Solver
from entirematch.solver.space import Space

_MOST_UNITS_TO_SEARCH = 300  # for the integer search, which is slow but suits very few units
_SCOPE = (
    "The bound covers every match in which each unit keeps its weight and the size of its set. "
    "Those were chosen for balance and precision, not for distance."
)


class ByWeights:
    """Chooses balancing weights and forms sets from them, or failing that selects units."""

    def __init__(
        self,
        problem: Problem,
        initial: list[StratumMatch],
        cores: Cores,
        on_progress: Callable[[float], None],
    ) -> None:
        """`initial` is the match by the entire number, with controls shared."""
        self._study = study = problem.study
        self._space = space = problem.space
        self._initial = initial
        self._cores = cores
        self._on_progress = on_progress
        self._whole = as_one_stratum(initial)
        start = MatchedSets.from_matches(initial, study)
        set_of = start.set_of
        at_first = study.treated & (set_of >= 0)
        offered = np.zeros(len(set_of), dtype=bool)
        offered[self._whole.stratum.treated] = True
        offered[self._whole.stratum.controls] = True
        self._block = space.block
        if space.bars_within_blocks:
            offered &= at_first | ~study.treated
            most_served = study.spec.design.max_treated or len(set_of)
            self._block = allowed_cells(space, study.treated, offered, set_of, most_served)
        offered &= np.isin(self._block, self._block[at_first])
        steps = count(1)
        self._search = Search(
            study,
            problem.score.values,
            self._block,
            offered,
            start.weights,
            on_step=lambda: on_progress(1 - 0.9 ** next(steps)),
        )

    def match(self, linearized: EncodedStudy) -> Matched:
        """`linearized` is the study with its target made linear. If that is missed, the closest."""
        if self._space.bars_within_blocks:
            return self._under_limits_on_pairs(linearized)
        if found := self._search.meeting_target(linearized, may_drop=True):
            return self._in_sets(linearized, found)
        if len(linearized.treated) <= _MOST_UNITS_TO_SEARCH:
            with suppress(MatchingError):
                return self._by_links(linearized, or_closest=False)
        return self._in_sets(linearized, self._search.closest(linearized))

    def _under_limits_on_pairs(self, linearized: EncodedStudy) -> Matched:
        """Blocks hold only some of the pairs allowed, so dropping for their sake comes last."""
        if self._space.listed is not None:
            return self._by_links(linearized, or_closest=True)
        found = self._search.meeting_target(linearized, may_drop=False)
        if found and is_within(linearized, found.by_unit, linearized.targets):
            return self._in_sets(linearized, found)
        by_links = self._by_links(linearized, or_closest=True)
        if by_links.target and by_links.target.met:
            return by_links
        if not found and meets_stated(by_links.target):
            return by_links
        if found := found or self._search.meeting_target(linearized, may_drop=True):
            return self._in_sets(linearized, found._replace(fewest_dropped=0))
        return by_links

    def _by_links(self, linearized: EncodedStudy, or_closest: bool) -> Matched:
        """Units selected for the whole target, or if that costs too much, for what is stated."""
        start = self._space, self._initial, self._cores, self._on_progress
        stated = replace(linearized, targets=linearized.stated_targets)
        if np.array_equal(stated.targets, linearized.targets):
            return select_units(linearized, *start, or_closest)
        plain = Matched.without_target(self._initial)
        if np.isfinite(stated.targets).any():
            plain = select_units(stated, *start, or_closest)
        matched = select_units(linearized, *start, or_closest=True)
        keeps_as_many = treated_kept(matched.matches) >= treated_kept(plain.matches)
        is_affordable = self._pairs(matched) * (1 + AUTO_PRICE) ** 2 >= self._pairs(plain)
        if keeps_as_many and is_affordable and meets_stated(matched.target):
            return matched
        fewest = plain.target.further_treated_dropped_lower_bound if plain.target else 0
        report = target_report(linearized, self._space, self._initial, plain.matches, fewest)
        return replace(plain, target=report)

    def _pairs(self, matched: Matched) -> float:
        weights = MatchedSets.from_matches(matched.matches, self._study).weights
        return weighted_size(weights, self._study.treated).pairs

    def _in_sets(self, linearized: EncodedStudy, found: Weights) -> Matched:
        weights = found.by_unit
        treated = linearized.treated
        size = np.round(1 / np.where(weights > 0, np.minimum(weights, 1), 1)).astype(np.int64)
        uses = np.ceil(weights).astype(np.int64)
        solver = Solver(self._cores)
        in_blocks = replace(self._space, block=self._block)
        size = sizes_for_treated(in_blocks, treated, size, uses, solver)
        ones, zeros, bound = match_chosen(self._space, treated, size, uses, solver)
        matches = [StratumMatch(self._whole.stratum, "matched", None, ones, zeros)]
        report = target_report(
            linearized, self._space, [self._whole], matches, found.fewest_dropped
        )
        most_precise = weighted_size(found.most_precise * self._study.sampling, treated)
        weighting = Weighting(found.by_unit is not found.most_precise, most_precise)
        return Matched([self._whole], matches, bound, _SCOPE, report, weighting)


def allowed_cells(
    space: Space, treated: Mask, offered: Mask, set_of: Ints, most_served: int
) -> Ints:
    """Each limit cuts its column into spans no wider than itself. Where that leaves treated units
    short of controls, their sets in a match that keeps the limits, `set_of`, are blocks instead."""
    limits = [
        (space.line, space.line_limit),
        *zip(space.limit_values, space.limit_widths, strict=True),
    ]
    cell = group_codes(len(treated), [space.block, *(_spans(*limit) for limit in limits)])
    matched = treated & (set_of >= 0)
    apart = np.zeros(len(treated), dtype=bool)
    while True:
        wanted = np.bincount(cell, matched & ~apart)
        places = np.bincount(cell, offered & ~treated & ~apart) * min(
            most_served, USUAL_MOST_SERVED
        )
        short = matched & ~apart & (wanted > places)[cell]
        if not short.any():
            return group_codes(len(cell), [np.where(apart, -1 - set_of, cell)])
        apart |= np.isin(set_of, set_of[short])


def _spans(values: Floats, width: float) -> Ints:
    distinct = np.unique(values)
    following = np.searchsorted(distinct, distinct + width, side="right").tolist()
    starts = [0]
    while following[starts[-1]] < len(distinct):
        starts.append(following[starts[-1]])
    return np.searchsorted(distinct[starts], values, side="right")
