"""The outcomes that an analysis asks for, from the job's own table or from a later one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from entirematch.arrays import Ints
from entirematch.contract.documents import Document
from entirematch.contract.options.plan import roles_in
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted
from entirematch.reading.column_names import columns_called, folded
from entirematch.reading.faults import FaultCollector, listing, quoted
from entirematch.reading.limits import Expansion, Limits
from entirematch.reading.raw_table import overlaid
from entirematch.reading.variables.outcomes import Outcomes, read_outcomes
from entirematch.reading.variables.repeated_rows import RepeatedRows

# What a later table is joined on: each unit's id and, if ids repeat, the rest of the key.
Keys = tuple[pd.Series, RepeatedRows | None]


@dataclass
class Description:
    """What a result says of an outcome that the statistics, which see only numbers, do not."""

    event_value: str | None
    warnings: list[StudyWarning]


@dataclass
class ReadOutcomes:
    """The outcomes of an analysis, lined up with the rows of its job."""

    table: pd.DataFrame  # floats, with a row for each row of the job
    options: dict[str, Any]  # the analysis's, with the columns' real names
    described: dict[str, Description]
    planned_names: dict[str, str]  # the plan's name for each column that it names
    source_rows: Ints  # for each row of the job, its row in the later table, or -1
    warnings: list[StudyWarning]


@dataclass
class OutcomeReader:
    """Finds and reads the columns that one analysis asks for, and notes their faults."""

    options: Document
    later: pa.Table | None
    match_spec: Document
    load_own: Callable[[], pa.Table]
    load_keys: Callable[[], Keys]
    limits: Limits
    faults: FaultCollector

    @cached_property
    def own(self) -> pa.Table:
        """The job's table, which a later one may make it needless to load."""
        return self.load_own()

    @property
    def plan(self) -> Document | None:
        return self.match_spec["plan"]

    def is_in_later(self, name: str) -> bool:
        return self.later is not None and bool(columns_called(self.later, name))

    def read_all(self, event_value: Any, duration: str | None = None) -> ReadOutcomes:
        """Those that are named, or else the plan's. `duration` is an amount, whatever it holds."""
        if named := self.options["outcomes"]:
            outcomes = self.read(named, self.later, event_value, duration)
        else:
            outcomes = self._read_planned(event_value, duration)
        planned_names = self._planned_names(outcomes)
        table = outcomes.table.rename(columns=planned_names)
        described = {
            planned_names.get(name, name): Description(each.event_value, list(each.warnings))
            for name, each in outcomes.read.items()
        }
        options = {**self.options, "outcomes": list(table.columns)}
        return ReadOutcomes(
            table, options, described, planned_names, outcomes.source_rows, outcomes.warnings
        )

    def read(
        self,
        names: list[str],
        later: pa.Table | None,
        event_value: Any,
        duration: str | None = None,
    ) -> Outcomes:
        """From a later table, or with None from the job's own."""
        reading = self.options["reading"]
        asked = {"event_value": event_value, "duration": duration}
        with self.faults.collecting():
            if later is None:
                # What meant missing in the job's covariates means missing in its outcomes.
                reading = overlaid(self.match_spec["reading"], reading)
                outcomes = read_outcomes(self.own, names, options=reading, **asked)
            else:
                ids, repeated = self.load_keys()
                self.check_size("outcomes", len(repeated.periods if repeated else ids), len(names))
                job_id = self.match_spec["id"]
                numbered = None if job_id else self.own
                keys = (ids, self.options["id"], reading, job_id, numbered)
                outcomes = read_outcomes(later, names, *keys, repeated=repeated, **asked)
        self.faults.raise_any()
        return outcomes

    def check_size(self, field: str, rows: int, columns: int) -> None:
        """However few rows a later table has, its columns get one for each row of the job."""
        cause = f"With {counted(columns, 'column')} for each of the job's {rows:,} rows"
        why = Expansion(field, cause, "Name fewer columns in one analysis.")
        self.limits.check_expansion(why, rows, columns)

    def _read_planned(self, event_value: Any, duration: str | None) -> Outcomes:
        """Each from the later table if that has it, or else from the job's own."""
        planned = list(roles_in(self.plan))
        arrived = [name for name in planned if self.is_in_later(name)]
        held = [name for name in planned if name not in arrived and columns_called(self.own, name)]
        if not arrived and (self.later is not None or not held):
            table = "job's data have" if self.later is None else "new table has"
            wanted = listing([quoted(name) for name in planned])
            message = f"The {table} none of the planned outcomes: {wanted}. Send a table with them."
            self.faults.note("outcomes", message)
            self.faults.raise_any()
        if arrived and held:
            outcomes = self._read_from_both(arrived, held, event_value, duration)
        else:
            outcomes = self.read(arrived or held, self.later, event_value, duration)
        if absent := [quoted(name) for name in planned if name not in (*arrived, *held)]:
            message = (
                f"This analysis leaves out planned outcomes that were not sent: {listing(absent)}."
            )
            outcomes.warnings.append(StudyWarning("plan_incomplete", message))
        return outcomes

    def _read_from_both(
        self, arrived: list[str], held: list[str], event_value: Any, duration: str | None
    ) -> Outcomes:
        for_held, for_arrived = split_by_name(event_value, held)
        first = self.read(arrived, self.later, for_arrived, duration)
        second = self.read(held, None, for_held, duration)
        columns = dict(zip(arrived + held, [*first.read, *second.read], strict=True))
        table = pd.concat([first.table, second.table], axis=1)
        return replace(
            first,
            table=table[[columns[name] for name in roles_in(self.plan) if name in columns]],
            warnings=first.warnings + second.warnings,
            read=first.read | second.read,
        )

    def _planned_names(self, outcomes: Outcomes) -> dict[str, str]:
        """A planned outcome goes by the plan's name, however its table spells it."""
        names: dict[str, str] = {}
        for planned in roles_in(self.plan):
            if self.is_in_later(planned):
                found = columns_called(self.later, planned)
            elif self.later is None or not self.options["outcomes"]:
                found = columns_called(self.own, planned)
            else:
                found = []
            if len(found) == 1 and found[0] in outcomes.read and planned not in outcomes.read:
                names.setdefault(found[0], planned)
        return names


def split_by_name(event_value: Any, names: Sequence[str]) -> tuple[Any, Any]:
    """The part of an `event_value` that concerns these columns, and the rest."""
    if not isinstance(event_value, dict):
        return event_value, event_value
    theirs = {key: value for key, value in event_value.items() if is_among(key, names)}
    return theirs, {key: value for key, value in event_value.items() if key not in theirs}


def is_among(name: str, names: Sequence[str]) -> bool:
    """Whether it is one of these columns, however either is spelled."""
    return folded(name) in map(folded, names)
