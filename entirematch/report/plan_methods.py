"""A paragraph that says what was planned, and what the match could detect."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from entirematch.contract.documents import Document
from entirematch.contract.options.plan import OUTCOME_ROLES
from entirematch.contract.wording import counted, listed
from entirematch.report.effect_rows import estimator, recommended
from entirematch.report.reported_job import ReportedJob

_MOST_NAMES = 20
_ADJUSTMENTS = {
    "benjamini_hochberg": "control the false discovery rate (Benjamini and Hochberg 1995)",
    "holm": "control the chance of any false finding (Holm 1979)",
}


def plan_methods(study: ReportedJob, outcomes: Sequence[Document]) -> str:
    """Write the paragraph on the plan, multiplicity and power."""
    sentences = [*_plan(study.plan, outcomes, bool(study.arms)), study.result["power"]["statement"]]
    if reported := dict.fromkeys(estimator(recommended(each)).adjective for each in outcomes):
        names = [f"{each} estimates" if each else "matched differences" for each in reported]
        kinds = listed(names, last="or")
        sentences.append(f"The summary and the table of outcomes give the {kinds}.")
    if any(outcome["gamma_in_words"] for outcome in outcomes):
        sentences.append(
            "As a yardstick for hidden bias we took each covariate's odds ratio in a logistic "
            "regression of the treatment, between its two common values that differ most or, for "
            "an amount, across two standard deviations."
        )
    return " ".join(sentences)


def _plan(plan: Document | None, outcomes: Sequence[Document], has_arms: bool) -> Iterator[str]:
    if plan is None:
        if outcomes:
            yield "No plan was fixed with the match, so p-values are not adjusted for their number."
        return
    day = datetime.fromisoformat(plan["fixed_at"])
    parts = [
        f"{counted(len(plan[role]), f'{role} outcome')} ({listed(plan[role], _MOST_NAMES)})"
        for role in OUTCOME_ROLES
        if plan[role]
    ]
    if plan["subgroups"]:
        parts.append(f"subgroups of {listed(plan['subgroups'])}")
    yield f"The plan was fixed with the match on {day.day} {day:%B %Y}. It names {listed(parts)}."
    if plan["primary"] or plan["secondary"]:
        yield (
            f"Adjusted p-values {_ADJUSTMENTS[plan['multiplicity']]} among the primary outcomes, "
            "and separately among the secondary. Intervals, and the results for subgroups, are "
            "not adjusted."
        )
        if has_arms:
            yield "Each outcome counts in its family once for every arm."
    if plan["placebo"]:
        yield "A placebo was analyzed as the outcomes were, and failed if its interval excluded 0."
    if any(outcome["role"] == "exploratory" for outcome in outcomes):
        yield "Other outcomes are exploratory."
