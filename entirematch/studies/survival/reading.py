"""Which outcome of an analysis is the time to an event."""

from collections.abc import Sequence
from typing import Any

from entirematch.contract.options.plan import roles_in
from entirematch.reading.column_names import folded
from entirematch.reading.faults import quoted
from entirematch.schemas.spec import NO_SURVIVAL_IN_PANELS
from entirematch.service.intake.request_faults import RequestFaults


def asked_survival(
    options: dict[str, Any], match_spec: dict[str, Any], checks: RequestFaults
) -> dict[str, Any] | None:
    """The analysis's own, or else the plan's, with its `time` filled in."""
    plan = match_spec.get("plan")
    names = options["outcomes"] or list(roles_in(plan))
    survival = options.get("survival")
    if checks.faulty("survival"):
        raise checks.refusal()
    if survival is None:
        planned: dict[str, Any] | None = (plan or {}).get("survival")
        return planned if planned and _is_among(planned["time"], names) else None
    time = survival["time"] or (names[0] if len(names) == 1 else None)
    if match_spec.get("panel"):
        checks.add("survival", NO_SURVIVAL_IN_PANELS)
    elif time is None:
        checks.add("survival.time", "There are several outcomes. Say here which is the time.")
    elif not _is_among(time, names):
        checks.add("survival.time", f"{quoted(time)} is not among the outcomes.")
    elif is_called(time, survival["event"]):
        checks.add("survival.event", "The outcome is the time, and this is another column.")
    checks.refuse_if_faulty()
    return {**survival, "time": time}


def event_values(
    options: dict[str, Any], survival: dict[str, Any] | None, plan: dict[str, Any] | None
) -> tuple[Any, Any]:
    """`event_value` for the column of events, and for the outcomes, which it may be one of."""
    given = options["event_value"]
    if survival is None:
        return None, given
    for_event, for_others = split_by_name(given, [survival["event"]])
    is_an_outcome = _is_among(survival["event"], options["outcomes"] or list(roles_in(plan)))
    return for_event, given if is_an_outcome else for_others


def split_by_name(event_value: Any, names: Sequence[str]) -> tuple[Any, Any]:
    """The part of it that concerns these columns, and the rest."""
    if not isinstance(event_value, dict):
        return event_value, event_value
    theirs = {key: value for key, value in event_value.items() if _is_among(key, names)}
    return theirs, {key: value for key, value in event_value.items() if key not in theirs}


def is_called(name: str, other: str) -> bool:
    return folded(name) == folded(other)


def _is_among(name: str, names: Sequence[str]) -> bool:
    return any(is_called(name, other) for other in names)
