"""Which outcome of an analysis is the time to an event, and the column that marks the event."""

from collections.abc import Iterator, Sequence
from typing import Any

from entirematch.contract.documents import Document
from entirematch.contract.options.plan import roles_in
from entirematch.reading.column_names import columns_called
from entirematch.reading.faults import quoted, refusal
from entirematch.studies.outcomes import OutcomeReader, ReadOutcomes, is_among, split_by_name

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
    found = source.read_all(for_outcomes, duration=survival["time"])
    time = next((name for name in found.table if is_among(name, [survival["time"]])), None)
    if time is None:  # it is planned, and has not arrived
        found.options["survival"] = None
    else:
        event = _add_events(found, time, source, survival["event"], for_event)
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


def _add_events(
    found: ReadOutcomes, time: str, source: OutcomeReader, event: str, event_value: Any
) -> str:
    """Returns the column's name as its table spells it."""
    table = source.later if source.is_in_later(event) else None
    if table is None and not columns_called(source.own, event):
        raise refusal(f"There is no column {quoted(event)}.", field="survival.event")
    events = source.read([event], table, event_value)
    [(name, read)] = events.read.items()
    if read.event_value is None:
        source.faults.note(
            "survival.event",
            f"Column {quoted(name)} must have two values: one for the event, and one for being "
            "censored. If it has, set `event_value`. Competing risks are not modelled.",
        )
    found.table[name] = events.table[name]
    found.described[time].event_value = read.event_value
    found.described[time].warnings += read.warnings
    found.warnings += read.column.warnings
    return name
