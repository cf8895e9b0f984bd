"""Which outcomes of an analysis are the time to an event, and the column that marks each event."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from entirematch.arrays import Mask
from entirematch.contract.documents import Document
from entirematch.contract.options.plan import planned_columns
from entirematch.contract.options.survival import endpoint_names, endpoints_in
from entirematch.contract.warnings import StudyWarning
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.faults import in_rows, listing, quoted, refusal
from entirematch.reading.variables.events import Outcome
from entirematch.studies.outcomes import (
    Description,
    OutcomeReader,
    ReadOutcomes,
    is_among,
    split_by_name,
)
from entirematch.studies.survival.events import CENSORED, EVENT, Endings, EventColumn

_NEARLY_ALL = 0.9
_NOT_IN_PANELS = (
    "A panel compares changes between periods, which the time to an event does not have. Match a "
    "table with one row for each unit."
)


class _Endpoint(NamedTuple):
    """One that has been read."""

    options: dict[str, Any]  # with its columns' real names
    column: EventColumn
    endings: Endings


def survival_conflicts(spec: Document) -> Iterator[tuple[str, str]]:
    """A planned time to an event that the study cannot have."""
    if spec.get("panel") and (spec.get("plan") or {}).get("survival"):
        yield "plan.survival", _NOT_IN_PANELS


def read_with_events(source: OutcomeReader) -> ReadOutcomes:
    """An analysis's outcomes and, last in their table, how each endpoint's times ended."""
    names = source.options["outcomes"] or list(planned_columns(source.plan))
    asked = _asked(source, names)
    given = source.options["event_value"]
    only_events = [each["event"] for each in asked if not is_among(each["event"], names)]
    _, for_outcomes = split_by_name(given, only_events)
    # A time may not have arrived yet, or be misspelled.
    asked = [each for each in asked if source.has_outcome(each["time"])]
    asked, warnings = _with_events_sent(source, asked)
    read = []
    # An answer sets the whole list of endpoints, so they are asked about one at a time.
    with source.faults.collecting():
        for each in asked:
            column = _event_column(source, each, asked, is_alone=len(names) == 1)
            read.append(_Endpoint(each, column, column.read()))
    found = source.read_all(for_outcomes, {each["time"]: _read_duration for each in asked})
    for options, column, endings in read:
        options["time"] = next(name for name in found.table if is_among(name, [options["time"]]))
        options["event"] = column.levels.name
        is_censored = endings.by_row == CENSORED
        _check_censored_times(found.table[options["time"]], is_censored, options["event"])
        warnings += [each for each in column.levels.warnings if each not in warnings]
    found.warnings += warnings
    return _with_endpoints(found, _named(read, endpoints_in(source.plan)))


def _asked(source: OutcomeReader, names: Sequence[str]) -> list[dict[str, Any]]:
    """The analysis's own endpoints, and the plan's on its other columns, each with its `time`."""
    only = names[0] if len(names) == 1 else None
    own: list[dict[str, Any]] = [
        each | {"time": each["time"] or only} for each in endpoints_in(source.options)
    ]
    faults = source.faults
    for each in own:
        if source.match_spec["panel"]:
            faults.note("survival", _NOT_IN_PANELS)
        elif each["time"] is None:
            faults.note("survival.time", "There are several outcomes. Say here which is the time.")
        elif not is_among(each["time"], names):
            faults.note("survival.time", f"{quoted(each['time'])} is not among the outcomes.")
        elif is_among(each["time"], [each["event"]]):
            faults.note("survival.event", "The outcome is the time, and this is another column.")
        faults.raise_any()
    others = [name for name in names if not is_among(name, [each["time"] for each in own])]
    planned = [each for each in endpoints_in(source.plan) if is_among(each["time"], others)]
    return own + [{key: each[key] for key in each if key != "role"} for each in planned]


def _with_events_sent(
    source: OutcomeReader, asked: list[dict[str, Any]]
) -> tuple[list[dict[str, Any]], list[StudyWarning]]:
    """Of a plan's endpoints on one column of times, some may have their events sent later."""
    times = [each["time"] for each in asked if source.is_in_either(each["event"])]
    awaited = [
        each for each in asked if each["time"] in times and not source.is_in_either(each["event"])
    ]
    if not awaited or source.options.get("survival"):
        return asked, []
    events = listing([quoted(each["event"]) for each in awaited])
    message = f"This analysis leaves out planned events that were not sent: {events}."
    sent = [each for each in asked if each not in awaited]
    return sent, [StudyWarning("plan_incomplete", message)]


def _event_column(
    source: OutcomeReader, endpoint: Document, asked: Sequence[Document], is_alone: bool
) -> EventColumn:
    if not source.is_in_either(endpoint["event"]):
        raise refusal(f"There is no column {quoted(endpoint['event'])}.", field="survival.event")
    event = source.locate(endpoint["event"])
    levels = event.levels("category", labelled=False)
    given, _ = split_by_name(source.options["event_value"], [endpoint["event"]])
    is_by_name = isinstance(given, dict)
    given = next(iter(given.values()), None) if is_by_name else given

    def answer(change: dict[str, Any]) -> dict[str, Any]:
        if len(asked) > 1:
            changed = [_stated(each) | (change if each is endpoint else {}) for each in asked]
            return {"survival": changed}
        if "event_value" in change:
            value = change["event_value"]
            return {"event_value": value if is_alone and not is_by_name else {event.name: value}}
        planned = {} if source.options.get("survival") else _stated(endpoint)
        return {"survival": planned | change}

    return EventColumn(
        reader=event.reader,
        levels=replace(levels, values=pd.Categorical(levels.values).remove_unused_categories()),
        has_time=source.locate(endpoint["time"]).has_value(),
        survival=endpoint,
        event_value=given if endpoint["event_value"] is None else endpoint["event_value"],
        answer=answer,
    )


def _stated(endpoint: Document) -> dict[str, Any]:
    """Without the keys that have their defaults."""
    defaults: Document = {"competing": []}
    return {key: value for key, value in endpoint.items() if value != defaults.get(key)}


def _named(read: Sequence[_Endpoint], planned: Sequence[Document]) -> dict[str, _Endpoint]:
    """By the outcome's name. Only a planned endpoint takes the plan's name, and so its role."""
    in_plan = dict(zip(endpoint_names(planned), planned, strict=True))
    names: dict[int, str] = {}
    further = {}
    for place, each in enumerate(read):
        name = _name_in_plan(each, in_plan)
        if name and name not in names.values():
            names[place] = name
        else:
            endings = each.endings
            value = endings.event if endings.codes > 2 or endings.competing else None
            further[place] = each.options | {"event_value": value}
    names.update(zip(further, endpoint_names([*further.values(), *planned]), strict=False))
    if len(set(names.values())) < len(read):
        raise refusal("Two of the endpoints are the same. Leave one out.", "survival")
    return {names[place]: each for place, each in enumerate(read)}


def _name_in_plan(read: _Endpoint, in_plan: dict[str, Document]) -> str | None:
    options, column, endings = read
    closeness = {}
    for name, each in in_plan.items():
        value = each["event_value"]
        has_its_columns = all(is_among(each[key], [options[key]]) for key in ("time", "event"))
        if has_its_columns and (value is None or column.has_as_event(value, endings)):
            spelled = options["time"] if name == each["time"] else name
            closeness[spelled] = value is not None, each["horizon"] == options["horizon"]
    return max(closeness, key=closeness.__getitem__, default=None)


def _with_endpoints(found: ReadOutcomes, endpoints: dict[str, _Endpoint]) -> ReadOutcomes:
    """Put each column's endpoints in its place among the outcomes."""
    sources: dict[str, str] = {}
    for column in found.table:
        own = [name for name, each in endpoints.items() if each.options["time"] == column]
        sources |= dict.fromkeys(own or [column], column)
    table = pd.DataFrame({name: found.table[column] for name, column in sources.items()})
    described = {name: found.described[column] for name, column in sources.items()}
    outcomes = list(sources)
    survival = []
    for name, (asked, _, endings) in endpoints.items():
        event = asked["event"]
        described[name] = Description(endings.event, [])
        if event in described:  # it is an outcome too, and is read in the same way
            table[event] = np.where(np.isnan(endings.by_row), np.nan, endings.by_row == EVENT)
            described[event] = described[name]
        held_as = f"{name} (endings)"
        table[held_as] = endings.by_row
        sources[held_as] = event
        learnt = {"codes": endings.codes, "competing_in_words": endings.competing}
        survival.append(asked | learnt | {"name": name, "endings": held_as})
    options = found.options | {"outcomes": outcomes, "survival": survival or None}
    return replace(found, table=table, options=options, described=described, sources=sources)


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
