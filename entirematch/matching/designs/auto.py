"""The automatic match: weights that balance the covariates, as the closest sets that carry them."""

from collections.abc import Iterator

from entirematch.contract.documents import Document
from entirematch.contract.options.design import DesignSpec
from entirematch.contract.thresholds import AUTO_TARGET
from entirematch.contract.wording import counted
from entirematch.matching.designs.design import Design
from entirematch.matching.designs.entire_number import EntireNumber

_MOST_PRECISE = (
    "the least variable control weights that balanced the covariates (after Zubizarreta 2015)"
)
_LEAST_BIASED = (
    "control weights that minimized the sum of their squares plus a penalty on imbalance in the "
    "covariates' means, in steps and splines of them, in their products, in the propensity score "
    "and in the leaves of trees boosted to tell the groups apart, keeping at least about half of "
    "the effective sample size of the least variable balancing weights (Zubizarreta 2015)"
)


class Auto(Design):
    """Chooses balancing weights, starting from the match by the entire number."""

    name = "auto"
    title = "Automatic match"
    label = "Automatic"
    hint = (
        "Balances every column, with its shape and its interactions. Take it to use the sets in a "
        "model of your own."
    )
    sizing = "sets are sized for balance and precision, up to `design.max_controls`"
    network = "fixed_ratio"
    balancing = "weights"
    allows = (*EntireNumber.allows, "priority")
    always_shares = True
    compares_scores = True
    own_target = AUTO_TARGET

    def ratios(self, options: DesignSpec) -> list[int]:
        return EntireNumber().ratios(options)

    def sentences(self, result: Document) -> Iterator[str]:
        # Where weights cannot be chosen freely, it keeps the strata and their ratios.
        if result["strata"][0]["ratio"] is not None:
            yield from EntireNumber().sentences(result)
            return
        options = result["provenance"]["spec"]["design"]
        sought = _LEAST_BIASED if result["auto"]["balances_shapes"] else _MOST_PRECISE
        most_controls = counted(options["max_controls"], "control")
        yield (
            f"Without reference to any outcome, we sought {sought}. We rounded them to those of "
            f"sets with one treated unit and up to {most_controls}, or one control and several "
            "treated units, and formed the closest sets with those weights."
        )
        is_usual = options["balance_target"] in (None, AUTO_TARGET)
        if is_usual and result["auto"]["most_precise_size"]:
            yield "Balance was also sought in the treated units' own standard deviations."

    def faults(self, options: Document) -> Iterator[tuple[str, str]]:
        if (rule := options.get("common_support")) in ("subset", "fail"):
            yield (
                "common_support",
                f"Method `auto` shares controls where they are short, which `{rule}` forbids. "
                "Leave this out, or use method `entire_number`.",
            )
