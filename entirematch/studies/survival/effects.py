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
from entirematch.contract.options.survival import endpoints_in
from entirematch.contract.results.effects import EstimateRow, OutcomeEffect
from entirematch.contract.results.survival import SurvivalResult
from entirematch.estimation.analysis import Request
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.fits import Fit
from entirematch.estimation.hidden_bias.sensitivity import without_bounds
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.measure import Measure
from entirematch.estimation.sample import Sample
from entirematch.studies.survival.follow_up import FollowUp, choose_horizon, times_to_show
from entirematch.studies.survival.warnings import survival_warnings

_FEW_EVENTS = 10  # in a group, with which an error from those events alone is often too small
_LARGEST_LOG = 700
_NO_BOUNDS = "There are no sensitivity bounds for the time to an event."


@dataclass
class _Endpoint:
    """What the three scales of one match share."""

    asked: Document
    whole: FollowUp
    endings: Floats  # for every row of the table
    horizon_reason: str
    times: Floats  # of the curves
    _hazards: Floats | None = None

    def hazards(self, study: MatchedStudy) -> Floats:
        """The whole sample's, since a subgroup has too few units to fit its own."""
        if self._hazards is None:
            self._hazards = self.whole.hazards(study.values_of(study.correct_for))
        return self._hazards


@dataclass(frozen=True)
class _OverFollowUp(Measure):
    endpoint: _Endpoint

    def follow_up(self, sample: Sample) -> FollowUp:
        return FollowUp.of(sample, self.endpoint.endings, self.endpoint.whole.horizon)

    def values(self, sample: Sample) -> Sample | None:
        follow_up = self.follow_up(sample)
        is_known = follow_up.last_known_time >= follow_up.horizon
        values = self.pseudo_values(follow_up) if is_known else None
        return None if values is None else replace(sample, outcome=values)

    def pseudo_values(self, follow_up: FollowUp) -> Floats | None:
        raise NotImplementedError

    def complete_values(self, follow_up: FollowUp) -> Floats:
        """What a unit counts for, if it was followed to an event or to the horizon."""
        raise NotImplementedError

    def compare(self, fitter: Fitter, sample: Sample, values: Sample) -> Comparison:
        """The matched difference keeps the plain figures, which other programs reproduce."""
        plain = super().compare(fitter, sample, values)
        follow_up = self.follow_up(sample)
        if not follow_up.is_lost.any():
            return plain
        hazards = self.endpoint.hazards(fitter.study)
        adjustment = follow_up.adjustment(self.complete_values(follow_up), hazards)
        adjusted = replace(values, outcome=values.outcome + adjustment)
        found = super().compare(fitter, sample, adjusted)
        return Comparison(
            {**found.fits, "effect": plain.fits["effect"]},
            {**found.scales, "effect": plain.matched_scales},
        )

    def training_outcome(self, outcome: Floats, values: Sample) -> Floats:
        by_row = np.full(len(outcome), np.nan)
        by_row[values.rows] = values.outcome
        return by_row


class RestrictedMean(_OverFollowUp):
    """The restricted mean survival time: the mean time to the horizon not lost to the event."""

    def pseudo_values(self, follow_up: FollowUp) -> Floats:
        return follow_up.in_order(*(curve.restricted_mean_values() for curve in follow_up.curves))

    def complete_values(self, follow_up: FollowUp) -> Floats:
        return np.where(follow_up.events, follow_up.times, follow_up.horizon)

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
        endpoint = self.endpoint
        asked = endpoint.asked
        follow_up = self.follow_up(sample)
        treated, control = follow_up.curves_at(endpoint.times)
        survival = SurvivalResult(
            time=asked["time"],
            event=asked["event"],
            event_value="1",
            codes=asked.get("codes"),
            competing=asked.get("competing_in_words"),
            horizon=follow_up.horizon,
            horizon_reason=endpoint.horizon_reason,
            is_censoring_modelled=True,
            times=endpoint.times.tolist(),
            treated=treated,
            control=control,
        )
        warnings = [*found.warnings, *survival_warnings(survival, follow_up, asked["horizon"])]
        found = replace(found, survival=survival, warnings=warnings)
        return without_bounds(found, _NO_BOUNDS)

    def as_row(self, row: EstimateRow) -> EstimateRow:
        return replace(row, scale="restricted_mean")


class Risk(_OverFollowUp):
    """The risk of the event by the horizon: its cumulative incidence."""

    def pseudo_values(self, follow_up: FollowUp) -> Floats:
        return follow_up.in_order(*(curve.risk_values() for curve in follow_up.curves))

    def complete_values(self, follow_up: FollowUp) -> Floats:
        return follow_up.events.astype(float)

    def as_row(self, row: EstimateRow) -> EstimateRow | None:
        return replace(row, recommended=False) if row.scale == "difference" else None


class HazardRatio(_OverFollowUp):
    """Cox's marginal hazard ratio, which is estimated, subtracted and pooled as its logarithm.

    A competing event ends a unit's time at risk, so the ratio is then cause-specific.
    """

    def pseudo_values(self, follow_up: FollowUp) -> Floats | None:
        return follow_up.log_hazard_values()

    def complete_values(self, follow_up: FollowUp) -> Floats:
        values = follow_up.log_hazard_values(if_never_lost=True)
        assert values is not None
        return values

    def compare(self, fitter: Fitter, sample: Sample, values: Sample) -> Comparison:
        found = super().compare(fitter, sample, values)
        # The logarithm already allows for the long tail that rare events give these values.
        scales = replace(found.matched_scales, variance_slope=0.0)
        found = replace(found, scales=dict.fromkeys(found.fits, scales))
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
    """Make the request compare each of its endpoints on the three scales.

    `request.outcomes` has a column of endings for each. A time counts only where that is known.
    """
    outcomes = request.outcomes[spec["outcomes"]]
    measures = {}
    for asked in endpoints_in(spec):
        # An analysis that an earlier release queued has one endpoint, under its columns' names.
        name = asked.get("name", asked["time"])
        endings = request.outcomes[asked.get("endings", asked["event"])].to_numpy(float)
        outcomes[name] = outcomes[name].mask(np.isnan(endings))
        measures[name] = partial(_measures, name, asked, endings, request.options)
    return replace(request, outcomes=outcomes, measures=measures)


def _measures(
    name: str,
    asked: Document,
    endings: Floats,
    options: EffectOptions,
    samples: Sequence[Sample],
    rows: Sequence[Ints],
) -> list[list[Measure]]:
    """For each substudy. All share one horizon."""
    substudies = [(sample, endings[own]) for sample, own in zip(samples, rows, strict=True)]
    uncut = [FollowUp.of(*each) for each in substudies]
    horizon, reason = choose_horizon(uncut, asked["horizon"])
    if not horizon or not any((each.events & (each.times <= horizon)).any() for each in uncut):
        cause = "No matched unit has the event by then" if horizon else "That leaves no time"
        raise MatchingError(
            "no_events",
            f"{reason} {cause}, so {name!r} cannot be compared. Check `survival.event`, "
            "`event_value` and `survival.horizon`.",
            {"outcome": name},
        )
    times = times_to_show(uncut, horizon)
    endpoints = [
        _Endpoint(asked, FollowUp.of(sample, own, horizon), own, reason, times)
        for sample, own in substudies
    ]
    kinds = ((RestrictedMean, False), (Risk, True), (HazardRatio, False))
    return [[kind(options, binary, each) for kind, binary in kinds] for each in endpoints]


def _with_more_variance(fit: Fit, variance: float) -> Fit:
    return replace(fit, imbalance=math.sqrt(fit.imbalance**2 + max(variance, 0.0)))


def _ratio(logarithm: float | None) -> float | None:
    return None if logarithm is None else math.exp(min(logarithm, _LARGEST_LOG))
