"""The difference that is left after taking out a model of the untreated outcome."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from entirematch.contract.documents import Document
from entirematch.contract.estimators.estimator import Cell, Contrast, Estimator, Fit, Fitter, Sample
from entirematch.contract.wording import listed


class Corrected(Estimator):
    name = "corrected"
    preference = 2
    adjective = "corrected"

    def fit(self, fitter: Fitter, sample: Sample) -> Fit | None:
        corrector = fitter.corrector
        if corrector is None:
            return None
        if corrector.predicted is not None:
            fit = fitter.difference_in_means(sample.less(corrector.predicted))
            return replace(fit, imbalance=corrector.model_error(sample))
        return fitter.regression(sample, corrector.covariates) or fitter.difference_in_means(sample)

    def contrast(self, cell: Cell) -> Contrast | None:
        return cell.corrected()

    def sentence_over_time(self) -> str:
        return (
            "Corrected estimates also subtract a model of the untreated change (Abadie and Imbens "
            "2011): in each cohort and period, a weighted regression among the controls on the "
            "covariates and, where the controls are many, their squares."
        )

    def label(self, outcome: Document) -> str:
        return "Corrected for the differences that remain"

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        models = {each["outcome"]: each["correction"]["model"] for each in outcomes}
        if set(models.values()) == {"none"}:
            return
        yield (
            "Corrected estimates take the same difference after subtracting a model of the outcome "
            "(Abadie and Imbens 2011): a five-fold cross-fitted blend of ridge regression, "
            "adaptive splines and gradient-boosted trees or, where that predicted held-out units "
            "no better than a linear model, the weighted regression."
        )
        for model, words in (("blend", "The blend"), ("linear", "The regression")):
            if names := [name for name, used in models.items() if used == model]:
                yield f"{words} was used for {listed(names, 20)}."

    def note(self, outcome: Document, percent: Callable[[float], str]) -> str:
        correction = outcome["correction"]
        if outcome["over_time"]:
            how = "The correction is a regression of the controls' changes on the covariates."
        elif correction["model"] == "blend":
            how = (
                "The correction comes from a flexible model of the untreated outcome, whose "
                "squared error on held-out controls was "
                f"{percent(correction['error_beside_linear'])} of a linear model's."
            )
        elif correction["model"] == "linear":
            how = "The correction is a regression, since no flexible model was clearly better."
        else:
            how = "There are too few units to correct the estimate."
        return f"{how} No correction removes bias from what was not measured."

    def before_plain(self, outcome: Document) -> str:
        return "" if outcome["correction"]["model"] == "none" else "Before correction"
