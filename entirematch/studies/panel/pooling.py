"""The average of estimates over cohorts and periods, weighted by their treated, with its error.

Influence is summed by unit or cluster over all of them, so a unit that serves several cohorts or
periods counts once. A cohort with enough treated is centred on its own estimate. A smaller one
would show too little spread around its own, or none, so it is centred on the pooled estimate.
"""

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.estimation.fits import Fit, Influence
from entirematch.matching.diagnostics.power import FEWEST_DEGREES, degrees_of_freedom
from entirematch.studies.panel.cohort_period import Contrast, inflation

_ENOUGH_TO_CENTRE = 10  # treated units or clusters, counted by their weights


class PooledEstimate:
    """A running weighted average of contrasts, with each unit's or cluster's influence on it."""

    def __init__(self, groups: Ints, centres_cohorts: bool) -> None:
        """`groups` numbers the units or clusters from 0, and is shared by all that are compared."""
        self._groups = groups
        self._centres_cohorts = centres_cohorts
        self.weight = 0.0
        self._estimate = 0.0
        self._imbalance = 0.0
        self._treated_coefficients = np.zeros(len(groups))
        self._control_coefficients = np.zeros(len(groups))
        self._centred_by_cohort = np.zeros(len(groups))  # influence that is centred and inflated
        self._uninflated_controls = np.zeros(len(groups))
        # Of the treated who are to be centred on the pooled estimate.
        self._uncentred = np.zeros(len(groups))
        self._uncentred_coefficients = np.zeros(len(groups))
        self._treated_total = 0.0

    def add(self, contrast: Contrast) -> None:
        self.weight += contrast.weight
        self._estimate += contrast.weight * contrast.estimate
        self._imbalance += contrast.weight * contrast.imbalance
        coefficients = contrast.weight * contrast.coefficients
        influence = coefficients * contrast.residuals

        def summed(values: Floats, members: np.ndarray) -> Floats:
            totals = np.bincount(contrast.groups[members], values[members], len(self._groups))
            return totals.astype(np.float64, copy=False)

        treated = contrast.treated
        self._control_coefficients += summed(coefficients, ~treated)
        self._uninflated_controls += summed(influence, ~treated)
        self._centred_by_cohort += summed(influence * contrast.inflation, ~treated)
        own_coefficients = summed(coefficients, treated)
        own = summed(influence, treated)
        self._treated_coefficients += own_coefficients
        self._treated_total += own.sum()
        if self._centres_cohorts and _effective_count(own_coefficients) >= _ENOUGH_TO_CENTRE:
            centred = own - own_coefficients * own.sum() / contrast.weight
            self._centred_by_cohort += centred * _mean_inflation(own_coefficients)
        else:
            self._uncentred += own
            self._uncentred_coefficients += own_coefficients

    def fit(self) -> Fit:
        """The average so far, with leverage-corrected influence and Satterthwaite's df."""
        inflated = self._centred() * _mean_inflation(self._treated_coefficients)
        influence = self._centred_by_cohort + inflated
        arms = [self._treated_coefficients**2, self._control_coefficients**2]
        df = degrees_of_freedom(arms)
        return Fit(
            self._estimate / self.weight,
            (Influence(self._groups, influence / self.weight, self._groups),),
            round(df, 6) if df >= FEWEST_DEGREES else None,
            self._imbalance / self.weight,
        )

    def uninflated_error(self) -> float:
        """Callaway and Sant'Anna's standard error. It holds only if no cohort is centred."""
        return float(np.linalg.norm(self._uninflated_controls + self._centred()) / self.weight)

    def _centred(self) -> Floats:
        return self._uncentred - self._uncentred_coefficients * self._treated_total / self.weight


def _effective_count(coefficients: Floats) -> float:
    return float(coefficients.sum() ** 2 / (coefficients @ coefficients))


def _mean_inflation(coefficients: Floats) -> Floats:
    """The leverage correction for residuals around the groups' weighted mean."""
    present = np.flatnonzero(coefficients)
    factors = np.ones(len(coefficients))
    shares = coefficients[present] / coefficients.sum()
    factors[present] = inflation(np.ones((len(present), 1)), shares, present)
    return factors
