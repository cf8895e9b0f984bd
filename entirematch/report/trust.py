"""How far to trust a study, in a client's words. No serious warning is left out."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple, get_args

from entirematch.contract.documents import Document
from entirematch.contract.thresholds import (
    FEW_CLUSTERS,
    HEAVY_ATTRITION,
    IMBALANCED,
    POWER,
    POWER_ALPHA,
    SMALL_EFFECT,
    SMALL_GROUP,
    UNEVEN_ATTRITION,
    USUAL_CORRELATION,
    size,
)
from entirematch.contract.wording import counted, listed, quoted_list, was
from entirematch.report.amounts import with_unit
from entirematch.report.beyond_means import far_apart, past_the_limit
from entirematch.report.effect_rows import (
    excludes_zero,
    has_estimator,
    is_covariate,
    matched_difference,
    recommended,
)
from entirematch.report.equivalence import JudgedSample, judged_samples
from entirematch.report.figures import fixed, percent
from entirematch.report.hidden_bias import compared, critical_gamma, has_bounds
from entirematch.report.reported_job import ReportedJob
from entirematch.report.verdict import Grade, Verdict, why_dropped

# The warnings that a client must hear of, in a client's words.
_CLIENT_WARNINGS = {
    "possible_clusters": (
        "The treatment seems to have gone to whole groups, such as schools or sites, and the "
        "analysis does not allow for that. The results are less certain than they look."
    ),
    "one_cluster": "One group is a single site, whose own effect cannot be told from treatment's.",
    "few_sets": "The sample is small, so intervals are rough.",
    "no_variation": "{outcome} differs equally in every set, so its interval says nothing.",
    "skewed_outcome": "{outcome} has a few very large values, so its interval is not reliable.",
    "repeated_rows": "Some people seem to be counted more than once, which overstates certainty.",
    "correction_unexplained": "Two estimates for {outcome} disagree, for no visible reason.",
    "regression_to_the_mean": (
        "Controls were chosen for their earlier values of {outcome}, and a drift back to their "
        "usual level would pass for an effect."
    ),
    "few_changes": "{outcome} changed for few units, so its interval is not reliable.",
    "cohorts_change": "Later periods rest on those who started early.",
    "horizon_shortened": "{outcome} could not be followed for as long as was asked.",
    "few_at_risk": "Few units were followed to the end for {outcome}.",
    "hazards_not_proportional": "The effect on {outcome} changes over time: see its curves.",
    "small_arm": "One arm has very few members.",
    "heavy_weights": "A few units carry much of the weight.",
    "near_separation": "Many units have nobody quite like them in the other group.",
    "event_value_assumed": (
        "Which value to count for {outcome} was a guess. If the other was meant, the "
        "effect is the reverse."
    ),
    "two_values_as_amount": "The two values of {outcome} may be codes, but were used as amounts.",
    "possible_missing_codes": "Some values look like codes for missing, but were used as numbers.",
}


class Point(NamedTuple):
    """One reason to trust the study more or less, with its evidence."""

    claim: str
    evidence: str
    grade: Grade = "fair"


def points_of_trust(
    study: ReportedJob, outcomes: Sequence[Document], leading: Sequence[Document], verdict: Verdict
) -> list[Point]:
    """List the first page's checks. `leading` are the outcomes that the study is judged by."""
    placebos = [each for each in outcomes if each["role"] == "placebo"]
    effects = [each for each in outcomes if each["role"] != "placebo"]
    return [
        *_failed_placebos(placebos),
        *_earlier_trends(leading),
        _similarity(study, effects, verdict),
        *_dropped(study),
        *_attrition(effects),
        *_assumptions(study, effects),
        *_few_clusters(study, effects),
        *_low_power(study, leading),
        *_warnings(study, effects),
        Point("Matching is not randomization.", _hidden_bias(study, leading), "good"),
        *_other_placebos(study, placebos),
        *_withheld(study, outcomes),
    ]


def worst_grade(points: Sequence[Point]) -> Grade:
    return max((point.grade for point in points), key=get_args(Grade).index)


def _failed_placebos(placebos: Sequence[Document]) -> Iterator[Point]:
    failed = [each for each in placebos if each["placebo"]["passed"] is False]
    if failed:
        evidence = _placebo_message(failed[0])
        if others := [each["outcome"] for each in failed[1:]]:
            evidence += f" They also differ in {quoted_list(others, 5)}."
        yield Point("A placebo check failed, which is a sign of hidden bias.", evidence, "poor")


def _placebo_message(outcome: Document) -> str:
    where = f"For “{outcome['outcome']}”: " if outcome["arm"] is not None else ""
    return f"{where}{outcome['placebo']['message']}"


def _earlier_trends(leading: Sequence[Document]) -> Iterator[Point]:
    """Of the outcome that does worst."""

    def p_value(outcome: Document) -> float:
        trend = outcome["over_time"]["earlier_trend"]
        return float(trend["p_value"]) if trend else POWER_ALPHA

    worst = min((each for each in leading if each["over_time"]), key=p_value, default=None)
    if worst is None:
        return
    name = f"“{worst['outcome']}”"
    evidence = worst["over_time"]["message"]
    trend = worst["over_time"]["earlier_trend"]
    if trend is None:
        yield Point(f"Nothing shows that the groups were on the same path in {name}.", evidence)
    elif trend["p_value"] < POWER_ALPHA:
        yield Point(f"The groups were drifting apart in {name} beforehand.", evidence, "poor")
    elif trend["bias_at_that_trend"] >= abs(recommended(worst)["estimate"]):
        claim = f"An unseen drift in {name} could be as large as the effect."
        yield Point(claim, evidence)
    else:
        yield Point(f"No drift in {name} shows before the start.", evidence, "good")


def _similarity(study: ReportedJob, effects: Sequence[Document], verdict: Verdict) -> Point:
    sample = judged_samples(study, effects)[0]
    equivalence = sample.equivalence["verdict"]
    evidence = f"{_largest_differences(study, verdict)} {_equivalence(sample, effects)}".rstrip()
    if verdict.grade == "poor":
        claim = "The groups still differ on what was measured, so the comparison may mislead."
        return Point(claim, evidence, "poor")
    if equivalence == "not_satisfied":
        return Point("The groups fall short of the usual standard of likeness.", evidence)
    if verdict.grade == "fair":
        return Point("The groups are only fairly alike on what was measured.", evidence)
    if equivalence == "needs_adjustment":
        return Point("The groups are alike on what was measured, but need adjustment.", evidence)
    if past_the_limit(study):
        return Point("The groups are alike on average, on what was measured.", evidence, "good")
    return Point("On average, the groups are closely alike on what was measured.", evidence, "good")


def _largest_differences(study: ReportedJob, verdict: Verdict) -> str:
    change = "is"
    if study.has_means("before"):
        change = f"went from {fixed(study.largest('before'), 2)} to"
    text = (
        f"The largest difference in a characteristic {change} "
        f"{fixed(study.largest('after'))} standard deviations; up to {IMBALANCED} counts as small."
    )
    beyond = " In how characteristics are spread or combined, the difference reaches "
    if sizes := far_apart(study):
        return f"{text}{beyond}{fixed(max(sizes.values()), 2)}."
    if verdict.grade != "good" and size(study.summary["max_abs_std_diff"]) <= IMBALANCED:
        return f"{text} Other checks show larger differences."
    if sizes := past_the_limit(study):
        return f"{text}{beyond}{fixed(max(sizes.values()), 2)}, which may be chance at this size."
    return text


def _equivalence(sample: JudgedSample, effects: Sequence[Document]) -> str:
    opening = "Baseline equivalence" + (" of those analyzed" if sample.outcomes else "")
    if failing := sample.rows("not_satisfied"):
        return f"{opening} is not satisfied for {_columns(failing)}."
    if not (unequal := sample.rows("needs_adjustment")):
        return ""
    text = f"{opening} holds only with statistical adjustment for {_columns(unequal)}"
    estimated = [each for each in effects if not is_covariate(each)]
    if not estimated:
        return f"{text}."
    who = "the estimates make" if all(map(_is_adjusted, estimated)) else "not every estimate makes"
    return f"{text}, which {who}."


def _columns(rows: Sequence[Document]) -> str:
    return listed(list(dict.fromkeys(row["column"] or row["covariate"] for row in rows)), 3)


def _is_adjusted(outcome: Document) -> bool:
    left_out = any(each["code"] == "adjustment_needed" for each in outcome["warnings"])
    is_matched_difference = recommended(outcome) is matched_difference(outcome)
    return has_estimator(outcome, "adjusted") and not is_matched_difference and not left_out


def _dropped(study: ReportedJob) -> Iterator[Point]:
    summary = study.summary
    if dropped := summary["dropped_treated"]:
        yield Point(
            f"The results concern {summary['matched_treated']:,} of the "
            f"{summary['treated']:,} treated.",
            f"The other {dropped:,} {was(dropped)} left out {why_dropped(study)}. The effect "
            "on them may differ.",
        )
    if study.panel and (unused := sum(study.panel["left_out"].values())):
        yield Point(
            f"{counted(unused, 'treated unit')} could not be studied.",
            "The data have no period just before their start, or no controls for them. The effect "
            "on them may differ.",
        )
    left_out = summary["controls"] - summary["matched_controls"]
    if study.spec["estimand"] != "att" and left_out:
        yield Point(
            f"The results concern {summary['matched_controls']:,} of the "
            f"{summary['controls']:,} controls.",
            "The effect on the others may differ.",
        )


def _attrition(effects: Sequence[Document]) -> Iterator[Point]:
    def severity(outcome: Document) -> float:
        """Above 1 it is heavy."""
        lost = outcome["attrition"]
        uneven = abs(lost["differential"]) / UNEVEN_ATTRITION
        return float(max(lost["overall"] / HEAVY_ATTRITION, uneven))

    worst = max(effects, key=severity, default=None)
    if worst is None or not severity(worst):
        if "missing_outcomes" in _codes(effects):  # in some periods of a panel
            yield Point("Some outcomes are missing.", "Some units lack some periods.", "good")
        return
    treated, controls = (
        percent(worst["attrition"][arm]["rate"]) for arm in ("treated", "controls")
    )
    evidence = (
        f"For “{worst['outcome']}”, that leaves out {treated} of the matched treated and "
        f"{controls} of their controls, who may differ from those who remain."
    )
    if severity(worst) > 1:
        yield Point("Missing outcomes may bias the results.", evidence)
    else:
        yield Point("Some outcomes are missing.", evidence, "good")


def _assumptions(study: ReportedJob, effects: Sequence[Document]) -> Iterator[Point]:
    if study.result["imputation"]:
        yield Point(
            "Some values were imputed.",
            "The results hold only if missingness depended just on what the imputation used.",
            "good",
        )
    if any(outcome["survival"] for outcome in effects):
        yield Point(
            "Not everyone was followed until the event.",
            "The results assume that those whose follow-up ended early had the same prospects as "
            "the rest of their group.",
            "good",
        )


def _few_clusters(study: ReportedJob, effects: Sequence[Document]) -> Iterator[Point]:
    counts = [each["clusters"] for each in (*effects, study.result) if each["clusters"]]
    fewest = min(counts, key=lambda each: min(each["treated"], each["controls"]), default=None)
    if fewest is None:
        return
    is_rough = "few_clusters" in _codes(effects)
    if is_rough or min(fewest["treated"], fewest["controls"]) < FEW_CLUSTERS:
        yield Point(
            "The study rests on few schools, sites or other clusters.",
            f"There are only {fewest['treated']:,} with treated members and {fewest['controls']:,} "
            "with controls, so one unusual cluster can move the results, and intervals are rough.",
        )


def _low_power(study: ReportedJob, leading: Sequence[Document]) -> Iterator[Point]:
    claim = "The study has low power: it could miss a real effect."
    measured = [(found, each) for each in leading if (found := _detectable(each))]
    if measured:
        (standardized, difference), outcome = max(measured, key=lambda pair: pair[0])
        if standardized > SMALL_EFFECT:
            yield Point(
                claim,
                f"In “{outcome['outcome']}” it can reliably detect only an effect of "
                f"{with_unit(outcome, difference)} or more, which is {fixed(standardized, 2)} "
                "standard deviations.",
            )
        return
    power = study.result["power"]
    effect = power["detectable_effect"]
    for row in power["by_intraclass_correlation"]:
        if row["intraclass_correlation"] == USUAL_CORRELATION:
            effect = row["detectable_effect"]
    if effect is None:
        yield Point(claim, "It is too small to tell any effect from chance.")
    elif effect > SMALL_EFFECT:
        evidence = f"It can count on detecting only an effect of {fixed(effect, 2)} standard "
        yield Point(claim, f"{evidence}deviations or more.")


def _detectable(outcome: Document) -> tuple[float, float] | None:
    """In standard deviations and in its own unit, from the precision that the analysis reached."""
    row = recommended(outcome)
    deviation = outcome["standard_deviation"]
    if row["p_value"] is None or not deviation or is_covariate(outcome):
        return None
    quantile = NormalDist().inv_cdf
    margin = (row["upper"] - row["lower"]) / 2
    difference = margin * (1 + quantile(POWER) / quantile((1 + outcome["confidence_level"]) / 2))
    return difference / deviation, difference


def _codes(parts: Sequence[Document]) -> set[str]:
    return {warning["code"] for part in parts for warning in part["warnings"]}


def _warnings(study: ReportedJob, effects: Sequence[Document]) -> Iterator[Point]:
    of_match = _codes([study.result])
    if effects and all(outcome["clusters"] for outcome in effects):
        of_match.discard("possible_clusters")
    warnings = []
    for code, words in _CLIENT_WARNINGS.items():
        names = [each["outcome"] for each in effects if code in _codes([each])]
        if names or code in of_match:
            which = quoted_list(names, 3)
            warnings.append(words.format(outcome=f"each of {which}" if names[1:] else which))
    warnings = [words[0].upper() + words[1:] for words in warnings]
    if changed := [each["outcome"] for each in effects if each["estimate_changed"]]:
        warnings.append(
            f"{quoted_list(changed, 3)} {was(len(changed))} analyzed in more than one way, and "
            "this is the latest result."
        )
    if len(effects) > 1 and not study.plan:
        several = counted(len(effects), "comparison" if study.arms else "outcome")
        warnings.append(
            f"The {several} were not named in a plan, and one of several may stand out by chance."
        )
    if warnings:
        yield Point("Take care.", " ".join(warnings))


def _withheld(study: ReportedJob, outcomes: Sequence[Document]) -> Iterator[Point]:
    if "figures_withheld" in _codes([study.result, *outcomes]):
        reason = f"They would describe fewer than {SMALL_GROUP} units, who might be recognized."
        yield Point("Some figures are withheld.", reason, "good")


def _hidden_bias(study: ReportedJob, leading: Sequence[Document]) -> str:
    if study.panel:
        return (
            "Comparing changes removes hidden differences that are stable, but not anything else "
            "that befell one group at about the same time."
        )
    sentences = ["The groups may differ in ways that were not measured."]
    found = [
        each for each in leading if excludes_zero(recommended(each)) and not is_covariate(each)
    ]
    bounded = [each for each in found if has_bounds(each)]
    if fragile := [each["outcome"] for each in bounded if not critical_gamma(each)]:
        names = quoted_list(fragile, 3)
        sentences.append(f"Even a slight difference could explain the result for {names}.")
    gammas = [(gamma, each) for each in bounded if (gamma := critical_gamma(each))]
    if gammas:
        bounds = [f"{fixed(gamma, 2)} for “{each['outcome']}”" for gamma, each in gammas]
        sentences.append(
            "To explain a result, a hidden difference would have to multiply the odds of "
            f"treatment by more than {listed(bounds, 3)}."
        )
        least, outcome = min(gammas, key=lambda pair: pair[0])
        if outcome["benchmarks"]:
            sentences.append(compared(least, outcome["benchmarks"], fixed(least, 2)))
    return " ".join(sentences)


def _other_placebos(study: ReportedJob, placebos: Sequence[Document]) -> Iterator[Point]:
    checks = [each for each in placebos if each["placebo"]["passed"] is not False]
    made = {each["name"] for each in placebos}
    unmade = len(study.plan["placebo"]) - len(made) if study.plan else 0
    unmade += sum(check["placebo"]["passed"] is None for check in checks)
    if unmade:
        claim = f"{counted(unmade, 'planned placebo check')} {'has' if unmade == 1 else 'have'}"
        yield Point(f"{claim} no result.", "A placebo could have shown hidden bias.", "good")
    if passed := [check for check in checks if check["placebo"]["passed"]]:
        weakest = max(passed, key=lambda check: check["placebo"]["largest_bias"] or 0.0)
        claim = "A placebo check passed."
        if passed[1:]:
            claim = f"{len(passed):,} placebo checks passed, of which this is the weakest."
        yield Point(claim, _placebo_message(weakest), "good")
