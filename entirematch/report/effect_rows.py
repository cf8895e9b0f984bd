"""Looking up an outcome's rows of estimates."""

from entirematch.contract.documents import Document
from entirematch.contract.estimators import ESTIMATORS, Estimator, MatchedDifference, preference


def is_overall(row: Document) -> bool:
    """Whether the row is for the whole sample and, in a panel, the average over time."""
    return row["subgroup"] is None and row["time"] is None


def over_time(outcome: Document) -> list[Document]:
    """The recommended row at each event time."""
    return [row for row in outcome["estimates"] if row["time"] is not None and row["recommended"]]


def main_scale(outcome: Document) -> str:
    """The scale of the recommended row."""
    return "restricted_mean" if outcome["survival"] else "difference"


def differences(outcome: Document, scale: str | None = None) -> list[Document]:
    """The whole sample's rows on one scale, the most preferred estimator first."""
    scale = scale or main_scale(outcome)
    rows = [row for row in outcome["estimates"] if is_overall(row) and row["scale"] == scale]
    return sorted(rows, key=lambda row: -preference(row["estimator"]))


def recommended(outcome: Document) -> Document:
    """The one row to report for the whole sample."""
    return next(row for row in differences(outcome) if row["recommended"])


def matched_difference(outcome: Document) -> Document:
    """The row that the arms' means show, and that the sensitivity bounds test."""
    return next(row for row in differences(outcome) if row["estimator"] == MatchedDifference.name)


def has_estimator(outcome: Document, name: str) -> bool:
    return any(row["estimator"] == name for row in differences(outcome))


def beside(outcome: Document, row: Document, scale: str) -> Document | None:
    """The row like this one, but on another scale."""
    wanted = {key: row[key] for key in ("estimator", "subgroup", "time")} | {"scale": scale}
    return next((each for each in outcome["estimates"] if wanted.items() <= each.items()), None)


def subgroup_columns(outcome: Document) -> list[Document]:
    """The subgroups of each column."""
    return [each for each in (outcome["subgroups"], *outcome["further_subgroups"]) if each]


def in_subgroup(
    outcome: Document, by: str, level: str, estimator: str | None = None
) -> Document | None:
    """A subgroup's row for this estimator, or else its recommended row."""
    rows = [row for row in _of_subgroups(outcome, by) if row["level"] == level]
    if estimator:
        return next((row for row in rows if row["estimator"] == estimator), None)
    return next((row for row in rows if row["recommended"]), None)


def p_of_equal_effects(outcome: Document, by: str, estimator: str) -> float | None:
    """The p-value for the same effect in every subgroup of a column."""
    rows = (row for row in _of_subgroups(outcome, by) if row["estimator"] == estimator)
    return next((row["interaction_p_value"] for row in rows), None)


def _of_subgroups(outcome: Document, by: str) -> list[Document]:
    rows = (row for row in outcome["estimates"] if row["subgroup"] is not None)
    return [row for row in rows if row["by"] == by and row["scale"] == main_scale(outcome)]


def excludes_zero(row: Document) -> bool:
    return row["p_value"] is not None and not row["lower"] <= 0 <= row["upper"]


def is_covariate(outcome: Document) -> bool:
    """Whether the outcome was matched on, so that its difference is no effect."""
    return any(warning["code"] == "outcome_is_covariate" for warning in outcome["warnings"])


def estimator(row: Document) -> Estimator:
    return ESTIMATORS[row["estimator"]]


def qualified(row: Document, noun: str) -> str:
    """Put the estimator's adjective before a noun, as in "corrected risk ratio"."""
    return f"{estimator(row).adjective} {noun}".strip()
