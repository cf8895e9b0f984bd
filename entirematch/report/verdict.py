"""What opens the technical part: how good the balance is, who was dropped, and what to try."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import AUTO_TARGET, IMBALANCED, POOR, VERY_FAR_APART, size
from entirematch.contract.wording import counted, listed, was
from entirematch.report.beyond_means import (
    differences_in_words,
    far_apart,
    past_the_limit,
    seeks_least_bias,
)
from entirematch.report.equivalence import RATING, JudgedSample, in_words, judged_samples
from entirematch.report.figures import fixed, p_clause, percent
from entirematch.report.reported_job import ReportedJob

Grade = Literal["good", "fair", "poor"]

_MENDED_BY_SHARING = {
    "too_few_controls",
    "no_controls_in_stratum",
    "allowed_partners_in_other_strata",
}
DROP_REASONS = {
    "too_few_controls": "there were too few comparable controls",
    "no_controls_in_stratum": "their stratum held no controls",
    "cluster_not_matched": "their cluster was not matched",
    "cohort_not_matched": "no unit of their cohort could be matched",
    "not_matched_in_every_arm": "another arm had no match for them",
    "zero_weight": "their sampling weight was 0",
    "outside_common_support": "they lay outside the region of common support",
    "no_allowed_partner": "no control met the matching constraints",
    "allowed_partners_in_other_strata": "the controls allowed to them lay in other strata",
    "allowed_partners_set_aside": "the controls allowed to them were set aside",
    "allowed_partners_taken": "the controls allowed to them were taken",
    "balance_target": "the balance target required it",
}


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    headline: str
    balance: str
    equivalence: str
    sample: str
    steps: list[str]


def verdict(study: ReportedJob, outcomes: Sequence[Document] = ()) -> Verdict:
    """Grade the balance, describe the sample, and suggest what to try next."""
    summary, samples = study.summary, judged_samples(study, outcomes)
    hidden = _hidden_differences(study, samples[0])
    level = overall_grade(
        max([size(summary["max_abs_std_diff"]), *hidden.values()]), far_apart(study)
    )
    clusters = _clusters_apart(study)
    # So large a difference can mislead, even if it arose by chance.
    is_very_far = max(past_the_limit(study).values(), default=0.0) > VERY_FAR_APART
    if level == "good" and (clusters or is_very_far):
        level = "fair"
    if dropped := summary["dropped_treated"]:
        link = "but" if level == "good" else "and"
        kept = f"{link} {dropped:,} of {summary['treated']:,} treated units {was(dropped)} dropped"
    else:
        kept = f"{'but' if level == 'poor' else 'and'} every treated unit is matched"
    return Verdict(
        grade=level,
        headline=f"Balance is {level}, {kept}.",
        balance=_balance(study) + _beyond_the_summary(hidden) + clusters + _shapes_apart(study),
        equivalence=" ".join(
            [*(in_words(each, study.largest("after") <= POOR) for each in samples), RATING]
        ),
        sample=_sample(study),
        steps=[
            *_auto_step(study),
            *_shape_steps(study),
            *_hidden_steps(study),
            *_balance_steps(study, samples[0]),
            *_sample_steps(study),
            *_weight_steps(study),
        ]
        or ["Nothing more is needed from the match."],
    )


def grade(largest: float | None) -> Grade:
    """Grade a largest standardized difference."""
    return "good" if size(largest) <= IMBALANCED else "fair" if size(largest) <= POOR else "poor"


def overall_grade(largest: float, beyond_means: dict[str, float]) -> Grade:
    """Grade a match by its largest difference in means, and by its differences beyond means."""
    if max(beyond_means.values(), default=0.0) > VERY_FAR_APART:
        return "poor"
    if beyond_means and grade(largest) == "good":
        return "fair"
    return grade(largest)


def why_dropped(study: ReportedJob) -> str:
    """A clause to follow "were dropped"."""
    reasons = {
        DROP_REASONS.get(reason, reason.replace("_", " ")): count
        for reason, count in study.result["dropped_treated"]["by_reason"].items()
    }
    if len(reasons) == 1:
        return f"because {next(iter(reasons))}"
    return f"({'; '.join(f'{count:,} because {why}' for why, count in reasons.items())})"


def change_in_largest(study: ReportedJob) -> str:
    """A clause to follow "the largest difference"."""
    after = fixed(study.largest("after"))
    if not study.has_means("before"):
        return f"was {after} after matching"
    return f"went from {fixed(study.largest('before'))} before matching to {after} after"


def _balance(study: ReportedJob) -> str:
    over = sorted(
        (row for row in study.matched_on if size(row["after"]["std_diff"]) > IMBALANCED),
        key=lambda row: -size(row["after"]["std_diff"]),
    )
    text = f"The largest standardized difference {change_in_largest(study)}"
    if not over:
        text += f". No covariate matched on exceeds the usual limit of {IMBALANCED}."
        p_value = study.summary["omnibus"]["p_value"]
        tested = p_value is not None and not (study.spec["cluster"] or study.spec["weights"])
        if tested and p_value < 0.05:
            text += f" Taken together they still differ more than by chance ({p_clause(p_value)})."
        return text
    names = listed([row["covariate"] for row in over], 3)
    return (
        f"{text}. {len(over):,} of {counted(len(study.matched_on), 'covariate')} "
        f"{'exceeds' if len(over) == 1 else 'exceed'} the usual limit of {IMBALANCED}: {names}."
    )


def _hidden_differences(study: ReportedJob, sample: JudgedSample) -> dict[str, float]:
    """Those past the usual limit that the summary's largest difference does not show."""
    named = study.spec["diagnostics"]["required_measures"]
    found = [
        *(
            (f"{row['covariate']}, which was not matched on", row["after"]["std_diff"])
            for row in study.result["balance"]
            if not row["matched_on"]
        ),
        *(
            (
                f"{each['covariate']}, on the scale without its extreme values",
                each["std_diff_without"],
            )
            for each in study.result["outliers"]
        ),
    ]
    told = {
        row["covariate"] for row in study.result["balance"] if size(row["after"]["std_diff"]) > POOR
    }
    told |= {each["covariate"] for each in study.result["outliers"]}
    # Unless the measure was asked for, the Cox index of a rare level says little about balance.
    found += [
        (f"{row['covariate']}, as an effect size among {sample.whom}", row["effect_size"])
        for row in sample.rows("not_satisfied")
        if (named or row["index"] != "cox") and row["covariate"] not in told
    ]
    return {what: size(apart) for what, apart in found if size(apart) > IMBALANCED}


def _beyond_the_summary(hidden: dict[str, float]) -> str:
    return f" Beyond that, the groups differ {differences_in_words(hidden)}." if hidden else ""


def _clusters_apart(study: ReportedJob) -> str:
    rows = (study.result["cluster_match"] or {}).get("balance", [])
    worst = max(rows, key=lambda row: size(row["after"]["std_diff"]), default=None)
    if worst is None or (apart := size(worst["after"]["std_diff"])) <= POOR:
        return ""
    return f" The matched clusters themselves differ by {fixed(apart)} on {worst['covariate']}."


def _shapes_apart(study: ReportedJob) -> str:
    if sizes := far_apart(study):
        return f" Means are not everything: the groups still differ {differences_in_words(sizes)}."
    if sizes := past_the_limit(study):
        return (
            f" The groups differ {differences_in_words(sizes)}, which may be chance at this size."
        )
    return ""


def _shape_steps(study: ReportedJob) -> Iterator[str]:
    if not far_apart(study):
        return
    if any(row["far_apart"] for row in study.result["beyond_means"]) and not _could_try_auto(study):
        yield "Add the squares or products that differ to the data, and match on them too."
    yield "Look at the distributions, and report the corrected estimate, which models what is left."


def _hidden_steps(study: ReportedJob) -> Iterator[str]:
    if names := [each["covariate"] for each in study.result["outliers"]]:
        where = "" if study.hides_units else "; the warnings name the rows"
        yield f"Look at the extreme values of {listed(names, 3)}{where}."
    rows = (row for row in study.result["balance"] if not row["matched_on"])
    columns = dict.fromkeys(r["column"] for r in rows if size(r["after"]["std_diff"]) > IMBALANCED)
    if columns:
        yield f"Match on {listed(list(columns), 3)} too, if measured before the treatment."


def _sample(study: ReportedJob) -> str:
    summary, dropped = study.summary, study.result["dropped_treated"]
    controls = f"{summary['matched_controls']:,} of {counted(summary['controls'], 'control')}"
    pairs = counted(round(summary["weighted_sample_size"]["pairs"]), "matched pair")
    pairs += ", before allowing for clusters" if study.spec["cluster"] else ""
    if study.spec["estimand"] != "att":
        return f"{summary['estimand']} The match is as precise as {pairs}."
    if dropped is None:
        return f"No treated units. The match uses {controls}, and is as precise as {pairs}."
    count = dropped["count"]
    text = (
        f"{counted(count, 'treated unit')} ({percent(count / summary['treated'])}) "
        f"{was(count)} dropped {why_dropped(study)}. An effect estimate concerns the "
        f"{summary['matched_treated']:,} who remain, not all the treated."
    )
    profile = sorted(dropped["profile"], key=lambda row: -size(row["std_diff"]))
    if unlike := [row["covariate"] for row in profile[:3] if size(row["std_diff"]) > POOR]:
        text += f" Those dropped differ from them most in {listed(unlike)}."
    return text


def _could_try_auto(study: ReportedJob) -> bool:
    return study.spec["estimand"] == "att" and not seeks_least_bias(study)


def _auto_step(study: ReportedJob) -> Iterator[str]:
    if not _could_try_auto(study):
        return
    dropped = study.result["dropped_treated"]
    short = dropped and _MENDED_BY_SHARING & set(dropped["by_reason"])
    unbalanced = IMBALANCED < study.largest("after") < math.inf
    if (short or unbalanced) and not study.method.has_own_target:
        yield (
            "Try the automatic match, which shares controls to keep the treated, and seeks every "
            f"difference within {AUTO_TARGET}. With its priority on bias, it also balances shapes "
            "and interactions."
        )
    elif far_apart(study):
        yield (
            "Try the automatic match with its priority on bias, which also balances shapes and "
            "interactions."
        )


def _balance_steps(study: ReportedJob, sample: JudgedSample) -> Iterator[str]:
    design, largest = study.design, study.largest("after")
    equivalence = sample.equivalence["verdict"]
    if largest <= IMBALANCED and equivalence != "not_satisfied":
        if equivalence == "needs_adjustment":
            if not far_apart(study):
                yield "When you estimate an effect, report the corrected or the adjusted estimate."
            if design["balance_target"] not in (None, "wwc"):
                yield "To need no adjustment, make baseline equivalence the balance target."
        return
    if math.isinf(largest):
        yield "Check the covariate whose difference is ∞: it may only restate the treatment."
        return
    if study.missed_target:
        yield (
            "The groups may overlap too little. Leave out any covariate that restates the "
            "treatment, loosen any limits on the sets, or find other controls."
        )
    elif _could_take_target(study) and largest > AUTO_TARGET:
        yield f"Match again with a balance target of {AUTO_TARGET} on every covariate."
    if study.spec["estimand"] != "att":
        if not far_apart(study):
            yield "Report the corrected estimate, which models the differences that remain."
    elif equivalence == "not_satisfied" and design["balance_target"] != "wwc":
        yield (
            "For baseline equivalence, merge any rare levels, and make it the balance target of "
            "an automatic match."
        )
    elif equivalence == "not_satisfied" and sample.outcomes:
        yield "Missing outcomes undid the balance. Match again on those who have the outcome."


def _could_take_target(study: ReportedJob) -> bool:
    return "balance_target" in study.method.allows and not study.method.has_own_target


def _sample_steps(study: ReportedJob) -> Iterator[str]:
    if (dropped := study.result["dropped_treated"]) is None:
        return
    reasons, design = set(dropped["by_reason"]), study.design
    want_of_places = {"too_few_controls", "allowed_partners_taken", "balance_target"}
    if design["max_treated"] and reasons & want_of_places:
        yield "To keep more of the treated, let a control serve more."
    if reasons & {"no_allowed_partner", "allowed_partners_taken"}:
        yield "To keep more of the treated, loosen the limits on who may be paired."
    if "balance_target" in reasons:
        yield "To keep more of the treated, loosen the balance target."
    if "outside_common_support" in reasons or len(study.method.estimands) > 1:
        yield "When you report an effect, say whom it concerns; see “Who was dropped”."


def _weight_steps(study: ReportedJob) -> Iterator[str]:
    is_heavy = any(warning["code"] == "heavy_weights" for warning in study.result["warnings"])
    # With sampling weights or another estimand, the sharing of controls may not be the cause.
    by_sharing = study.spec["estimand"] == "att" and not study.spec["weights"]
    if is_heavy and by_sharing:
        yield (
            "A few controls carry much of the weight. To spread it, let a control serve fewer "
            "treated units, though some of them may then be dropped."
        )
