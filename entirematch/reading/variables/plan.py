"""A spec's plan against its table. The planned columns need not be there yet."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from entirematch.contract.options.design import WWC
from entirematch.contract.options.plan import OUTCOME_ROLES
from entirematch.reading.column_names import columns_called, folded
from entirematch.reading.faults import FaultCollector, quoted, refusal
from entirematch.reading.variables.spec_columns import USES, names_at, value_at

_LISTS = (*OUTCOME_ROLES, "subgroups")


def read_plan(
    raw: pa.Table, spec: Mapping[str, Any], faults: FaultCollector
) -> tuple[dict[str, Any], list[str]]:
    """The plan with the table's own spellings, and the columns that the table lacks."""
    plan = dict(spec["plan"])
    absent = []
    listed_under: dict[str, str] = {}
    for part in _LISTS:
        names = []
        for wanted in plan.get(part, ()):
            found = columns_called(raw, wanted)
            name = found[0] if len(found) == 1 else wanted
            identity = name if found else folded(name)
            if earlier := listed_under.get(identity):
                if earlier != part:
                    message = f"Column {quoted(name)} is in plan.{earlier} too. Give it one part."
                    faults.add(refusal(message, field=f"plan.{part}"))
                continue
            listed_under[identity] = part
            names.append(name)
            absent += [] if found else [name]
            if clash := _clash(spec, name, part):
                faults.add(refusal(clash, field=f"plan.{part}"))
        plan[part] = names
    return plan, absent


def _clash(spec: Mapping[str, Any], name: str, part: str) -> str | None:
    for role in ("id", "treatment"):
        if name == spec.get(role):
            return f"Column {quoted(name)} is the {role}, so it cannot be in plan.{part} too."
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
                f"it out of {field}, or out of the plan."
            )
    return None
