"""What the time to an event adds to an analysis."""

from entirematch.contract.declaring import Figure, about, record


@record
class Curve:
    """One group's curve, weighted by the match and not corrected. The lists run over `times`."""

    survival: list[float] = about(
        "The share that has not had the event, just after each time: the Kaplan-Meier curve or, "
        "with competing events, one less the Aalen-Johansen cumulative incidence.",
        [1.0, 0.8],
    )
    at_risk: list[int] = about("The units still under observation at each.", [185, 140])
    weighted_at_risk: list[float] = about("Their weights, summed.", [185.0, 140.0])
    events: int | None = about("Units that had the event by the horizon.", 40)
    competing: int | None = about("Units that had a competing event by then.", 0)
    censored: int | None = about(
        "Units whose follow-up ended before the horizon, with no event. Null if withheld, or "
        "if version 0.1.0 made the analysis.",
        12,
    )
    risk: Figure = about("The chance of the event by the horizon.", 0.22)
    restricted_mean: Figure = about("The mean time to the horizon that is not lost to it.", 100.4)


@record
class SurvivalResult:
    time: str = about("The column of times.", "days")
    event: str = about("The column of events.", "died")
    event_value: str = about("The value of it that is the event.", "1")
    codes: int | None = about("How many values it has.", 2)
    competing: str | None = about(
        "The values that are competing events, in words. With any, the hazard ratio is "
        "cause-specific."
    )
    horizon: float = about("Where follow-up was cut.", 180)
    horizon_reason: str = about("Why there, in a sentence.")
    is_censoring_modelled: bool | None = about(
        "Whether the adjusted and corrected estimates let censoring depend on the covariates. Null "
        "in an analysis by an earlier release, where they did not.",
        True,
    )
    times: list[float] = about(
        "From 0 to the horizon: every time observed or, of over 1,000, a selection.",
        [0, 30],
    )
    treated: Curve = about("Of the matched treated.")
    control: Curve = about("Of their controls.")
