"""One cohort in one period: its members' changes from the base period, and how to weigh them.

Every estimator is a sum of the changes times loads, which add up to 1 over the treated and to -1
over the controls. Errors come from the residuals of a weighted regression of the controls' changes
on the covariates, summed by unit or cluster, and enlarged by what the fit took out of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from entirematch.arrays import Floats, Ints, Mask

_COLLINEAR = 1e-10
_UNMATCHED_SAY = 0.1  # in the regression, beside a matched control's mean weight of 1
_MATCHED_A_TERM = 5  # with fewer, all the eligible controls have an equal say
_CONTROLS_A_TERM = 2  # with fewer, there is no regression
_MATCHED_A_TERM_FOR_SQUARES = 20
_LEAST_LEFT = 0.05  # of a group's residual variance, so that no enlargement is without bound


@dataclass(frozen=True)
class Contrast:
    """An estimate from one cell. The arrays run over its members."""

    estimate: float
    weight: float  # of its treated, beside those of other cells
    treated: Mask
    groups: Ints
    loads: Floats
    # For a control, its residual. For a treated unit, how far it lies above what they predict.
    residuals: Floats
    enlargement: Floats  # of the controls' residuals
    imbalance: float = 0.0  # what the covariates that still differ add to the estimate


@dataclass(frozen=True)
class Cell:
    """Of the members who have the outcome in both periods."""

    change: Floats
    treated: Mask
    groups: Ints
    sampling: Floats
    matching: Floats  # times the sampling weight; 0 if unmatched
    covariates: Floats
    adjusters: Floats

    def unmatched(self) -> Contrast | None:
        loads = self._loads(self.sampling)
        if loads is None:
            return None
        say = np.maximum(-loads, 0.0)
        return self._contrast(loads, self.sampling, np.ones((len(say), 1)), say)

    def matched(self) -> Contrast | None:
        corrected = self._corrected
        loads = self._loads(self.matching)
        if corrected is None or loads is None:
            return None
        return self._like(corrected, loads, is_biased=True)

    def adjusted(self) -> Contrast | None:
        """As `matched` where the cohort is too small for its regression."""
        corrected = self._corrected
        if corrected is None or not self.adjusters.shape[1]:
            return None
        shares = self.matching / self.matching.sum()
        terms = _orthonormal(self.adjusters, shares)
        left = self.treated - terms @ (shares * self.treated @ terms)
        too_few = np.count_nonzero(shares) < _CONTROLS_A_TERM * (terms.shape[1] + 1)
        if too_few or shares @ left**2 < _COLLINEAR:
            return self.matched()
        return self._like(corrected, shares * left / (shares @ left**2), is_biased=False)

    def corrected(self) -> Contrast | None:
        return self._corrected

    @cached_property
    def _corrected(self) -> Contrast | None:
        loads = self._loads(self.matching)
        if loads is None:
            return None
        terms, say = self._model(np.maximum(-loads, 0.0))
        return self._contrast(loads, self.matching, terms, say)

    def _loads(self, weights: Floats) -> Floats | None:
        of_controls, of_treated = np.bincount(self.treated, weights, 2)
        if not (of_treated > 0 and of_controls > 0):
            return None
        return weights * np.where(self.treated, 1 / of_treated, -1 / of_controls)

    def _model(self, shares: Floats) -> tuple[Floats, Floats]:
        """The regression's terms, and each member's say in it. `shares` are the controls'."""
        matched = 1 / (shares @ shares)
        eligible = self.sampling * ~self.treated
        count = np.count_nonzero(eligible)
        eligible = eligible / eligible.sum()
        # The unmatched never outweigh the matched, near whom the model must hold.
        say = shares + min(_UNMATCHED_SAY * count / np.count_nonzero(shares), 1.0) * eligible
        say /= say.sum()
        terms = _orthonormal(self.covariates, say)
        if matched < _MATCHED_A_TERM * terms.shape[1]:
            terms = _orthonormal(self.covariates, eligible)
            if count >= _CONTROLS_A_TERM * (terms.shape[1] + 1):
                return terms, eligible
            return terms[:, :1], shares
        if matched < _MATCHED_A_TERM_FOR_SQUARES * 2 * terms.shape[1]:
            return terms, say
        centred = self.covariates - say @ self.covariates
        return _orthonormal(np.hstack([centred, centred**2]), say), say

    def _contrast(self, loads: Floats, weights: Floats, terms: Floats, say: Floats) -> Contrast:
        """Less what the regression says of the terms in which the arms still differ."""
        change = self.change - self.change[0]  # so that a constant gives exactly 0
        residuals = change - terms @ (say * change @ terms)
        residuals[self.treated] += loads[~self.treated] @ residuals[~self.treated]
        loads = loads - say * (terms @ (loads @ terms))
        estimate = float(loads @ change)
        # A change between two periods that were both matched on leaves only rounding noise.
        if np.abs(residuals).max() < _COLLINEAR * np.abs(change).max():
            estimate = 0.0
            residuals[:] = 0.0
        return Contrast(
            estimate=estimate,
            weight=float(weights @ self.treated),
            treated=self.treated,
            groups=self.groups,
            loads=loads,
            residuals=residuals,
            enlargement=enlargement(terms, say, self.groups),
        )

    def _like(self, corrected: Contrast, loads: Floats, is_biased: bool) -> Contrast:
        estimate = float(loads @ (self.change - self.change[0]))
        imbalance = estimate - corrected.estimate if is_biased else 0.0
        return replace(corrected, estimate=estimate, loads=loads, imbalance=imbalance)


# Each gives None where it does not apply.
CONTRAST_BY_ESTIMATOR: dict[str, Callable[[Cell], Contrast | None]] = {
    "effect": Cell.matched,
    "adjusted": Cell.adjusted,
    "corrected": Cell.corrected,
    "unmatched": Cell.unmatched,
}


def enlargement(terms: Floats, say: Floats, groups: Ints) -> Floats:
    """By member: one over the root of the share of its group's variance that the fit leaves.

    That share is 1 - h if the groups' variances fall as their say rises, and 1 - 2h + sum h^2 if
    they are equal, for leverages h. Either may hold, so the smaller is taken.
    """
    group = np.unique(groups, return_inverse=True)[1]
    totals = np.bincount(group, say)
    sums = np.column_stack([np.bincount(group, say * term) for term in terms.T])
    means = sums / np.where(totals > 0, totals, 1.0)[:, None]
    leverage = np.einsum("ij,ij->i", means, sums)
    from_all = np.einsum("ij,ij->i", means @ (sums.T @ sums), means)
    left = np.minimum(1 - leverage, 1 - 2 * leverage + from_all)
    return np.asarray(np.maximum(left, _LEAST_LEFT)[group] ** -0.5)


def _orthonormal(values: Floats, shares: Floats) -> Floats:
    """An intercept, and then what the values add to it, among the members with a share."""
    # Measured from one of those, a column that is constant among them cancels exactly.
    centred = values - values[shares.argmax()]
    centred = centred - shares @ centred
    gram = centred.T * shares @ centred
    scale = np.sqrt(np.diag(gram))
    scale[scale == 0] = 1
    variances, directions = np.linalg.eigh(gram / np.outer(scale, scale))
    kept = variances > _COLLINEAR
    rotation = directions[:, kept] / np.sqrt(variances[kept]) / scale[:, None]
    return np.column_stack([np.ones(len(values)), centred @ rotation])
