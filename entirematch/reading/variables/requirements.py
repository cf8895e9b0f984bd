"""Checks that each column suits the role that the spec, or its plan, gives it."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from entirematch.arrays import Mask, group_codes
from entirematch.contract.documents import Document
from entirematch.contract.options.design import WWC
from entirematch.contract.options.plan import OUTCOME_ROLES
from entirematch.contract.options.survival import endpoint_names, endpoints_in
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.column_names import columns_called, folded
from entirematch.reading.columns.column import Column
from entirematch.reading.faults import FaultCollector, in_rows, listing, quoted, refusal
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Origin
from entirematch.reading.variables.clusters import rows_that_differ
from entirematch.reading.variables.spec_columns import USES, names_at, value_at

_FILE_OPTIONS = ("encoding", "delimiter", "sheet", "header_row", "header_rows")

_LISTS = (*OUTCOME_ROLES, "subgroups")


def check_file_options(spec: Document, origin: Origin, faults: FaultCollector) -> None:
    """Refuse options for parsing a file that was already parsed when it was uploaded."""
    for option in _FILE_OPTIONS:
        value = value_at(spec, f"reading.{option}")
        if value not in (None, origin.options.get(option), getattr(origin, option, None)):
            message = (
                f"The dataset was read when it was uploaded, so `reading.{option}` comes too late. "
                "Upload the file again with this option."
            )
            faults.note(f"reading.{option}", message)


def check_roles(spec: Document, known: set[str], faults: FaultCollector) -> None:
    """Refuse an id or treatment with a second role, and a target for an unmeasured balance."""
    parts = [field for field, use in USES.items() if use]
    for role, others in (("id", [*parts, "treatment"]), ("treatment", parts)):
        name = spec.get(role)
        for field in others:
            if name in known and name in names_at(spec, field):
                message = f"Column {quoted(name)} is the {role}, so it cannot be in `{field}` too."
                faults.note(field, message)
    reported = names_at(spec, "covariates") + names_at(spec, "diagnostics.covariates")
    reported += names_at(spec, "diagnostics.required_measures") + names_at(spec, "panel.history")
    for name in names_at(spec, "design.balance_target"):
        if name in known and name not in reported:
            message = (
                f"Column {quoted(name)} has a balance target, but its balance is not measured. Add "
                "it to `covariates` or `diagnostics.covariates`."
            )
            faults.note("design.balance_target", message)


def check_columns(
    spec: Document,
    columns: Mapping[str, Column],
    used: Mask,
    limits: Limits,
    faults: FaultCollector,
) -> None:
    """Check levels, layers of fine balance, and the scores and weights of the `used` rows.

    `columns` lacks those that could not be read, whose faults are known already.
    """
    categorical = names_at(spec, "categorical")
    checked = set()
    for field, use in USES.items():
        for name in names_at(spec, field):
            if use in ("covariate", "group") and name in columns and (name, use) not in checked:
                checked.add((name, use))
                with faults.at(field):
                    _check_levels(columns[name], name in categorical, field, limits)
    if (score := columns.get(value_at(spec, "propensity.column"))) is not None:
        caliper = value_at(spec, "distance.caliper") or {}
        _check_score(score, used, caliper.get("scale") == "logit", faults)
    if (weights := columns.get(value_at(spec, "weights"))) is not None:
        _check_weights(weights, used, faults)
    layers = value_at(spec, "design.fine_balance") or []
    if all(name in columns for name in names_at(spec, "design.fine_balance")):
        for coarse, fine in pairwise(layer for layer in layers if isinstance(layer, list)):
            with faults.at("design.fine_balance"):
                _check_nested(coarse, fine, columns)


def missing_value_warnings(
    spec: Document, columns: Mapping[str, Column], used: Mask
) -> list[StudyWarning]:
    """Warn of missing values in a column that is matched exactly or within a limit."""
    warnings = []
    for field in ("design.exact", "distance.within"):
        for name in names_at(spec, field):
            if len(missing := np.flatnonzero(columns[name].is_missing & used)):
                message = (
                    f"Column {quoted(name)} is in `{field}` but has no value in "
                    f"{in_rows(missing)}. These rows can be matched only with each other, however "
                    "much they really differ in it. Fill the values in, or remove those rows."
                )
                warnings.append(StudyWarning(code="gaps_in_constraint", message=message))
    return warnings


def _check_levels(column: Column, is_declared: bool, field: str, limits: Limits) -> None:
    name, count = quoted(column.name), column.distinct
    if column.is_id_like and not is_declared and field not in ("design.exact", "cluster"):
        examples = listing([quoted(value) for value in column.values[~column.is_missing][:3]])
        raise refusal(
            f"Column {name} is text with {count:,} different values in {len(column.values):,} "
            f"rows, such as {examples}, so it looks like an id or free text. Take it out of "
            f"`{field}`, or list it in `categorical` if these really are levels."
        )
    is_group = USES[field] == "group"
    limit = limits.group_levels if is_group else limits.levels
    if (is_group or is_declared or column.type == "category") and count > limit:
        raise refusal(
            f"Column {name} has {count:,} levels, and this service's limit is {limit:,}. "
            "Group them into fewer."
        )


def _check_score(score: Column, used: Mask, needs_logit: bool, faults: FaultCollector) -> None:
    values = np.asarray(score.values)
    for bad, problem, advice in (
        (np.isnan(values), "is missing", "Give every row a score"),
        (
            (values < 0) | (values > 1),
            "is outside [0, 1]",
            "Give probabilities, not logits or percentages",
        ),
        (
            ((values == 0) | (values == 1)) & needs_logit,
            "is exactly 0 or 1, which has no logit,",
            "Leave out `distance.caliper.scale`",
        ),
    ):
        if len(rows := np.flatnonzero(bad & used)):
            message = (
                f"The propensity score {quoted(score.name)} {problem} in {in_rows(rows)}. "
                f"{advice}, or leave out `propensity.column` to have a score fitted."
            )
            faults.note("propensity.column", message)


def _check_weights(weights: Column, used: Mask, faults: FaultCollector) -> None:
    values = np.asarray(weights.values)
    for bad, problem in ((np.isnan(values), "missing"), (values < 0, "negative")):
        if len(rows := np.flatnonzero(bad & used)):
            message = (
                f"The sampling weight {quoted(weights.name)} is {problem} in {in_rows(rows)}. Give "
                "every row a weight of 0 or more."
            )
            faults.note("weights", message)


def _check_nested(
    coarse: Sequence[str], fine: Sequence[str], columns: Mapping[str, Column]
) -> None:
    if set(coarse) <= set(fine) or not fine:
        return
    size = len(columns[fine[0]].values)
    coarse_levels = group_codes(size, (columns[name].values for name in coarse))
    if rows := rows_that_differ(coarse_levels, [columns[name] for name in fine]):
        both = list(dict.fromkeys([*coarse, *fine]))
        raise refusal(
            f"The fine-balance layer {_layer(fine)} does not subdivide the layer before it, "
            f"{_layer(coarse)}: {in_rows(rows)} agree on the one and differ on the other. Put the "
            f"coarsest layer first, or make this one {_layer(both)}."
        )


def _layer(names: Sequence[str]) -> str:
    return f"[{', '.join(map(quoted, names))}]"


def read_plan(
    raw: pa.Table, spec: Document, faults: FaultCollector
) -> tuple[dict[str, Any], list[str]]:
    """Return the plan in the table's spellings, and the planned columns that the table lacks."""
    plan = dict(spec["plan"])
    absent = []
    listed_under: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for part in _LISTS:
        names = []
        for wanted in plan.get(part, ()):
            found = columns_called(raw, wanted)
            name = found[0] if len(found) == 1 else wanted
            spellings.setdefault(folded(wanted), name)
            identity = name if found else folded(name)
            if earlier := listed_under.get(identity):
                if earlier != part:
                    message = f"Column {quoted(name)} is in `plan.{earlier}` too. Give it one part."
                    faults.add(refusal(message, field=f"plan.{part}"))
                continue
            listed_under[identity] = part
            names.append(name)
            absent += [] if found else [name]
            if clash := _clash(spec, name, part):
                faults.add(refusal(clash, field=f"plan.{part}"))
        plan[part] = names
    if not faults.faulty("plan"):
        _read_endpoints(plan, spellings, faults)
    return plan, absent


def _read_endpoints(
    plan: dict[str, Any], spellings: dict[str, str], faults: FaultCollector
) -> None:
    """Spell each endpoint's time as the plan's lists now do."""
    endpoints = [each | {"time": spellings[folded(each["time"])]} for each in endpoints_in(plan)]
    if len(set(endpoint_names(endpoints))) < len(endpoints):
        message = "Two of the endpoints are the same. Give each its own `event`, value or horizon."
        faults.note("plan.survival", message)
    if endpoints:
        plan["survival"] = endpoints if endpoints[1:] else endpoints[0]


def _clash(spec: Document, name: str, part: str) -> str | None:
    for role in ("id", "treatment"):
        if name == spec.get(role):
            return f"Column {quoted(name)} is the {role}, so it cannot be in `plan.{part}` too."
    if part == "subgroups":
        return None
    fields = [field for field, use in USES.items() if use] + ["design.balance_target"]
    if spec.get("panel"):  # covariates are read before the start, which no outcome's effect is
        fields = ["cluster", "weights", "panel.time", "panel.start"]
    elif part == "placebo" and value_at(spec, "design.balance_target") != WWC:
        fields.remove("diagnostics.covariates")  # which only reports its balance
    for field in fields:
        if name in names_at(spec, field):
            return (
                f"Column {quoted(name)} is a planned outcome, so the match must not use it. Take "
                f"it out of `{field}`, or out of the plan."
            )
    return None
