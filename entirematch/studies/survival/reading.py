"""Which outcome of an analysis is the time to an event, and the column that marks the event."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from entirematch.arrays import Mask
from entirematch.contract.documents import Document
from entirematch.contract.options.plan import roles_in
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, quoted, refusal
from entirematch.reading.variables.events import Outcome
from entirematch.studies.outcomes import (
    Description,
    OutcomeReader,
    ReadOutcomes,
    is_among,
    split_by_name,
)
from entirematch.studies.survival.events import EventColumn

_NEARLY_ALL = 0.9
_NOT_IN_PANELS = (
    "A panel compares changes between periods, which the time to an event does not have. Match a "
    "table with one row for each unit."
)


def survival_conflicts(spec: Document) -> Iterator[tuple[str, str]]:
    """A planned time to an event that the study cannot have."""
    if spec.get("panel") and (spec.get("plan") or {}).get("survival"):
        yield "plan.survival", _NOT_IN_PANELS


def read_with_events(source: OutcomeReader) -> ReadOutcomes:
    """An analysis's outcomes, and last in their table the column of events."""
    names = source.options["outcomes"] or list(roles_in(source.plan))
    given = source.options["event_value"]
    survival = _asked(source, names)
    if survival is None:
        return source.read_all(given)
    for_event, for_others = split_by_name(given, [survival["event"]])
    for_outcomes = given if is_among(survival["event"], names) else for_others
    if not source.has_outcome(survival["time"]):  # it has not arrived yet, or is misspelled
        found = source.read_all(for_outcomes)
        found.options["survival"] = None
        return found
    with source.faults.collecting():
        column = _event_column(source, survival, for_event, is_alone=len(names) == 1)
        happened, event_name = column.read()
    found = source.read_all(for_outcomes, {survival["time"]: _read_duration})
    time = next(name for name in found.table if is_among(name, [survival["time"]]))
    event = column.levels.name
    _check_censored_times(found.table[time], happened == 0, event)
    found.table[event] = happened
    for name in {time, event} & set(found.described):
        found.described[name] = Description(event_name, [])
    found.warnings += column.levels.warnings
    found.options["survival"] = survival | {"event": event, "time": time}
    return found


def _asked(source: OutcomeReader, names: Sequence[str]) -> dict[str, Any] | None:
    """The analysis's own option, or else the plan's, with its `time` filled in."""
    survival = source.options.get("survival")
    if survival is None:
        planned: dict[str, Any] = (source.plan or {})["survival"]
        return planned if is_among(planned["time"], names) else None
    time = survival["time"] or (names[0] if len(names) == 1 else None)
    faults = source.faults
    if source.match_spec["panel"]:
        faults.note("survival", _NOT_IN_PANELS)
    elif time is None:
        faults.note("survival.time", "There are several outcomes. Say here which is the time.")
    elif not is_among(time, names):
        faults.note("survival.time", f"{quoted(time)} is not among the outcomes.")
    elif is_among(time, [survival["event"]]):
        faults.note("survival.event", "The outcome is the time, and this is another column.")
    faults.raise_any()
    return {**survival, "time": time}


def _event_column(
    source: OutcomeReader, survival: Document, event_value: Any, is_alone: bool
) -> EventColumn:
    if not source.is_in_either(survival["event"]):
        raise refusal(f"There is no column {quoted(survival['event'])}.", field="survival.event")
    event = source.locate(survival["event"])
    levels = event.levels("category", labelled=False)
    values = pd.Categorical(levels.values)
    is_by_name = isinstance(event_value, dict)
    return EventColumn(
        reader=event.reader,
        levels=replace(levels, values=values.remove_unused_categories()),
        has_time=source.locate(survival["time"]).has_value(),
        survival=survival,
        event_value=next(iter(event_value.values()), None) if is_by_name else event_value,
        is_planned=source.options.get("survival") is None,
        is_alone=is_alone and not is_by_name,
    )


def _read_duration(reader: ColumnReader, name: str) -> Outcome:
    """An amount, even if it has two values."""
    column = reader.column(name, "number")
    if column.type == "empty":
        raise refusal(f"Column {quoted(name)} has no values.")
    if column.type == "date":
        raise refusal(
            f"Column {quoted(name)} holds dates. Give the time from the start of follow-up to the "
            "event, or to the end of observation."
        )
    reader.ask_about_codes(column)
    if len(negative := np.flatnonzero(np.asarray(column.values) < 0)):
        raise refusal(
            f"The time {quoted(name)} is negative in {in_rows(negative)}. Correct it or, if that "
            "means missing, list it in `reading.missing`."
        )
    return Outcome(column)


def _check_censored_times(times: pd.Series, is_censored: Mask, event: str) -> None:
    """Without them, only the units that had the event would be compared."""
    has_time = (times > 0).to_numpy()
    censored = int(is_censored.sum())
    lacking = int((is_censored & ~has_time).sum())
    if lacking > 1 and lacking >= _NEARLY_ALL * censored and has_time.any():
        raise refusal(
            f"The time {quoted(times.name)} is blank or 0 for {lacking:,} of the {censored:,} rows "
            f"that {quoted(event)} marks as censored. Give each of them its length of follow-up.",
            field="outcomes",
        )
