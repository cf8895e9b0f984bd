"""The checks of a match: how alike its groups are, whom it leaves out, and its warnings."""

from collections.abc import Iterator, Sequence

from entirematch.contract.documents import Document
from entirematch.contract.estimators import MatchedDifference
from entirematch.contract.results.document import Severity
from entirematch.contract.warnings import FOR_CLIENTS
from entirematch.contract.wording import quoted_list, was
from entirematch.report.blocks import Check, sentences
from entirematch.report.equivalence import judged_samples
from entirematch.report.figures import fixed
from entirematch.report.likeness import likeness
from entirematch.report.outcome import Outcome
from entirematch.report.reported_job import ReportedJob

_DROP_REASONS = {
    "too_few_controls": "there were too few comparable units to match them with",
    "no_controls_in_stratum": "their stratum held nobody to match them with",
    "cluster_not_matched": "their cluster was not matched",
    "cohort_not_matched": "no unit of their cohort could be matched",
    "not_matched_in_every_arm": "another arm had no match for them",
    "zero_weight": "their sampling weight was 0",
    "outside_common_support": "they lay outside the region of common support",
    "no_allowed_partner": "no partner met the matching constraints",
    "allowed_partners_in_other_strata": "the partners allowed to them lay in other strata",
    "allowed_partners_set_aside": "the partners allowed to them were set aside",
    "allowed_partners_taken": "the partners allowed to them were taken",
    "balance_target": "the balance target required it",
}


def match_checks(job: ReportedJob) -> Iterator[Check]:
    yield from map(likeness_check, job.matches)
    yield from dropped_checks(job)
    yield from _warnings(job)


def dropped_checks(job: ReportedJob) -> Iterator[Check]:
    """Whom the estimand names but the match leaves out."""
    for match in job.populations:
        yield from _dropped(match)


def likeness_check(match: ReportedJob) -> Check:
    """Judge how alike the groups are on what was measured."""
    found = likeness(match)
    sample = judged_samples(match)[0]
    effects = [each for each in match.outcomes if each.is_effect]
    is_adjusted = bool(effects) and all(map(_is_adjusted, effects))
    equivalence = ""
    if failing := sample.rows("not_satisfied"):
        equivalence = f"Baseline equivalence{sample.among} is not met for {_columns(failing)}."
    elif unequal := sample.rows("needs_adjustment"):
        who = "the estimates make" if is_adjusted else "not every estimate makes"
        equivalence = (
            f"The small differences in {_columns(unequal)}{sample.among} call for statistical "
            f"adjustment{f', which {who}' if effects else ''}."
        )
    severity: Severity = "warning"
    if found.grade == "poor":
        severity = "failed"
        claim = "The groups still differ on what was measured, so the comparison may mislead."
    elif found.grade == "fair":
        claim = "The groups are only fairly alike on what was measured."
    elif failing:
        claim = "The groups are alike on average, but fall short of a stricter standard."
    elif equivalence and not is_adjusted:
        claim = "The groups are alike on what was measured, but need adjustment."
    else:
        severity = "passed"
        claim = "The groups are alike on average, on what was measured."
        if found.is_close and not equivalence:
            claim = "On average, the groups are closely alike on what was measured."
    evidence = sentences(found.evidence, equivalence)
    largest = f"largest difference {fixed(match.largest('after'), 2)}"
    return match.check("likeness", severity, claim, evidence, largest)


def why_dropped(match: ReportedJob) -> str:
    """A clause to follow "were dropped"."""
    reasons = {
        _DROP_REASONS.get(reason, reason.replace("_", " ")): count
        for reason, count in match.result["dropped_treated"]["by_reason"].items()
    }
    if len(reasons) == 1:
        return f"because {next(iter(reasons))}"
    return f"({'; '.join(f'{count:,} because {why}' for why, count in reasons.items())})"


def _columns(rows: Sequence[Document]) -> str:
    return quoted_list(list(dict.fromkeys(row["column"] or row["covariate"] for row in rows)), 3)


def _is_adjusted(outcome: Outcome) -> bool:
    estimator = outcome.estimator
    adjusts = estimator.uses_the_match and not isinstance(estimator, MatchedDifference)
    return adjusts and "adjusted" in outcome.by_estimator and not outcome.warns("adjustment_needed")


def _dropped(match: ReportedJob) -> Iterator[Check]:
    summary = match.summary
    treated, control = match.groups
    claim = "The results leave some people out."
    if dropped := summary["dropped_treated"]:
        kept = f"{summary['matched_treated']:,} of the {summary['treated']:,} {treated.members}"
        evidence = (
            f"They concern {kept}. The other {dropped:,} {was(dropped)} left out "
            f"{why_dropped(match)}. The effect on them may differ."
        )
        yield Check("treated_dropped", "warning", claim, evidence, arm=match.arm, in_brief=kept)
    if match.spec["estimand"] != "att" and summary["matched_controls"] < summary["controls"]:
        kept = f"{summary['matched_controls']:,} of the {summary['controls']:,} {control.members}"
        evidence = f"They concern {kept}. The effect on the others may differ."
        yield Check("controls_dropped", "warning", claim, evidence, arm=match.arm, in_brief=kept)


def _warnings(job: ReportedJob) -> Iterator[Check]:
    """Each is pinned on the matches that gave it, or else on the whole job."""
    codes = dict.fromkeys(warning["code"] for warning in job.result["warnings"])
    if job.effects and all(outcome["clusters"] for outcome in job.effects):
        codes.pop("possible_clusters", None)
    for code in filter(FOR_CLIENTS.__contains__, codes):
        matches = [
            match
            for match in job.substudies
            if any(warning["code"] == code for warning in match.result["warnings"])
        ]
        for match in matches or [job]:
            yield match.check(code, "warning", FOR_CLIENTS[code], "")
