"""An estimate with its interval, its effect size and, for a yes/no outcome, its ratios."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import stats

from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.match import WeightedSize
from entirematch.estimation.few_events import (
    DIFFERENCE,
    LOG_ODDS_RATIO,
    LOG_RISK_RATIO,
    FewEvents,
    Scale,
)
from entirematch.estimation.fits import Fit
from entirematch.estimation.least_squares import arm_coefficients, arm_terms, by_group, t_interval
from entirematch.estimation.long_tails import allowing_for_tail
from entirematch.estimation.rows import Estimate, Ratio
from entirematch.estimation.sample import Sample
from entirematch.matching.diagnostics.equivalence import Group, cox_index, hedges_g
from entirematch.matching.sets import weighted_size

# A corrected difference moves the risk that was not observed: the controls' share of that move.
_CONTROL_SHARE = {"att": 1.0, "atc": 0.0, "ate": 0.5}
_LARGEST_LOG = 700


@dataclass(frozen=True)
class Scales:
    """What is needed of one sample to give a difference as an effect size and as ratios."""

    treated: Group
    control: Group
    size: WeightedSize
    level: float
    control_share: float  # of a correction, that the controls' risk takes
    anchor: Fit | None  # the blend of the two risks that a correction leaves alone, if yes/no
    variance_slope: float  # for an amount with a long tail

    @classmethod
    def of(
        cls, sample: Sample, binary: bool, estimand: Estimand, level: float, variance_slope: float
    ) -> Self:
        treated = Group.of(sample.outcome[sample.treated], sample.weights[sample.treated])
        control = Group.of(sample.outcome[~sample.treated], sample.weights[~sample.treated])
        control_share = _CONTROL_SHARE[estimand]
        anchor = None
        if binary:
            coefficients = arm_coefficients(sample, control_share, 1 - control_share)
            blend = by_group(coefficients, arm_terms(sample), sample)
            anchor = replace(blend, estimate=float(coefficients @ sample.outcome))
        size = weighted_size(sample.weights, sample.treated)
        return cls(treated, control, size, level, control_share, anchor, variance_slope)

    def few_events(self, fit: Fit) -> FewEvents | None:
        """The score test, for a yes/no outcome with too few events for the usual interval."""
        if self.anchor is None or fit.df is None:
            return None
        return FewEvents.of(
            observed=np.clip([self.treated.mean, self.control.mean], 0, 1),
            sizes=np.array([self.size.treated, self.size.controls]),
            estimated=np.array([_share(risk) for risk in self._risks(self.anchor, fit)]),
            error=fit.standard_error,
        )

    def _risks(self, anchor: Fit, fit: Fit) -> tuple[Fit, Fit]:
        return anchor + (1 - self.control_share) * fit, anchor - self.control_share * fit

    def estimate(self, fit: Fit) -> Estimate:
        """Give a fit its interval, its effect size and, for a yes/no outcome, its ratios."""
        estimate = t_interval(fit, self.level, self._effect_size)
        if self.anchor is None:
            sizes = self.size.treated, self.size.controls
            return allowing_for_tail(estimate, self.level, self.variance_slope, sizes)
        few = self.few_events(fit)
        is_unproved = False
        if few is not None:
            estimate = self._widened(estimate, few)
            is_unproved = (estimate.p_value or 0.0) > 1 - self.level
        ratio_on = partial(self._ratio, self._risks(self.anchor, fit), fit.df, few, is_unproved)
        ratios = {"risk_ratio": ratio_on(LOG_RISK_RATIO), "odds_ratio": ratio_on(LOG_ODDS_RATIO)}
        return replace(estimate, ratios={scale: ratio for scale, ratio in ratios.items() if ratio})

    def _widened(self, estimate: Estimate, few: FewEvents) -> Estimate:
        """Each test is too bold in one tail, so a value is rejected only if both reject it."""
        difference = few.risks[0] - few.risks[1]
        lower, upper = few.interval(DIFFERENCE, difference, self._quantile(estimate.df))
        p_value = float(2 * stats.t.sf(few.deviate(DIFFERENCE, 0.0), estimate.df))
        return replace(
            estimate,
            lower=min(estimate.lower or 0.0, max(lower, -1.0)),
            upper=max(estimate.upper or 0.0, min(upper, 1.0)),
            p_value=max(estimate.p_value or 0.0, p_value),
        )

    def _effect_size(self, difference: float) -> float | None:
        if self.anchor is None:
            return hedges_g(difference, self.treated, self.control)
        # Rounded, so that a share of 0 or 1 is seen as one and not as a vast log odds.
        return cox_index(round(self.control.mean + difference, 12), round(self.control.mean, 12))

    def _quantile(self, df: float | None) -> float:
        return float(stats.t.ppf((1 + self.level) / 2, df))

    def _ratio(
        self,
        risks: tuple[Fit, Fit],
        df: float | None,
        few: FewEvents | None,
        is_unproved: bool,
        scale: Scale,
    ) -> Ratio | None:
        """By the delta method on its logarithm, widened to the score interval where events are
        few. That alone gives a bound where the ratio is 0 or infinite."""
        treated, control = risks
        shares = _share(treated), _share(control)
        with np.errstate(divide="ignore", invalid="ignore"):
            logarithm = float(scale.link(shares[0]) - scale.link(shares[1]))
        ends: list[float] = []
        if few is not None and not math.isnan(logarithm):
            ends += few.interval(scale, logarithm, self._quantile(df))
            if is_unproved:
                ends.append(0.0)  # a ratio must not claim what the difference does not
        if all(0 < share < 1 for share in shares):
            if df is None:
                return Ratio(math.exp(logarithm), None, None)
            linear = scale.slope(shares[0]) * treated - scale.slope(shares[1]) * control
            error = linear.standard_error
            margin = min(self._quantile(df) * error, _LARGEST_LOG)
            ends += [logarithm - margin, logarithm + margin]
        if not ends:
            return None
        return Ratio(_finite_exp(logarithm), _finite_exp(min(ends)), _finite_exp(max(ends)))


def _share(risk: Fit) -> float:
    """Rounded, so that one of 0 or 1 is seen as that. A linear correction can pass them."""
    return float(np.clip(np.round(risk.estimate, 12), 0, 1))


def _finite_exp(logarithm: float) -> float | None:
    return None if logarithm == math.inf else math.exp(min(logarithm, _LARGEST_LOG))
