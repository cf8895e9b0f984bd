"""What to know before quoting the effect on a time to an event."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from entirematch.contract.results.survival import SurvivalResult
from entirematch.contract.thresholds import POWER_ALPHA
from entirematch.contract.warnings import StudyWarning
from entirematch.estimation.least_squares import difference_in_means, t_interval
from entirematch.studies.survival.follow_up import FollowUp

_FEW_AT_RISK = 10


def survival_warnings(
    found: SurvivalResult, follow_up: FollowUp, asked: float | None
) -> Iterator[StudyWarning]:
    """Check the horizon, the numbers at risk and proportional hazards."""
    if asked is not None and found.horizon < asked:
        yield StudyWarning("horizon_shortened", found.horizon_reason)
    groups = zip((found.treated, found.control), follow_up.curves, strict=True)
    if any(shown.at_risk[-1] < _FEW_AT_RISK and not curve.has_ended for shown, curve in groups):
        yield StudyWarning(
            "few_at_risk",
            f"Under {_FEW_AT_RISK} units of one group were still observed at the horizon, so the "
            "risk there rests on few. An earlier `survival.horizon` would rest on more.",
        )
    if follow_up.log_hazard_values() is None:
        yield StudyWarning(
            "no_events",
            "One group had no event while the other was at risk, so there is no hazard ratio. The "
            "restricted mean and the difference in risk still hold.",
        )
    else:
        yield from _proportional_hazards_warnings(follow_up)


def _proportional_hazards_warnings(follow_up: FollowUp) -> Iterator[StudyWarning]:
    """The ratio over the earlier half of the events, against that over the later half."""
    middle = float(np.quantile(follow_up.times[follow_up.events], 0.5, method="lower"))
    early = follow_up.log_hazard_values(until=middle)
    late = follow_up.log_hazard_values(after=middle)
    if early is None or late is None:
        return
    first = difference_in_means(replace(follow_up.sample, outcome=early))
    second = difference_in_means(replace(follow_up.sample, outcome=late))
    p_value = t_interval(first - second, 1 - POWER_ALPHA, lambda _: None).p_value
    if p_value is not None and p_value < POWER_ALPHA:
        yield StudyWarning(
            "hazards_not_proportional",
            f"The hazard ratio is {np.exp(first.estimate):.2f} up to time {middle:,.4g} and "
            f"{np.exp(second.estimate):.2f} after it, which is more than chance explains. The one "
            "ratio is an average over this follow-up. Report the restricted mean, and show the "
            "curves.",
        )
