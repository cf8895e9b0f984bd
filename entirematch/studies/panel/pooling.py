"""The mean of several cells' estimates, weighted by their treated, with its error.

Influence is summed by unit or cluster over all the cells, so a unit that serves several cohorts or
periods counts once. A cohort with enough treated is centred on its own estimate. A smaller one
would show too little spread around its own, or none, so it is centred on the pooled estimate.
"""

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.estimation.fits import Fit, Influence
from entirematch.matching.diagnostics.power import FEWEST_DEGREES, degrees_of_freedom
from entirematch.studies.panel.cells import Contrast, enlargement

_ENOUGH_TO_CENTRE = 10  # treated units or clusters, counted by their weights


class Pool:
    def __init__(self, groups: Ints, centres_cohorts: bool) -> None:
        """`groups` numbers the units or clusters from 0, and is shared by all that are compared."""
        self._groups = groups
        self._centres_cohorts = centres_cohorts
        self.weight = 0.0
        self._estimate = 0.0
        self._imbalance = 0.0
        self._treated_loads = np.zeros(len(groups))
        self._control_loads = np.zeros(len(groups))
        self._settled = np.zeros(len(groups))  # influence that is centred and enlarged
        self._plain_controls = np.zeros(len(groups))
        # Of the treated who wait for the pooled estimate.
        self._waiting = np.zeros(len(groups))
        self._waiting_loads = np.zeros(len(groups))
        self._gain = 0.0

    def add(self, cell: Contrast) -> None:
        self.weight += cell.weight
        self._estimate += cell.weight * cell.estimate
        self._imbalance += cell.weight * cell.imbalance
        loads = cell.weight * cell.loads
        influence = loads * cell.residuals

        def summed(values: Floats, members: np.ndarray) -> Floats:
            totals = np.bincount(cell.groups[members], values[members], len(self._groups))
            return totals.astype(np.float64, copy=False)

        treated = cell.treated
        self._control_loads += summed(loads, ~treated)
        self._plain_controls += summed(influence, ~treated)
        self._settled += summed(influence * cell.enlargement, ~treated)
        own_loads = summed(loads, treated)
        own = summed(influence, treated)
        self._treated_loads += own_loads
        self._gain += own.sum()
        if self._centres_cohorts and _effective_count(own_loads) >= _ENOUGH_TO_CENTRE:
            self._settled += (own - own_loads * own.sum() / cell.weight) * _enlarged(own_loads)
        else:
            self._waiting += own
            self._waiting_loads += own_loads

    def fit(self) -> Fit:
        influence = self._settled + self._centred() * _enlarged(self._treated_loads)
        arms = [self._treated_loads**2, self._control_loads**2]
        df = degrees_of_freedom(arms)
        return Fit(
            self._estimate / self.weight,
            (Influence(self._groups, influence / self.weight, self._groups),),
            round(df, 6) if df >= FEWEST_DEGREES else None,
            self._imbalance / self.weight,
        )

    def plain_error(self) -> float:
        """Callaway and Sant'Anna's, with nothing enlarged. Only if no cohort is centred."""
        return float(np.linalg.norm(self._plain_controls + self._centred()) / self.weight)

    def _centred(self) -> Floats:
        return self._waiting - self._waiting_loads * self._gain / self.weight


def _effective_count(loads: Floats) -> float:
    return float(loads.sum() ** 2 / (loads @ loads))


def _enlarged(loads: Floats) -> Floats:
    """For residuals around the groups' weighted mean."""
    present = np.flatnonzero(loads)
    factors = np.ones(len(loads))
    shares = loads[present] / loads.sum()
    factors[present] = enlargement(np.ones((len(present), 1)), shares, present)
    return factors
