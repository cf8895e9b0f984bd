"""What an estimator is handed: one outcome of a matched study, and the means to fit it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.estimators.table import ESTIMATORS
from entirematch.estimation import estimates
from entirematch.estimation.correction import Corrector
from entirematch.estimation.fits import Fit
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.solver.cores import Cores


@dataclass(frozen=True)
class Fitter:
    name: str
    outcome: Floats  # on every row of the table
    study: MatchedStudy
    whole: Sample
    cores: Cores

    difference_in_means = staticmethod(estimates.difference_in_means)
    regression = staticmethod(estimates.regression)

    def fits(self, sample: Sample) -> dict[str, Fit]:
        """By each estimator that applies."""
        found = {name: estimator.fit(self, sample) for name, estimator in ESTIMATORS.items()}
        return {name: fit for name, fit in found.items() if fit}

    def outcome_is_among(self, columns: Sequence[str]) -> bool:
        """A later table may reuse a baseline column's name, so the values decide."""
        table = self.study.table
        if self.name not in columns or table[self.name].dtype != float:
            return False
        return np.array_equal(table[self.name].to_numpy()[self.whole.rows], self.whole.outcome)

    @cached_property
    def corrector(self) -> Corrector | None:
        if self.outcome_is_among(self.study.correct_for):
            return None
        return Corrector.fitted(self.outcome, self.whole, self.study, self.cores)
