"""Which model of the outcome takes out what matching left."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from entirematch.arrays import Floats
from entirematch.contract.results.effects import LEARNERS, Correction
from entirematch.estimation.estimates import arm_loads, difference_in_means, regression
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample
from entirematch.estimation.untreated_outcome import model_untreated_outcome
from entirematch.matching.sets import MatchedSets
from entirematch.solver.cores import Cores


@dataclass(frozen=True)
class Corrector:
    account: Correction
    covariates: Floats
    predicted: Floats | None  # by the blend, if that is used
    # Columns of how far each learner lies from the blend, times the root of its share.
    disagreement: Floats | None = None

    def model_error(self, sample: Sample) -> float:
        """How far the learners' own estimates spread around the blend's. No unit's residual shows
        a flaw that the model has for all of them."""
        if self.disagreement is None:
            return 0.0
        return float(np.linalg.norm(arm_loads(sample, 1.0, -1.0) @ self.disagreement[sample.rows]))

    @classmethod
    def fitted(cls, outcome: Floats, sample: Sample, study: MatchedStudy, cores: Cores) -> Self:
        """The blend where it clearly predicts better. Otherwise the regression is as right, and
        steadier, for it is fitted where the match has its weight and not fold by fold."""
        columns = list(study.correct_for)
        features = study.features()
        covariates = features[:, : len(study.covariates.informative(columns))]
        clusters = study.hidden_clusters if study.clusters is None else study.clusters
        linear = regression(sample, covariates)
        # The learners see both arms with this effect taken out. So however well the covariates
        # tell the arms apart, they cannot be credited with it.
        effect = (linear or difference_in_means(sample)).estimate
        matched = study.matched
        models = []
        parts = []
        # The effect on the treated lacks their untreated outcome, and that on the controls their
        # treated one. The effect on all is the two together, each with its part of the weights.
        for side, arm, sign in (("att", study.treated, 1), ("atc", ~study.treated, -1)):
            if study.spec.estimand in (side, "ate"):
                weights = MatchedSets.from_labels(matched.sets, arm[matched.rows]).weights
                parts.append(matched.spread(weights, len(outcome)))
                without_effect = outcome - sign * effect * arm
                models.append(
                    model_untreated_outcome(
                        features, arm, without_effect, study.sets, parts[-1], clusters, cores
                    )
                )
        found = [model for model in models if model is not None]
        if len(found) < len(models):
            if linear:
                return cls(Correction("linear", columns, None, None), covariates, None)
            return cls(Correction("none", [], None, None), covariates, None)
        unexplained = float(np.mean([model.unexplained for model in found]))
        # Other estimands lean further on the model, where one slope for both arms would mislead.
        if linear and study.spec.estimand == "att" and not found[0].beats_linear:
            return cls(Correction("linear", columns, None, unexplained), covariates, None)
        total = np.where(sum(parts) > 0, sum(parts), 1.0)
        predicted = np.zeros(len(outcome))
        columns_apart = []
        for part, model in zip(parts, found, strict=True):
            predicted += part / total * model.predicted
            apart = (model.by_learner - model.predicted[:, None]) * np.sqrt(
                list(model.blend.values())
            )
            columns_apart.append((part / total)[:, None] * apart)
        blend = {name: float(np.mean([model.blend[name] for model in found])) for name in LEARNERS}
        account = Correction("blend", columns, blend, unexplained)
        return cls(account, covariates, predicted, np.hstack(columns_apart))
