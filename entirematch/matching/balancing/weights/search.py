"""From a study to whole weights that meet its target, for the least bias or the most precision."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import logit

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.thresholds import AUTO_PRICE
from entirematch.matching.balancing.program import Builder
from entirematch.matching.balancing.target import aimed_at, is_within, weighted_differences
from entirematch.matching.balancing.weights.continuous import ContinuousWeights, WeightProgram
from entirematch.matching.balancing.weights.rounding import whole_weights
from entirematch.matching.balancing.weights.shapes import sampling_applied, shape_terms
from entirematch.matching.balancing.weights.terms import Term, Terms
from entirematch.matching.units import EncodedStudy

# Left inside each limit for rounding, in standard deviations of one unit.
_ROOM = 0.1
_ROUNDINGS = 6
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
_FEW = 12.0  # controls: a starting match that is worth fewer sets no standard of precision
_EASED_PRICE = AUTO_PRICE / 2  # a target that is missed anyway is worth less
_FIRM = 16.0  # times the means' penalty: where an own target is eased, the most that is tried
_FINE = 0.4  # in halvings: how near the highest penalty that can be afforded is found


class Weights(NamedTuple):
    """Rounded weights for all units. A treated unit has 1, or 0 if it was dropped."""

    by_unit: Floats
    most_precise: Floats  # those that meet the target and do no more
    fewest_dropped: int  # proved, beyond those that the match without a target drops


class _Precise(NamedTuple):
    """The most even weights that meet a target, before and after rounding."""

    linearized: EncodedStudy  # with any own target as it was eased
    continuous: ContinuousWeights
    whole: Floats
    is_spent: bool  # the target was eased for precision's sake, so none is left for shapes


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
        start_sizes = self._sizes(start[self._controls] / study.sampling[self._controls])
        even_sizes = self._sizes(np.ones(len(self._controls)))
        # What the design's own aims cost is measured from these.
        self._usual_sizes = np.maximum(start_sizes, np.minimum(even_sizes, _FEW))

    def meeting_target(self, linearized: EncodedStudy, may_drop: bool) -> Weights | None:
        """Weights that meet what the spec states of the linearized target, or None if none were
        found. The rest is met as nearly as can be afforded, and nobody is dropped for it."""
        stated = linearized.stated_targets
        is_stated = np.isfinite(stated)
        if np.isinf(weighted_differences(linearized, self._offered.astype(float))[is_stated]).any():
            return None
        kept = self._offered & linearized.treated
        if not (self._has_places(kept) or is_stated.any()):
            kept = self._at_first
        precise = self._most_precise(linearized, kept) if self._has_places(kept) else None
        fewest = 0
        if precise is None and may_drop:
            precise, fewest = self._dropping(linearized, kept)
        if precise is None:
            return None
        seeks_shapes = self._study.spec.removes_bias and not precise.is_spent
        least_biased = self._least_biased(precise) if seeks_shapes else None
        chosen = precise.whole if least_biased is None else least_biased
        return Weights(chosen, precise.whole, fewest)

    def closest(self, linearized: EncodedStudy) -> Weights:
        """Weights that drop nobody further and miss the targets by least in all."""
        eased, _ = self._eased(linearized, self._at_first)
        terms = self._terms(self._means(eased))
        program = self._program(terms, self._at_first, scale=0.0, room=0.0)
        program = replace(program, barrier=_LOW_BARRIER)
        weights = self._whole(terms, self._at_first, program, program.solve())
        return Weights(weights, weights, 0)

    def _most_precise(self, linearized: EncodedStudy, kept: Mask) -> _Precise | None:
        terms = self._terms(self._means(linearized))
        program = self._program(terms, kept, 0.0, _ROOM)
        continuous = program.solve()
        least_sizes = self._affordable(self._usual_sizes, kept)
        is_dear = (self._sizes(continuous.weights) < least_sizes).any()
        is_spent = False
        if is_dear or _is_out_of_reach(terms, kept, program, continuous):
            eased, is_spent = self._eased(linearized, kept)
            if eased is not linearized:
                linearized = eased
                terms = self._terms(self._means(linearized))
                program = self._program(terms, kept, 0.0, _ROOM)
                continuous = program.solve()
        least_sizes = np.minimum(
            least_sizes, self._affordable(self._sizes(continuous.weights), kept)
        )
        within_stated = None
        for weights in self._roundings(terms, kept, program, continuous):
            if within_stated and (self._sizes(weights[self._controls]) < least_sizes).any():
                break
            found = _Precise(linearized, continuous, weights, is_spent)
            if is_within(linearized, weights, linearized.targets):
                return found
            if not within_stated and is_within(linearized, weights, linearized.stated_targets):
                within_stated = found
        return within_stated

    def _eased(self, linearized: EncodedStudy, kept: Mask) -> tuple[EncodedStudy, bool]:
        """The study with each own target widened, and whether precision called for that.

        It is widened to the difference that is left when the means have only penalties, and those
        are as high as can be afforded.
        """
        stated = linearized.stated_targets
        if np.array_equal(stated, linearized.targets):
            return linearized, False
        terms = self._terms(self._means(linearized, stated))
        program = replace(self._program(terms, kept, 0.0, _ROOM), barrier=_LOW_BARRIER)
        loosest = program.solve()
        # What the spec's own demands cost is not charged to the design.
        sizes = np.minimum(self._usual_sizes, self._sizes(loosest.weights))
        halvings = math.log2(_FIRM * kept.sum() / _NO_PENALTY)
        least_sizes = self._affordable(sizes, kept, _EASED_PRICE)
        found = self._highest_scale(terms, kept, program, least_sizes, _FIRM, halvings)
        scale, continuous = found or (0.0, loosest)
        weights = kept.astype(float)
        weights[self._controls] = continuous.weights
        reached = np.round(weighted_differences(linearized, weights) + 2 * _ROOM / kept.sum(), 4)
        widened = np.maximum(linearized.targets, reached)
        targets = np.where(np.isfinite(stated), stated, widened)
        return replace(linearized, targets=targets), scale < _FIRM

    def _dropping(self, linearized: EncodedStudy, offered: Mask) -> tuple[_Precise | None, int]:
        """Weights for the most treated units found, and a lower bound on those that must go."""
        terms = self._terms(self._means(linearized, linearized.stated_targets))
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
            is_worth_trying = self._has_places(kept) and not np.array_equal(kept, offered)
            if is_worth_trying and (precise := self._most_precise(linearized, kept)):
                return precise, fewest or 0
        return None, fewest or 0

    def _least_biased(self, precise: _Precise) -> Floats | None:
        """Weights that balance shapes too, at the highest penalties that can be afforded."""
        linearized = precise.linearized
        kept = linearized.treated & (precise.whole > 0)
        sizes = self._sizes(precise.continuous.weights)
        least_sizes = np.maximum(_LEAST_SHARE * sizes, self._affordable(self._usual_sizes, kept))
        if (sizes < least_sizes).any():
            return None
        if self._shapes is None:
            self._shapes = self._find_shapes(linearized, kept, precise.continuous)
        terms = self._terms([*self._means(linearized), *self._shapes])
        if not (self._study.is_weighted or self._study.on_wwc_scale.any()):
            self._shapes = None  # no further round needs them, and they are large
        program = self._program(terms, kept, 0.0, _ROOM)
        found = self._highest_scale(terms, kept, program, least_sizes, 1.0, _HALVINGS)
        if found is None:
            return None
        scale, continuous = found
        program = replace(program, penalties=self._penalties(terms, kept, scale))
        # An own target that the most even weights miss by rounding is not held against these.
        reached = np.maximum(linearized.targets, weighted_differences(linearized, precise.whole))
        roundings = self._roundings(terms, kept, program, continuous)
        return next((each for each in roundings if is_within(linearized, each, reached)), None)

    def _highest_scale(
        self,
        terms: Terms,
        kept: Mask,
        program: WeightProgram,
        least_sizes: Floats,
        most: float,
        halvings: float,
    ) -> tuple[float, ContinuousWeights] | None:
        """The highest scale of the penalties that keeps the controls' weighted sizes to these, with
        its solution. None if so many halvings of `most` are not enough."""
        found = None
        continuous = None
        too_few, enough, tried = 0.0, halvings, 0.0
        while enough - too_few > _FINE:
            self._on_step()
            scale = most * 0.5**tried
            penalties = self._penalties(terms, kept, scale)
            continuous = replace(program, penalties=penalties).solve(continuous)
            if (self._sizes(continuous.weights) < least_sizes).any():
                too_few = tried
            else:
                enough = tried
                found = scale, continuous
            tried = (too_few + enough) / 2
        return found

    def _find_shapes(
        self, linearized: EncodedStudy, kept: Mask, start: ContinuousWeights
    ) -> list[Term]:
        of_means = self._terms(self._means(linearized))
        continuous = self._program(of_means, kept, 0.1, _ROOM).solve(start)
        weights = kept.astype(float)
        # Every control keeps a little weight, so that the rules see those that means leave out.
        weights[self._controls] = 0.9 * continuous.weights + 0.1 * continuous.weights.mean()
        return shape_terms(self._study, np.round(weights, 7), self._sampling)

    def _roundings(
        self, terms: Terms, kept: Mask, program: WeightProgram, continuous: ContinuousWeights
    ) -> Iterator[Floats]:
        """Whole weights, each with more room inside the limits that the last ones passed."""
        limits = terms.limits * kept.sum()
        for attempt in range(_ROUNDINGS):
            self._on_step()
            if attempt:
                continuous = program.solve(continuous)
            if _is_out_of_reach(terms, kept, program, continuous):
                return
            weights = self._whole(terms, kept, program, continuous)
            yield weights
            # A rare level may need much room, since a few controls must move by whole steps.
            excess = np.abs(program.imbalance(weights[self._controls])) - _HELD_BACK * limits
            tighter = program.allowances - np.maximum(excess, 0) * 2.0 ** (attempt + 1)
            program = replace(program, allowances=np.maximum(tighter, 0))

    def _whole(
        self, terms: Terms, kept: Mask, program: WeightProgram, continuous: ContinuousWeights
    ) -> Floats:
        limits = _HELD_BACK * terms.limits * kept.sum()
        weights = kept.astype(float)
        weights[self._controls] = whole_weights(program, continuous, self._most_controls, limits)
        return weights

    def _means(self, linearized: EncodedStudy, limits: Floats | None = None) -> list[Term]:
        """A term for each covariate with a target, which is its limit unless others are given."""
        limits = linearized.targets if limits is None else limits
        matched_on = linearized.matched_on
        terms = [
            Term.of(
                linearized.covariates.values[:, k] / linearized.spread[k],
                _MEAN_PENALTY if matched_on[k] else 0.0,
                limit=limits[k],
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

    def _sizes(self, weights: Floats, units: Ints | None = None) -> Floats:
        """The weighted size of the controls, or of these units, once they are in sets: in units,
        then in any clusters."""
        units = self._controls if units is None else units
        sampling = self._sampling[units]
        weights = weights * sampling
        squares = [weights @ np.maximum(weights, sampling / self._most_controls)]
        if (clusters := self._study.clusters) is not None:
            by_cluster = np.bincount(clusters[units], weights).astype(float)
            squares.append(by_cluster @ by_cluster)
        return np.asarray(weights.sum() ** 2 / np.array(squares))

    def _affordable(self, sizes: Floats, kept: Mask, price: float = AUTO_PRICE) -> Floats:
        """The controls' sizes at which a standard error is this share above that at these."""
        of_treated = 1 / self._sizes(np.ones(kept.sum()), np.flatnonzero(kept))
        return 1 / ((1 + price) ** 2 * (of_treated + 1 / sizes) - of_treated)


def _is_out_of_reach(
    terms: Terms, kept: Mask, program: WeightProgram, continuous: ContinuousWeights
) -> bool:
    limits = terms.limits * kept.sum()
    return bool((np.abs(program.imbalance(continuous.weights)) > limits + _ROOM / 2).any())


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
