"""Recognizing the imputations of mice, Stata, SPSS and SAS, and stacking Stata's wide ones."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from entirematch.contract.documents import Document
from entirematch.contract.options.plan import OUTCOME_ROLES
from entirematch.reading.column_names import columns_called
from entirematch.reading.columns.cells import as_strings
from entirematch.reading.faults import question, quoted, refusal
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.raw_table import Metadata, build, metadata_of, origin_of
from entirematch.reading.variables.spec_columns import USES, names_at

STATA_NUMBERS = "_mi_m"
# The columns in which those programs number imputations, with 0 for the incomplete original.
USUAL_NUMBERS: tuple[str, ...] = (".imp", STATA_NUMBERS, "_mj", "Imputation_", "_Imputation_")
USUAL_NUMBERS += tuple(f"X{name}" for name in USUAL_NUMBERS if name[0] == "_")  # after read.csv
_USUAL_IDS = (".id", "_mi_id", "_mi")
_WIDE_COPY = re.compile(r"_([1-9]\d{0,2})_(.+)")
_HOW_TO_STACK = "In Stata, type mi convert flong, and name _mi_m as `imputation`."


def recognized(raw: pa.Table, spec: Document, limits: Limits) -> tuple[pa.Table, Document]:
    """The table and the spec, once imputations that the spec does not name are allowed for."""
    named = spec.get("imputation")
    # The spec of a result names the column that stacking added.
    may_be_wide = named in (None, STATA_NUMBERS) and STATA_NUMBERS not in raw.column_names
    if may_be_wide and _first_imputed(raw, _named_columns(spec)):
        raw = _stacked(raw, spec, limits)
        spec = {**spec, "imputation": STATA_NUMBERS}
    elif named is None:
        _ask_about_a_stack(raw)
    if spec.get("imputation") and spec.get("id") is None:
        spec = {
            **spec,
            "id": next((name for name in _USUAL_IDS if columns_called(raw, name)), None),
        }
    return raw, spec


def check_not_wide(raw: pa.Table, outcomes: Collection[str]) -> None:
    """Refuse an outcome of which only the observed values would count."""
    if name := _first_imputed(raw, outcomes):
        raise refusal(
            f"The outcome {quoted(name)} has imputations in Stata's wide style, such as "
            f"{quoted('_1_' + name)}, which would not be used. {_HOW_TO_STACK} Then match again.",
            field="outcomes",
        )


def check_size(limits: Limits, units: int, imputations: int, columns: int) -> None:
    """Refuse a stack that would be too large, before it is laid out."""
    cause = f"With all its {units:,} units in each of its {imputations} imputations"
    why = Expansion("imputation", cause, "Use fewer imputations, or a sample of the controls.")
    limits.check_expansion(why, units * imputations, columns)


def _named_columns(spec: Document) -> list[str]:
    fields = [*USES, *(f"plan.{role}" for role in (*OUTCOME_ROLES, "subgroups"))]
    return [name for field in fields for name in names_at(spec, field)]


def _first_imputed(raw: pa.Table, wanted: Collection[str]) -> str | None:
    """The first of these columns that has copies in the wide style."""
    copies = _wide_copies(raw)
    found = (name for each in wanted if copies for name in columns_called(raw, each))
    return next((name for name in found if name in copies), None)


def _wide_copies(raw: pa.Table) -> dict[str, dict[int, str]]:
    """By imputed column, the name of its copy in each imputation."""
    names = set(raw.column_names)
    copies: dict[str, dict[int, str]] = {}
    for name in raw.column_names:
        if (found := _WIDE_COPY.fullmatch(name)) and found[2] in names:
            copies.setdefault(found[2], {})[int(found[1])] = name
    is_marked = "_mi_miss" in names
    return {name: each for name, each in copies.items() if is_marked or {1, 2} <= set(each)}


def _stacked(raw: pa.Table, spec: Document, limits: Limits) -> pa.Table:
    """As mi convert flong would: the original, then each imputation."""
    origin = origin_of(raw)
    copies = _wide_copies(raw)
    numbers = sorted({number for each in copies.values() for number in each})
    # A client that sends JSON joins the match to rows of its own, which stacking would not be.
    if origin.format == "json" or spec.get("panel"):
        raise refusal(
            f"Column {quoted(next(iter(copies)))} has imputations in Stata's wide style, which "
            f"would not be used. {_HOW_TO_STACK}",
            field="imputation",
        )
    unwanted = {"_mi_miss", "_mi_id", *(name for each in copies.values() for name in each.values())}
    kept = [name for name in raw.column_names if name not in unwanted]
    check_size(limits, raw.num_rows, len(numbers) + 1, len(kept) + 2)
    columns = []
    for name in kept:
        sources = [name, *(copies.get(name, {}).get(number, name) for number in numbers)]
        metadata = metadata_of(raw, name)
        metadata = replace(metadata, type="") if name in copies else metadata
        columns.append((name, _one_under_another([raw[each] for each in sources]), metadata))
    imputation = np.repeat([0, *numbers], raw.num_rows)
    unit = np.tile(np.arange(1, raw.num_rows + 1), len(numbers) + 1)
    columns += [(STATA_NUMBERS, pa.array(imputation), Metadata())]
    columns += [("_mi_id", pa.array(unit), Metadata())]
    return build(columns, origin)


def _one_under_another(parts: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Whole numbers widen to take imputed fractions, and numbers beside text become text."""
    if any(part.type == pa.string() for part in parts):
        parts = [as_strings(part.combine_chunks()) for part in parts]
    tables = [pa.table({"values": part}) for part in parts]
    return pa.concat_tables(tables, promote_options="permissive")["values"]


def _ask_about_a_stack(raw: pa.Table) -> None:
    for name in USUAL_NUMBERS:
        if name in raw.column_names and len(raw[name].unique()) > 1:
            text = (
                f"Column {quoted(name)} numbers imputations, so each unit would count several "
                "times. Shall they be pooled? If not, keep the rows of only one."
            )
            choices: dict[str, dict[str, Any]] = {"Pool the imputations": {"imputation": name}}
            raise question("imputations_not_named", text, choices, "imputation")
