"""What to know before quoting an outcome's effect."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from entirematch.arrays import Floats, group_codes
from entirematch.contract.results.balance import BaselineEquivalence
from entirematch.contract.results.effects import Attrition, OutcomeEffect
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import ignored_by_tests, listing
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.fits import Fit
from entirematch.estimation.least_squares import arm_coefficients, correction_error
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.rows import Estimate
from entirematch.estimation.sample import Sample
from entirematch.matching.diagnostics.clusters import IF_NESTED, cluster_warnings

_BEYOND_NOISE = 0.975  # the quantile of a two-sided test at 5%
_FEW_SETS = 20
_FEW_DEGREES = 4  # of freedom, below which even the corrected errors by cluster are rough
_LONG_TAIL = 1.0  # an outcome's skewness
# An estimate's skewness g adds about g / 12 to one tail of a 95% interval, by Edgeworth's series.
# The limit is low, since a sample understates a long tail.
_LOPSIDED = 0.05
_FEWEST_REPEATED = 20  # distinct rows
_MANY_REPEATED = 0.25  # of all rows
_FEW_BY_CHANCE = 0.2  # beside those that do repeat


def outcome_warnings(
    found: OutcomeEffect,
    equivalence: BaselineEquivalence,
    fitter: Fitter,
    comparison: Comparison,
) -> list[StudyWarning]:
    """Check an outcome's adjustment, bias, errors, distribution and attrition."""
    fits = comparison.fits
    study = fitter.study
    is_covariate = fitter.outcome_is_among(list(study.table))
    return [
        *_adjustment_warnings(found, study.adjust_for, is_covariate),
        *_bias_warnings(fitter, fits),
        *_correction_warnings(fitter, fits),
        *cluster_warnings(found.clusters),
        *_error_warnings(comparison.estimates["effect"], study),
        *([] if found.binary else _skew_warnings(fitter.whole)),
        *_repeat_warnings(study, fitter.outcome),
        *_attrition_warnings(found.attrition),
        *_left_out_of_adjustment(equivalence, study),
    ]


def _left_out_of_adjustment(
    equivalence: BaselineEquivalence, study: MatchedStudy
) -> Iterator[StudyWarning]:
    wanted = (
        row for row in equivalence.covariates if row.required and row.verdict == "needs_adjustment"
    )
    if left_out := list(
        dict.fromkeys(row.column for row in wanted if row.column not in study.adjust_for)
    ):
        yield StudyWarning(
            "adjustment_needed",
            f"Baseline equivalence holds only if the analysis adjusts for {listing(left_out)}, "
            "which `adjust_for` leaves out.",
        )


def _adjustment_warnings(
    found: OutcomeEffect, adjust_for: Sequence[str], is_covariate: bool
) -> Iterator[StudyWarning]:
    if is_covariate:
        yield StudyWarning(
            "outcome_is_covariate",
            "This column is one of the match's baseline covariates, so the difference shows "
            "balance, not an effect.",
        )
    elif adjust_for and not found.adjusted_for:
        yield StudyWarning(
            "not_adjusted",
            "There is no adjusted estimate: the covariates are too many for these sets, or they "
            "tell the arms apart exactly. Name fewer under `adjust_for`.",
        )


def _bias_warnings(fitter: Fitter, fits: Mapping[str, Fit]) -> Iterator[StudyWarning]:
    """Warn where the correction both matters and exceeds its own noise.

    A bias of one standard error makes a 95% interval cover 83% of the time.
    """
    effect = fits["effect"]
    corrected = fits.get("corrected")
    if fitter.outcome_model is None or corrected is None or not (effect.df and corrected.df):
        return
    moved = abs(corrected.estimate - effect.estimate)
    if not 0 < effect.standard_error < moved:
        return
    noise = correction_error(fitter.whole, fitter.outcome_model.covariates, corrected)
    if moved > stats.t.ppf(_BEYOND_NOISE, corrected.df) * noise:
        yield StudyWarning(
            "plain_estimate_biased",
            "Correcting for the differences that the match left moves the estimate by "
            f"{moved / effect.standard_error:.1f} of its standard errors, which is more than the "
            "correction's own noise explains. So the matched difference is probably biased. "
            "Report the corrected estimate. A model of your own needs the covariates, and perhaps "
            "their squares and products.",
        )


def _correction_warnings(fitter: Fitter, fits: Mapping[str, Fit]) -> Iterator[StudyWarning]:
    """A standardized difference of d moves an estimate by at most d of the outcome's standard
    deviations, and only if that one term decides the outcome."""
    corrected = fits.get("corrected")
    adjusted = fits.get("adjusted")
    model = fitter.outcome_model
    if not (model and corrected and corrected.df and adjusted and adjusted.df):
        return
    difference = corrected - adjusted
    margin = stats.t.ppf(_BEYOND_NOISE, difference.df) * difference.standard_error
    noise = max(margin, corrected.standard_error)
    if abs(difference.estimate) <= noise:
        return
    sample = fitter.whole
    imbalance = _largest_imbalance(sample, model.covariates)
    spread = np.sqrt(np.cov(sample.outcome, aweights=sample.weights, bias=True))
    if abs(difference.estimate) > noise + imbalance * spread:
        size = abs(difference.estimate) / spread
        yield StudyWarning(
            "correction_unexplained",
            f"The corrected and adjusted estimates differ by {size:.2f} of "
            "the outcome's standard deviations. That is more than chance and the imbalance in the "
            f"covariates, their squares and their products (at most {imbalance:.2f}) can explain. "
            "The correction may rest on a finer pattern, or on a covariate that belongs to a "
            "school or site. If there are such clusters, name them as `cluster`. Otherwise report "
            "both estimates.",
        )


def _error_warnings(effect: Estimate, study: MatchedStudy) -> Iterator[StudyWarning]:
    clustered = study.clusters is not None
    if clustered:
        if effect.df is not None and effect.df < _FEW_DEGREES:
            yield StudyWarning(
                "few_clusters",
                f"The clusters leave only {effect.df:.1f} degrees of freedom, so the interval is "
                f"wide and rough. {IF_NESTED}",
            )
    elif effect.df is None:
        yield StudyWarning("few_sets", "One matched set gives an estimate, but no standard error.")
    elif effect.df + 1 < _FEW_SETS:
        yield StudyWarning(
            "few_sets",
            f"The estimate rests on the equivalent of {effect.df + 1:.0f} matched sets. The "
            "interval and the sensitivity bounds are large-sample approximations.",
        )
    if effect.standard_error == 0 and effect.lower == effect.upper:
        yield StudyWarning(
            "no_variation",
            "Every set shows the same difference, so the standard error is 0 and the interval "
            "says nothing about uncertainty.",
        )
    ignored = ignored_by_tests(clustered, study.sampling is not None)
    if study.spec.estimand != "att":
        ignored = " or ".join(filter(None, [ignored, "the estimand's weights"]))
    if ignored:
        yield StudyWarning(
            "sensitivity_approximate",
            f"The sensitivity bounds do not allow for {ignored}. They test for no effect on any "
            "unit, with sets taken to be independent, and may be too favorable.",
        )


def _attrition_warnings(lost: Attrition) -> Iterator[StudyWarning]:
    if lost.overall:
        yield StudyWarning(
            "missing_outcomes",
            f"Missing outcomes leave {lost.treated.analyzed:,} of {lost.treated.matched:,} matched "
            f"treated and {lost.controls.analyzed:,} of {lost.controls.matched:,} matched "
            "controls. The estimate concerns those who remain, and is biased if being missing "
            "depends on the outcome in ways that the covariates do not show.",
        )


def _skew_warnings(sample: Sample) -> Iterator[StudyWarning]:
    """An arm that missed the tail looks both low and steady, so the other's tail counts for it."""
    arm = sample.treated.astype(np.int64)
    residuals = sample.outcome - (np.bincount(arm, sample.outcome) / np.bincount(arm))[arm]
    if not np.ptp(residuals) > 1e-9 * np.abs(sample.outcome).max():
        return
    residuals /= np.abs(residuals).max()
    skewness = float(stats.skew(residuals))
    coefficients = arm_coefficients(sample, 1.0, -1.0)
    squares, cubes = ((np.bincount(arm, residuals**k) / np.bincount(arm))[arm] for k in (2, 3))
    if_arms_alike = skewness * np.sum(coefficients**3) / np.sum(coefficients**2) ** 1.5
    as_seen = coefficients**3 @ cubes / (coefficients**2 @ squares) ** 1.5
    if abs(skewness) > _LONG_TAIL and max(abs(if_arms_alike), abs(as_seen)) > _LOPSIDED:
        yield StudyWarning(
            "skewed_outcome",
            f"The outcome has a long tail (skewness {skewness:.1f}), and the groups are too small "
            "to even that out. So the interval and the p-value cannot be trusted: they miss on "
            "one side more often than they claim. Check the finding on the outcome's logarithm, "
            "or with its extreme values capped.",
        )


def _repeat_warnings(study: MatchedStudy, outcome: Floats) -> Iterator[StudyWarning]:
    if study.clusters is not None:
        return
    covariates = [pd.factorize(study.table[name])[0] + 1 for name in study.spec.covariates]
    columns = [pd.factorize(outcome)[0] + 1, *covariates]
    # In stacked imputations, each value of a complete column occurs once for every imputation.
    complete = [codes for codes in columns if np.gcd.reduce(np.bincount(codes)) > 1]
    keys = [columns]
    if 2 * len(complete) > len(columns) or any(codes is columns[0] for codes in complete):
        keys.append(complete)
    if share := max(_share_repeated([study.treated, *key]) for key in keys):
        yield StudyWarning(
            "repeated_rows",
            f"{share:.0%} of the rows have a copy, far more than chance explains. If they repeat "
            "people, as stacked imputations do, the intervals are too narrow and the p-values too "
            "small. For imputations, match again with their column as `imputation`. "
            "Otherwise name the column that identifies a person as `cluster`.",
        )


def _largest_imbalance(sample: Sample, covariates: Floats) -> float:
    """The largest standardized difference in a covariate, a square or a product."""
    values = covariates[sample.rows]
    values = values[:, np.ptp(values, axis=0) > 0]
    shares = sample.weights / sample.weights.sum()
    values = values - shares @ values
    values /= np.sqrt(shares @ values**2)
    values = np.column_stack([np.ones(len(values)), values])  # so that products include the means
    differences = values.T * arm_coefficients(sample, 1.0, -1.0) @ values
    variances = values.T**2 * shares @ values**2 - (values.T * shares @ values) ** 2
    varies = variances > 1e-9
    return float(np.max(np.abs(differences[varies]) / np.sqrt(variances[varies]), initial=0.0))


def _share_repeated(columns: list[np.ndarray]) -> float:
    """The share of rows that have a copy. It is 0 if they are few, or could be chance."""
    rows = len(columns[0])

    def repeated(keys: list[np.ndarray]) -> np.ndarray:
        sizes = np.bincount(group_codes(rows, keys))
        return sizes[sizes > 1]

    sizes = repeated(columns)
    if len(sizes) < _FEWEST_REPEATED or sizes.sum() < _MANY_REPEATED * rows:
        return 0.0
    rng = np.random.default_rng(0)
    by_chance = repeated([rng.permutation(np.sort(column)) for column in columns])
    return float(sizes.sum() / rows) if by_chance.sum() < _FEW_BY_CHANCE * sizes.sum() else 0.0
