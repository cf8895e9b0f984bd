"""Extreme values that inflate a standard deviation, and so make any difference look small."""

import numpy as np

from entirematch.arrays import Floats, Mask
from entirematch.contract.results.balance import Outliers
from entirematch.contract.thresholds import IMBALANCED
from entirematch.matching.covariates import standard_deviations, standardized_differences
from entirematch.matching.units import EncodedStudy

_MOST_SHARE = 0.03  # of the rows: any more are the distribution, not outliers of it
_FAR = 8.0  # from the median, in standard deviations of the rest
_LEAST_INFLATION = 1.5
_GROSS_INFLATION = 4.0  # reported even where it hides nothing
_ROWS_LISTED = 20


def find_outliers(study: EncodedStudy, weights: Floats) -> list[Outliers]:
    """The covariates whose standard deviation a few values inflate, grossly or enough to hide an
    imbalance."""
    covariates = study.covariates
    treated = study.treated
    found = []
    for k in np.flatnonzero(~covariates.binary & ~covariates.constant).tolist():
        column, observed = covariates.values[:, k : k + 1], covariates.observed(k)
        extreme = _extreme(column[:, 0], observed)
        # Missing values were imputed with a mean that the outliers pulled, so they go too.
        rest = observed & ~extreme
        if not (extreme.any() and weights[rest & treated].any() and weights[rest & ~treated].any()):
            continue
        spread = standard_deviations(
            column[rest], treated[rest], study.spec.diagnostics.standardize, study.sampling[rest]
        )
        inflation = float(study.spread[k] / spread[0]) if spread[0] else 1.0
        # Outliers that were matched may make a difference, or cancel one.
        shown, *sizes = (
            float(standardized_differences(column, treated, weighing, scale)[0])
            for weighing, scale in (
                (weights, study.spread[k : k + 1]),
                (weights, spread),
                (weights * rest, spread),
            )
        )
        size, limit = max(sizes, key=abs), min(study.targets[k], IMBALANCED)
        hides = abs(shown) <= limit < abs(size) or abs(shown) <= IMBALANCED < abs(size)
        if inflation >= (_LEAST_INFLATION if hides else _GROSS_INFLATION):
            units = np.flatnonzero(extreme)
            units = units[np.argsort(-np.abs(column[units, 0] - np.median(column)), kind="stable")]
            rows = (study.input_row[units[:_ROWS_LISTED]] + 1).tolist()
            found.append(Outliers(covariates.names[k], rows, len(units), inflation, size))
    return found


def _extreme(values: Floats, observed: Mask) -> Mask:
    known = values[observed]
    most = min(max(3, int(_MOST_SHARE * len(known))), len(known) // 10)
    middle = np.median(known)
    kept = len(known) - most
    nearest = known[np.argpartition(np.abs(known - middle), kept - 1)[:kept]]
    spread = nearest.std() if np.ptp(nearest) else np.inf
    return observed & (np.abs(values - middle) > _FAR * spread)
