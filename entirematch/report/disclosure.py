"""Disclosure control: results as a share link and the client's report give them.

They hold no id, no row number, and no mean or profile of a small group. Results are stored whole,
so this is done when they are read, and in place.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from entirematch.contract.documents import to_document
from entirematch.contract.results.effects import RATIOS
from entirematch.contract.thresholds import SMALL_GROUP
from entirematch.contract.warnings import CODES_BY_STAGE, WARNINGS, StudyWarning
from entirematch.contract.wording import listed

Document = dict[str, Any]

# Their messages quote rows, ids, cells or the names of small groups.
_NAMING_UNITS = {
    *CODES_BY_STAGE["Reading a file"],
    "outliers",
    "heavy_weights",
    "clusters_dropped",
    "subgroup_too_small",
    "subgroup_imbalance",
}
_MEANS = ("mean_treated", "mean_control")
_UNNAMED = "withheld"


def withhold_from_result(result: Document) -> None:
    """Remove what describes single units or small groups from a match's result."""
    for column in result["reading"]["columns"]:
        column["levels"] = []
    arms = result["arms"]["matches"] if result["arms"] else []
    withheld: list[str] = []
    for match in (result, *arms):
        _remove_names(match)
        # Overall figures are copied from one arm or another.
        summaries = [each["summary"] for each in (arms if match is result and arms else [match])]
        withheld += _withhold_from_match(match, summaries)
    if result["panel"]:
        withheld += _withhold_from_cohorts(result["panel"]["cohorts"])
    result["warnings"] += _warning_of(withheld)


def withhold_from_analysis(analysis: Document, cohorts: list[Document]) -> None:
    """Do the same to an analysis. `cohorts` are those of the job, if it is a panel."""
    _generalize(analysis["warnings"])
    for outcome in analysis["outcomes"]:
        _generalize(outcome["warnings"])
        withheld = [
            *_withhold_from_outcome(analysis, outcome),
            *_withhold_from_subgroups(analysis, outcome),
            *_withhold_over_time(analysis, outcome, cohorts),
        ]
        outcome["warnings"] += _warning_of(withheld)


def _any_small(*counts: int) -> bool:
    return any(0 < count < SMALL_GROUP for count in counts)


def _blank(parts: Iterable[Document | None], *keys: str) -> None:
    for part in filter(None, parts):
        part.update(dict.fromkeys(keys))


def _warning_of(withheld: list[str]) -> list[Document]:
    what = listed(list(dict.fromkeys(withheld)))
    message = f"So that no figure describes fewer than {SMALL_GROUP} units, we leave out {what}."
    return [to_document(StudyWarning("figures_withheld", message))] if withheld else []


def _generalize(warnings: list[Document]) -> None:
    for warning in warnings:
        if warning["code"] in _NAMING_UNITS:
            warning["message"] = WARNINGS[warning["code"]]["means"]
    warnings[:] = {(each["code"], each["message"]): each for each in warnings}.values()


def _remove_names(match: Document) -> None:
    _generalize(match["warnings"])
    for outliers in match["outliers"]:
        outliers["rows"] = []
    if clusters := match["cluster_match"]:  # a cluster may be one person
        clusters["unmatched_treated"] = [_UNNAMED] * len(clusters["unmatched_treated"])
        for each in clusters["sets"]:
            each.update(treated=_UNNAMED, controls=[_UNNAMED] * len(each["controls"]))


def _matched(sizes: Document) -> tuple[int, int]:
    return sizes["matched_treated"], sizes["matched_controls"]


def _unmatched(sizes: Document) -> tuple[int, int]:
    treated = sizes["treated"] - sizes["matched_treated"]
    return treated, sizes["controls"] - sizes["matched_controls"]


def _withhold_from_match(match: Document, summaries: list[Document]) -> Iterator[str]:
    is_small = any(_any_small(*_matched(each)) for each in summaries)
    few_dropped = any(_any_small(each["dropped_treated"]) for each in summaries)
    rows = [*match["balance"], *(match["cluster_match"] or {}).get("balance", ())]
    rows += filter(None, [match["propensity"]["balance"]])
    if is_small:
        _blank((row["after"] for row in rows), *_MEANS)
        yield "the groups' means"
    if match["dropped_treated"] and (is_small or few_dropped):
        _withhold_dropped(match)
        yield "the profile of those dropped"
    # The means before matching, less those after it, are the means of the unmatched.
    if is_small or any(_any_small(*_unmatched(each)) for each in summaries):
        for row in rows:
            row["before"] = dict.fromkeys(row["before"])
        _blank(match["beyond_means"], "before")
        yield "the balance before matching"
    yield from _withhold_fine_balance(match)
    support = match["common_support"]
    leaves = (rule["treated"] + rule["controls"] for rule in support["rules"])
    if support["rules"] and (few_dropped or _any_small(*leaves)):
        support["rules"] = []
        yield "the rules of common support"
    yield from _withhold_from_equivalence(match["baseline_equivalence"])


def _withhold_dropped(match: Document) -> None:
    match["dropped_treated"]["profile"] = []
    _blank([match["dropped_treated"]], "mean_propensity_kept", "mean_propensity_dropped")
    if auto := match["auto"]:
        auto["reasons"] = [each for each in auto["reasons"] if "than those dropped" not in each]


def _withhold_fine_balance(match: Document) -> Iterator[str]:
    """A cell is a profile. One cell cannot be left out, since the totals would give it."""
    cells = match["fine_balance"]
    if any(_any_small(cell["treated"] + cell["controls"], _unmatched(cell)[0]) for cell in cells):
        match["fine_balance"] = []
        yield "the counts of fine balance"


def _withhold_from_equivalence(equivalence: Document, few_lost: bool = False) -> Iterator[str]:
    """If few were lost, the means of those analyzed would give them away beside the match's."""
    for row in equivalence["covariates"]:
        if few_lost or _any_small(row["observed_treated"], row["observed_controls"]):
            _blank([row], *_MEANS, "sd_treated", "sd_control")
            yield "means at baseline"


def _withhold_from_cohorts(cohorts: list[Document]) -> Iterator[str]:
    """Of all cohorts, since the overall balance less the large ones' gives a small one's."""
    is_small = any(_any_small(*_matched(each), *_unmatched(each)) for each in cohorts)
    for cohort in cohorts:
        _generalize(cohort["warnings"])
        yield from _withhold_fine_balance(cohort)
        if is_small:
            cohort.update(balance=[], warnings=[])
            yield "each cohort's balance"


def _withhold_from_outcome(analysis: Document, outcome: Document) -> Iterator[str]:
    groups = outcome["attrition"]["treated"], outcome["attrition"]["controls"]
    if equivalence := outcome["baseline_equivalence"]:
        few_lost = _any_small(*(each["matched"] - each["analyzed"] for each in groups))
        yield from _withhold_from_equivalence(equivalence, few_lost)
    if not _any_small(*(each["analyzed"] for each in groups)):
        return
    _blank([outcome], *_MEANS)
    # With the difference, either ratio gives both groups' rates.
    for scale in RATIOS:
        _remove_rows(analysis, outcome, scale=scale)
    if survival := outcome["survival"]:
        survival["times"] = []
        for curve in (survival["treated"], survival["control"]):
            curve.update(survival=[], at_risk=[], weighted_at_risk=[])
            _blank([curve], "events", "competing", "censored", "risk", "restricted_mean")
    yield "the groups' means"


def _withhold_from_subgroups(analysis: Document, outcome: Document) -> Iterator[str]:
    for split in filter(None, [outcome["subgroups"], *outcome["further_subgroups"]]):
        levels = split["levels"]
        small = [each for each in levels if _any_small(each["treated"], each["controls"])]
        if not small:
            continue
        for level in small:
            _blank([level], "max_abs_std_diff")
            _remove_rows(analysis, outcome, by=split["by"], level=level["level"])
        for level in levels:  # the whole sample's, less the others', gives a small one's
            level["balance"] = []
        # The name of a level that so few have may be an id.
        levels[:] = [each for each in levels if each["treated"] + each["controls"] >= SMALL_GROUP]
        yield "small subgroups"


def _withhold_over_time(
    analysis: Document, outcome: Document, cohorts: list[Document]
) -> Iterator[str]:
    sizes = {each["cohort"]: _matched(each) for each in cohorts}
    treated_at: Counter[int | None] = Counter()
    kept = []
    for row in analysis["cohort_estimates"]:
        is_own = row["outcome"] == outcome["outcome"]
        if is_own and row["recommended"]:
            treated_at[row["time"]] += sizes[row["cohort"]][0]
        if not (is_own and _any_small(*sizes[row["cohort"]])):
            kept.append(row)
    if len(kept) < len(analysis["cohort_estimates"]):
        analysis["cohort_estimates"] = kept
        yield "small cohorts"
    for time, treated in treated_at.items():
        if treated < min(SMALL_GROUP, max(treated_at.values())) and time is not None:
            _remove_rows(analysis, outcome, time=time)
            yield "event times that few units reach"


def _remove_rows(analysis: Document, outcome: Document, **having: object) -> None:
    """Remove the outcome's rows of estimates that have these values."""
    having |= {"outcome": outcome["outcome"]}
    for table, role in (("estimates", "arm"), ("contrasts", "arm"), ("contrasts", "versus")):
        unwanted = (having | {role: outcome["arm"]}).items()
        analysis[table] = [row for row in analysis[table] if not unwanted <= row.items()]
