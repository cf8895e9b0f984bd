"""A treatment of several arms, as two-group studies: one for each arm that is matched."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.documents import Document
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, made_unique
from entirematch.reading.columns.column import Column
from entirematch.reading.columns.levels import shown
from entirematch.reading.faults import FaultCollector, in_rows, listing, quoted
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.variables.treatment import named_arm, read_arms_column
from entirematch.studies.assignment import Assignment, SpecReader
from entirematch.studies.stacks import Layout, Stack, stack_rows

_FEW_MEMBERS = 5


@dataclass(frozen=True)
class ArmLayout(Layout):
    """`names` are the arms that have a match of their own."""

    column = "arm"
    labels: dict[str, str]  # by value of the treatment
    control: str
    population: str | None

    def where(self, name: Any) -> str:
        return super().where(f"“{self.labels[name]}”")


@dataclass(frozen=True)
class _Arms(Assignment):
    """`treatment` is 0 for the controls, and 1 for every other arm."""

    codes: Ints  # by row
    arm_labels: dict[str, str]  # by value, in the order of the codes
    control: str
    population: str | None

    @property
    def arms(self) -> Ints:
        return self.codes

    def labels(self, given: Document, used: Iterable[str]) -> dict[str, Any]:
        # No one arm's name will do for all the treated.
        return super().labels(given, used) | {"treated": given.get("treated")}

    def stack(
        self, table: pd.DataFrame, spec: Document, limits: Limits
    ) -> tuple[Stack[ArmLayout], list[StudyWarning]]:
        """Every substudy has the controls or, as its treated, the population."""
        values = list(self.arm_labels)
        shared = values.index(self.control if self.population is None else self.population)
        codes = np.where(self.is_used, self.codes, -1)
        is_shared = codes == shared
        matches = len(values) - 1
        cause = f"With the shared arm once for each of its {matches} matches"
        why = Expansion("control_value", cause, "Match fewer arms at a time.")
        count = len(table) + (matches - 1) * int(is_shared.sum())
        limits.check_expansion(why, count, table.shape[1])
        others = [code for code in range(len(values)) if code != shared]
        names = [values[code] for code in others]
        rows = [np.flatnonzero(is_shared | (codes == code)) for code in others]
        table = table.assign(**{self.treatment.name: is_shared == (self.population is not None)})
        stacked, members = stack_rows(table, np.arange(len(table)), names, rows, limits)
        layout = ArmLayout(names, self.arm_labels, self.control, self.population)
        return Stack(stacked, members, layout, None), list(self._about_sizes())

    def _about_sizes(self) -> Iterator[StudyWarning]:
        for code, value in enumerate(self.arm_labels):
            if len(rows := np.flatnonzero(self.codes == code)) < _FEW_MEMBERS:
                yield StudyWarning(
                    "small_arm",
                    f"The arm {quoted(value)} has only {counted(len(rows), 'unit')}, in "
                    f"{in_rows(rows)}. If that is a typing error, correct it.",
                )


def arm_conflicts(spec: Document) -> Iterator[tuple[str, str]]:
    """The option that means nothing without several arms."""
    if spec.get("population_arm") is not None and spec.get("control_value") is None:
        yield "population_arm", "This is for several arms. Give `control_value` too."


def read_arms(source: SpecReader) -> Assignment | None:
    """A treatment whose controls `control_value` names. With two values it has no substudies."""
    reader = source.columns
    spec = source.spec
    faults = source.faults
    name = spec.get("treatment")
    if name not in source.known:
        return None
    labels = reader.labels(name)
    found = None
    with faults.at("treatment"):
        column = read_arms_column(reader, name)
        found = pd.Categorical(column.values)
    if found is None:
        return None
    values = list(found.categories)
    named: dict[str, str] = {}
    for option in ("control_value", "population_arm", "treated_value"):
        if spec.get(option) is not None:
            with faults.at(option):
                named[option] = named_arm(name, values, labels, spec[option], option)
    if "control_value" not in named:
        return None
    _check_options(spec, named, values, faults)
    control = named["control_value"]
    treated = listing([shown(value, labels) for value in values if value != control])
    is_treated = np.where(column.is_missing, np.nan, found.codes != values.index(control))
    column = Column(name, "binary", is_treated, 2, f"treated where {treated}", column.warnings)
    if len(values) == 2:
        return Assignment(reader, column)
    given = {}
    for key, label in (spec.get("labels") or {}).get("arms", {}).items():
        with faults.at("labels.arms"):
            given[named_arm(name, values, labels, key, "labels.arms")] = label
    words = made_unique([(labels | given).get(value, value) for value in values])
    by_value = dict(zip(values, words, strict=True))
    codes = found.codes.astype(np.int64)
    return _Arms(reader, column, codes, by_value, control, named.get("population_arm"))


def _check_options(
    spec: Mapping[str, Any], named: Mapping[str, str], values: list[str], faults: FaultCollector
) -> None:
    control = named["control_value"]
    problems = {}
    if len(values) == 2:
        if named.get("treated_value") == control:
            problems["treated_value"] = "The treated and the controls cannot have the same value."
        if named.get("population_arm") == control:
            problems["population_arm"] = (
                "With two arms, leave this out, and set `estimand` to `atc`."
            )
    else:
        if "treated_value" in named:
            problems["treated_value"] = (
                "With several arms, every one but the controls is treated. Leave this out or, to "
                "study one arm, remove the rows of the others."
            )
        if spec.get("estimand", "att") != "att":
            problems["estimand"] = (
                "With several arms, an effect is on the arm's own members, or on those of "
                "`population_arm`. Leave this out."
            )
        if spec.get("propensity", {}).get("column"):
            problems["propensity.column"] = "Each arm needs a score of its own, so it is fitted."
        if spec.get("imputation"):
            problems["imputation"] = (
                "Imputed data can have only two arms. Submit each arm with the controls as a job "
                "of its own."
            )
    for field, message in problems.items():
        faults.note(field, message)
