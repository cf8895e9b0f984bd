"""Results of earlier releases, with the fields that reports and comparisons have read since.

What can be worked out from the result is. The rest is as its declaration says.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from entirematch.contract.declaring import Record
from entirematch.contract.documents import fill_older, from_document, to_document
from entirematch.contract.results.effects import (
    ESTIMATES,
    OPPOSITE_SIGN,
    DifferenceTest,
    Effects,
    Estimate,
    EstimateRow,
)
from entirematch.contract.results.match import Result
from entirematch.contract.wording import made_unique
from entirematch.estimation.rows import Split, estimate_rows
from entirematch.matching.designs.table import as_stored

Document = dict[str, Any]


def as_answered(result: Document) -> Document:
    """In place: as it was stored, with what every result has."""
    # Submitted again, the spec must not take on a newer default.
    result["provenance"]["spec"] = as_stored(result["provenance"]["spec"])
    result.setdefault("plan", None)
    if "power" not in result:
        result["power"] = _power(result)
    return result


def completed_result(result: Document) -> Document:
    """In place."""
    result["summary"].setdefault("weighted_sample_size", _weighted_size(result["summary"]))
    score = result["propensity"]
    score.setdefault("model", None if score["source"] == "supplied" else "logistic")
    _count_observed(result["baseline_equivalence"])
    fill_older(Result, as_answered(result))
    return result


def completed_analysis(analysis: Document) -> Document:
    """In place."""
    for outcome in analysis["outcomes"]:
        if outcome["baseline_equivalence"]:
            _count_observed(outcome["baseline_equivalence"])
        _withhold_opposite_bounds(outcome["sensitivity"])
    lacking_level = [row for row in analysis.get("estimates", ()) if "level" not in row]
    fill_older(Effects, analysis)
    for outcome in analysis["outcomes"]:
        _add_levels(outcome, lacking_level)
    if "estimates" not in analysis:
        analysis["estimates"] = [to_document(row) for row in _rows_from_nested_fields(analysis)]
    return analysis


def _add_levels(outcome: Document, rows: list[Document]) -> None:
    """A row's `subgroup` had its column's name in front where two columns shared a level."""
    columns = filter(None, [outcome["subgroups"], *outcome["further_subgroups"]])
    levels = {
        column["by"]: [each["level"] for each in column["levels"] if each["effect"]]
        for column in columns
    }
    uses = Counter(level for names in levels.values() for level in names)
    for row in rows:
        is_own = row["outcome"] == outcome["outcome"] and row["arm"] == outcome["arm"]
        if is_own and row["subgroup"] is not None:
            has_prefix = any(uses[level] > 1 for level in levels[row["by"]])
            row["level"] = row["subgroup"].removeprefix(f"{row['by']}=" if has_prefix else "")


def _rows_from_nested_fields(analysis: Document) -> Iterator[EstimateRow]:
    for outcome in analysis["outcomes"]:
        splits = [_split(outcome["subgroups"])] if outcome["subgroups"] else []
        whole = _by_estimator(Estimate, outcome)
        level = analysis["confidence_level"]
        yield from estimate_rows(outcome, analysis["estimand"], level, whole, splits)


def _split(subgroups: Document) -> Split:
    levels = subgroups["levels"]
    # Rows are found by their level's name, which the gaps may have shared with a level.
    for level, name in zip(levels, made_unique([each["level"] for each in levels]), strict=True):
        level["level"] = name
    estimates = {level["level"]: _by_estimator(Estimate, level) for level in levels}
    return Split(subgroups["by"], estimates, _by_estimator(DifferenceTest, subgroups["difference"]))


def _power(result: Document) -> Document:
    from entirematch.matching.diagnostics.power import (
        power_from_sizes,  # SciPy, which only this needs
    )

    summary = result["summary"]
    size = summary.get("weighted_sample_size") or _weighted_size(summary)
    df = min(size["treated"], size["controls"], summary["sets"]) - 1
    if clusters := result.get("clusters"):
        df = min(clusters["treated"], clusters["controls"]) - 1
    return to_document(power_from_sizes(size["treated"], size["controls"], df, bool(clusters)))


def _withhold_opposite_bounds(sensitivity: Document) -> None:
    """One that is significant on two sides, but not on the estimate's own, is of the other sign."""
    for test in (sensitivity["mean"], sensitivity["huber"]):
        is_opposite = test["critical_gamma_two_sided"] and not test["critical_gamma"]
        if sensitivity["alternative_from_data"] and is_opposite:
            test.update(critical_gamma_two_sided=None, withheld=OPPOSITE_SIGN)
            for row in test["bounds"]:
                row.update(deviate=None, p_value=1.0, p_value_two_sided=1.0)


def _by_estimator(cls: type[Record], part: Document) -> dict[str, Record]:
    return {name: from_document(cls, part[name]) for name in ESTIMATES if part.get(name)}


def _count_observed(equivalence: Document) -> None:
    for row in equivalence["covariates"]:
        for arm in ("treated", "controls"):
            row.setdefault(f"observed_{arm}", equivalence[f"matched_{arm}"])


def _weighted_size(summary: Document) -> Document:
    """Each of the k controls of m treated units weighs m/k."""
    treated, squares = float(summary["matched_treated"]), 0.0
    for ratio, sets in summary["sets_by_ratio"].items():
        ones, zeros = map(int, ratio.split(":"))
        squares += sets * ones**2 / zeros
    controls = treated**2 / squares
    return {"treated": treated, "controls": controls, "pairs": 2 / (1 / treated + 1 / controls)}
