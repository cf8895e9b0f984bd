"""Variable-ratio matching with near-fine balance (Pimentel, Yoon and Keele 2015).

A unit's entire number is its inverse odds of treatment, (1 - e) / e.

    1. Choose K, the most controls for any treated unit.
    2. Partition the units into K strata by their entire numbers.
    3. In stratum k, conduct 1:k fixed-ratio matching with near-fine balance.
    4. Return the union of those matches.

Where a stratum has too few controls, the paper drops treated units. Here that is `subset`, and by
default the controls are shared instead.
"""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.wording import counted
from entirematch.matching.designs.design import Design, replacement


class EntireNumber(Design):
    """Matches 1:k in stratum k of the entire number. It is the default."""

    name = "entire_number"
    title = "Variable-ratio match by the entire number"
    label = "Entire number"
    hint = (
        "Gives more controls to the treated units that have many like them, and shares controls "
        "where they are short. Start here, and report the corrected estimate."
    )
    sizing = "each stratum's ratio follows from the score, up to `design.max_controls`"
    network = "fixed_ratio"
    balancing = "selection"
    allows = ("max_controls", "fine_balance", "common_support", "balance_target")

    def ratios(self, options: DesignSpec) -> list[int]:
        return list(range(1, options.most_controls + 1))

    def sentences(self, result: Document) -> Iterator[str]:
        strata = result["provenance"]["spec"]["design"]["max_controls"]
        yield (
            "We used variable-ratio matching by the entire number (Pimentel, Yoon and Keele 2015): "
            f"units were divided into {counted(strata, 'stratum', 'strata')} by their inverse odds "
            "of treatment, and in stratum k treated units were matched to k controls each, "
            f"{replacement(result)}."
        )
        if any(row["action"] == "joined" for row in result["strata"]):
            yield "Treated units whose stratum had no control for them joined the nearest that had."
