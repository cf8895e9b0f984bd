"""What every estimator provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from entirematch.contract.documents import Document

if TYPE_CHECKING:
    from entirematch.estimation.fits import Fit
    from entirematch.estimation.fitter import Fitter
    from entirematch.estimation.sample import Sample
    from entirematch.studies.panel.cells import Cell, Contrast
else:  # estimators take these names from here, for annotations, without loading numpy
    Cell = Contrast = Fit = Fitter = Sample = Any


class Estimator(ABC):
    name: ClassVar[str]  # as a row's `estimator` gives it
    preference: ClassVar[int]  # of those that give an estimate, the highest is recommended
    adjective: ClassVar[str]  # as in "the corrected risk ratio"
    uses_the_match: ClassVar[bool] = True
    has_plain_error: ClassVar[bool] = False  # in a panel, as other software gives it

    @abstractmethod
    def fit(self, fitter: Fitter, sample: Sample) -> Fit | None:
        """On the whole sample or on a subgroup. None where it does not apply."""

    @abstractmethod
    def label(self, outcome: Document) -> str:
        """Of its row in the report's table."""

    @abstractmethod
    def sentences(self, spec: Document, outcomes: Sequence[Document]) -> Iterator[str]:
        """For the methods text, about the outcomes that it was used for."""

    def contrast(self, cell: Cell) -> Contrast | None:
        """Of one cohort of a panel in one period. None where it does not apply."""
        return None

    def sentence_over_time(self) -> str:
        """For the methods text of a panel."""
        return ""

    def note(self, outcome: Document, percent: Callable[[float], str]) -> str:
        """Under the report's table."""
        return ""

    def before_plain(self, outcome: Document) -> str:
        """How the report turns from this estimate to the plain one. Empty if they are the same."""
        return "Before any adjustment"
