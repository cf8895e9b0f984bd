"""A paragraph that says how the effects were estimated, to paste into a study."""

from collections.abc import Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.wording import listed
from entirematch.report.effect_rows import subgroup_columns
from entirematch.report.hidden_bias import has_table_of_bounds
from entirematch.report.panel_methods import effects_over_time
from entirematch.report.reported_job import ReportedJob
from entirematch.report.survival_wording import survival_methods


def effect_methods(study: ReportedJob, outcomes: Sequence[Document]) -> str:
    """Write the paragraph on the estimators, errors and sensitivity analysis."""
    if study.panel:
        return effects_over_time(outcomes)
    sentences = [*_estimators(study, outcomes), *survival_methods(outcomes), *_errors(outcomes)]
    sentences += _combined(study)
    if any(row["scale"] == "risk_ratio" for outcome in outcomes for row in outcome["estimates"]):
        sentences.append("Intervals for risk and odds ratios come from the delta method.")
    if any(each["code"] == "few_events" for outcome in outcomes for each in outcome["warnings"]):
        sentences.append(
            "Where a group had few events, we widened each interval to take in the score interval "
            "(Miettinen and Nurminen 1985) at the groups' effective sizes, and gave the larger of "
            "the two p-values."
        )
    splits = (split for outcome in outcomes for split in subgroup_columns(outcome))
    if columns := list(dict.fromkeys(split["by"] for split in splits)):
        sentences.append(
            f"Within each subgroup of {listed(columns)} we compared its own treated units and "
            "controls at their matching weights, and tested the effects' equality by Wald's test."
        )
    lost = [outcome["attrition"] for outcome in outcomes]
    sentences += dict.fromkeys(each["handling"] for each in lost if each["overall"])
    if any(map(has_table_of_bounds, outcomes)):
        sentences.append(
            "We assessed sensitivity to hidden bias with Rosenbaum's (2007) bounds for the mean "
            "and for Huber's M-statistic, using the separable approximation."
        )
    return " ".join(sentences)


def _combined(study: ReportedJob) -> Iterator[str]:
    if study.arms and study.arms["population"] is not None:
        yield (
            "Two arms were compared by subtracting their estimates against the population, among "
            "its members who were matched in every arm. Errors allow for those shared units."
        )
    if study.result["imputation"]:
        yield (
            "We estimated each effect within every imputation, and pooled the estimates by Rubin's "
            "rules, with the degrees of freedom of Barnard and Rubin (1999)."
        )


def _estimators(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[str]:
    for name, estimator in ESTIMATORS.items():
        if used := [o for o in outcomes if any(row["estimator"] == name for row in o["estimates"])]:
            yield from estimator.sentences(study.spec, used)


def _errors(outcomes: Sequence[Document]) -> Iterator[str]:
    columns = list(dict.fromkeys(o["clusters"]["column"] for o in outcomes if o["clusters"]))
    by_set = [outcome["outcome"] for outcome in outcomes if not outcome["clusters"]]
    if columns:
        yield (
            f"Standard errors are clustered by {listed(columns)}, with Bell and McCaffrey's (2002) "
            "correction and Satterthwaite's degrees of freedom; that of the matched difference "
            "uses the residuals from a regression on the covariates. The sensitivity bounds do not "
            "allow for clustering."
        )
    if by_set:
        which = f"For {listed(by_set, 20)}, standard" if columns else "Standard"
        yield f"{which} errors and t intervals treat the sets as independent."
