"""The treatment's coefficient in a weighted regression on the columns of `adjust_for`."""

from collections.abc import Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.estimators.estimator import Cell, Contrast, Estimator, Fit, Fitter, Sample
from entirematch.contract.wording import listed


class Adjusted(Estimator):
    name = "adjusted"
    preference = 0
    adjective = "adjusted"

    def fit(self, fitter: Fitter, sample: Sample) -> Fit | None:
        columns = fitter.study.adjust_for
        if not columns or fitter.outcome_is_among(columns):
            return None
        return fitter.regression(sample, fitter.study.adjusters)

    def contrast(self, cell: Cell) -> Contrast | None:
        return cell.adjusted()

    def sentence_over_time(self) -> str:
        return (
            "Adjusted estimates come from a regression of the changes on treatment and covariates "
            "in each cohort and period, with the matching weights, where the cohort is large "
            "enough."
        )

    def label(self, outcome: Document) -> str:
        columns = outcome["adjusted_for"]
        if len(columns) > 3:
            return f"Adjusted for {len(columns)} baseline variables"
        return f"Adjusted for {listed(columns)}"

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        yield (
            "Adjusted estimates come from a least-squares regression of the outcome on treatment "
            "and baseline covariates, with the matching weights."
        )
