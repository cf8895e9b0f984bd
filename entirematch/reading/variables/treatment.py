"""Who is treated."""

from typing import Any

import numpy as np
import pandas as pd

from entirematch.contract.wording import counted, listed
from entirematch.reading.columns.cells import as_text
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.levels import loosely, shown, value_named, yes_or_no
from entirematch.reading.faults import TableError, in_rows, listing, question, quoted, refusal
from entirematch.reading.variables.choices import as_typed, value_labels

MOST_ARMS = 20

_BLANK = "blank"
_CONTROL_LABELS = {"no", "false", "control", "controls", "comparison", "untreated", "not treated"}
_TREATED_LABELS = {"yes", "true", "treated", "treatment", "intervention"}


def read_treatment(
    reader: ColumnReader, name: str, treated_value: Any, may_have_arms: bool = False
) -> Column:
    """Read 1 for treated, 0 for control and NaN for neither.

    `treated_value` may be a code or its value label.
    """
    labels = reader.labels(name)
    column = read_arms_column(reader, name)
    arms = pd.Categorical(column.values)
    values = list(arms.categories)
    treated = None
    if treated_value is not None:
        treated = named_arm(name, values, labels, treated_value, "treated_value")
    if len(values) > 2:
        raise _about_further_values(reader, column, treated, may_have_arms)
    treated = treated or _plain_arm(column, labels)
    is_treated = np.where(column.is_missing, np.nan, arms.codes == values.index(treated))
    note = f"treated where {shown(treated, labels)}"
    return Column(name, "binary", is_treated, 2, note, column.warnings)


def read_arms_column(reader: ColumnReader, name: str) -> Column:
    """The treatment as levels, of which it must have from two to `MOST_ARMS`."""
    column = reader.column(name, "category", labelled=False)
    values = pd.Categorical(column.values).categories
    if not len(values):
        raise refusal(f"The treatment {quoted(name)} has no values.")
    if len(values) == 1:
        value = shown(values[0], reader.labels(name))
        if not column.is_missing.any():
            raise refusal(
                f"The treatment {quoted(name)} is {value} in every row. Matching needs both "
                "treated units and controls."
            )
        raise _about_blanks(reader, column, value)
    if len(values) > MOST_ARMS:
        raise refusal(
            f"The treatment {quoted(name)} has {len(values):,} values. It must have two, or with "
            f"`control_value` at most {MOST_ARMS} arms. Group them into fewer."
        )
    return column


def _about_blanks(reader: ColumnReader, column: Column, value: str) -> TableError:
    """A register often marks those who took part, and leaves the rest blank."""
    cells = reader.raw[column.name].filter(column.is_missing).unique()
    blanks = [as_text(cell).strip() for cell in cells.to_pylist()]
    reading = {"recode": {column.name: dict.fromkeys(blanks, _BLANK)}}
    [marked] = pd.Categorical(column.values).categories
    choices = {
        label: {"reading": reading, "treated_value": as_typed(treated)}
        for label, treated in ((value, marked), ("A blank", _BLANK))
    }
    text = f"The treatment {quoted(column.name)} is {value} or blank. Which marks the treated?"
    return question("treatment_or_blank", text, choices, "treatment")


def _about_further_values(
    reader: ColumnReader, column: Column, treated: str | None, may_have_arms: bool
) -> TableError:
    """Beside the two commonest, they are arms, or else mistakes and codes for missing."""
    labels = reader.labels(column.name)
    by_count = pd.Series(column.values).value_counts().index
    first, second, *others = sorted(by_count, key=lambda value: value != treated)
    rows = np.flatnonzero(pd.Series(column.values).isin(others))
    further = listing([shown(value, labels) for value in others])
    leaving_out = reader.options_for(column.name).declaring(list(map(as_typed, others)))
    leaving_out["drop_unassigned"] = True
    choices = {f"Leave out the {counted(len(rows), 'row')} with {further}": leaving_out}
    if may_have_arms and treated is None:
        for value, label in value_labels(column, labels).items():
            choices[f"Several arms, whose controls are {label}"] = {
                "control_value": as_typed(value)
            }
    text = (
        f"Beside {shown(first, labels)} and {shown(second, labels)}, the treatment "
        f"{quoted(column.name)} has {further}, in {in_rows(rows)}. What are those? If they are "
        "typing errors, correct them."
    )
    return question("treatment_has_further_values", text, choices, "treatment")


def _plain_arm(column: Column, labels: dict[str, str]) -> str:
    described = value_labels(column, labels)
    values = list(described)
    if values == ["0", "1"]:
        zero, one = (loosely(labels.get(value, "")) for value in values)
        if zero not in _TREATED_LABELS and one not in _CONTROL_LABELS:
            return "1"
    else:
        words = [loosely(labels.get(value, value)) for value in values]
        if (answers := yes_or_no(words)) is not None and answers.sum() == 1:
            return values[int(answers.argmax())]
        for treated, control in ((0, 1), (1, 0)):
            if words[treated] in _TREATED_LABELS and words[control] in _CONTROL_LABELS:
                return values[treated]
    choices = {label: {"treated_value": as_typed(value)} for value, label in described.items()}
    text = f"Which value of {quoted(column.name)} marks the treated?"
    raise question("treated_value_unclear", text, choices, "treatment")


def named_arm(name: str, values: list[str], labels: dict[str, str], given: Any, option: str) -> str:
    """Return the arm that an option such as `treated_value` names, or refuse it."""
    if (value := value_named(values, labels, given)) is not None:
        return value
    raise refusal(
        f"The treatment {quoted(name)} is never {quoted(as_text(given).strip())}. Its values are "
        f"{listed([shown(value, labels) for value in values])}: set `{option}` to one of them.",
        field=option,
    )
