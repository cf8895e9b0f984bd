"""What opens the technical part: how good the balance is, and what to try next."""

import math
from collections.abc import Iterator

from entirematch.contract.thresholds import AUTO_TARGET, IMBALANCED, size
from entirematch.contract.wording import listed, was
from entirematch.matching.designs.table import shares_controls
from entirematch.report.blocks import Block, Check, Heading, Paragraph
from entirematch.report.checks.of_match import likeness_check
from entirematch.report.equivalence import JudgedSample, judged_samples
from entirematch.report.likeness import Grade, far_apart, likeness, worst
from entirematch.report.reported_job import ReportedJob

_MENDED_BY_SHARING = {
    "too_few_controls",
    "no_controls_in_stratum",
    "allowed_partners_in_other_strata",
}


def overall_grade(job: ReportedJob) -> Grade:
    """That of the worst match."""
    return worst([likeness(match).grade for match in job.matches])


def _headline(job: ReportedJob) -> str:
    grade = overall_grade(job)
    treated = job.groups.treated
    if dropped := job.summary["dropped_treated"]:
        link = "but" if grade == "good" else "and"
        kept = f"{dropped:,} of {treated.counted(job.summary['treated'])} {was(dropped)} dropped"
    else:
        link = "but" if grade == "poor" else "and"
        kept = f"every {treated.one} is matched"
    return f"Balance is {grade}, {link} {kept}."


def verdict_section(job: ReportedJob) -> Iterator[Block]:
    checks = [likeness_check(match) for match in job.matches]
    weakest = max(checks, key=lambda check: check.rank)
    yield Check("verdict", weakest.severity, _headline(job), f"{weakest.lead} {weakest.text}")
    yield Heading("What to try next", 2)
    steps = dict.fromkeys(step for match in job.matches for step in _steps(match))
    for step in steps or ["Nothing more is needed from the match."]:
        yield Paragraph(job.nouns.reworded(step), style="item")


def _steps(match: ReportedJob) -> Iterator[str]:
    if _warns(match, "balance_target_eased"):
        yield (
            "The automatic match eased its own target to keep precision, so the sets alone leave "
            "bias. Report the corrected estimate."
        )
    yield from _shape_steps(match)
    yield from _hidden_steps(match)
    yield from _balance_steps(match, judged_samples(match)[0])
    yield from _auto_step(match)
    yield from _sample_steps(match)
    yield from _weight_steps(match)


def _warns(match: ReportedJob, code: str) -> bool:
    return any(warning["code"] == code for warning in match.result["warnings"])


def _shape_steps(match: ReportedJob) -> Iterator[str]:
    if not far_apart(match):
        return
    if any(row["far_apart"] for row in match.result["beyond_means"]) and not _could_try_auto(match):
        yield "Add the squares or products that differ to the data, and match on them too."
    yield "Look at the distributions, and report the corrected estimate, which models what is left."


def _hidden_steps(match: ReportedJob) -> Iterator[str]:
    if names := [each["covariate"] for each in match.result["outliers"]]:
        where = "" if match.hides_units else "; the warnings name the rows"
        yield f"Look at the extreme values of {listed(names, 3)}{where}."
    rows = (row for row in match.result["balance"] if not row["matched_on"])
    columns = dict.fromkeys(r["column"] for r in rows if size(r["after"]["std_diff"]) > IMBALANCED)
    if columns:
        yield f"Match on {listed(list(columns), 3)} too, if measured before the treatment."


def _could_try_auto(match: ReportedJob) -> bool:
    seeks_least_bias = match.method.has_own_target and match.design["priority"] == "bias"
    return match.spec["estimand"] == "att" and not seeks_least_bias


def _auto_step(match: ReportedJob) -> Iterator[str]:
    unbalanced = IMBALANCED < match.largest("after") < math.inf and not match.method.has_own_target
    if _could_try_auto(match) and (unbalanced or far_apart(match)):
        yield (
            "To take the sets into a model of your own, try the automatic match with its priority "
            "on bias, which balances the covariates with their shapes and interactions."
        )


def _balance_steps(match: ReportedJob, sample: JudgedSample) -> Iterator[str]:
    design, largest = match.design, match.largest("after")
    equivalence = sample.equivalence["verdict"]
    if largest <= IMBALANCED and equivalence != "not_satisfied":
        if equivalence == "needs_adjustment":
            if not far_apart(match):
                yield "When you estimate an effect, report the corrected or the adjusted estimate."
            has_target = design["balance_target"] or match.method.has_own_target
            if has_target and design["balance_target"] != "wwc":
                yield "To need no adjustment, make baseline equivalence the balance target."
        return
    if math.isinf(largest):
        yield "Check the covariate whose difference is ∞: it may only restate the treatment."
        return
    if not (far_apart(match) or _warns(match, "balance_target_eased")):
        yield "Report the corrected estimate, which models the differences that remain."
    if _warns(match, "balance_target_not_met"):
        yield (
            "The groups may overlap too little. Leave out any covariate that restates the "
            "treatment, loosen any limits on the sets, or find other controls."
        )
    elif _could_take_target(match) and largest > AUTO_TARGET:
        yield f"Match again with a balance target of {AUTO_TARGET} on every covariate."
    if match.spec["estimand"] != "att":
        return
    if equivalence == "not_satisfied" and design["balance_target"] != "wwc":
        yield (
            "For baseline equivalence, merge any rare levels, and make it the balance target of "
            "an automatic match."
        )
    elif equivalence == "not_satisfied" and sample.outcomes:
        yield "Missing outcomes undid the balance. Match again on those who have the outcome."


def _could_take_target(match: ReportedJob) -> bool:
    return "balance_target" in match.method.allows and not match.method.has_own_target


def _sample_steps(match: ReportedJob) -> Iterator[str]:
    if (dropped := match.result["dropped_treated"]) is None:
        return
    reasons, design = set(dropped["by_reason"]), match.design
    want_of_places = {"too_few_controls", "allowed_partners_taken", "balance_target"}
    may_share = shares_controls(design["method"], design["common_support"])
    if not may_share and reasons & _MENDED_BY_SHARING:
        yield "To keep more of the treated, share controls where they are short."
    if design["max_treated"] and reasons & want_of_places:
        yield "To keep more of the treated, let a control serve more."
    if reasons & {"no_allowed_partner", "allowed_partners_taken"}:
        yield "To keep more of the treated, loosen the limits on who may be paired."
    if "balance_target" in reasons:
        yield "To keep more of the treated, loosen the balance target."
    if "outside_common_support" in reasons or len(match.method.estimands) > 1:
        yield "When you report an effect, say whom it concerns; see “Who was left out”."


def _weight_steps(match: ReportedJob) -> Iterator[str]:
    # With sampling weights or another estimand, the sharing of controls may not be the cause.
    by_sharing = match.spec["estimand"] == "att" and not match.spec["weights"]
    if _warns(match, "heavy_weights") and by_sharing:
        yield (
            "A few controls carry much of the weight. To spread it, let a control serve fewer "
            "treated units, though some of them may then be dropped."
        )
