"""An endpoint: an outcome that is the time to an event, with right censoring."""

from collections.abc import Sequence
from typing import Annotated, Any

from entirematch.contract.declaring import Within, option, record
from entirematch.contract.documents import Document
from entirematch.contract.options.types import Cell, Cells, Column

Horizon = Annotated[float, Within(1e-9, 1e15, "Give a time above 0, in the outcome's unit.")]


@record
class SurvivalSpec:
    """The columns of a time-to-event outcome, and the horizon of follow-up."""

    event: Column = option(
        "The column that says whether a unit's time ended with the event, or was "
        "censored. `event_value` chooses the value that is the event.",
        "died",
    )
    horizon: Horizon | None = option(
        "The time at which follow-up is cut. Default: the last at which each group still has a "
        "tenth of its weight under observation.",
        180,
        default=None,
    )
    time: Column | None = option(
        "Which of the outcomes is the time. Not needed where there is only one.",
        default=None,
        flag="survival-time",
    )
    event_value: Cell | None = option(
        "The value of `event` that is this endpoint's event, as where several share the column.",
        default=None,
        flag="survival-event-value",
    )
    censored: Cells | None = option(
        'The values of `event` that mean censored, with `""` for a blank. Needed where several '
        "could, or where it has only one value beside blanks.",
        [0, 9],
        default=None,
    )
    competing: Cells = option(
        "The values of `event` that are competing events, after which the event cannot happen. "
        "The risk is then the cumulative incidence, and the hazard ratio is cause-specific.",
        default=(),
    )


Endpoints = Annotated[SurvivalSpec, "several"]


def endpoints_in(options: Document | None) -> list[dict[str, Any]]:
    """The `survival` of a plan or an analysis as a list, whether it has one, several or none."""
    given = (options or {}).get("survival") or []
    return given if isinstance(given, list) else [given]


def endpoint_name(time: str, event: str, event_value: Any = None) -> str:
    """What an endpoint is called where its column of times has others."""
    return f"{time}: {event}" if event_value is None else f"{time}: {event} = {event_value}"


def endpoint_names(endpoints: Sequence[Document]) -> list[str]:
    """The outcome that each is. One that is alone on its column of times has that column's name."""
    times = [each["time"] for each in endpoints]
    full = [
        endpoint_name(each["time"], each["event"], each.get("event_value")) for each in endpoints
    ]
    names = []
    for endpoint, time, name in zip(endpoints, times, full, strict=True):
        if times.count(time) == 1:
            names.append(time)
        elif full.count(name) > 1 and endpoint["horizon"]:
            names.append(f"{name} by {endpoint['horizon']:g}")
        else:
            names.append(name)
    return names
