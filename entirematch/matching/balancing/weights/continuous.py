"""The program's optimum among all weights, whether sets allow them or not.

It is solved in its dual, which has one multiplier for each term. A control's weight is the sum of
its terms times their multipliers, plus a shift for its block, cut off at 0. Newton's method needs
few steps, each one pass over the data. Every step's weights add up rightly in each block, so there
is an answer however early it stops.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import piqp
from scipy.linalg import cho_factor, cho_solve

from entirematch.arrays import Floats, Ints
from entirematch.matching.balancing.weights.terms import Terms

_STEPS = 80
_SETTLED = 1e-7  # the gain of a step, beside the objective
_CLEARLY_PAST = 0.05  # a limit, in standard deviations of one unit
_DAMPING = 1e-9  # beside the largest curvature, against rounding where terms are collinear


class ContinuousWeights(NamedTuple):
    """The controls' weights before rounding, with the dual variables that give them."""

    weights: Floats  # of the controls
    multipliers: Floats
    shifts: Floats  # by block
    objective: float  # of the dual, to be minimised


@dataclass(frozen=True)
class WeightProgram:
    """The quadratic program in the controls' weights, for one set of treated units."""

    controls: Terms
    variances: Floats  # by control: what its squared weight costs
    block: Ints
    most: float  # that one control may weigh
    wanted: Floats  # the treated's total of each term
    treated_in: Floats  # by block
    penalties: Floats
    allowances: Floats  # how far each total may be from the one wanted
    barrier: float = 1e5  # the penalty beyond an allowance: finite, so there is always an answer

    def solve(self, start: ContinuousWeights | None = None) -> ContinuousWeights:
        """Minimise the dual by Newton's method, from an earlier solution if one is given."""
        if start is None:
            at = self._at(np.zeros(len(self.penalties)), np.zeros(len(self.treated_in)))
        else:
            at = self._at(start.multipliers, start.shifts)
        regularization = 0.0
        for _ in range(_STEPS if len(self.penalties) else 0):
            better = self._along(at, self._newton_step(at, regularization))
            gain = at.objective - better.objective
            at = better
            if gain > _SETTLED * abs(at.objective):
                regularization /= 10
            elif regularization >= 1 or not self._is_stalled(at):
                break
            else:
                regularization = max(100 * regularization, 1e-4)
        return at

    def imbalance(self, weights: Floats) -> Floats:
        """By term, the treated's total less the controls' weighted total."""
        return self.wanted - self.controls.totals(weights)

    def _is_stalled(self, at: ContinuousWeights) -> bool:
        """At the optimum, a limit is passed only as far as its multiplier pays for."""
        excess = np.abs(self.imbalance(at.weights)) - self.allowances
        return bool((excess > 2 * np.abs(at.multipliers) / self.barrier + _CLEARLY_PAST).any())

    def _at(
        self, multipliers: Floats, shifts: Floats, scores: Floats | None = None
    ) -> ContinuousWeights:
        scores = self.controls.scores(multipliers) if scores is None else scores
        weights, shifts = self._filled(scores, shifts)
        # The imbalance at which each term's marginal penalty is its multiplier.
        size = np.abs(multipliers)
        inside = np.minimum(size / self.penalties, self.allowances)
        beyond = np.maximum(size - self.penalties * inside, 0.0)
        of_terms = size @ inside - self.penalties @ inside**2 / 2
        of_terms += np.sum(beyond**2 / (self.penalties + self.barrier)) / 2
        of_controls = weights @ (scores - self.variances * weights / 2)
        objective = of_controls + of_terms - multipliers @ self.wanted
        return ContinuousWeights(weights, multipliers, shifts, float(objective))

    def _filled(self, scores: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """Weights that add up rightly in each block, by Newton's method within a bracket."""
        blocks = len(self.treated_in)
        low = np.full(blocks, -scores.max())
        high = np.full(blocks, self.variances.max() * self.treated_in.max() - scores.min())
        for _ in range(200):
            weights = np.clip((scores + shifts[self.block]) / self.variances, 0.0, self.most)
            lacking = self.treated_in - np.bincount(self.block, weights, blocks)
            unsettled = np.abs(lacking) > 1e-11 * (1 + self.treated_in + np.abs(shifts))
            if not unsettled.any():
                break
            low = np.where(lacking > 0, shifts, low)
            high = np.where(lacking < 0, shifts, high)
            slope = np.bincount(self.block, self._slopes(weights), blocks)
            guess = shifts + lacking / np.maximum(slope, 1e-30)
            guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
            shifts = np.where(unsettled, guess, shifts)
        return weights, shifts

    def _slopes(self, weights: Floats) -> Floats:
        return np.asarray(((weights > 0) & (weights < self.most)) / self.variances)

    def _newton_step(self, at: ContinuousWeights, regularization: float) -> Floats:
        """To the optimum that there would be if the same controls kept some weight. Where those
        are too few to steer by, `regularization` counts the others in too."""
        slopes = np.maximum(self._slopes(at.weights), regularization / self.variances)
        curvature = self.controls.scatter(slopes, self.block)
        damping = _DAMPING * (1 + curvature.diagonal().max())
        curvature[np.diag_indices_from(curvature)] += damping
        unweighted = self.imbalance(at.weights) + curvature @ at.multipliers
        factor = cho_factor(curvature + np.diag(1 / self.penalties), check_finite=False)
        multipliers = cho_solve(factor, unweighted, check_finite=False)

        limited = np.flatnonzero(np.isfinite(self.allowances))
        penalties = self.penalties[limited]
        imbalance = multipliers[limited] / penalties
        if (np.abs(imbalance) > self.allowances[limited]).any():
            # How the multipliers, and so the imbalance, answer a push against each limit.
            pulled = cho_solve(factor, curvature[:, limited], check_finite=False)
            response = pulled[limited] / penalties[:, None]
            pushes = _limit_multipliers(response, imbalance, self.allowances[limited], self.barrier)
            multipliers -= pulled @ pushes
            multipliers[limited] += pushes
        return np.asarray(multipliers - at.multipliers)

    def _along(self, at: ContinuousWeights, step: Floats) -> ContinuousWeights:
        """The longest of ever shorter steps that gains, or else the point itself."""
        scores = self.controls.scores(at.multipliers)
        change = self.controls.scores(step)
        best = at
        for length in 0.5 ** np.arange(40):
            trial = self._at(at.multipliers + length * step, at.shifts, scores + length * change)
            if trial.objective < best.objective:
                best = trial
            elif best is not at:
                break
        return best


def _limit_multipliers(
    response: Floats, imbalance: Floats, allowances: Floats, barrier: float
) -> Floats:
    """The multipliers of the limits: those that bring each imbalance back within its allowance."""
    response = (response + response.T) / 2 + np.eye(len(response)) / barrier
    scale = np.sqrt(response.diagonal())
    response = response / np.outer(scale, scale)
    # Each push is an upward part less a downward one.
    squares = np.block([[response, -response], [-response, response]])
    linear = np.concatenate([allowances - imbalance, allowances + imbalance]) / np.tile(scale, 2)
    solver = piqp.DenseSolver()
    solver.setup(np.asfortranarray(squares), linear, x_l=np.zeros(len(linear)))
    solver.solve()
    # Even an unfinished answer is a direction, which the search along it then judges.
    upward, downward = np.split(np.nan_to_num(solver.result.x), 2)
    return np.asarray((upward - downward) / scale)
