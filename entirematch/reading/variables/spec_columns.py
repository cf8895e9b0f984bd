"""The fields of a spec that name columns."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

from entirematch.reading.columns.column import Use

# How each field uses the columns it names. None: it only qualifies a column named elsewhere.
USES: dict[str, Use | None] = {
    "id": None,
    "treatment": None,
    "covariates": "covariate",
    "categorical": None,
    "cluster": "group",
    "weights": "number",
    "imputation": None,
    "panel.time": None,
    "panel.start": None,
    "panel.history": "covariate",
    "propensity.column": "number",
    "propensity.covariates": "covariate",
    "distance.within": "number",
    "design.fine_balance": "group",
    "design.exact": "group",
    "design.balance_target": None,
    "design.match_clusters.covariates": "covariate",
    "diagnostics.covariates": "covariate",
    "diagnostics.required_measures": "covariate",
    "reading.numeric": None,
    "reading.missing_by_column": None,
    "reading.not_missing_by_column": None,
    "reading.first_year": None,
    "reading.recode": None,
    "reading.value_labels": None,
    "reading.level_order": None,
    "labels.columns": None,
}


def value_at(spec: Mapping[str, Any], field: str) -> Any:
    """Return the value at a dotted path such as `design.exact`, or None."""
    section, _, key = field.rpartition(".")
    holder = value_at(spec, section) if section else spec
    return holder.get(key) if isinstance(holder, Mapping) else None


def names_at(spec: Mapping[str, Any], field: str) -> list[str]:
    """List the columns that a field names, however it nests them."""
    names: list[str] = []

    def collect(name: str) -> str:
        names.append(name)
        return name

    _mapped(_naming(spec, field), collect)
    return names


def wanted_columns(request: Mapping[str, Any]) -> list[str]:
    """The columns that the table of a job, or the later table of an analysis, must have."""
    fields = ("id", "treatment", "covariates", "outcomes")
    return [name for field in fields for name in names_at(request, field)]


def renamed(spec: Mapping[str, Any], real_names: Mapping[str, str]) -> dict[str, Any]:
    """Copy a spec with the columns' real names, and without the tables that came in it."""
    tables = ("data", "other_columns")
    result = {key: copy.copy(value) for key, value in spec.items() if key not in tables}
    if value_at(result, "distance.pairs") is not None:
        result["distance"]["pairs"] = None
    for field in USES:
        if (value := _naming(result, field)) is not None:
            *sections, key = field.split(".")
            holder = result
            for section in sections:
                holder[section] = dict(holder[section])
                holder = holder[section]
            holder[key] = _mapped(value, lambda name: real_names.get(name, name))
    return result


def _naming(spec: Mapping[str, Any], field: str) -> Any:
    """A target of `wwc` is a word, not a column."""
    value = value_at(spec, field)
    return None if field == "design.balance_target" and isinstance(value, str) else value


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, str):
        return change(value)
    if isinstance(value, Mapping):
        return {change(name): item for name, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_mapped(item, change) for item in value]
        # "Age" and "age" have become one column.
        return [x for i, x in enumerate(items) if not isinstance(x, str) or x not in items[:i]]
    return value
