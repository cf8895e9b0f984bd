"""The plain difference between the treated and their controls."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from entirematch.contract.documents import Document
from entirematch.contract.estimators.estimator import Cell, Contrast, Estimator, Fit, Fitter, Sample
from entirematch.contract.wording import WHOM


class Plain(Estimator):
    name = "effect"
    preference = 1
    adjective = ""

    def fit(self, fitter: Fitter, sample: Sample) -> Fit:
        covariates = fitter.corrector.covariates if fitter.corrector else None
        plain = fitter.difference_in_means(sample, covariates)
        is_balanced = fitter.study.spec.removes_bias and sample is fitter.whole
        if not is_balanced or sample.clustered or covariates is None:
            return plain
        # Differences in the covariates within sets cancel over the sets, so they are no part of the
        # error. That is the regression's, plus what the little imbalance that is left contributes.
        adjusted = fitter.regression(sample, covariates)
        if adjusted is None or adjusted.df is None:
            return plain
        apart = plain.estimate - adjusted.estimate
        return replace(adjusted, estimate=plain.estimate, imbalance=apart)

    def contrast(self, cell: Cell) -> Contrast | None:
        return cell.matched()

    def sentence_over_time(self) -> str:
        return "The matched estimate weights the controls' changes as the match does."

    def label(self, outcome: Document) -> str:
        return "Difference in changes" if outcome["over_time"] else "Difference within sets"

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        estimand = spec["estimand"]
        size = {"att": "treated units", "atc": "controls", "ate": "units"}[estimand]
        if spec["weights"]:
            yield (
                f"We estimated the effect on {WHOM[estimand]} as the difference of the groups' "
                "means, weighted by the product of the matching and the sampling weights."
            )
        else:
            yield (
                f"We estimated the effect on {WHOM[estimand]} as the mean, over matched sets, of "
                "the difference between the treated and control means, weighting each set by its "
                f"number of {size}."
            )
        by_set = (row for each in outcomes if not each["clusters"] for row in each["estimates"])
        is_adjusted = any(row["estimator"] == "adjusted" for row in by_set)
        if spec["design"]["priority"] == "bias" and is_adjusted:
            yield (
                "The weights balance the covariates over all sets, not within each. So in the "
                "whole sample, the standard error of that difference comes from the residuals of a "
                "weighted regression on them, and from the gap between the two estimates."
            )

    def before_plain(self, outcome: Document) -> str:
        return ""
