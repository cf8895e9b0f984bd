"""What is compared between the groups. For most outcomes, it is their mean."""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.sample import Sample
from entirematch.estimation.scales import Scales

LARGEST_OUTCOME = 1e100


@dataclass(frozen=True)
class Measure:
    options: EffectOptions
    binary: bool

    def values(self, sample: Sample) -> Sample | None:
        """With a value for each unit whose weighted mean is the measure. None if it has none."""
        return sample

    def to_learn_from(self, outcome: Floats, values: Sample) -> Floats:
        """For every row. A code for missing on an unmatched one stops nothing."""
        return np.where(np.abs(outcome) <= LARGEST_OUTCOME, outcome, np.nan)

    def compare(self, fitter: Fitter, sample: Sample, values: Sample) -> Comparison:
        fits = fitter.fits(values)
        estimand = fitter.study.spec.estimand
        scales = Scales.of(values, self.binary, estimand, self.options.confidence_level)
        return Comparison(fits, dict.fromkeys(fits, scales))

    def described(self, found: OutcomeEffect, sample: Sample) -> OutcomeEffect:
        return found

    def as_row(self, row: EstimateRow) -> EstimateRow | None:
        """From the row of a difference in means. None leaves it out."""
        return row
