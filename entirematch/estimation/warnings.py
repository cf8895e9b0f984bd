"""What to know before quoting an outcome's effect."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import stats

from entirematch.contract.results.balance import BaselineEquivalence
from entirematch.contract.results.effects import Attrition, OutcomeEffect
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import ignored_by_tests, listing
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.doubts import about_repeats, about_skew, largest_imbalance
from entirematch.estimation.estimates import correction_error
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.fits import Fit
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.rows import Estimate
from entirematch.matching.diagnostics.clusters import IF_NESTED, cluster_warnings

_BEYOND_NOISE = 0.975  # the quantile of a two-sided test at 5%
_FEW_SETS = 20
_FEW_DEGREES = 4  # of freedom, below which even the corrected errors by cluster are rough


def outcome_warnings(
    found: OutcomeEffect,
    equivalence: BaselineEquivalence,
    fitter: Fitter,
    comparison: Comparison,
) -> list[StudyWarning]:
    fits = comparison.fits
    study = fitter.study
    is_covariate = fitter.outcome_is_among(list(study.table))
    return [
        *_about_adjustment(found, study.adjust_for, is_covariate),
        *_about_plain_estimate(fitter, fits),
        *_about_correction(fitter, fits),
        *cluster_warnings(found.clusters),
        *_about_errors(comparison.estimates["effect"], study),
        *([] if found.binary else about_skew(fitter.whole)),
        *about_repeats(study, fitter.outcome),
        *_about_attrition(found.attrition),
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


def _about_adjustment(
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


def _about_plain_estimate(fitter: Fitter, fits: Mapping[str, Fit]) -> Iterator[StudyWarning]:
    """The correction must matter, and be more than its own noise. A bias of one standard error
    makes a 95% interval cover 83% of the time."""
    effect = fits["effect"]
    corrected = fits.get("corrected")
    if fitter.corrector is None or corrected is None or not (effect.df and corrected.df):
        return
    moved = abs(corrected.estimate - effect.estimate)
    if not 0 < effect.standard_error < moved:
        return
    noise = correction_error(fitter.whole, fitter.corrector.covariates, corrected)
    if moved > stats.t.ppf(_BEYOND_NOISE, corrected.df) * noise:
        yield StudyWarning(
            "plain_estimate_biased",
            "Correcting for the differences that the match left moves the estimate by "
            f"{moved / effect.standard_error:.1f} of its standard errors, which is more than the "
            "correction's own noise explains. So the matched difference is probably biased. "
            "Report the corrected estimate. A model of your own needs the covariates, and perhaps "
            "their squares and products.",
        )


def _about_correction(fitter: Fitter, fits: Mapping[str, Fit]) -> Iterator[StudyWarning]:
    """A standardized difference of d moves an estimate by at most d of the outcome's standard
    deviations, and only if that one term decides the outcome."""
    corrected = fits.get("corrected")
    adjusted = fits.get("adjusted")
    if fitter.corrector is None or not (corrected and corrected.df and adjusted and adjusted.df):
        return
    gap = corrected - adjusted
    noise = max(stats.t.ppf(_BEYOND_NOISE, gap.df) * gap.standard_error, corrected.standard_error)
    if abs(gap.estimate) <= noise:
        return
    sample = fitter.whole
    imbalance = largest_imbalance(sample, fitter.corrector.covariates)
    spread = np.sqrt(np.cov(sample.outcome, aweights=sample.weights, bias=True))
    if abs(gap.estimate) > noise + imbalance * spread:
        yield StudyWarning(
            "correction_unexplained",
            f"The corrected and adjusted estimates differ by {abs(gap.estimate) / spread:.2f} of "
            "the outcome's standard deviations. That is more than chance and the imbalance in the "
            f"covariates, their squares and their products (at most {imbalance:.2f}) can explain. "
            "The correction may rest on a finer pattern, or on a covariate that belongs to a "
            "school or site. If there are such clusters, name them as `cluster`. Otherwise report "
            "both estimates.",
        )


def _about_errors(effect: Estimate, study: MatchedStudy) -> Iterator[StudyWarning]:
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


def _about_attrition(lost: Attrition) -> Iterator[StudyWarning]:
    if lost.overall:
        yield StudyWarning(
            "missing_outcomes",
            f"Missing outcomes leave {lost.treated.analyzed:,} of {lost.treated.matched:,} matched "
            f"treated and {lost.controls.analyzed:,} of {lost.controls.matched:,} matched "
            "controls. The estimate concerns those who remain, and is biased if being missing "
            "depends on the outcome in ways that the covariates do not show.",
        )
