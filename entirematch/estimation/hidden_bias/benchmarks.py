"""How strongly each measured covariate bears on treatment, as a yardstick for a hidden one.

Gamma is an odds ratio between two units who are alike in all else. So each covariate's is taken
from one logistic regression on all of them, before matching.
"""

import numpy as np

from entirematch.arrays import Ints
from entirematch.contract.results.effects import Benchmark
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.matching.covariates import CompactMatrix
from entirematch.matching.score import penalized_coefficients

_RAREST = 0.05  # a rarer level has an odds ratio that is mostly noise
_MOST_OF_AN_ARM = 20_000
_MOST_CELLS = 4_000_000


def benchmarks(study: MatchedStudy) -> list[Benchmark]:
    """Give each covariate's odds ratio for treatment, the strongest first."""
    covariates = study.covariates
    chosen = covariates.informative(study.spec.covariates)
    rows = _some_of_each_arm(study, len(chosen))
    values = covariates.values[rows, chosen]
    varies = np.ptp(values, axis=0) > 0
    chosen = chosen[varies]
    values = values[:, varies]
    if not len(chosen):
        return []
    weights = None if study.sampling is None else study.sampling[rows] / study.sampling[rows].mean()
    slopes = penalized_coefficients(
        CompactMatrix(len(rows), values.T), study.treated[rows], weights
    )
    by_covariate = dict(zip(chosen.tolist(), slopes.tolist(), strict=True))
    found = []
    for column in study.spec.covariates:
        own = [k for k in by_covariate if covariates.columns[k] == column]
        own = [k for k in own if not covariates.marks_missing[k]]
        if benchmark := _of_column(study, column, {k: by_covariate[k] for k in own}):
            found.append(benchmark)
    return sorted(found, key=lambda each: -each.odds_ratio)


def _of_column(study: MatchedStudy, column: str, slopes: dict[int, float]) -> Benchmark | None:
    covariates = study.covariates
    if not slopes:
        return None
    first = next(iter(slopes))
    if not covariates.binary[first]:
        # Two standard deviations are what the two values of an even yes/no covariate lie apart.
        span = 2 * covariates.values[:, first].std()
        return Benchmark(column, _odds_ratio(slopes[first] * span), "two_standard_deviations")
    log_odds: list[float] = []
    for k, slope in slopes.items():
        values = covariates.values[:, k]
        share = np.mean(values == values.max())
        if _RAREST <= share <= 1 - _RAREST:
            log_odds.append(slope * np.ptp(values))
    if len(slopes) == 1:  # its other value has no indicator
        log_odds.append(0.0)
    if len(log_odds) < 2:
        return None
    return Benchmark(column, _odds_ratio(max(log_odds) - min(log_odds)), "two_values")


def _odds_ratio(log_odds: float) -> float:
    return float(np.exp(min(abs(log_odds), 30.0)))


def _some_of_each_arm(study: MatchedStudy, terms: int) -> Ints:
    """Sampling by arm changes only the intercept."""
    most = max(min(_MOST_OF_AN_ARM, _MOST_CELLS // max(terms, 1)), 1000)
    counts = np.ones(len(study.treated), bool) if study.sampling is None else study.sampling > 0
    kept = []
    for arm in (study.treated, ~study.treated):
        members = np.flatnonzero(arm & counts)
        kept.append(np.random.default_rng(0).permutation(members)[:most])
    return np.sort(np.concatenate(kept))
