"""Who is matched with whom: by unit and by set."""

from typing import Annotated, Literal

from entirematch.contract.declaring import about, record
from entirematch.contract.results.panel import Period
from entirematch.schemas.answers import Page

UnitId = Annotated[int | str, "id"]
UNMATCHED_REASONS = {
    "not_selected": "a control that the optimal match did not need",
    "no_treated_in_stratum": "a control whose stratum has no treated unit",
    "no_controls_in_stratum": "a treated unit whose stratum has no control",
    "too_few_controls": "a treated unit left over where controls are short",
    "cluster_not_matched": "its cluster was not chosen by `match_clusters`",
    "cohort_not_matched": "in a panel, no unit of its cohort could be matched",
    "not_matched_in_every_arm": "a member of `population_arm` for whom another arm has no match",
    "zero_weight": "its sampling weight is 0",
    "outside_common_support": "dropped by `trim` or `tree`",
    "no_allowed_partner": "exact matching, hard limits or supplied pairs bar every pair",
    "allowed_partners_in_other_strata": "its allowed partners all lie in other strata",
    "allowed_partners_set_aside": "its allowed partners were all dropped before matching",
    "allowed_partners_taken": "it has allowed partners, but too few were free",
    "balance_target": "a treated unit dropped to reach the target",
}


@record
class Unit:
    id: UnitId = about("As given, or the row's number from 1 where the spec names no `id`.")
    treated: int = about("1 or 0.", 1)
    propensity: float = about("The propensity score e.", 0.2246)
    entire_number: float | None = about("(1 - e)/e; null at a score of 0.", 3.452)
    stratum: int = about("From 1.", 3)
    set: int | None = about("The matched set, from 1; null if unmatched.", 90)
    weight: float = about(
        "For the estimand, times any sampling weight; 0 if unmatched. For `att`, 1 for the "
        "treated and m/k for k controls of m treated.",
        1.0,
    )
    unmatched_reason: Literal[*UNMATCHED_REASONS] | None = about(  # type: ignore[valid-type]
        "Null if matched. "
        + " ".join(f"`{reason}`: {meaning}." for reason, meaning in UNMATCHED_REASONS.items())
    )
    sampling_weight: Annotated[float, "optional"] = about("Only where the spec has `weights`.")
    cohort: Annotated[Period, "optional"] = about(
        "Only in a panel, where a unit has a row for each."
    )
    arm: Annotated[str, "optional"] = about(
        "With several arms, the one whose match this row is in."
    )
    draw: Annotated[int, "optional"] = about("With imputed data, where a unit has a row for each.")


@record
class Pair:
    treated: UnitId = about("The treated unit.")
    control: UnitId = about("The control.")
    distance: float = about("With any caliper penalty.", 1.2)


@record
class MatchedSet:
    set: int = about("As in the units.", 1)
    treated: list[UnitId] = about("Several where they share a control.", ["t1"])
    controls: list[UnitId] = about("The set's controls.", ["c5"])
    total_distance: float = about("Over the set's links.", 1.2)
    pairs: list[Pair] = about("Each treated-control link.")


@record
class SetPage(Page):
    sets: list[MatchedSet] = about("In the order of their numbers.")
