"""From a raw table and a spec to what the statistics take, or to every fault at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import find_column
from entirematch.reading.columns.column import Column, Use
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import FaultCollector
from entirematch.reading.limits import Limits
from entirematch.reading.variables import clusters, requirements
from entirematch.reading.variables.clusters import check_subgroups
from entirematch.reading.variables.requirements import read_plan
from entirematch.reading.variables.spec_columns import USES, names_at, renamed, value_at
from entirematch.reading.variables.supplied_distances import read_pairs
from entirematch.studies.assignment import read_assignment
from entirematch.studies.imputation.reading import usual_id
from entirematch.studies.stacks import Stack, check_text


@dataclass(frozen=True)
class Prepared:
    # The columns that the spec names: ids, a boolean treatment, and floats or categories.
    table: pd.DataFrame
    # With the columns' real names, and without the data and pairs.
    spec: dict[str, Any]
    pairs: pd.DataFrame | None
    reading: dict[str, Any]
    warnings: list[StudyWarning]
    plan: dict[str, Any] | None  # as the result gives it, but for its date
    stack: Stack | None  # of a study in several parts, whose `table` this is


def prepare(raw: pa.Table, spec: Mapping[str, Any], limits: Limits) -> Prepared:
    faults = FaultCollector()
    supplied = value_at(spec, "distance.pairs")
    others = spec.get("other_columns") or {}
    if spec.get("cluster"):
        spec = {**spec, "cluster": clusters.cluster_named(spec["cluster"], raw)}
    if spec.get("imputation") and spec.get("id") is None:
        spec = {**spec, "id": usual_id(raw)}
    real_names = _real_names(raw, spec, faults)
    known = set(real_names.values())
    spec = renamed(spec, real_names)
    reader = ColumnReader(raw, spec.get("reading"))
    requirements.check_file_options(spec, reader.origin, faults)
    requirements.check_roles(spec, known, faults)
    plan = None
    if spec.get("plan"):
        spec["plan"], absent = read_plan(raw, spec, faults)
        plan = spec["plan"] | {"not_in_data": absent}
        _check_subgroups(reader, set(plan.get("subgroups", ())) - set(absent), faults)

    who = read_assignment(reader, spec, known, faults)
    reader, ids, treatment = who.reader, who.ids, who.treatment
    columns = _read_columns(reader, spec, known, faults)
    requirements.check_columns(spec, columns, limits, faults)
    nesting = [columns[name] for name in names_at(spec, "cluster") if name in columns]
    is_read = nesting and len(nesting) == len(names_at(spec, "cluster"))
    if treatment and value_at(spec, "design.match_clusters") and is_read:
        with faults.at("design.match_clusters"):
            clusters.check_treated_whole(nesting, who.is_treated)
    pairs = None
    if supplied is not None and treatment and (ids or spec.get("id") is None):
        labels = ids.values if ids else pd.Series(np.arange(1, raw.num_rows + 1))
        with faults.at("distance.pairs"):
            pairs = read_pairs(supplied, labels, who.is_treated, reader.options, limits)
    faults.raise_any()

    values: dict[str, Any] = {ids.name: ids.values} if ids else {}
    read = list({each.name: each for each in (*who.columns, *columns.values())}.values())
    warnings = reader.origin.warnings + [w for column in read for w in column.warnings]
    warnings += requirements.missing_value_warnings(spec, columns)
    if treatment:
        values[treatment.name] = who.is_treated
        if spec.get("cluster") is None:
            warnings += who.unnamed_clusters(others)
        spec["labels"] = who.labels(spec.get("labels") or {}, columns)
    values |= {name: column.values for name, column in columns.items()}
    reading = {
        "file": reader.origin.document(),
        "id_type": "text" if ids and ids.are_text else "number",
        "columns": ([ids.document()] if ids else []) + [column.document() for column in read],
    }
    table = pd.DataFrame(values, copy=False)
    if stack := who.stack(table, spec, limits):
        return Prepared(stack.table, spec, None, reading, warnings + stack.warnings, plan, stack)
    check_text(table, len(table), limits)
    return Prepared(table, spec, pairs, reading, warnings, plan, None)


def _check_subgroups(reader: ColumnReader, names: set[str], faults: FaultCollector) -> None:
    """Now, since a plan cannot be changed once they fail an analysis."""
    for name in sorted(names):
        with faults.at("plan.subgroups"):
            check_subgroups(reader.column(find_column(reader.raw, name), "group"))


def _real_names(raw: pa.Table, spec: Mapping[str, Any], faults: FaultCollector) -> dict[str, str]:
    real_names = {}
    start_stands_in = spec.get("treatment") == value_at(spec, "panel.start")
    for field in USES:
        if field == "treatment" and start_stands_in:
            continue  # or its fault would be told twice
        for name in dict.fromkeys(names_at(spec, field)):
            with faults.at(field):
                real_names[name] = find_column(raw, name)
    return real_names


def _read_columns(
    reader: ColumnReader, spec: Mapping[str, Any], known: set[str], faults: FaultCollector
) -> dict[str, Column]:
    fields: dict[str, dict[Use, str]] = {}
    for field, use in USES.items():
        for name in names_at(spec, field):
            if use and name in known and name not in (spec.get("id"), spec.get("treatment")):
                fields.setdefault(name, {}).setdefault(use, field)
    categorical = names_at(spec, "categorical")
    columns = {}
    for name, uses in fields.items():
        # The most demanding use decides how the column is read.
        use = next(use for use in ("number", "covariate", "group") if use in uses)
        with faults.at(uses[use]):
            as_levels = name in categorical and use != "number"
            columns[name] = reader.column(name, "category" if as_levels else use)
    return columns
