"""What every design declares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal

from entirematch.contract.documents import Document
from entirematch.contract.options.design import DesignSpec

Network = Literal["fixed_ratio", "variable_ratio", "full"]
Balancing = Literal["selection", "weights"]


def has_shared_controls(result: Document) -> bool:
    """Whether some control serves several treated units in this job's result."""
    return any(not shape.startswith("1:") for shape in result["summary"]["sets_by_ratio"])


def replacement(result: Document) -> str:
    """Whether controls were used again, as the methods text says it."""
    if has_shared_controls(result):
        return "with replacement only where controls were short"
    return "without replacement"


class Design(ABC):
    """A matching design: its words, its options, its network and how it meets a balance target."""

    name: ClassVar[str]  # as `design.method` gives it
    title: ClassVar[str]  # of a report
    label: ClassVar[str]  # in lists and comparisons
    hint: ClassVar[str]  # one or two sentences for a user who is choosing a design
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
        """The controls wanted for each treated unit, with one entry for each stratum to form."""
        return [1]

    @abstractmethod
    def sentences(self, result: Document) -> Iterator[str]:
        """Describe the design for the methods text, given a job's result."""

    def lowered_ratio(self, ratios: str) -> str:
        """The sentence of the methods text for when controls were too few for the ratios asked."""
        return f"For want of controls the ratio was lowered to {ratios}."

    def faults(self, options: Document) -> Iterator[tuple[str, str]]:
        """Each option that it cannot take at the value given, with the reason."""
        yield from ()

    def title_for(self, options: Document) -> str:
        """The title of a report, given the spec's `design` section."""
        return self.title

    def label_for(self, options: Document) -> str:
        """The name in lists and comparisons, given the spec's `design` section."""
        return self.label

    @property
    def has_own_target(self) -> bool:
        """Whether it always has a balance target. Distance then only sorts units into sets."""
        return math.isfinite(self.own_target)
