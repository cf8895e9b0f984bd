"""A panel, analyzed by difference-in-differences: a row for each unit and period."""

from collections.abc import Mapping
from typing import Annotated, Literal

from entirematch.contract.declaring import Wanted, Within, option, record
from entirematch.contract.options.types import Column

Controls = Literal["never", "not_yet"]
PeriodLength = Literal["half", "quarter", "month", "iso_week", "stata_week", "wave"]
Side = Literal["earlier", "later"]
Periods = Annotated[int, Within(0, 10_000, "Give a number of periods from {min} to {max}.")]
History = Annotated[
    Mapping[Column, Annotated[int, Within(1, 50, "Give from {min} to {max} periods.")]],
    Wanted('Give a number of periods for each column, as in {"earnings": 3}.'),
]


@record
class PanelSpec:
    """The periods of a panel, when each unit's treatment starts, and who may be a control."""

    time: Column = option(
        "The column of periods: numbers, dates, or text such as 2021Q1 or 2019-20.", "year"
    )
    start: Column | None = option(
        "The column of each unit's first treated period, where 0 or a missing value means never. "
        "It then serves as `treatment` too. Without it, units start as `treatment` switches on.",
        "first_treat",
        default=None,
    )
    follow_up: Periods | None = option(
        "The last event time to report; 0 is the first treated period. Default: all that the "
        "data allow.",
        2,
        default=None,
    )
    earlier: Periods | None = option(
        "How many periods before the start to show and test. Default: all that the data have.",
        4,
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
    period: PeriodLength | None = option(
        "What codes such as 20183 or 202109 count within a year, if the data leave that open. "
        "Stata's weeks count from 1 January. A `wave` follows the last, whatever its number.",
        "quarter",
        default=None,
    )
    start_between: Side | None = option(
        "Which of two periods a start between them counts from, if the data leave that open.",
        "later",
        default=None,
    )
    switches_off: Literal["first_start", "leave_out"] | None = option(
        "For a treatment that switches off again. `first_start`: the effect of first starting it. "
        "`leave_out`: the effect on the units that stay treated.",
        "first_start",
        default=None,
    )
