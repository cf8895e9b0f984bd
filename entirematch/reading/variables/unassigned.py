"""Rows that have no treatment or no cluster, which are left out only if the user says so."""

from collections.abc import Mapping

import numpy as np

from entirematch.arrays import Mask
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listed, was
from entirematch.reading.faults import FaultCollector, in_rows, question, quoted


def rows_to_leave_out(
    lacking: Mapping[str, Mask], is_allowed: bool | None, faults: FaultCollector
) -> tuple[Mask, list[StudyWarning]]:
    """`lacking` has, by the name of each column, the rows that it leaves unassigned."""
    left_out = np.any(list(lacking.values()), axis=0)
    if not (count := int(left_out.sum())):
        return left_out, []
    causes = [
        f"no {quoted(name)} in {in_rows(np.flatnonzero(rows))}"
        for name, rows in lacking.items()
        if rows.any()
    ]
    if not is_allowed:
        text = f"There is {listed(causes)}. Shall those be left out? If not, fill the values in."
        choices = {f"Leave out {counted(count, 'row')}": {"drop_unassigned": True}}
        faults.add(question("rows_unassigned", text, choices, "drop_unassigned"))
    message = f"{counted(count, 'row')} {was(count)} left out, as there is {listed(causes)}."
    return left_out, [StudyWarning("rows_left_out", message)]
