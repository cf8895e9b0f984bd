"""The model of the untreated outcome, for the bias correction of Abadie and Imbens (2011).

Subtracting it from the outcomes removes the bias that remains where matched units differ, including
what balance of means cannot.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.results.effects import Correction
from entirematch.estimation.blend import Prediction, blended_prediction
from entirematch.estimation.fits import Fit
from entirematch.estimation.further_terms import (
    NO_TERMS,
    incomplete_confounders,
    products_left_apart,
)
from entirematch.estimation.least_squares import (
    covariates_part,
    difference_in_means,
    regression,
)
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.solver.cores import Cores


@dataclass(frozen=True)
class OutcomeModel:
    """The cross-fitted blend's predictions, a linear regression, or the one after the other."""

    summary: Correction
    covariates: Floats
    terms: Floats | None  # of the regression: the covariates unless blended, and further terms
    blend: Prediction | None

    def corrected(self, sample: Sample) -> Fit:
        """The difference between the arms that the model does not explain."""
        rest = sample.minus(self.blend.predicted) if self.blend else sample
        fit = None if self.terms is None else regression(rest, self.terms)
        fit = fit or difference_in_means(rest)
        return replace(fit, imbalance=self.blend.model_error(sample)) if self.blend else fit

    def unexplained(self, sample: Sample) -> Floats:
        """The outcome less the covariates' part. Its arms differ by the corrected estimate."""
        rest = sample.minus(self.blend.predicted) if self.blend else sample
        if self.terms is None:
            return rest.outcome
        return np.asarray(rest.outcome - covariates_part(rest, self.terms))

    @classmethod
    def fitted(cls, outcome: Floats, sample: Sample, study: MatchedStudy, cores: Cores) -> Self:
        """Choose the blend where it clearly predicts better, and otherwise the regression.

        The regression is then as right, and steadier, for it is fitted where the match has its
        weight and not fold by fold.
        """
        features = study.features()
        names = [study.covariates.names[k] for k in study.covariates.informative(study.correct_for)]
        covariates = features[:, : len(names)]
        incomplete = incomplete_confounders(sample, covariates, study)
        terms = incomplete.beside(covariates)
        linear = regression(sample, terms)
        effect = (linear or difference_in_means(sample)).estimate
        tried = blended_prediction(outcome, effect, features, study, cores)
        # Other estimands lean further on the model, where one slope for both arms would mislead.
        is_needed = not linear or study.spec.estimand != "att"
        blend = tried if tried and (tried.beats_linear or is_needed) else None
        if not (linear or blend):
            return cls(Correction("none", [], None, None), covariates, None, None)
        products = NO_TERMS if blend else products_left_apart(sample, terms, names, study.treated)
        summary = Correction(
            model="blend" if blend else "linear",
            covariates=list(study.correct_for),
            blend=blend.shares if blend else None,
            error_beside_linear=tried.unexplained if tried else None,
            products=products.names,
            incomplete=incomplete.names,
        )
        if not blend:
            return cls(summary, covariates, products.beside(terms), None)
        # The blend has taken out the covariates. Slopes on them would take in a varying effect.
        further = np.column_stack(incomplete.columns) if incomplete.columns else None
        return cls(summary, covariates, further, blend)
