"""What the methods text says of a panel."""

from collections.abc import Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.wording import counted, listed, was
from entirematch.report.reported_job import ReportedJob


def cohort_sentences(study: ReportedJob) -> Iterator[str]:
    """Describe the cohorts, their controls and their base periods."""
    if not (panel := study.panel):
        return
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
    if history := study.spec["panel"]["history"]:
        spans = [f"{name} in {counted(count, 'period')}" for name, count in history.items()]
        yield f"We also matched on {listed(spans)}, up to and including the base period."
    if left_out := sum(panel["left_out"].values()):
        yield (
            f"{counted(left_out, 'treated unit')} {was(left_out)} left out for want of a base "
            "period or of eligible controls."
        )


def target_sentences(study: ReportedJob) -> Iterator[str]:
    """Say in how many cohorts the balance target was missed, if in any."""
    cohorts = study.panel["cohorts"] if study.panel else []
    if missed := sum(each["target_met"] is False for each in cohorts):
        yield (
            f"That could not be reached in {missed:,} of {counted(len(cohorts), 'cohort')}, where "
            "we kept the closest match found."
        )


def effects_over_time(outcomes: Sequence[Document]) -> str:
    """Write the paragraph on a panel's estimators and errors."""
    used = {row["estimator"] for outcome in outcomes for row in outcome["estimates"]}
    clusters = dict.fromkeys(each["clusters"]["column"] for each in outcomes if each["clusters"])
    sentences = [
        "We estimated effects by difference-in-differences. "
        "In each cohort and period we compared the treated units' change from the base period with "
        "their controls'. This is the effect if, without the treatment, both would have changed "
        "alike. Cohorts were weighted by their treated units, and the overall effect is the "
        "average over treated units and periods from the start on.",
        *(each.panel_sentence for name, each in ESTIMATORS.items() if name in used),
        f"Standard errors are clustered by {listed(list(clusters)) or 'unit'} over all cohorts and "
        "periods, and intervals use a correction for leverage and Satterthwaite's degrees of "
        "freedom. We tested the earlier periods jointly by Wald's test, leaving out any that were "
        "matched on.",
        *dict.fromkeys(o["attrition"]["handling"] for o in outcomes if o["attrition"]["overall"]),
    ]
    return " ".join(sentences)
