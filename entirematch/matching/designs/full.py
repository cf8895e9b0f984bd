"""Optimal full matching: every unit is in a set that has one treated unit or one control."""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.wording import counted
from entirematch.matching.designs.design import Design


class Full(Design):
    """Rosenbaum's (1991) full matching, which can weight for any estimand."""

    name = "full"
    title = "Optimal full match"
    label = "Full matching"
    hint = "Uses everyone: treated units share a control where controls are scarce."
    sizing = "every unit is placed, in sets of any size that the spec allows"
    network = "full"
    allows = ("max_controls", "common_support")
    defaults = {"max_controls": None}
    estimands = ("att", "atc", "ate")
    always_shares = True

    def sentences(self, result: Document) -> Iterator[str]:
        yield (
            "We used full matching (Rosenbaum 1991), in which each set holds one treated unit and "
            "one or more controls, or one control and several treated units."
        )
        if most := result["provenance"]["spec"]["design"]["max_controls"]:
            yield f"No set could have more than {counted(most, 'control')}."
