"""What the time to an event adds to an analysis."""

from entirematch.contract.declaring import Figure, about, record


@record
class Curve:
    """One group's weighted Kaplan-Meier curve. The lists run over `times`."""

    survival: list[float] = about("The share without the event, just after each time.", [1.0, 0.8])
    at_risk: list[int] = about("The units still under observation at each.", [185, 140])
    weighted_at_risk: list[float] = about("Their weights, summed.", [185.0, 140.0])
    events: int | None = about("Units that had the event by the horizon.", 40)
    censored: int | None = about(
        "Units whose follow-up ended before the horizon, without the event. Null if withheld, or "
        "if version 0.1.0 made the analysis.",
        12,
    )
    risk: Figure = about("The chance of the event by the horizon.", 0.22)
    restricted_mean: Figure = about("The mean time without it, up to the horizon.", 100.4)


@record
class SurvivalResult:
    event: str = about("The column of events.", "died")
    event_value: str = about("The value of it that is the event.", "1")
    horizon: float = about("Where follow-up was cut.", 180)
    horizon_reason: str = about("Why there, in a sentence.")
    times: list[float] = about(
        "From 0 to the horizon: every time observed or, of over 1,000, a selection.",
        [0, 30],
    )
    treated: Curve = about("Of the matched treated.")
    control: Curve = about("Of their controls.")
