"""The first page of both reports, for a reader who is no statistician."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from entirematch.contract.documents import Document
from entirematch.contract.wording import counted, listed, quoted_list, whom_the_arms_concern
from entirematch.report.amounts import amount, with_unit
from entirematch.report.effect_rows import excludes_zero, is_covariate, recommended
from entirematch.report.figures import p_clause
from entirematch.report.reported_job import ReportedJob
from entirematch.report.survival_wording import time_without_event
from entirematch.report.trust import Point, points_of_trust, worst_grade
from entirematch.report.verdict import Grade, Verdict

MOST_FINDINGS = 4  # more would not fit the page, so the rest share a sentence
# Past these many characters on trust, the page has no room for plots, and then for all findings.
_WARNINGS_BESIDE_PLOTS = 1150
_WARNINGS_BESIDE_FINDINGS = 1600
_MOST_PLOTS = 2
_MOST_NAMES = 8


@dataclass(frozen=True)
class Finding:
    """One outcome's leading estimate, in percentage points if the outcome is yes or no."""

    outcome: str
    estimate: float
    interval: tuple[float, float] | None
    headline: str
    meaning: str


@dataclass(frozen=True)
class Brief:
    """The contents of the first page."""

    title: str
    question: str
    groups: list[tuple[str, int, int]]  # each arm's name, its size, and how many were compared
    comparison: str
    findings: list[Finding]
    the_rest: str  # of the outcomes
    has_room_for_plots: bool
    grade: Grade
    trust: list[Point]


def brief(study: ReportedJob, outcomes: Sequence[Document], verdict: Verdict) -> Brief:
    """Choose the findings and the warnings that fit the first page."""
    labels = study.spec["labels"]
    treatment = labels["treatment"] or study.spec["treatment"]
    if study.panel and treatment == study.spec["panel"]["start"]:
        treatment = "The treatment"
    effects = [each for each in outcomes if each["role"] != "placebo"]
    # With a plan, what was tried beyond it never leads.
    eligible = [each for each in effects if each["role"] != "exploratory" or not study.plan]
    leading = [each for each in effects if each["role"] == "primary"] or eligible
    trust = points_of_trust(study, outcomes, leading, verdict)
    length = sum(len(point.claim + point.evidence) for point in trust)
    shown = eligible[: MOST_FINDINGS if length <= _WARNINGS_BESIDE_FINDINGS else MOST_FINDINGS // 2]
    return Brief(
        title=study.name or f"{treatment}: a matched comparison",
        question=_question(study, treatment, effects),
        groups=_groups(study),
        comparison=_comparison(study),
        findings=[_finding(outcome) for outcome in shown],
        the_rest=" ".join(_the_rest(study, effects, effects[len(shown) :])),
        has_room_for_plots=len(shown) <= _MOST_PLOTS and length <= _WARNINGS_BESIDE_PLOTS,
        grade=worst_grade(trust),
        trust=trust,
    )


def _groups(study: ReportedJob) -> list[tuple[str, int, int]]:
    summary = study.summary
    labels = study.spec["labels"]
    treated = summary["treated"], summary["matched_treated"]
    controls = summary["controls"], summary["matched_controls"]
    if not (arms := study.arms):
        return [
            (_arm(labels["treated"], "treated"), *treated),
            (_arm(labels["control"], "controls"), *controls),
        ]
    own = "treated" if arms["population"] is None else "controls"
    sizes = {arm: (e.summary[own], e.summary[f"matched_{own}"]) for arm, e in study.by_arm.items()}
    shared = controls if arms["population"] is None else treated
    return [
        (_arm(label, "controls") if value == arms["control"] else label, *sizes.get(value, shared))
        for value, label in arms["labels"].items()
    ]


def _arm(label: str | None, role: str) -> str:
    return f"{label} ({role})" if label and label.casefold() not in role else role.capitalize()


def _question(study: ReportedJob, treatment: str, effects: Sequence[Document]) -> str:
    names = list(dict.fromkeys(each["name"] for each in effects if not is_covariate(each)))
    if study.plan:
        names = study.plan["primary"] or study.plan["secondary"]
    if not names:
        return f"Can those who received “{treatment}” be fairly compared with others who did not?"
    on = quoted_list(names, MOST_FINDINGS)
    if study.arms:
        control = study.arms["labels"][study.arms["control"]]
        return f"What difference did each arm of “{treatment}” make to {on}, beside “{control}”?"
    return {
        "att": f"What difference did “{treatment}” make to {on}, for those who received it?",
        "atc": f"What difference would “{treatment}” have made to {on}, for those without it?",
        "ate": f"What difference does “{treatment}” make to {on}, over both groups together?",
    }[study.spec["estimand"]]


def _comparison(study: ReportedJob) -> str:
    covariates = study.spec["covariates"]
    if study.panel:
        history = study.spec["panel"]["history"]
        covariates = [name for name in covariates if name not in history]
        covariates += [f"earlier {name}" for name in history]
    text = (
        f"The treated were matched with controls who resemble them in {listed(covariates, 7)}."
        if len(covariates) <= 8
        else f"The treated were matched with controls who resemble them in {len(covariates):,} "
        f"characteristics, among them {listed(covariates[:6])}."
    )
    if panel := study.panel:
        first, last = (panel["cohorts"][end]["cohort"] for end in (0, -1))
        when = f"in {first}" if first == last else f"between {first} and {last}"
        text += (
            f" The treated started {when}. We compare how much each group changed, over up to "
            f"{counted(panel['follow_up'] + 1, 'period')} from the start."
        )
    if study.arms:
        text += f" {whom_the_arms_concern(study.arms)}"
    if imputation := study.result["imputation"]:
        text += (
            f" Missing values were imputed {len(imputation['draws']):,} times, and the results "
            "allow for the uncertainty that this adds."
        )
    if (clusters := study.result["clusters"]) and not study.arms:
        text += (
            f" The treated are in {counted(clusters['treated'], 'cluster')} "
            f"({clusters['column']}), and the controls in {clusters['controls']:,}."
        )
    return text


def _is_clear(outcome: Document) -> bool:
    """Also once the number of outcomes is allowed for."""
    row = recommended(outcome)
    alpha = 1 - outcome["confidence_level"]
    return excludes_zero(row) and (row["p_adjusted"] is None or row["p_adjusted"] < alpha)


def _direction(outcome: Document) -> str:
    return "higher" if recommended(outcome)["estimate"] > 0 else "lower"


def _finding(outcome: Document) -> Finding:
    row = recommended(outcome)
    scale = 100 if outcome["binary"] else 1
    name = outcome["outcome"] + (" (secondary)" if outcome["role"] == "secondary" else "")
    if is_covariate(outcome):
        meaning = "The groups were matched on this, so their difference only shows balance."
        return Finding(name, scale * row["estimate"], None, "not an effect", meaning)
    headline = "no difference"
    if row["estimate"]:
        size = with_unit(outcome, abs(row["estimate"]))
        headline = f"an estimated {size} {_direction(outcome)} with the treatment"
    if outcome["survival"]:
        headline += f", as {time_without_event(outcome)}"
    if outcome["event_value"] not in (None, "1"):
        headline += f", counting “{outcome['event_value']}”"
    interval = None if row["p_value"] is None else (scale * row["lower"], scale * row["upper"])
    return Finding(name, scale * row["estimate"], interval, headline, " ".join(_meaning(outcome)))


def _meaning(outcome: Document) -> Iterator[str]:
    row = recommended(outcome)
    if row["p_value"] is None:
        yield "There are too few units to say how uncertain this is."
    else:
        yield (
            f"The {100 * outcome['confidence_level']:g}% interval runs from "
            f"{amount(outcome, row['lower'])} to {amount(outcome, row['upper'])}."
        )
        if not excludes_zero(row):
            yield "It includes zero, so there may be no effect."
        elif not _is_clear(outcome):
            yield (
                "It excludes zero, but with this many outcomes that could be chance (adjusted "
                f"{p_clause(row['p_adjusted'])})."
            )
        else:
            yield "It excludes zero, so chance alone is an unlikely explanation."
    if outcome["better"] and _is_clear(outcome):
        change = "better" if outcome["better"] == _direction(outcome) else "worse"
        yield f"The difference is for the {change}."
    if row["caution"]:
        yield "It may be biased: see the failed check below."


def _the_rest(
    study: ReportedJob, effects: Sequence[Document], unshown: Sequence[Document]
) -> Iterator[str]:
    for role in ("primary", "secondary", "exploratory"):
        some = [each for each in unshown if each["role"] == role and not is_covariate(each)]
        clauses = []
        for direction in ("higher", "lower"):
            clear = [each for each in some if _is_clear(each) and _direction(each) == direction]
            if clear:
                clauses.append(f"{direction} with the treatment in {_names(clear)}")
        if unclear := [each for each in some if not _is_clear(each)]:
            clauses.append(f"no clear difference in {_names(unclear)}")
        if clauses:
            kind = f"{role} " if study.plan else ""
            others = "Further" if role == "primary" or not study.plan else ""
            yield f"{f'{others} {kind}outcomes'.strip().capitalize()}: {'; '.join(clauses)}."
    if study.plan:
        analyzed = {outcome["name"] for outcome in effects}
        planned = [*study.plan["primary"], *study.plan["secondary"]]
        if effects and (waiting := [name for name in planned if name not in analyzed]):
            yield f"Not yet analyzed: {quoted_list(waiting, _MOST_NAMES)}."


def _names(outcomes: Sequence[Document]) -> str:
    return quoted_list([outcome["outcome"] for outcome in outcomes], _MOST_NAMES)
