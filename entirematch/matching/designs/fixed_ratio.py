"""Pairs, or the same number of controls for every treated unit."""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.options.design import DesignSpec
from entirematch.matching.designs.design import Design, replacement


class FixedRatio(Design):
    """Matches 1:k without replacement, in one stratum."""

    name = "fixed_ratio"
    title = "Fixed-ratio match"
    label = "Fixed ratio"
    hint = "Pairs, or the same number of controls for every treated unit."
    sizing = "every set has `design.ratio` controls"
    network = "fixed_ratio"
    balancing = "selection"
    allows = ("ratio", "fine_balance", "common_support", "balance_target")
    defaults = {"common_support": "subset"}

    def ratios(self, options: DesignSpec) -> list[int]:
        return [options.ratio]

    def sentences(self, result: Document) -> Iterator[str]:
        ratio = result["provenance"]["spec"]["design"]["ratio"]
        yield f"We used {'pair' if ratio == 1 else f'1:{ratio}'} matching {replacement(result)}."

    def title_for(self, options: Document) -> str:
        return "Pair match" if options["ratio"] == 1 else f"1:{options['ratio']} match"

    def label_for(self, options: Document) -> str:
        return "Pair" if options["ratio"] == 1 else f"Fixed ratio 1:{options['ratio']}"
