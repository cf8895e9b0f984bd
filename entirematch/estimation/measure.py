"""What is compared between the groups. For most outcomes, it is their mean."""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.long_tails import variance_slope
from entirematch.estimation.sample import Sample
from entirematch.estimation.scales import Scales

LARGEST_OUTCOME = 1e100


@dataclass(frozen=True)
class Measure:
    """The mean of an outcome. A subclass compares something else, by pseudo-values."""

    options: EffectOptions
    binary: bool

    def values(self, sample: Sample) -> Sample | None:
        """Give each unit a value whose weighted mean is the measure, or None if it is undefined."""
        return sample

    def training_outcome(self, outcome: Floats, values: Sample) -> Floats:
        """What the outcome model learns from, by row. It omits absurd values of unmatched rows."""
        return np.where(np.abs(outcome) <= LARGEST_OUTCOME, outcome, np.nan)

    def compare(self, fitter: Fitter, sample: Sample, values: Sample) -> Comparison:
        """Fit every estimator to `values`, which come from `sample`."""
        fits = fitter.fits(values)
        estimand = fitter.study.spec.estimand
        level = self.options.confidence_level
        slope = variance_slope(fitter.residuals)  # a subgroup has too few units to show its own
        scales = Scales.of(values, self.binary, estimand, level, slope)
        return Comparison(fits, dict.fromkeys(fits, scales))

    def with_details(self, found: OutcomeEffect, sample: Sample) -> OutcomeEffect:
        """Add whatever is particular to this measure to the outcome's result."""
        return found

    def as_row(self, row: EstimateRow) -> EstimateRow | None:
        """Put the row of a difference in means on this measure's scale. None leaves it out."""
        return row
