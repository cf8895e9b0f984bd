"""Who is treated."""

from typing import Any

import numpy as np
import pandas as pd

from entirematch.contract.wording import listed
from entirematch.reading.columns.cells import as_text
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.levels import both, loosely, shown, value_named, yes_or_no
from entirematch.reading.faults import FaultCollector, in_rows, listing, quoted, refusal

_CONTROL_LABELS = {"no", "false", "control", "controls", "comparison", "untreated", "not treated"}
_TREATED_LABELS = {"yes", "true", "treated", "treatment", "intervention"}


def read_treatment(reader: ColumnReader, name: str, treated_value: Any) -> Column:
    """Read 1 for treated and 0 for control. `treated_value` may be a code or its value label."""
    labels = reader.labels(name)
    column = reader.column(name, "category", labelled=False)
    arms = pd.Categorical(column.values)
    check_arms(name, arms, labels, may_be_several=False)
    values = list(arms.categories)
    if treated_value is None:
        treated = _plain_arm(name, values, labels)
    else:
        treated = named_arm(name, values, labels, treated_value, "treated_value")
    is_treated = np.asarray(arms.codes == values.index(treated))
    note = f"treated where {shown(treated, labels)}"
    return Column(name, "binary", is_treated.astype(float), 2, note, column.warnings)


def check_arms(
    name: str, arms: pd.Categorical, labels: dict[str, str], may_be_several: bool
) -> None:
    """Refuse a treatment that is missing or constant, or has more than two values unless it may."""
    faults = FaultCollector()
    if len(missing := np.flatnonzero(arms.codes < 0)):
        message = (
            f"The treatment {quoted(name)} has no value in {in_rows(missing)}. Fill it in, or "
            "remove those rows."
        )
        faults.add(refusal(message))
    counts = np.bincount(arms.codes[arms.codes >= 0], minlength=len(arms.categories))
    if len(counts) == 1:
        message = (
            f"The treatment {quoted(name)} is {shown(arms.categories[0], labels)} in every row. "
            "Matching needs both treated units and controls."
        )
        faults.add(refusal(message))
    if len(counts) > 2 and not may_be_several:
        commonest = np.argsort(-counts, kind="stable")
        others = np.flatnonzero(np.isin(arms.codes, commonest[2:]))
        named = [shown(arms.categories[level], labels) for level in commonest[:7]]
        message = (
            f"The treatment {quoted(name)} must have two values. Beside {named[0]} and {named[1]} "
            f"it has {listing(named[2:], len(counts) - 2)}, in {in_rows(others)}. Correct or "
            "remove those rows or, if they are further arms, set `control_value`."
        )
        faults.add(refusal(message))
    faults.raise_any()


def _plain_arm(name: str, values: list[str], labels: dict[str, str]) -> str:
    if values == ["0", "1"]:
        zero, one = (loosely(labels.get(value, "")) for value in values)
        if zero not in _TREATED_LABELS and one not in _CONTROL_LABELS:
            return "1"
    else:
        answers = yes_or_no([labels.get(value, value) for value in values])
        if answers is not None and answers.sum() == 1:
            return values[int(answers.argmax())]
    raise refusal(
        f"The treatment {quoted(name)} has the values {both(values, labels)}, which do not make "
        "plain who is treated. Set `treated_value` to one of them."
    )


def named_arm(name: str, values: list[str], labels: dict[str, str], given: Any, option: str) -> str:
    """Return the arm that an option such as `treated_value` names, or refuse it."""
    if (value := value_named(values, labels, given)) is not None:
        return value
    raise refusal(
        f"The treatment {quoted(name)} is never {quoted(as_text(given).strip())}. Its values are "
        f"{listed([shown(value, labels) for value in values])}: set `{option}` to one of them.",
        field=option,
    )
