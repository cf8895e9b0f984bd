"""Grounds to doubt an estimate or its interval: a long tail, rows that repeat, and imbalance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from entirematch.arrays import Floats, group_codes
from entirematch.contract.warnings import StudyWarning
from entirematch.estimation.estimates import arm_loads
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.sample import Sample

_LONG_TAIL = 1.0  # an outcome's skewness
# An estimate's skewness g adds about g / 12 to one tail of a 95% interval, by Edgeworth's series.
# The limit is low, since a sample understates a long tail.
_LOPSIDED = 0.05
_FEWEST_REPEATED = 20  # distinct rows
_MANY_REPEATED = 0.25  # of all rows
_FEW_BY_CHANCE = 0.2  # beside those that do repeat


def about_skew(sample: Sample) -> Iterator[StudyWarning]:
    """An arm that missed the tail looks both low and steady, so the other's tail counts for it."""
    arm = sample.treated.astype(np.int64)
    left = sample.outcome - (np.bincount(arm, sample.outcome) / np.bincount(arm))[arm]
    if not np.ptp(left) > 1e-9 * np.abs(sample.outcome).max():
        return
    left /= np.abs(left).max()
    skewness = float(stats.skew(left))
    loads = arm_loads(sample, 1.0, -1.0)
    squares, cubes = ((np.bincount(arm, left**k) / np.bincount(arm))[arm] for k in (2, 3))
    if_arms_alike = skewness * np.sum(loads**3) / np.sum(loads**2) ** 1.5
    as_seen = loads**3 @ cubes / (loads**2 @ squares) ** 1.5
    if abs(skewness) > _LONG_TAIL and max(abs(if_arms_alike), abs(as_seen)) > _LOPSIDED:
        yield StudyWarning(
            "skewed_outcome",
            f"The outcome has a long tail (skewness {skewness:.1f}), and the groups are too small "
            "to even that out. So the interval and the p-value cannot be trusted: they miss on "
            "one side more often than they claim. Check the finding on the outcome's logarithm, "
            "or with its extreme values capped.",
        )


def about_repeats(study: MatchedStudy, outcome: Floats) -> Iterator[StudyWarning]:
    if study.clusters is not None:
        return
    covariates = [pd.factorize(study.table[name])[0] + 1 for name in study.spec.covariates]
    columns = [pd.factorize(outcome)[0] + 1, *covariates]
    # In stacked imputations, each value of a complete column occurs once for every draw.
    complete = [codes for codes in columns if np.gcd.reduce(np.bincount(codes)) > 1]
    keys = [columns]
    if 2 * len(complete) > len(columns) or any(codes is columns[0] for codes in complete):
        keys.append(complete)
    if share := max(_share_repeated([study.treated, *key]) for key in keys):
        yield StudyWarning(
            "repeated_rows",
            f"{share:.0%} of the rows have a copy, far more than chance explains. If they repeat "
            "people, as stacked imputations do, the intervals are too narrow and the p-values too "
            "small. For imputations, match again with the column of draws as `imputation`. "
            "Otherwise name the column that identifies a person as `cluster`.",
        )


def largest_imbalance(sample: Sample, covariates: Floats) -> float:
    """Among the covariates, their squares and their products, in standard deviations."""
    values = covariates[sample.rows]
    values = values[:, np.ptp(values, axis=0) > 0]
    shares = sample.weights / sample.weights.sum()
    values = values - shares @ values
    values /= np.sqrt(shares @ values**2)
    values = np.column_stack([np.ones(len(values)), values])  # so that products include the means
    apart = values.T * arm_loads(sample, 1.0, -1.0) @ values
    variances = values.T**2 * shares @ values**2 - (values.T * shares @ values) ** 2
    varies = variances > 1e-9
    return float(np.max(np.abs(apart[varies]) / np.sqrt(variances[varies]), initial=0.0))


def _share_repeated(columns: list[np.ndarray]) -> float:
    """Or 0, if that is few, or if many would repeat with each column shuffled."""
    rows = len(columns[0])

    def repeated(keys: list[np.ndarray]) -> np.ndarray:
        sizes = np.bincount(group_codes(rows, keys))
        return sizes[sizes > 1]

    sizes = repeated(columns)
    if len(sizes) < _FEWEST_REPEATED or sizes.sum() < _MANY_REPEATED * rows:
        return 0.0
    draw = np.random.default_rng(0)
    by_chance = repeated([draw.permutation(np.sort(column)) for column in columns])
    return float(sizes.sum() / rows) if by_chance.sum() < _FEW_BY_CHANCE * sizes.sum() else 0.0
