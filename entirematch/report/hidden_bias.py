"""What placebos and Gamma say of hidden bias, in words for any reader."""

import math
from collections.abc import Sequence

from entirematch.contract.documents import Document
from entirematch.contract.results.effects import PlaceboCheck
from entirematch.contract.thresholds import SMALL_EFFECT
from entirematch.contract.wording import listed, quoted_list
from entirematch.report.figures import fixed
from entirematch.report.outcome import Outcome, excludes_zero


def placebo_check(outcome: Outcome) -> PlaceboCheck:
    """Judge a placebo outcome. It fails if its interval excludes zero."""
    row = outcome.leading
    treatment = f"“{outcome.arm_label}”" if outcome.arm_label else "The treatment"
    opening = f"{treatment} cannot have changed “{outcome.name}”"
    if row["p_value"] is None:
        message = f"{opening}, but there is too little variation in it to make a check."
        return PlaceboCheck(passed=None, largest_bias=None, message=message)
    if excludes_zero(row):
        message = (
            f"{opening}, yet it is {outcome.with_unit(abs(row['estimate']))} {outcome.direction} "
            f"than among the {outcome.groups.control.members} (interval {outcome.interval(row)}). "
            "So the groups probably differ in ways that were not measured, and any of "
            f"{'that arm’s' if outcome.arm_label else 'the'} results may be biased."
        )
        return PlaceboCheck(passed=False, largest_bias=None, message=message)
    largest = max(abs(row["lower"]), abs(row["upper"]))
    deviation = outcome["standard_deviation"]
    standardized = largest / deviation if deviation else None
    message = (
        f"{opening}, and the groups do not clearly differ in it. That rules out a bias in it of "
        f"more than {outcome.with_unit(largest)}"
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


def has_table_of_bounds(outcome: Outcome) -> bool:
    return not all(outcome["sensitivity"][test]["withheld"] for test in ("mean", "huber"))


def has_bounds(outcome: Outcome) -> bool:
    """Whether the sensitivity bounds can be quoted for the leading estimate.

    They cannot where the estimate that they test is far from it, or once a placebo has shown
    hidden bias. Those of an older analysis did not allow for clusters.
    """
    sensitivity = outcome["sensitivity"]
    if sensitivity["mean"]["withheld"] or outcome.leading["caution"]:
        return False
    if outcome["clusters"] and not sensitivity["estimator"]:
        return False
    tested = _tested(outcome)
    moved = abs(outcome.leading["estimate"] - tested["estimate"])
    return bool(moved <= (tested["standard_error"] or math.inf))


def _tested(outcome: Outcome) -> Document:
    """The row that the bounds test. A plan or a report may lead with another."""
    return outcome.by_estimator.get(outcome["sensitivity"]["estimator"], outcome.matched_difference)


def critical_gamma(outcome: Outcome) -> float | None:
    """The two-sided critical Gamma, if the leading estimate is a finding of the same sign."""
    agrees = outcome.leading["estimate"] * _tested(outcome)["estimate"] > 0
    gamma = outcome["sensitivity"]["mean"]["critical_gamma_two_sided"]
    return gamma if agrees and excludes_zero(outcome.leading) else None


def gamma_in_words(outcome: Outcome, result: str = "this result") -> str | None:
    """Say how large a hidden bias would explain the result, if the bounds can be quoted."""
    gamma = critical_gamma(outcome)
    if not (gamma and has_bounds(outcome) and outcome.is_effect):
        return None
    if round(gamma, 2) == 1:
        return f"Even a slight hidden difference could explain {result}."
    text = (
        f"To explain {result}, a hidden difference would have to multiply the odds of treatment "
        f"by more than {fixed(gamma, 2)}."
    )
    return f"{text} {_compared(gamma, outcome['benchmarks'])}" if outcome["benchmarks"] else text


def _compared(gamma: float, benchmarks: Sequence[Document]) -> str:
    """Compare a Gamma with the benchmarks, which come the strongest first."""
    stronger = [each for each in benchmarks if each["odds_ratio"] >= gamma]
    if not stronger:
        return (
            "No measured characteristic does as much as that: the strongest is "
            f"{_named(benchmarks[0])}."
        )
    examples = [stronger[0], stronger[-1]] if len(stronger) > 1 else stronger
    how_many = f"Of the {len(benchmarks):,} measured characteristics, {len(stronger):,}"
    if len(stronger) == len(benchmarks):
        how_many = "Every measured characteristic"
    does = "does" if len(stronger) in (1, len(benchmarks)) else "do"
    return (
        f"{how_many} {does} more than that, such as {listed([_named(each) for each in examples])}, "
        "so a hidden one might too."
    )


def _named(benchmark: Document) -> str:
    ratio = benchmark["odds_ratio"]
    return f"{benchmark['column']} ({fixed(ratio, 2 if ratio < 10 else 0)})"
