"""The smallest effect that a match can detect, from its weights alone.

The estimate is sum a_i y_i, where a is a unit's share of its arm's weight, negative for a control.
For an outcome of variance 1, of which the share r lies between clusters, group j adds

    (1 - r) sum a_i^2  +  r (sum a_i)^2

to its variance. The degrees of freedom are Satterthwaite's, from how evenly the groups add to it.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import nctdtrinc, stdtrit

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.results.power import Power, PowerWithClusters, PowerWithCovariates
from entirematch.contract.thresholds import POWER, POWER_ALPHA, USUAL_CORRELATION
from entirematch.contract.wording import listed

SHARES_EXPLAINED = (0.25, 0.5, 0.75)
CORRELATIONS = (0.01, 0.05, 0.1, 0.2, 0.3)
FEWEST_DEGREES = 0.5


def power_of(weights: Floats, treated: Mask, sets: Ints, clusters: Ints | None) -> Power:
    """The minimum detectable effect, with errors by cluster if there are any, and else by set."""
    used = weights > 0
    treated = treated[used]
    coefficients = weights[used] / np.bincount(treated, weights[used])[1 * treated]
    coefficients[~treated] *= -1
    groups = np.unique((sets if clusters is None else clusters)[used], return_inverse=True)[1]
    independent = np.bincount(groups, coefficients**2)
    correlated = np.bincount(groups, coefficients) ** 2
    has_treated = np.bincount(groups, treated) > 0
    has_controls = np.bincount(groups, ~treated) > 0
    # Where no group holds both arms, each arm's mean takes a degree of freedom from its own.
    is_mixed = (has_treated & has_controls).any()
    parts = [has_treated | has_controls] if is_mixed else [has_treated, has_controls]

    def detectable_at(correlation: float) -> float | None:
        if min(has_treated.sum(), has_controls.sum()) < 2:
            return None
        variances = (1 - correlation) * independent + correlation * correlated
        return _detectable(variances.sum(), degrees_of_freedom([variances[part] for part in parts]))

    correlations = () if clusters is None else CORRELATIONS
    by_correlation = [PowerWithClusters(each, detectable_at(each)) for each in correlations]
    return _power(detectable_at(0.0), by_correlation, clustered=clusters is not None)


def power_from_sizes(treated: float, controls: float, df: float, clustered: bool) -> Power:
    """For a stored result that has only its weighted sizes."""
    return _power(_detectable(1 / treated + 1 / controls, df), [], clustered)


def degrees_of_freedom(parts: Sequence[Floats]) -> float:
    """Satterthwaite's degrees of freedom. Each part has its groups' shares in the variance, and
    loses one degree to its own mean."""
    noise = 0.0
    for variances in parts:
        groups = variances.sum() ** 2 / (variances @ variances)
        noise += variances.sum() ** 2 / max(groups - 1, 1e-9)
    return float(sum(variances.sum() for variances in parts) ** 2 / noise)


def _detectable(variance: float, df: float) -> float | None:
    if df < FEWEST_DEGREES:
        return None
    critical = stdtrit(df, 1 - POWER_ALPHA / 2)
    return float(nctdtrinc(df, 1 - POWER, critical)) * math.sqrt(variance)


def _power(effect: float | None, by_correlation: list[PowerWithClusters], clustered: bool) -> Power:
    by_share = [
        PowerWithCovariates(share, effect and effect * math.sqrt(1 - share))
        for share in SHARES_EXPLAINED
    ]
    return Power(effect, by_share, by_correlation, _statement(effect, by_correlation, clustered))


def _statement(effect: float | None, rows: list[PowerWithClusters], clustered: bool) -> str:
    if effect is None:
        return f"There are too few {'clusters' if clustered else 'sets'} to detect any effect."
    text = (
        f"With {POWER:.0%} power at the {POWER_ALPHA:.0%} level, the match can detect an effect of "
        f"{effect:.2f} standard deviations, or of {effect * math.sqrt(0.5):.2f} if the covariates "
        "explain half of the outcome's variance."
    )
    if not clustered:
        return text
    text += " That holds only if the members of a cluster are no more alike than others."
    usual = [
        f"{row.detectable_effect:.2f} at an intraclass correlation of {row.intraclass_correlation}"
        for row in rows
        if row.intraclass_correlation in (0.05, USUAL_CORRELATION) and row.detectable_effect
    ]
    return f"{text} The first figure becomes {listed(usual)}." if usual else text
