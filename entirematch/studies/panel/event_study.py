"""One outcome's estimates: by event time, by cohort, and their average from the start on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from entirematch.arrays import Floats, Mask
from entirematch.contract.estimators import ESTIMATORS, preference
from entirematch.contract.results.panel import CohortEstimate
from entirematch.estimation.fits import Fit
from entirematch.estimation.least_squares import t_interval
from entirematch.estimation.rows import Estimate
from entirematch.studies.panel.cohort_period import CONTRAST_BY_ESTIMATOR, Contrast
from entirematch.studies.panel.matched_panel import Cohort, MatchedPanel
from entirematch.studies.panel.pooling import PooledEstimate

Pools = dict[str, PooledEstimate]  # by estimator


@dataclass
class EventStudy:
    """Aggregates one outcome's estimates for cohorts and periods (Callaway and Sant'Anna 2021)."""

    name: str
    outcome: Floats  # for each of the user's rows
    panel: MatchedPanel
    level: float
    deviation: float  # of the outcome, for effect sizes

    by_time: dict[int, dict[str, Estimate]] = field(default_factory=dict)
    by_cohort: list[CohortEstimate] = field(default_factory=list)
    # These three are of the recommended estimator.
    earlier_fits: dict[int, Fit] = field(default_factory=dict)
    cohorts_at: dict[int, list[Cohort]] = field(default_factory=lambda: defaultdict(list))
    periods_from_base: float = 0.0  # on average, from the start on

    def run(self) -> dict[str, Estimate]:
        """Fill in the fields above, and return the average, holding one time's pools at once."""
        average: Pools = {}
        distances = 0.0
        for time in sorted({time for cohort in self.panel.cohorts for time in cohort.times}):
            pools: Pools = {}
            for cohort in (each for each in self.panel.cohorts if time in each.times):
                contrasts = self._contrasts(cohort, time)
                self._add(pools, contrasts)
                self.by_cohort += self._cohort_rows(cohort, time, self._add({}, contrasts))
                if time >= 0:
                    self._add(average, contrasts)
                if corrected := contrasts.get("corrected"):
                    self.cohorts_at[time].append(cohort)
                    distance = cohort.place.start_step + time - cohort.base_step
                    distances += corrected.weight * distance if time >= 0 else 0.0
            self.by_time[time] = self.estimates(pools)
            if time < 0 and "corrected" in pools:
                self.earlier_fits[time] = pools["corrected"].fit()
        for cohort in self.panel.cohorts:
            later = ((cohort, time) for time in cohort.times if time >= 0)
            self.by_cohort += self._cohort_rows(cohort, None, self.pooled(later))
        order = [cohort.place.cohort for cohort in self.panel.cohorts]
        self.by_cohort.sort(key=lambda row: order.index(row.cohort))
        if "corrected" in average:
            self.periods_from_base = distances / average["corrected"].weight
        return self.estimates(average)

    def pooled(
        self, cohort_periods: Iterable[tuple[Cohort, int]], among: Mask | None = None
    ) -> Pools:
        """Pool these cohorts and event times, for all units or for those `among`."""
        pools: Pools = {}
        for cohort, time in cohort_periods:
            self._add(pools, self._contrasts(cohort, time, among))
        return pools

    def estimates(self, pools: Pools) -> dict[str, Estimate]:
        """Give each estimator's pooled estimate its interval and effect size."""
        found = {}
        for name, pool in pools.items():
            found[name] = t_interval(pool.fit(), self.level, self._effect_size)
            # The unmatched estimate has the error that other software gives it.
            if not ESTIMATORS[name].uses_the_match and self.panel.study.clusters is None:
                found[name] = replace(found[name], standard_error=pool.uninflated_error())
        return found

    def _effect_size(self, difference: float) -> float | None:
        return difference / self.deviation if self.deviation else None

    def _contrasts(
        self, cohort: Cohort, time: int, among: Mask | None = None
    ) -> dict[str, Contrast]:
        cohort_period = self.panel.cohort_period(self.outcome, cohort, time, among)
        if cohort_period is None:
            return {}
        found = {name: contrast(cohort_period) for name, contrast in CONTRAST_BY_ESTIMATOR.items()}
        return {name: contrast for name, contrast in found.items() if contrast}

    def _add(self, pools: Pools, contrasts: Mapping[str, Contrast]) -> Pools:
        for name, contrast in contrasts.items():
            if name not in pools:
                pools[name] = PooledEstimate(self.panel.groupings, ESTIMATORS[name].uses_the_match)
            pools[name].add(contrast)
        return pools

    def _cohort_rows(
        self, cohort: Cohort, time: int | None, pools: Pools
    ) -> Iterator[CohortEstimate]:
        layout = self.panel.panel.layout
        period = None
        if time is not None:
            period = layout.periods[layout.steps.index(cohort.place.start_step + time)]
        for name, found in self.estimates(pools).items():
            yield CohortEstimate(
                outcome=self.name,
                cohort=cohort.place.cohort,
                time=time,
                period=period,
                estimator=name,
                estimate=found.estimate,
                standard_error=found.standard_error,
                df=found.df,
                lower=found.lower,
                upper=found.upper,
                p_value=found.p_value,
                recommended=name == max(pools, key=preference),
            )
