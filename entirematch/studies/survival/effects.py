"""The three scales of a time to an event.

Each gives every unit a pseudo-value, from its own group's curve, so censoring may differ by group.
Their weighted mean is the group's figure, and they vary as the unit's influence on it does. So the
estimators, and their errors by set or cluster, take them as they take any outcome.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.contract.documents import Document
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.analysis import EffectOptions
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect
from entirematch.contract.results.survival import SurvivalResult
from entirematch.estimation.analysis import Request
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.fits import Fit
from entirematch.estimation.hidden_bias.sensitivity import without_bounds
from entirematch.estimation.measure import Measure
from entirematch.estimation.sample import Sample
from entirematch.studies.survival.follow_up import FollowUp, choose_horizon, times_to_show
from entirematch.studies.survival.warnings import survival_warnings

_FEW_EVENTS = 10  # in a group, with which an error from those events alone is often too small
_LARGEST_LOG = 700
_NO_BOUNDS = "There are no sensitivity bounds for the time to an event."


@dataclass(frozen=True)
class _OverFollowUp(Measure):
    events: Floats  # for every row of the table
    horizon: float
    horizon_reason: str
    times: Floats  # of the curves

    def follow_up(self, sample: Sample) -> FollowUp:
        return FollowUp.of(sample, self.events, self.horizon)

    def values(self, sample: Sample) -> Sample | None:
        follow_up = self.follow_up(sample)
        values = (
            self.pseudo_values(follow_up) if follow_up.last_known_time >= self.horizon else None
        )
        return None if values is None else replace(sample, outcome=values)

    def pseudo_values(self, follow_up: FollowUp) -> Floats | None:
        raise NotImplementedError

    def training_outcome(self, outcome: Floats, values: Sample) -> Floats:
        by_row = np.full(len(outcome), np.nan)
        by_row[values.rows] = values.outcome
        return by_row


class RestrictedMean(_OverFollowUp):
    """The restricted mean survival time: the mean time without the event, up to the horizon."""

    def pseudo_values(self, follow_up: FollowUp) -> Floats:
        return follow_up.in_order(*(curve.restricted_mean_values() for curve in follow_up.curves))

    def compare(self, fitter: Fitter, sample: Sample, values: Sample) -> Comparison:
        found = super().compare(fitter, sample, values)
        follow_up = self.follow_up(sample)
        scales = found.matched_scales
        if follow_up.effective_events.min() < _FEW_EVENTS:
            # As a score test would, take the variance that the groups have with no effect.
            sizes = follow_up.sizes
            variances = np.array([scales.treated.variance, scales.control.variance])
            extra_variance = np.sum((np.average(variances, weights=sizes) - variances) / sizes)
            found = found.map_fits(lambda fit: _with_more_variance(fit, extra_variance))
        # Censoring spreads the pseudo-values, and an effect size is in the time's own spread.
        treated, control = follow_up.curves
        scales = replace(
            scales,
            treated=replace(scales.treated, variance=treated.restricted_variance),
            control=replace(scales.control, variance=control.restricted_variance),
        )
        return replace(found, scales=dict.fromkeys(found.fits, scales))

    def with_details(self, found: OutcomeEffect, sample: Sample) -> OutcomeEffect:
        asked = self.options.survival
        assert asked
        follow_up = self.follow_up(sample)
        treated, control = follow_up.curves_at(self.times)
        survival = SurvivalResult(
            event=asked.event,
            event_value="1",
            horizon=self.horizon,
            horizon_reason=self.horizon_reason,
            times=self.times.tolist(),
            treated=treated,
            control=control,
        )
        warnings = [each for each in found.warnings if each.code != "skewed_outcome"]
        warnings += survival_warnings(survival, follow_up, asked.horizon)
        found = replace(found, survival=survival, warnings=warnings)
        return without_bounds(found, _NO_BOUNDS)

    def as_row(self, row: EstimateRow) -> EstimateRow:
        return replace(row, scale="restricted_mean")


class Risk(_OverFollowUp):
    """The risk of the event by the horizon, from the Kaplan-Meier curve."""

    def pseudo_values(self, follow_up: FollowUp) -> Floats:
        return follow_up.in_order(*(curve.risk_values() for curve in follow_up.curves))

    def as_row(self, row: EstimateRow) -> EstimateRow | None:
        return replace(row, recommended=False) if row.scale == "difference" else None


class HazardRatio(_OverFollowUp):
    """Cox's marginal hazard ratio, which is estimated, subtracted and pooled as its logarithm."""

    def pseudo_values(self, follow_up: FollowUp) -> Floats | None:
        return follow_up.log_hazard_values()

    def compare(self, fitter: Fitter, sample: Sample, values: Sample) -> Comparison:
        found = super().compare(fitter, sample, values)
        events = self.follow_up(sample).effective_events
        if events.min() >= _FEW_EVENTS:
            return found
        by_model = np.sum(1 / events)
        return found.map_fits(
            lambda fit: _with_more_variance(fit, by_model - fit.standard_error**2)
        )

    def as_row(self, row: EstimateRow) -> EstimateRow:
        return replace(
            row,
            scale="hazard_ratio",
            estimate=_ratio(row.estimate),
            lower=_ratio(row.lower),
            upper=_ratio(row.upper),
            standard_error=None,
            effect_size=None,
            recommended=False,
        )


def with_survival_measures(request: Request, spec: Document) -> Request:
    """Make the request compare its time to an event on the three scales.

    `request.outcomes` has the column of events too. A time counts only where that is known.
    """
    time = spec["survival"]["time"]
    events = request.outcomes[spec["survival"]["event"]].to_numpy(float)
    outcomes = request.outcomes[spec["outcomes"]]
    outcomes[time] = outcomes[time].mask(np.isnan(events))
    measures = partial(_measures, time, events, request.options)
    return replace(request, outcomes=outcomes, measures={time: measures})


def _measures(
    name: str,
    all_events: Floats,
    options: EffectOptions,
    samples: Sequence[Sample],
    rows: Sequence[Ints],
) -> list[list[Measure]]:
    """For each substudy. All share one horizon."""
    assert options.survival
    events = [all_events[each] for each in rows]
    uncut = [FollowUp.of(*pair) for pair in zip(samples, events, strict=True)]
    horizon, reason = choose_horizon(uncut, options.survival.horizon)
    if not horizon or not any((each.events & (each.times <= horizon)).any() for each in uncut):
        cause = "No matched unit has the event by then" if horizon else "That leaves no time"
        raise MatchingError(
            "no_events",
            f"{reason} {cause}, so {name!r} cannot be compared. Check `survival.event`, "
            "`event_value` and `survival.horizon`.",
            {"outcome": name},
        )
    times = times_to_show(uncut, horizon)
    kinds = ((RestrictedMean, False), (Risk, True), (HazardRatio, False))
    return [
        [kind(options, binary, own, horizon, reason, times) for kind, binary in kinds]
        for own in events
    ]


def _with_more_variance(fit: Fit, variance: float) -> Fit:
    return replace(fit, imbalance=math.sqrt(fit.imbalance**2 + max(variance, 0.0)))


def _ratio(logarithm: float | None) -> float | None:
    return None if logarithm is None else math.exp(min(logarithm, _LARGEST_LOG))
