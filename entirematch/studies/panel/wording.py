"""A panel in sentences: its test of earlier trends, and its methods."""

from collections.abc import Iterator, Mapping, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import POWER_ALPHA
from entirematch.contract.wording import counted, listed, was
from entirematch.report.figures import p_clause
from entirematch.report.outcome import Outcome

_ESTIMATORS = {
    "effect": "The matched difference weights the controls' changes as the match does.",
    "adjusted": (
        "Adjusted estimates come from a regression of the changes on treatment and covariates in "
        "each cohort and period, with the matching weights, where the cohort is large enough."
    ),
    "corrected": (
        "Corrected estimates also subtract a model of the untreated change (Abadie and Imbens "
        "2011): in each cohort and period, a weighted regression among the controls on the "
        "covariates and, where the controls are many or the fit needs them, their squares. Where "
        "a few controls would carry most of the weight, it starts from more even weights."
    ),
    "unmatched": (
        "Unmatched estimates compare each cohort with all its eligible controls, without "
        "covariates (Callaway and Sant'Anna 2021)."
    ),
}
_IF_IT_STOPS = {
    "first_start": (
        "The effect is that of first starting the treatment: a unit that stopped still counts as "
        "treated."
    ),
    "leave_out": "The effect is that on units that stayed treated: any that stopped were left out.",
}


def stopping(spec: Document) -> Iterator[str]:
    """Say what was estimated, if the treatment may switch off."""
    if choice := spec["panel"]["switches_off"]:
        yield _IF_IT_STOPS[choice]


def tested_trend(outcome: Outcome) -> Document | None:
    """The test of earlier trends. Passed by one estimator, it says nothing for another."""
    trend: Document | None = outcome["over_time"]["earlier_trend"]
    has_failed = trend is not None and trend["p_value"] < POWER_ALPHA
    return trend if has_failed or outcome.leads_as_usual else None


def trend_in_words(outcome: Outcome) -> str:
    """Say what the test of parallel trends shows, and what it could have missed."""
    trend = tested_trend(outcome)
    if trend is None:
        if outcome["over_time"]["earlier_trend"]:
            return f"Earlier trends were not tested for the {outcome.estimator.noun}."
        if any(row["matched_on"] for row in outcome["estimates"]):
            return "Earlier trends cannot be tested: periods that were matched on are no test."
        return "There are too few earlier periods or units to test for earlier trends."
    earlier = {row["time"] for row in outcome["estimates"] if (row["time"] or 0) < 0}
    periods = counted(trend["df"], "earlier period")
    if trend["df"] < len(earlier):
        periods = f"the {trend['df']:,} of {len(earlier):,} earlier periods that could be tested"
    if trend["p_value"] < POWER_ALPHA:
        return (
            f"In {periods}, the groups were already changing differently "
            f"({p_clause(trend['p_value'])}), so the later differences may not be effects."
        )
    return (
        f"In {periods}, the groups did not clearly change differently "
        f"({p_clause(trend['p_value'])}). That test could have missed a drift of up to "
        f"{outcome.with_unit(trend['detectable_trend'])} a period, which would move the estimate "
        f"by {outcome.with_unit(trend['bias_at_that_trend'])}."
    )


def span_in_words(outcome: Outcome) -> Iterator[str]:
    """Say which second estimate the corrected intervals take in, if any."""
    if span := outcome["over_time"]["span"]:
        verb = "adjusts for" if span["adjusts_for_earlier_outcomes"] else "ignores"
        yield (
            f"From the start on, the corrected intervals of {outcome.quoted} also span those of an "
            f"estimate that {verb} its earlier values, which is "
            f"{outcome.with_unit(span['estimate'])} on average."
        )


def has_band(outcome: Outcome) -> bool:
    return any(row["band_lower"] is not None for row in outcome["estimates"])


def cohorts(panel: Document, history: Mapping[str, int]) -> Iterator[str]:
    """Describe the cohorts, their controls and their base periods."""
    periods = panel["periods"]
    yield (
        f"The data followed {counted(panel['units'], 'unit')} over {len(periods):,} periods, from "
        f"{periods[0]} to {periods[-1]}. We matched each of "
        f"{counted(len(panel['cohorts']), 'cohort')}, the units that started in one period, on its "
        "own, so that a control could serve several."
    )
    controls = "units that were never treated in those periods"
    if panel["controls"] == "not_yet":
        controls = "units that were still untreated at the end of the cohort's follow-up"
    base = "the last period before its start"
    if panel["anticipation"]:
        base = f"{counted(panel['anticipation'] + 1, 'period')} before its start, to allow for "
        base += "anticipation"
    yield f"A cohort's controls were {controls}. Covariates were read in its base period, {base}."
    if history:
        spans = [f"{name} in {counted(count, 'period')}" for name, count in history.items()]
        yield f"We also matched on {listed(spans)}, up to and including the base period."
    if left_out := sum(panel["left_out"].values()):
        yield (
            f"{counted(left_out, 'treated unit')} {was(left_out)} left out for want of a base "
            "period or of eligible controls."
        )


def missed_targets(panel: Document) -> Iterator[str]:
    """Say in how many cohorts the balance target was missed or eased, if in any."""
    if missed := sum(each["target_met"] is False for each in panel["cohorts"]):
        yield (
            f"In {missed:,} of {counted(len(panel['cohorts']), 'cohort')} the balance target was "
            "out of reach, or was eased to keep precision."
        )


def estimators(names: Sequence[str]) -> Iterator[str]:
    yield (
        "We estimated effects by difference-in-differences. "
        "In each cohort and period we compared the treated units' change from the base period with "
        "their controls'. This is the effect if, without the treatment, both would have changed "
        "alike. Cohorts were weighted by their treated units, and the overall effect is the "
        "average over treated units and periods from the start on."
    )
    yield from (_ESTIMATORS[name] for name in names)


def errors(outcomes: Sequence[Outcome]) -> str:
    clusters = dict.fromkeys(each["clusters"]["column"] for each in outcomes if each["clusters"])
    ways = ""
    if any(each.warns("units_change_cluster") for each in outcomes):
        ways = " (in two ways: by a unit's first, and by its current one)"
    usual = (
        f"Standard errors are clustered by {listed(list(clusters)) or 'unit'}{ways} over all "
        "cohorts and periods, and intervals use a correction for leverage and Satterthwaite's "
        "degrees of freedom. We tested the earlier periods jointly by Wald's test. It leaves out "
        "any that were matched on, and takes the latest first, for as long as there are two "
        "degrees of freedom for each."
    )
    return " ".join([usual, *_widenings(outcomes)])


def _widenings(outcomes: Sequence[Outcome]) -> Iterator[str]:
    if any(map(has_band, outcomes)):
        yield (
            "The band holds at all event times together, by Šidák's correction. Where a group was "
            "a single unit or cluster, we took it to vary as the other group's do "
            "(Conley and Taber 2011)."
        )
    if long_tailed := [each.name for each in outcomes if each["long_tail"]]:
        yield (
            f"The changes in {listed(long_tailed, 20)} are rare or have a long tail, so each end "
            "of an interval has the variance that it implies."
        )
    for outcome in outcomes:
        yield from span_in_words(outcome)
