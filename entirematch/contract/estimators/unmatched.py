"""For a panel: the change of each cohort against that of all its eligible controls."""

from collections.abc import Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.estimators.estimator import Cell, Contrast, Estimator, Fitter, Sample


class Unmatched(Estimator):
    name = "unmatched"
    preference = -1
    adjective = "unmatched"
    uses_the_match = False
    has_plain_error = True

    def fit(self, fitter: Fitter, sample: Sample) -> None:
        return None

    def contrast(self, cell: Cell) -> Contrast | None:
        return cell.unmatched()

    def label(self, outcome: Document) -> str:
        return "Without matching"

    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        return iter(())

    def sentence_over_time(self) -> str:
        return (
            "Unmatched estimates compare each cohort with all its eligible controls, without "
            "covariates (Callaway and Sant'Anna 2021)."
        )
