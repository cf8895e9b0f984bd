"""A panel, analyzed by difference-in-differences: a row for each unit and period."""

from collections.abc import Mapping
from typing import Annotated, Literal

from entirematch.contract.declaring import Wanted, Within, option, record
from entirematch.contract.options.types import Column

Controls = Literal["never", "not_yet"]
Periods = Annotated[int, Within(0, 10_000, "Give a number of periods from {min} to {max}.")]
History = Annotated[
    Mapping[Column, Annotated[int, Within(1, 50, "Give from {min} to {max} periods.")]],
    Wanted('Give a number of periods for each column, as in {"earnings": 3}.'),
]


@record
class PanelSpec:
    """The periods of a panel, when each unit's treatment starts, and who may be a control."""

    time: Column = option("The column of periods: numbers, years or dates.", "year")
    start: Column | None = option(
        "The column of each unit's first treated period, where 0 or a missing value means never. "
        "It then serves as `treatment` too. Without it, `treatment` must switch on and stay on.",
        "first_treat",
        default=None,
    )
    follow_up: Periods | None = option(
        "The last event time to report; 0 is the first treated period. Default: all that the "
        "data allow.",
        2,
        default=None,
    )
    controls: Controls | None = option(
        "`never`: only units that are never treated. `not_yet`: also those still untreated "
        "through the follow-up. Default: `never`, unless they are fewer than the largest cohort.",
        default=None,
        choices={"never": "Never treated", "not_yet": "Never or not yet treated"},
    )
    anticipation: Periods = option(
        "How many periods before its start the treatment may already act. The base period is "
        "that much earlier.",
        default=0,
    )
    history: History = option(
        "Columns whose earlier values are matched on, and in how many periods, counting back from "
        "the base period. With these, `covariates` may be left out.",
        {"earnings": 3},
        default={},
    )
