"""An outcome's effect and its sensitivity to hidden bias, in plain words."""

from entirematch.contract.documents import Document
from entirematch.contract.wording import WHOM, counted
from entirematch.report.amounts import unit_of
from entirematch.report.effect_rows import (
    beside,
    estimator,
    matched_difference,
    qualified,
    recommended,
)
from entirematch.report.figures import fixed, measure, percent, reach
from entirematch.report.hidden_bias import compared, critical_gamma
from entirematch.report.reported_job import ReportedJob
from entirematch.report.survival_wording import time_without_event


def effect(outcome: Document) -> str:
    """The recommended estimate, and the arms' means with the matched difference."""
    leading = recommended(outcome)
    found = matched_difference(outcome)
    treated = outcome["mean_treated"]
    control = outcome["mean_control"]
    unit = f" {unit_of(outcome)}".rstrip()

    def amount(value: float) -> str:
        return fixed(100 * value, 1) if outcome["binary"] else measure(value, reach(found))

    def with_interval(estimate: Document) -> str:
        text = f"{amount(estimate['estimate'])}{unit}"
        if estimate["p_value"] is None:
            return f"{text}."
        level = f"{100 * outcome['confidence_level']:g}%"
        text += f" ({level} interval {amount(estimate['lower'])} to {amount(estimate['upper'])})."
        if estimate["lower"] <= 0 <= estimate["upper"]:
            text += " The interval includes zero."
        return text

    if treated is None:
        return f"The {qualified(leading, 'estimate')} of the effect is {with_interval(leading)}"
    if outcome["over_time"]:
        means = (
            f"the matched treated changed by {amount(treated)}{unit} on average and their controls "
            f"by {amount(control)}"
        )
    elif outcome["survival"]:
        means = (
            f"the {time_without_event(outcome)} was {measure(treated)} among the matched treated "
            f"and {measure(control)} among their controls"
        )
    elif outcome["binary"]:
        means = (
            f"the rate was {percent(treated, 1)} among the matched treated and "
            f"{percent(control, 1)} among their controls"
        )
    else:
        means = (
            f"the matched treated averaged {measure(treated)} and their controls {measure(control)}"
        )
    before = estimator(leading).transition(outcome)
    if not before:
        return f"T{means[1:]}, a difference of {with_interval(found)}"
    return (
        f"The {qualified(leading, 'estimate')} of the effect is {with_interval(leading)} "
        f"{before}, {means}, a difference of {amount(found['estimate'])}{unit}."
    )


def what_is_counted(outcome: Document) -> str:
    value = outcome["event_value"]
    return "" if value is None else f"The outcome is the share with the value “{value}”."


def robustness(outcome: Document) -> str:
    """Say how much hidden bias the tests of the mean and of Huber's statistic withstand."""
    sensitivity = outcome["sensitivity"]
    key = "critical_gamma_two_sided" if sensitivity["alternative_from_data"] else "critical_gamma"
    mean, huber = sensitivity["mean"][key], sensitivity["huber"][key]
    if reason := sensitivity["mean"]["withheld"]:
        return str(reason)
    bias = "an unmeasured difference that multiplies the odds of treatment by"
    test = "two-sided test" if sensitivity["alternative_from_data"] else "one-sided test"
    if recommended(outcome) is not matched_difference(outcome):
        test += " of the matched difference"
    if reason := sensitivity["huber"]["withheld"]:
        found = f"is significant up to {bias} {fixed(mean, 2)}" if mean else "is not significant"
        return f"The {test} {found}. For Huber's statistic: {reason}"
    if mean and huber:
        return (
            f"The {test} stays significant up to {bias} {fixed(mean, 2)}, or by "
            f"{fixed(huber, 2)} with Huber's statistic, which resists outliers."
        )
    if mean or huber:
        which, other = (
            ("the mean", "Huber's statistic") if mean else ("Huber's statistic", "the mean")
        )
        return (
            f"The {test} on {which} is significant up to {bias} {fixed(mean or huber, 2)}, but "
            f"that on {other} is not significant even without hidden bias."
        )
    return "Neither test below is significant, even without hidden bias."


def yardstick(outcome: Document) -> str:
    """Compare the critical Gamma with the measured covariates' odds ratios."""
    if not outcome["gamma_in_words"] or not (gamma := critical_gamma(outcome)):
        return ""
    return compared(gamma, outcome["benchmarks"], fixed(gamma, 2))


def ratios(outcome: Document) -> str:
    """Give the risk and odds ratios of a yes/no outcome in a sentence."""
    leading = recommended(outcome)
    risk = beside(outcome, leading, scale="risk_ratio")
    odds = beside(outcome, leading, scale="odds_ratio")
    if not (risk and odds):
        return ""

    def written(ratio: Document) -> str:
        if ratio["estimate"] is None:
            return f"at least {fixed(ratio['lower'], 2)}"
        if ratio["upper"] is None and ratio["lower"] is not None:
            return f"{fixed(ratio['estimate'], 2)} (at least {fixed(ratio['lower'], 2)})"
        interval = f" ({fixed(ratio['lower'], 2)} to {fixed(ratio['upper'], 2)})"
        return fixed(ratio["estimate"], 2) + (interval if ratio["lower"] is not None else "")

    name = qualified(leading, "risk ratio")
    return f"The {name} is {written(risk)}, and the odds ratio {written(odds)}."


def clustering(outcome: Document) -> str:
    if not (clusters := outcome["clusters"]):
        return ""
    text = (
        f"Errors allow for {clusters['column']}: the treated are in "
        f"{counted(clusters['treated'], 'cluster')} and the controls in {clusters['controls']:,}."
    )
    if (correlation := outcome["intraclass_correlation"]) is not None:
        text += f" The intraclass correlation is {fixed(correlation, 2)}."
    return text


def whom(study: ReportedJob, outcome: Document) -> str:
    """Name those whom the effect is on."""
    if study.arms:
        return f"the members of {study.arms['labels'][recommended(outcome)['population']]}"
    return WHOM[study.spec["estimand"]]


def missing_information(outcome: Document) -> str:
    share = recommended(outcome)["missing_information"]
    if share is None:
        return ""
    return f"Pooled over the imputations, the estimate lacks {percent(share)} of its information."
