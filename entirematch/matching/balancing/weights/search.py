"""From a study to whole weights that meet its target, for the least bias or the most precision."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logit

from entirematch.arrays import Floats, Ints, Mask
from entirematch.matching.balancing.program import Builder
from entirematch.matching.balancing.target import aimed_at, weighted_differences
from entirematch.matching.balancing.weights.continuous import ContinuousWeights, WeightProgram
from entirematch.matching.balancing.weights.rounding import whole_weights
from entirematch.matching.balancing.weights.shapes import sampling_applied, shape_terms
from entirematch.matching.balancing.weights.terms import Term, Terms
from entirematch.matching.units import EncodedStudy

# Left inside each limit for rounding, in standard deviations of one unit.
_ROOM = 0.1
_ROUNDINGS = 6  # each with more room inside the limits that the last one passed
_ROOMS_FOR_DROPPING = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_LOW_BARRIER = 10.0  # where the target is out of reach: a higher one would only upset the steps
_HELD_BACK = 0.998  # of each limit, for what the terms lost to their 16 bits
_MEAN_PENALTY = 1.0  # leaves about one unit's worth of imbalance, whatever the study's size
_TOTAL_PENALTY = 100.0  # on the total sampling weight: while that holds, the target is linear
# These two are divided by the number of treated, so that their pull is the same at any size.
_NO_PENALTY = 1e-3  # too low to move a weight
_LEAST_SCORE_PENALTY = 0.3  # keeps sets closer, for about a hundredth of the precision
# Removing bias may cost the controls' weighted size down to this share of the most precise match's.
_LEAST_SHARE = 0.54
_HALVINGS = 12  # of the penalties, at most, to keep to that share
_BISECTIONS = 5


class Weights(NamedTuple):
    """Rounded weights for all units. A treated unit has 1, or 0 if it was dropped."""

    by_unit: Floats
    most_precise: Floats  # those that meet the target and do no more
    fewest_dropped: int  # proved, beyond those that the match without a target drops


class Search:
    """Searches for weights that meet the target. Arrays in and out are by unit of the study."""

    def __init__(
        self,
        study: EncodedStudy,
        score: Floats,
        block: Ints,
        offered: Mask,
        start: Floats,
        on_step: Callable[[], None],
    ) -> None:
        """`start` has the weights of the match without a target, with any sampling weights."""
        self._study = study
        self._score = score
        self._block = block
        self._offered = offered
        self._at_first = study.treated & (start > 0)
        self._controls_share = start[~study.treated].sum() / start[study.treated].sum()
        self._on_step = on_step
        self._controls = np.flatnonzero(offered & ~study.treated)
        self._most_served = study.spec.design.max_treated or int(study.treated.sum())
        self._most_controls = study.spec.design.most_controls
        # In single precision, so that the weights' own units leave no trace.
        self._sampling = study.relative_sampling.astype(np.float32).astype(np.float64)
        self._shapes: list[Term] | None = None

    def meeting_target(self, linearized: EncodedStudy, may_drop: bool) -> Weights | None:
        """Weights that meet the linearized target, or None if none were found."""
        aimed = np.isfinite(linearized.targets)
        if np.isinf(weighted_differences(linearized, self._offered.astype(float))[aimed]).any():
            return None
        terms = self._terms(self._means(linearized))
        kept = self._offered & linearized.treated
        precise = self._most_precise(linearized, terms, kept) if self._has_places(kept) else None
        fewest = 0
        if precise is None and may_drop:
            precise, fewest = self._dropping(linearized, terms, kept)
        if precise is None:
            return None
        if not self._study.spec.removes_bias:
            return Weights(precise, precise, fewest)
        kept = linearized.treated & (precise > 0)
        unpenalized = self._program(terms, kept, 0.0, _ROOM).solve()
        if self._shapes is None:
            self._shapes = self._find_shapes(terms, kept, unpenalized)
        del terms  # those with shapes take their place, at the job's peak of memory
        least_biased = self._least_biased(linearized, kept, _LEAST_SHARE * self._sizes(unpenalized))
        return Weights(precise if least_biased is None else least_biased, precise, fewest)

    def closest(self, linearized: EncodedStudy) -> Weights:
        """Weights that drop nobody further and miss the targets by least in all."""
        terms = self._terms(self._means(linearized))
        program = self._program(terms, self._at_first, scale=0.0, room=0.0)
        program = replace(program, barrier=_LOW_BARRIER)
        weights = self._whole(terms, self._at_first, program, program.solve())
        return Weights(weights, weights, 0)

    def _most_precise(self, linearized: EncodedStudy, terms: Terms, kept: Mask) -> Floats | None:
        return self._rounded_within_target(linearized, terms, kept, 0.0, None)

    def _dropping(
        self, linearized: EncodedStudy, terms: Terms, offered: Mask
    ) -> tuple[Floats | None, int]:
        """Weights for the most treated units found, and a lower bound on those that must go."""
        fewest = None
        for room in _ROOMS_FOR_DROPPING:
            kept = offered.copy()
            while kept.any():
                self._on_step()
                units = kept | (self._offered & ~linearized.treated)
                shares = _shares_kept(
                    terms, linearized.treated, units, self._block, self._most_served, room
                )
                if shares is None:
                    break
                if fewest is None:
                    fewest = max(math.ceil(self._at_first.sum() - shares.sum() - 0.05), 0)
                short = kept.sum() - shares.sum()
                if short < 1e-3:
                    break
                # Those that the program lets go wholly, or else those that it holds least.
                shares = np.round(shares[kept], 4)
                leaving = max(int((shares < 0.01).sum()), int(short / 2), 1)
                kept[np.flatnonzero(kept)[np.argsort(shares, kind="stable")[:leaving]]] = False
            if not kept.any():
                break
            if self._has_places(kept) and not np.array_equal(kept, offered):
                weights = self._most_precise(linearized, terms, kept)
                if weights is not None:
                    return weights, fewest or 0
        return None, fewest or 0

    def _least_biased(
        self, linearized: EncodedStudy, kept: Mask, least_sizes: Floats
    ) -> Floats | None:
        """At the highest penalties that keep the controls' weighted sizes to these."""
        assert self._shapes is not None
        terms = self._terms([*self._means(linearized), *self._shapes])
        if linearized is self._study:
            self._shapes = None  # no further round needs them, and they are large
        program = self._program(terms, kept, 1.0, _ROOM)
        continuous = program.solve()
        scale = 1.0
        if (self._sizes(continuous) < least_sizes).any():
            too_few = 0.0
            enough = float(_HALVINGS)
            for _ in range(_BISECTIONS):
                self._on_step()
                halvings = (too_few + enough) / 2
                penalties = self._penalties(terms, kept, 0.5**halvings)
                continuous = replace(program, penalties=penalties).solve(continuous)
                if (self._sizes(continuous) < least_sizes).any():
                    too_few = halvings
                else:
                    enough = halvings
            if enough == _HALVINGS:
                return None
            scale = 0.5**enough
        del program  # it holds a copy of the terms
        return self._rounded_within_target(linearized, terms, kept, scale, continuous)

    def _find_shapes(self, of_means: Terms, kept: Mask, start: ContinuousWeights) -> list[Term]:
        continuous = self._program(of_means, kept, 0.1, _ROOM).solve(start)
        weights = kept.astype(float)
        # Every control keeps a little weight, so that the rules see those that means leave out.
        weights[self._controls] = 0.9 * continuous.weights + 0.1 * continuous.weights.mean()
        return shape_terms(self._study, np.round(weights, 7), self._sampling)

    def _rounded_within_target(
        self,
        linearized: EncodedStudy,
        terms: Terms,
        kept: Mask,
        scale: float,
        continuous: ContinuousWeights | None,
    ) -> Floats | None:
        program = self._program(terms, kept, scale, _ROOM)
        limits = terms.limits * kept.sum()
        for attempt in range(_ROUNDINGS):
            self._on_step()
            continuous = program.solve(continuous)
            if (np.abs(program.imbalance(continuous.weights)) > limits + _ROOM / 2).any():
                return None
            weights = self._whole(terms, kept, program, continuous)
            if (weighted_differences(linearized, weights) <= linearized.targets).all():
                return weights
            # A rare level may need much room, since a few controls must move by whole steps.
            excess = np.abs(program.imbalance(weights[self._controls])) - _HELD_BACK * limits
            tighter = program.allowances - np.maximum(excess, 0) * 2.0 ** (attempt + 1)
            program = replace(program, allowances=np.maximum(tighter, 0))
        return None

    def _whole(
        self, terms: Terms, kept: Mask, program: WeightProgram, continuous: ContinuousWeights
    ) -> Floats:
        limits = _HELD_BACK * terms.limits * kept.sum()
        weights = kept.astype(float)
        weights[self._controls] = whole_weights(program, continuous, self._most_controls, limits)
        return weights

    def _means(self, linearized: EncodedStudy) -> list[Term]:
        matched_on = linearized.matched_on
        terms = [
            Term.of(
                linearized.covariates.values[:, k] / linearized.spread[k],
                _MEAN_PENALTY if matched_on[k] else 0.0,
                limit=linearized.targets[k],
            )
            for k in aimed_at(linearized, linearized.targets)
        ]
        if self._study.is_weighted:
            # The controls keep their total, or those of small sampling weight would look precise.
            totals = self._sampling * np.where(linearized.treated, self._controls_share, 1.0)
            terms.append(Term.of(totals, 0.0, least_penalty=_TOTAL_PENALTY))
        least_penalty = _LEAST_SCORE_PENALTY / self._at_first.sum()
        for score in (self._score, logit(np.clip(self._score, 1e-4, 1 - 1e-4))):
            if score.std() > 1e-9:
                values = sampling_applied(score / score.std(), self._study, self._sampling)
                terms.append(Term.of(values, _MEAN_PENALTY, least_penalty))
        return terms

    def _terms(self, terms: list[Term]) -> Terms:
        return Terms.of(terms, self._study.layers, len(self._block))

    def _program(self, terms: Terms, kept: Mask, scale: float, room: float) -> WeightProgram:
        limits = terms.limits * kept.sum()
        blocks, block = np.unique(self._block[self._controls], return_inverse=True)
        return WeightProgram(
            controls=terms.of_units(self._controls),
            variances=self._sampling[self._controls] ** 2,
            block=block,
            most=self._most_served,
            wanted=terms.totals(kept.astype(float)),
            treated_in=np.bincount(self._block, kept)[blocks].astype(float),
            penalties=self._penalties(terms, kept, scale),
            allowances=np.maximum(limits - room, limits / 2),
        )

    def _penalties(self, terms: Terms, kept: Mask, scale: float) -> Floats:
        penalties = np.maximum(scale * terms.penalties, terms.least_penalties)
        return np.maximum(penalties, _NO_PENALTY / kept.sum())

    def _has_places(self, kept: Mask) -> bool:
        places = np.bincount(self._block, self._offered & ~self._study.treated) * self._most_served
        return bool((np.bincount(self._block, kept) <= places).all())

    def _sizes(self, continuous: ContinuousWeights) -> Floats:
        """The controls' weighted size once they are in sets: in units, then in any clusters."""
        sampling = self._sampling[self._controls]
        weights = continuous.weights * sampling
        squares = [weights @ np.maximum(weights, sampling / self._most_controls)]
        if (clusters := self._study.likely_clusters) is not None:
            by_cluster = np.bincount(clusters[self._controls], weights).astype(float)
            squares.append(by_cluster @ by_cluster)
        return np.asarray(weights.sum() ** 2 / np.array(squares))


def _shares_kept(
    terms: Terms, treated: Mask, offered: Mask, block: Ints, most_served: int, room: float
) -> Floats | None:
    """By unit: the share kept of each treated one, in a linear program that keeps the most. `room`
    is left inside each limit. None if the program could not be solved."""
    units = np.flatnonzero(offered)
    is_treated = treated[units]
    sign = np.where(is_treated, 1.0, -1.0)
    limited = np.flatnonzero(np.isfinite(terms.limits))
    entries = sparse.coo_array(terms.counts[np.ix_(units, limited)])
    values = entries.data * terms.steps[limited][entries.col]
    bound = 2.0 * len(units) * np.abs(values).max(initial=1.0)

    build = Builder()
    weights = build.columns(len(units), np.where(is_treated, 1, most_served))
    kept = build.columns(1, len(units))
    differences = build.columns(len(limited), bound, -bound)
    build.put(build.rows(block.max() + 1)[block[units]], weights, sign)
    total = build.rows(1)
    build.put(total, weights, is_treated * 1.0)
    build.put(total, kept, -1.0)
    totals = build.rows(len(limited))
    build.put(totals[entries.col], entries.row, values * sign[entries.row])
    build.put(totals, differences, -1.0)
    for side in (1.0, -1.0):
        within = build.rows(len(limited), -np.inf, 0.0)
        build.put(within, differences, side)
        # Taken from the limit in proportion, so that keeping nobody stays possible.
        spare = np.minimum(room / is_treated.sum(), terms.limits[limited] / 2)
        build.put(within, kept, spare - terms.limits[limited])
    program, _ = build.finish(len(units))

    objective = np.zeros(len(program.most))
    objective[kept] = -1.0
    solved = program.least_squares(objective, 0 * objective)
    if solved is None:
        # The simplex method is far slower, but is not thrown by many equally good answers.
        relaxed = program.relax(objective, 0 * objective, np.ones(len(objective), dtype=bool))
        if relaxed is None:
            return None
        solved = relaxed.values
    return np.bincount(units, solved[weights] * is_treated, len(treated)).astype(float)
