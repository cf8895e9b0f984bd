"""A time-to-event outcome with right censoring."""

from typing import Annotated

from entirematch.contract.declaring import Within, option, record
from entirematch.contract.options.types import Cells, Column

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
    censored: Cells | None = option(
        'The values of `event` that mean censored, with `""` for a blank. Needed where it has '
        "more than two values, or only one beside blanks.",
        [0, 9],
        default=None,
    )
    competing: Cells = option(
        "The values of `event` that are competing events, after which the event cannot happen. "
        "There is no estimate for such data.",
        default=(),
    )
