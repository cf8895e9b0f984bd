"""What every design provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal

from entirematch.contract.documents import Document
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.results.match import Diagnostics
from entirematch.contract.warnings import StudyWarning

Network = Literal["fixed_ratio", "variable_ratio", "full"]
Balancing = Literal["selection", "weights"]


class Design(ABC):
    name: ClassVar[str]  # as `design.method` gives it
    title: ClassVar[str]  # of a report
    label: ClassVar[str]  # in lists and comparisons
    hint: ClassVar[str]  # for a user who is choosing
    sizing: ClassVar[str]  # how sets get their sizes, as a clause

    network: ClassVar[Network]  # the flow problem that is solved in each stratum
    # How it meets a balance target: by choosing which units are matched, or their weights too.
    balancing: ClassVar[Balancing | None] = None

    # Among the options declared `by_design`: those that it takes, and its own defaults.
    allows: ClassVar[tuple[str, ...]]
    defaults: ClassVar[Mapping[str, Any]] = {}
    estimands: ClassVar[tuple[str, ...]] = ("att",)

    always_shares: ClassVar[bool] = False  # whatever `common_support` says
    compares_scores: ClassVar[bool] = False  # and takes the model that predicts better
    own_target: ClassVar[float] = math.inf  # on each covariate that the spec gives none

    def ratios(self, options: DesignSpec) -> list[int]:
        """The controls wanted for each treated unit, in each stratum of the entire number."""
        return [1]

    @abstractmethod
    def sentences(self, result: Document) -> Iterator[str]:
        """For the methods text."""

    def lowered_ratio(self, ratios: str) -> str:
        """The methods text, where controls were too few for the ratios asked."""
        return f"For want of controls the ratio was lowered to {ratios}."

    def faults(self, options: Document) -> Iterator[tuple[str, str]]:
        """Each option that it cannot take at the value given, with the reason."""
        yield from ()

    def warnings(self, options: DesignSpec, diagnostics: Diagnostics) -> Iterator[StudyWarning]:
        """Its own warnings."""
        yield from ()

    def title_for(self, options: Document) -> str:
        return self.title

    def label_for(self, options: Document) -> str:
        return self.label

    @property
    def has_own_target(self) -> bool:
        """Then balance chooses the units, and distance only sorts them into sets."""
        return math.isfinite(self.own_target)
