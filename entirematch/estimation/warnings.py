"""What to know before quoting an outcome's effect."""

from collections.abc import Iterator, Sequence

from entirematch.contract.results.balance import BaselineEquivalence
from entirematch.contract.results.effects import Attrition, OutcomeEffect
from entirematch.contract.thresholds import FEW_DEGREES
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import listing
from entirematch.estimation.comparison import Comparison
from entirematch.estimation.estimators import Fitter
from entirematch.estimation.fits import Fit
from entirematch.estimation.matched_study import MatchedStudy
from entirematch.estimation.rows import Estimate
from entirematch.estimation.sample import Sample
from entirematch.matching.diagnostics.clusters import IF_NESTED, cluster_warnings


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
        *cluster_warnings(found.clusters),
        *_interval_warnings(comparison.estimates["effect"], fits["effect"], fitter.whole),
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


def _interval_warnings(estimate: Estimate, fit: Fit, sample: Sample) -> Iterator[StudyWarning]:
    """Say why an interval is withheld or wide. A single cluster has a warning of its own."""
    if fit.df is None:
        reason = None if sample.clustered else "The estimate rests on one matched set"
    else:
        reason = "Every matched set shows the same difference" if estimate.lower is None else None
    if reason:
        message = f"{reason}, so nothing shows how uncertain it is. It has no interval."
        yield StudyWarning("no_interval", message)
    elif sample.clustered and fit.df and fit.df < FEW_DEGREES:
        yield StudyWarning(
            "few_clusters",
            f"The clusters leave only {fit.df:.1f} degrees of freedom, so the interval is wide. "
            f"{IF_NESTED}",
        )


def _attrition_warnings(lost: Attrition) -> Iterator[StudyWarning]:
    if lost.overall:
        yield StudyWarning(
            "missing_outcomes",
            f"Missing outcomes leave {lost.treated.analyzed:,} of {lost.treated.matched:,} matched "
            f"treated and {lost.controls.analyzed:,} of {lost.controls.matched:,} matched "
            "controls. They are weighted to stand for the rest, which assumes that being missing "
            "depends on the outcome only through the covariates.",
        )
