"""What placebos, earlier periods and Gamma say of hidden bias, in words for any reader."""

import math
from collections.abc import Sequence

from entirematch.contract.documents import Document
from entirematch.contract.results.effects import PlaceboCheck
from entirematch.contract.thresholds import POWER_ALPHA, SMALL_EFFECT
from entirematch.contract.wording import counted, listed, quoted_list
from entirematch.report.amounts import amount, with_unit
from entirematch.report.effect_rows import excludes_zero, matched_difference, recommended
from entirematch.report.figures import fixed, p_clause


def placebo_check(outcome: Document, name: str) -> PlaceboCheck:
    """Judge a placebo outcome, called `name`. It fails if its interval excludes zero."""
    row = recommended(outcome)
    opening = f"The treatment cannot have changed “{name}”"
    if row["p_value"] is None:
        message = f"{opening}, but there is too little variation in it to make a check."
        return PlaceboCheck(passed=None, largest_bias=None, message=message)
    if excludes_zero(row):
        direction = "higher" if row["estimate"] > 0 else "lower"
        message = (
            f"{opening}, yet it is {with_unit(outcome, abs(row['estimate']))} {direction} among "
            f"the treated (interval {amount(outcome, row['lower'])} to "
            f"{amount(outcome, row['upper'])}). So the groups probably differ in ways that were "
            "not measured, and any of the results may be biased."
        )
        return PlaceboCheck(passed=False, largest_bias=None, message=message)
    largest = max(abs(row["lower"]), abs(row["upper"]))
    deviation = outcome["standard_deviation"]
    standardized = largest / deviation if deviation else None
    message = (
        f"{opening}, and the groups do not clearly differ in it. That rules out a bias in it of "
        f"more than {with_unit(outcome, largest)}"
    )
    if standardized is not None:
        message += f" ({fixed(standardized, 2)} standard deviations)"
    if standardized is not None and standardized > SMALL_EFFECT:
        message += ", which still leaves room for a bias that matters"
    return PlaceboCheck(passed=True, largest_bias=standardized, message=f"{message}.")


def failed_placebos(names: Sequence[str]) -> str:
    """The warning that stands beside every real estimate."""
    quoted = quoted_list(names, 5)
    return (
        f"A placebo check failed: the groups differ in {quoted}, which the treatment cannot have "
        "changed. This estimate may carry hidden bias too."
    )


def trend_in_words(outcome: Document) -> str:
    """Say what a panel's test of parallel trends shows, and what it could have missed."""
    trend = outcome["over_time"]["earlier_trend"]
    if trend is None:
        if any(row["matched_on"] for row in outcome["estimates"]):
            return "Earlier trends cannot be tested: periods that were matched on are no test."
        return "There are too few earlier periods or units to test for earlier trends."
    periods = counted(trend["df"], "earlier period")
    if trend["p_value"] < POWER_ALPHA:
        return (
            f"In {periods}, the groups were already changing differently "
            f"({p_clause(trend['p_value'])}), so the later differences may not be effects."
        )
    return (
        f"In {periods}, the groups did not clearly change differently "
        f"({p_clause(trend['p_value'])}). That test could have missed a drift of up to "
        f"{with_unit(outcome, trend['detectable_trend'])} a period, which would move the estimate "
        f"by {with_unit(outcome, trend['bias_at_that_trend'])}."
    )


def has_table_of_bounds(outcome: Document) -> bool:
    return not all(outcome["sensitivity"][test]["withheld"] for test in ("mean", "huber"))


def has_bounds(outcome: Document) -> bool:
    """Whether the sensitivity bounds can be quoted for the recommended estimate.

    They would flatter with clusters, since they take sets to be independent, and where the matched
    difference that they test is far from the estimate.
    """
    if outcome["sensitivity"]["mean"]["withheld"]:
        return False
    matched = matched_difference(outcome)
    moved = abs(recommended(outcome)["estimate"] - matched["estimate"])
    return not outcome["clusters"] and moved <= (matched["standard_error"] or math.inf)


def critical_gamma(outcome: Document) -> float | None:
    """The two-sided critical Gamma, if the matched difference has the estimate's sign."""
    agrees = recommended(outcome)["estimate"] * matched_difference(outcome)["estimate"] > 0
    return outcome["sensitivity"]["mean"]["critical_gamma_two_sided"] if agrees else None


def gamma_in_words(outcome: Document, benchmarks: Sequence[Document]) -> str | None:
    """Say how large a hidden bias would explain the result, if the bounds can be quoted."""
    gamma = critical_gamma(outcome)
    if not (gamma and benchmarks and has_bounds(outcome)) or outcome["role"] == "placebo":
        return None
    return (
        "To explain this result, a hidden difference would have to multiply the odds of treatment "
        f"by more than {fixed(gamma, 2)}. {compared(gamma, benchmarks)}"
    )


def compared(gamma: float, benchmarks: Sequence[Document], it: str = "that") -> str:
    """Compare a Gamma with the benchmarks, which come the strongest first."""
    stronger = [each for each in benchmarks if each["odds_ratio"] >= gamma]
    if not stronger:
        return (
            f"No measured characteristic does as much as {it}: the strongest is "
            f"{_named(benchmarks[0])}."
        )
    examples = [stronger[0], stronger[-1]] if len(stronger) > 1 else stronger
    how_many = f"Of the {len(benchmarks):,} measured characteristics, {len(stronger):,}"
    if len(stronger) == len(benchmarks):
        how_many = "Every measured characteristic"
    does = "does" if len(stronger) in (1, len(benchmarks)) else "do"
    return (
        f"{how_many} {does} more than {it}, such as {listed([_named(each) for each in examples])}, "
        "so a hidden one might too."
    )


def _named(benchmark: Document) -> str:
    ratio = benchmark["odds_ratio"]
    return f"{benchmark['column']} ({fixed(ratio, 2 if ratio < 10 else 0)})"
