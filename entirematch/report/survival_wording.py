"""The time to an event, in words and as a table of its three scales."""

from collections.abc import Callable, Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.wording import listed
from entirematch.report.amounts import amount, mean
from entirematch.report.effect_rows import beside, recommended
from entirematch.report.figures import ABSENT, fixed, measure, p_value, percent


def time_without_event(outcome: Document) -> str:
    return f"mean time without the event, up to {_horizon(outcome)}"


def by_scale(outcome: Document) -> Iterator[list[str]]:
    """The cells of each row: its name, both groups' figures, the effect, its interval and p."""
    survival = outcome["survival"]
    curves = survival["treated"], survival["control"]
    leading = recommended(outcome)
    means = [mean(outcome, each["restricted_mean"]) for each in curves]
    name = time_without_event(outcome)
    yield [f"M{name[1:]}", *means, *_figures(leading, lambda value: amount(outcome, value))]
    if risk := beside(outcome, leading, "difference"):
        name = f"Risk of the event by {_horizon(outcome)}; the effect in percentage points"
        risks = [percent(each["risk"], 1) for each in curves]
        yield [name, *risks, *_figures(risk, lambda value: fixed(100 * value, 1))]
    if ratio := beside(outcome, leading, "hazard_ratio"):
        yield ["Hazard ratio", "", "", *_figures(ratio, lambda value: fixed(value, 2))]


def which_to_report(outcome: Document) -> str:
    """Say which of the three scales to report, and how to read the hazard ratio."""
    text = (
        "Effects also allow for the differences that the match left. The first is the one to "
        "report, since it holds whatever the curves' shapes."
    )
    codes = {each["code"] for each in outcome["warnings"]}
    if "hazards_not_proportional" in codes:
        return f"{text} The hazard ratio changes over time here, so one figure for it misleads."
    if "no_events" in codes:
        return f"{text} One group has no event, so there is no hazard ratio."
    return f"{text} A hazard ratio above 1 means that the event comes sooner for the treated."


def survival_methods(outcomes: Sequence[Document]) -> Iterator[str]:
    spans = [f"{each['name']} ({_horizon(each)})" for each in outcomes if each["survival"]]
    if spans:
        horizons = listed(list(dict.fromkeys(spans)))
        yield (
            f"For the time to an event we cut follow-up at a horizon: {horizons}. "
            "We took the restricted mean and the risk at the horizon from each group's weighted "
            "Kaplan-Meier curve, and the marginal hazard ratio from a weighted Cox model with "
            "Efron's rule for ties. Errors and corrections used each unit's pseudo-value, by the "
            "infinitesimal jackknife. This assumes that, within each group, censoring is "
            "independent of the time and of the covariates. Competing risks were not modelled."
        )


def _horizon(outcome: Document) -> str:
    horizon = outcome["survival"]["horizon"]
    figure = f"{horizon:,.0f}" if float(horizon).is_integer() else measure(horizon)
    return f"{figure} {outcome['unit'] or ''}".rstrip()


def _figures(row: Document, written: Callable[[float], str]) -> list[str]:
    ends = [written(row[end]) for end in ("lower", "upper") if row[end] is not None]
    return [written(row["estimate"]), " to ".join(ends) or ABSENT, p_value(row["p_value"])]
