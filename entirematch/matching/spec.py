"""A job's spec, after validation, as the statistics use it."""

from typing import Self

import pandas as pd

from entirematch.contract.documents import Document, from_document
from entirematch.contract.options.spec import Spec
from entirematch.matching.designs.design import Design
from entirematch.matching.designs.table import DESIGNS, shares_controls, with_defaults


class MatchSpec(Spec):
    """A spec with its design looked up, and that design's defaults filled in."""

    @classmethod
    def from_mapping(cls, spec: Document, pairs: pd.DataFrame | None = None) -> Self:
        """Build it from a validated spec.

        Supplied `pairs` have ids under `treated` and `control`, and numbers under `distance`.
        """
        distance = {**(spec.get("distance") or {}), "pairs": pairs}
        if distance.get("metric") == "supplied":
            distance.setdefault("caliper", None)
        design = with_defaults(spec.get("design") or {})
        return from_document(cls, {**spec, "distance": distance, "design": design})

    @property
    def method(self) -> Design:
        """The design that `design.method` names."""
        return DESIGNS[self.design.method]

    @property
    def shares_controls(self) -> bool:
        """Whether one control may serve several treated units."""
        return shares_controls(self.design.method, self.design.common_support)

    @property
    def removes_bias(self) -> bool:
        """Whether the weights balance the covariates beyond what the target asks."""
        return "priority" in self.method.allows and self.design.priority == "bias"

    @property
    def reported(self) -> tuple[str, ...]:
        """The columns of the balance table."""
        return self.covariates + self.diagnostics.covariates + self.diagnostics.required_measures
