"""Brings the specs, results and analyses that earlier releases stored to today's shape.

Nothing outside this module knows that they differ. A document is upgraded in place each time that
it is read, by its shape, and its stored bytes never change. A figure that follows exactly from the
stored ones is computed. Any other is null.
"""

from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import is_dataclass
from typing import Any

from entirematch.contract.declaring import UNSET, Declaration, Shape, declarations
from entirematch.contract.documents import to_document
from entirematch.contract.options.spec import Spec
from entirematch.contract.results.balance import BalanceTarget, EquivalenceRow
from entirematch.contract.results.effects import (
    OPPOSITE_SIGN,
    RATIOS,
    DifferenceTest,
    Effects,
    EstimateRow,
)
from entirematch.contract.results.match import AutoChoices, Result
from entirematch.contract.wording import made_unique
from entirematch.estimation.rows import Estimate, Ratio, SubgroupAnalysis, estimate_rows
from entirematch.matching.designs.table import DESIGNS

Document = dict[str, Any]

# These estimators once had copies of their estimates under each outcome and subgroup.
_NESTED_ESTIMATORS = ("effect", "adjusted", "corrected")

_UNCLUSTERED = (
    "This is withheld, since the release that computed it did not allow for clusters or weights."
)

# What held before a field existed, where that is not its default, an empty collection or null.
_FORMER_VALUES: dict[tuple[type, str], Any] = {
    (AutoChoices, "balances_shapes"): False,
    (BalanceTarget, "met"): True,
    (EquivalenceRow, "required"): True,
    (Effects, "estimand"): "att",
}


def upgrade_spec(spec: Document) -> Document:
    """Give a match's spec every option, each set to what the match did without it.

    An analysis's options are left as they are, since their defaults have not changed.
    """
    if design := spec.get("design"):
        has_priority = "priority" in DESIGNS[design["method"]].allows
        design.setdefault("priority", "precision" if has_priority else None)
        _add_missing_fields(Spec, spec)
    return spec


def upgrade_result(result: Document) -> Document:
    """Give the result of a match, or of an analysis, the fields that it has today."""
    if "provenance" in result:
        _upgrade_match(result)
    elif "outcomes" in result:
        _upgrade_analysis(result)
    return result


def _add_missing_fields(cls: type, document: Document) -> None:
    """Add each field that the record declares and the document lacks, at any depth."""
    for name, declared in declarations(cls).items():
        if name not in document:
            document[name] = _FORMER_VALUES.get((cls, name), _default(declared))
        shape = Shape.of(declared.annotation)
        if shape.record and (value := document[name]):
            for section in value if isinstance(value, list) else [value]:
                _add_missing_fields(shape.record, section)
        elif shape.origin is list and (row_type := Shape.of(shape.arguments[0]).record):
            for row in document[name]:
                _add_missing_fields(row_type, row)


def _default(declared: Declaration) -> Any:
    """The field's default as a JSON value. Without one, it is an empty collection or null."""
    default = declared.default
    if default is UNSET:
        kind = Shape.of(declared.annotation).origin
        return kind() if kind in (list, dict) else None
    if is_dataclass(default):
        return to_document(default)
    return list(default) if isinstance(default, tuple) else deepcopy(default)


def _upgrade_match(result: Document) -> None:
    upgrade_spec(result["provenance"]["spec"])
    summary = result["summary"]
    if "weighted_sample_size" not in summary:
        summary["weighted_sample_size"] = _weighted_sample_size(summary)
    if "power" not in result:
        result["power"] = _power(result)
    score = result["propensity"]
    score.setdefault("model", None if score["source"] == "supplied" else "logistic")
    _add_observed_counts(result["baseline_equivalence"])
    spec = result["provenance"]["spec"]
    if "withheld" not in summary["omnibus"] and (
        spec["cluster"] or spec["weights"] or spec["panel"]
    ):
        _withhold_balance_tests(result)
    _add_missing_fields(Result, result)


def _withhold_balance_tests(match: Document) -> None:
    test = {"chi_square": 0.0, "df": 0, "p_value": None, "withheld": _UNCLUSTERED}
    match["summary"].update(omnibus=dict(test), omnibus_before=dict(test))
    for row in match["balance"]:
        row["before"]["p_value"] = row["after"]["p_value"] = None
    _drop_warning(match, "balance_tests_approximate")
    for arm in (match.get("arms") or {}).get("matches", ()):
        _withhold_balance_tests(arm)


def _drop_warning(holder: Document, code: str) -> bool:
    """Tell whether it was there."""
    before = holder["warnings"]
    holder["warnings"] = [each for each in before if each["code"] != code]
    return len(holder["warnings"]) < len(before)


def _weighted_sample_size(summary: Document) -> Document:
    """Kish's effective sample sizes. Each of the k controls of m treated units weighs m/k."""
    treated = float(summary["matched_treated"])
    squared_weights = 0.0
    for ratio, sets in summary["sets_by_ratio"].items():
        m, k = map(int, ratio.split(":"))
        squared_weights += sets * m**2 / k
    controls = treated**2 / squared_weights
    return {"treated": treated, "controls": controls, "pairs": 2 / (1 / treated + 1 / controls)}


def _power(result: Document) -> Document:
    # Imported here, so that opening a store does not load SciPy.
    from entirematch.matching.diagnostics.power import power_from_sizes

    size = result["summary"]["weighted_sample_size"]
    df = min(size["treated"], size["controls"], result["summary"]["sets"]) - 1
    if clusters := result.get("clusters"):
        df = min(clusters["treated"], clusters["controls"]) - 1
    return to_document(power_from_sizes(size["treated"], size["controls"], df, bool(clusters)))


def _add_observed_counts(equivalence: Document) -> None:
    """Before these counts existed, every row was computed on all the matched units."""
    for row in equivalence["covariates"]:
        for arm in ("treated", "controls"):
            row.setdefault(f"observed_{arm}", equivalence[f"matched_{arm}"])


def _upgrade_analysis(analysis: Document) -> None:
    for outcome in analysis["outcomes"]:
        if outcome["baseline_equivalence"]:
            _add_observed_counts(outcome["baseline_equivalence"])
        if "standard_deviation" not in outcome:
            outcome["standard_deviation"] = _standard_deviation(outcome)
        if _drop_warning(outcome, "sensitivity_approximate"):
            for test in (outcome["sensitivity"]["mean"], outcome["sensitivity"]["huber"]):
                test.update(critical_gamma=None, critical_gamma_two_sided=None)
                test["withheld"] = _UNCLUSTERED
        _withhold_bounds(outcome["sensitivity"])
    has_rows = "estimates" in analysis
    lacking_level = [row for row in analysis.get("estimates", ()) if "level" not in row]
    _add_missing_fields(Effects, analysis)
    for outcome in analysis["outcomes"]:
        _add_levels(outcome, lacking_level)
        if not has_rows:
            analysis["estimates"] += map(to_document, _rows_from_nested_copies(analysis, outcome))
        _remove_nested_copies(outcome)


def _standard_deviation(outcome: Document) -> float | None:
    """Solve Hedges' g for the pooled standard deviation. The Cox index does not give it."""
    matched = outcome["effect"]
    if outcome["effect_size_index"] != "hedges_g" or not matched["effect_size"]:
        return None
    size = sum(outcome["attrition"][arm]["analyzed"] for arm in ("treated", "controls"))
    small_sample_correction = 1 - 3 / (4 * size - 9)
    return float(small_sample_correction * matched["estimate"] / matched["effect_size"])


def _withhold_bounds(sensitivity: Document) -> None:
    """Withhold a bound of the wrong sign, and give a withheld one null p-values in place of 1."""
    for test in (sensitivity["mean"], sensitivity["huber"]):
        # Significant on two sides, but not on the estimate's own, it is about the other sign.
        is_opposite = test["critical_gamma_two_sided"] and not test["critical_gamma"]
        if sensitivity["alternative_from_data"] and is_opposite:
            test.update(critical_gamma_two_sided=None, withheld=OPPOSITE_SIGN)
        if test.get("withheld"):
            for row in test["bounds"]:
                row.update(deviate=None, p_value=None, p_value_two_sided=None)


def _subgroup_columns(outcome: Document) -> list[Document]:
    return [each for each in (outcome["subgroups"], *outcome["further_subgroups"]) if each]


def _add_levels(outcome: Document, rows: list[Document]) -> None:
    """A row's `subgroup` has its column's name in front where two columns share a level."""
    estimated = {
        column["by"]: [each["level"] for each in column["levels"] if each.get("effect")]
        for column in _subgroup_columns(outcome)
    }
    uses = Counter(level for levels in estimated.values() for level in levels)
    for row in rows:
        is_own = row["outcome"] == outcome["outcome"] and row["arm"] == outcome["arm"]
        if is_own and row["subgroup"] is not None:
            has_prefix = any(uses[level] > 1 for level in estimated[row["by"]])
            row["level"] = row["subgroup"].removeprefix(f"{row['by']}=" if has_prefix else "")


def _rows_from_nested_copies(analysis: Document, outcome: Document) -> Iterator[EstimateRow]:
    subgroups = [_subgroup_analysis(column) for column in _subgroup_columns(outcome)]
    overall = _nested_estimates(outcome)
    level = analysis["confidence_level"]
    return estimate_rows(outcome, analysis["estimand"], level, overall, subgroups)


def _subgroup_analysis(column: Document) -> SubgroupAnalysis:
    levels = column["levels"]
    # Rows are found by their level's name, which the missing values may have shared with a level.
    for level, name in zip(levels, made_unique([each["level"] for each in levels]), strict=True):
        level["level"] = name
    estimates = {level["level"]: _nested_estimates(level) for level in levels}
    tests = {name: DifferenceTest(**test) for name, test in column["difference"].items() if test}
    return SubgroupAnalysis(column["by"], estimates, tests)


def _nested_estimates(holder: Document) -> dict[str, Estimate]:
    estimates = {}
    for name in filter(holder.get, _NESTED_ESTIMATORS):
        figures = holder[name]
        ratios = {scale: Ratio(**ratio) for scale in RATIOS if (ratio := figures.pop(scale, None))}
        estimates[name] = Estimate(**figures, ratios=ratios)
    return estimates


def _remove_nested_copies(outcome: Document) -> None:
    levels = [level for column in _subgroup_columns(outcome) for level in column["levels"]]
    for holder in (outcome, *levels):
        for name in _NESTED_ESTIMATORS:
            holder.pop(name, None)
