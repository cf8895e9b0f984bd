"""The time to an event: its options and its stored results. Internal to the Stata commands."""

from __future__ import annotations

from typing import Any

from entirematch_messages import VARIABLE_NOT_FOUND, Failure
from entirematch_options import given, local, number_in
from entirematch_variables import Table
from entirematch_varlists import variable_names
from sfi import Macro

# Each scale in the 32 characters of a name. They are numbered from 1 in r(estimates).
_SHORT_SCALES = {"restricted_mean": "rmst", "risk_difference": "risk", "hazard_ratio": "hr"}


def options() -> dict[str, Any]:
    """What event(), horizon() and duration() add to a plan or an analysis."""
    survival = given(event=local("event"), horizon=number_in("horizon"), time=local("duration"))
    if survival and "event" not in survival:
        raise Failure("options horizon() and duration() need event()")
    return given(survival=survival)


def tell_event_from_value(table: Table, outcomes: list[str]) -> None:
    """Where event() names no other variable, it is short for eventvalue()."""
    event = local("event")
    if not event or (event in variable_names() and outcomes != [event]):
        return
    has_yes_no = any(len(set(table.columns[name]) - {None, ""}) <= 2 for name in outcomes)
    if not has_yes_no or any(map(local, ("eventvalue", "horizon", "duration"))):
        raise Failure(f"event(): {event} is not a variable of events", VARIABLE_NOT_FOUND)
    Macro.setLocal("eventvalue", event)
    Macro.setLocal("event", "")


def events_in(request: dict[str, Any], plan: dict[str, Any]) -> list[str]:
    """The request's variables of events, and the plan's whose times are among the outcomes."""
    planned = [
        each
        for each in _endpoints(plan)
        if "outcomes" not in request or each["time"] in request["outcomes"]
    ]
    events = [each["event"] for each in (*_endpoints(request), *planned) if "event" in each]
    return list(dict.fromkeys(events))


def _endpoints(options: dict[str, Any]) -> list[dict[str, Any]]:
    survival = options.get("survival") or []
    return survival if isinstance(survival, list) else [survival]


def variables_of(outcome: dict[str, Any]) -> list[str]:
    """The variables that an observation must have for this outcome."""
    time = (outcome["survival"] or {}).get("time")
    return [time or outcome["outcome"], *events_in(outcome, {})]


def name_scales(result: dict[str, Any]) -> None:
    """Give each row of a time its `short_scale` and its `scale_number`."""
    times = {each["outcome"] for each in result["outcomes"] if each["survival"]}
    for row in [*result["estimates"], *result["contrasts"]]:
        if row["outcome"] not in times:
            continue
        # Of a time, a bare difference would be read as one of means.
        if row["scale"] == "difference":
            row["scale"] = "risk_difference"
        if row["scale"] in _SHORT_SCALES:
            row["short_scale"] = _SHORT_SCALES[row["scale"]]
            row["scale_number"] = list(_SHORT_SCALES).index(row["scale"]) + 1


def further_figures(outcome: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The scalars that a time adds to r(), and the scales that it adds."""
    if not outcome["survival"]:
        return {}, []
    return {"horizon": outcome["survival"]["horizon"]}, ["risk_difference", "hazard_ratio"]


def curves_of(outcome: dict[str, Any]) -> list[dict[str, Any]]:
    """Both groups' curves, with a row for each time. Any other outcome has none."""
    survival = outcome["survival"]
    if not survival:
        return []
    columns = {"time": survival["times"]}
    for group in ("treated", "control"):
        for key in ("survival", "at_risk", "weighted_at_risk"):
            columns[f"{group}_{key}"] = survival[group][key]
    places = range(len(survival["times"]))
    return [{name: values[place] for name, values in columns.items()} for place in places]
