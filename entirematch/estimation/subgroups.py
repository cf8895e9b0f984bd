"""Effects in subgroups, each subgroup's balance, and a test of whether the effects differ."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import stats

from entirematch.arrays import Floats, Ints
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.results.effects import (
    DifferenceTest,
    Subgroup,
    SubgroupBalance,
)
from entirematch.contract.thresholds import IMBALANCED, size
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import listing, made_unique, size_in_words
from entirematch.estimation.comparison import Comparison, SubgroupComparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.few_events import DIFFERENCE
from entirematch.estimation.fits import Fit, covariance
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.measure import Measure
from entirematch.estimation.rows import SubgroupAnalysis
from entirematch.estimation.sample import Sample
from entirematch.estimation.scales import Scales
from entirematch.matching.covariates import levels_of, moments, standardized


def by_subgroup(
    by: str, fitter: Fitter, sample: Sample, measure: Measure
) -> dict[str, SubgroupComparison]:
    """Compare each subgroup's treated with its own controls, at their weights in the match."""
    codes, labels = levels_of(fitter.study.groups[by])
    names = made_unique(labels)  # a level may be spelled as the missing values are named
    codes = codes[sample.rows]
    levels = {}
    for code in np.unique(codes).tolist():
        members = sample.subset(codes == code)
        level = SubgroupComparison(int(members.treated.sum()), int((~members.treated).sum()))
        if level.treated and level.controls and (values := measure.values(members)):
            largest, balance = balance_among(members.rows, members.weights, fitter.study)
            comparison = measure.compare(fitter, members, values)
            level = SubgroupComparison(level.treated, level.controls, comparison, largest, balance)
        levels[names[code]] = level
    return levels


def subgroup_analysis(by: str, levels: Mapping[str, SubgroupComparison]) -> SubgroupAnalysis:
    """Give each level's estimates their intervals, and test whether they differ."""
    compared = {name: level.comparison for name, level in levels.items() if level.comparison}
    return SubgroupAnalysis(
        by=by,
        estimates={name: each.estimates for name, each in compared.items()},
        tests={name: _difference(name, list(compared.values())) for name in ESTIMATORS},
        levels=[
            Subgroup(name, each.treated, each.controls, each.largest_difference, each.balance)
            for name, each in levels.items()
        ],
    )


def subgroup_warnings(subgroups: SubgroupAnalysis) -> Iterator[StudyWarning]:
    """Warn of subgroups that are too small for an interval, or are out of balance."""
    tested = [name for name, each in subgroups.estimates.items() if each["effect"].df is not None]
    if lacking := [each.level for each in subgroups.levels if each.level not in tested]:
        yield StudyWarning(
            "subgroup_too_small",
            f"These subgroups of {subgroups.by} hold too few of one group for an interval, and are "
            f"left out of the test of a difference: {listing(lacking)}.",
        )
    if poor := [
        f"{s.level} ({size_in_words(size(s.max_abs_std_diff))})"
        for s in subgroups.levels
        if (s.max_abs_std_diff or 0) > IMBALANCED
    ]:
        yield StudyWarning(
            "subgroup_imbalance",
            f"The match did not seek balance within subgroups of {subgroups.by}, and differences "
            f"above {IMBALANCED} remain in: {listing(poor)}. Prefer their corrected estimates.",
        )


def balance_among(
    rows: Ints, weights: Floats, study: MatchedStudy
) -> tuple[float, list[SubgroupBalance]]:
    """Give these rows' largest standardized difference and balance, on the match's scale."""
    covariates = study.covariates
    values = covariates.values[rows]
    treated = study.treated[rows]
    ones, zeros = (moments(values, weights * arm)[0] for arm in (treated, ~treated))
    difference = standardized(ones - zeros, study.standard_deviations)
    table = zip(covariates.names, ones.tolist(), zeros.tolist(), difference.tolist(), strict=True)
    largest = np.abs(difference[covariates.of(study.spec.covariates)]).max()
    return float(largest), [SubgroupBalance(*row) for row in table]


def _difference(estimator: str, subgroups: list[Comparison]) -> DifferenceTest | None:
    having = [each for each in subgroups if estimator in each.fits and each.fits[estimator].df]
    tested = [(each.fits[estimator], each.scales[estimator]) for each in having]
    if len(tested) < 2:
        return None
    return wald_test([fit for fit, _ in tested], _extra_variances(tested))


def wald_test(fits: list[Fit], extra_variances: list[float] | None = None) -> DifferenceTest | None:
    """Wald's test that the subgroups' effects are equal, with Hotelling's F approximation.

    Subgroups share sets or clusters, so their estimates are correlated. `extra_variances` are added
    to their variances. None if the test is undefined.
    """
    if (contrasts := len(fits) - 1) < 1:
        return None
    differences = [fit - fits[0] for fit in fits[1:]]
    extra_variances = extra_variances or [0.0] * len(fits)
    covariances = covariance(differences) + np.diag(extra_variances[1:]) + extra_variances[0]
    df = stats.hmean([fit.df for fit in fits]) - contrasts + 1
    if df <= 0 or np.linalg.matrix_rank(covariances) < contrasts:
        return None
    difference = np.array([each.estimate for each in differences])
    wald = difference @ np.linalg.solve(covariances, difference)
    statistic = float(wald / contrasts * df / (df + contrasts - 1))
    return DifferenceTest(
        statistic, contrasts, float(df), float(stats.f.sf(statistic, contrasts, df))
    )


def _extra_variances(tested: list[tuple[Fit, Scales]]) -> list[float]:
    """Where a subgroup has few events: what its variance would gain if all had one effect."""
    sizes = [scales.size.pairs for _, scales in tested]
    common = float(np.average([fit.estimate for fit, _ in tested], weights=sizes))
    extra_variances = []
    for fit, scales in tested:
        few = scales.few_events(fit)
        variance = (
            few.variance_at(float(np.clip(common, -DIFFERENCE.limit, DIFFERENCE.limit)))
            if few
            else 0.0
        )
        extra_variances.append(max(variance - fit.standard_error**2, 0.0))
    return extra_variances
