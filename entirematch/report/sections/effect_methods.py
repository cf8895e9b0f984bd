"""What the methods say of the estimators, their errors and the sensitivity analysis."""

from collections.abc import Iterator, Sequence

from entirematch.contract.estimators import ESTIMATORS, MatchedDifference
from entirematch.contract.results.effects import RATIOS
from entirematch.contract.wording import listed
from entirematch.report.hidden_bias import gamma_in_words, has_table_of_bounds
from entirematch.report.outcome import Outcome, excludes_zero
from entirematch.report.reported_job import ReportedJob


def effect_methods(job: ReportedJob) -> dict[str, Iterator[str]]:
    """The sentences on each topic."""
    if not job.outcomes:
        return {}
    return {
        "Effects": _effects(job),
        **{each.topic: iter(each.effect_methods(job)) for each in job.reporters},
        "Uncertainty": _errors(job),
        "Missing outcomes": _missing_outcomes(job.outcomes),
        "Hidden bias": _sensitivity(job),
    }


def _effects(job: ReportedJob) -> Iterator[str]:
    users: dict[str, list[Outcome]] = {}
    for outcome in job.outcomes:
        for name in outcome.by_estimator if job.shows("effects") else [outcome.estimator.name]:
            users.setdefault(name, []).append(outcome)
    shown = [name for name in ESTIMATORS if name in users or name == MatchedDifference.name]
    if job.nouns.estimators:
        yield from job.nouns.estimators(shown)
    else:
        for name in shown:
            results = [each.result for each in users.get(name, ())]
            yield from ESTIMATORS[name].sentences(job.spec, results)
    nouns = listed(list(dict.fromkeys(each.estimator.noun for each in job.outcomes)), last="or")
    yield f"The findings give the {nouns}."
    columns = dict.fromkeys(split["by"] for each in job.effects for split in each.splits)
    if columns and job.shows("subgroups"):
        yield (
            f"Within each subgroup of {listed(list(columns))} we compared its own members of the "
            "two groups at their matching weights, and tested the effects' equality by Wald's test."
        )


def _errors(job: ReportedJob) -> Iterator[str]:
    outcomes = job.outcomes
    columns = list(dict.fromkeys(o["clusters"]["column"] for o in outcomes if o["clusters"]))
    were_found = any(each["code"] == "clusters_found" for each in job.result["warnings"])
    if were_found and job.result["clusters"]["column"] in columns:
        yield "The clusters were not named in advance, but found as rows that share a treatment."
    if job.nouns.errors:
        yield job.nouns.errors
        return
    by_set = list(dict.fromkeys(each.name for each in outcomes if not each["clusters"]))
    if columns:
        yield (
            f"Standard errors are clustered by {listed(columns)}, with Bell and McCaffrey's (2002) "
            "correction and Satterthwaite's degrees of freedom."
        )
    if by_set:
        which = f"For {listed(by_set, 20)}, standard" if columns else "Standard"
        yield f"{which} errors and t intervals treat the matched sets as independent."
    shows_matched = job.shows("effects") or any(o.leading is o.matched_difference for o in outcomes)
    if shows_matched and columns:
        yield "The matched difference's uses the residuals from a regression on the covariates."
    elif shows_matched and job.design["priority"] == "bias":
        yield (
            "The weights balance the covariates over all sets, not within each. So in the whole "
            "sample, the standard error of the matched difference comes from the residuals of a "
            "weighted regression on them, and from the distance between the two estimates."
        )
    is_uncorrected = job.shows("effects") or not all(o.leading["recommended"] for o in outcomes)
    if is_uncorrected and any(each["long_tail"] is not None for each in outcomes):
        yield "The interval of any other estimate takes in its distance from the corrected one."
    if any(each.warns("one_cluster") and each.leading["df"] for each in outcomes):
        yield (
            "Where a group was a single cluster, we took it to vary as the other group's clusters "
            "do (Conley and Taber 2011)."
        )
    if long_tailed := list(dict.fromkeys(each.name for each in outcomes if each["long_tail"])):
        yield (
            f"For the long tail of {listed(long_tailed, 20)}, we used a score interval in which "
            "the variance changes with the mean, as the residuals' skewness implies."
        )
    if job.shows("effects") and any(each.on_scale(RATIOS[0]) for each in outcomes):
        yield "Intervals for risk and odds ratios come from the delta method."
    if any(each.warns("few_events") for each in outcomes):
        yield (
            "Where a group had few events, we widened each interval to take in the score interval "
            "(Miettinen and Nurminen 1985) at the groups' effective sizes, and gave the larger of "
            "the two p-values."
        )


def _missing_outcomes(outcomes: Sequence[Outcome]) -> Iterator[str]:
    lost = (each["attrition"] for each in outcomes if each.warns("missing_outcomes"))
    return iter(dict.fromkeys(each["handling"] for each in lost))


def _sensitivity(job: ReportedJob) -> Iterator[str]:
    has_tables = job.shows("effects") and any(map(has_table_of_bounds, job.effects))
    found = [each for each in job.main_outcomes if excludes_zero(each.leading)]
    is_quoted = any(map(gamma_in_words, job.effects if has_tables else found))
    if has_tables or is_quoted:
        statistics = "the mean and for Huber's M-statistic" if has_tables else "the mean"
        is_adjusted = all(each["sensitivity"]["estimator"] for each in job.effects)
        tested = "estimate" if is_adjusted else "matched difference"
        yield (
            f"We assessed the {tested}'s sensitivity to it with Rosenbaum's (2007) bounds for "
            f"{statistics}, using the separable approximation."
        )
        if is_adjusted:
            yield (
                "They are on the outcome less the covariates' part, and allow for whatever else "
                "adds to the standard error, such as clusters and weights."
            )
    if is_quoted:
        yield (
            "As a yardstick we took each covariate's odds ratio in a logistic regression of the "
            "treatment, between its two common values that differ most or, for an amount, across "
            "two standard deviations."
        )
