"""Ming and Rosenbaum's match: the solver chooses how many controls each treated unit gets."""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.options.design import USUAL_MOST_CONTROLS, DesignSpec
from entirematch.matching.designs.design import Design, replacement


class VariableRatio(Design):
    """Minimizes total distance within bounds on the size of sets."""

    name = "variable_ratio"
    title = "Optimal variable-ratio match"
    label = "Variable ratio"
    hint = "Uses as many controls as the limit allows, at the least total distance."
    sizing = "each set has from `design.min_controls` to `design.max_controls` controls"
    network = "variable_ratio"
    allows = ("min_controls", "max_controls", "total_controls", "common_support")
    defaults = {"common_support": "subset"}

    def ratios(self, options: DesignSpec) -> list[int]:
        return [options.min_controls]

    def sentences(self, result: Document) -> Iterator[str]:
        options = result["provenance"]["spec"]["design"]
        total = options["total_controls"]
        sought = f"{total:,} controls in all" if total else "as many as that allowed"
        yield (
            f"We used variable-ratio matching (Ming and Rosenbaum 2001) {replacement(result)}, "
            f"allowing each treated unit from {options['min_controls']} to "
            f"{options['max_controls']} controls and seeking {sought}."
        )

    def lowered_ratio(self, ratios: str) -> str:
        return "For want of controls the minimum was lowered."

    def faults(self, options: Document) -> Iterator[tuple[str, str]]:
        least = options.get("min_controls") or 1
        most = options.get("max_controls") or USUAL_MOST_CONTROLS
        if "max_controls" in options and least > most:
            yield (
                "min_controls",
                f"{least} is above `design.max_controls`, which is {most}. Raise that.",
            )
