"""The way in: from the match without a target to one that meets it, whatever its scale.

The searches need differences that are linear in the weights. The Clearinghouse's effect sizes are
not, since they divide by the matched sample's spread, nor are means under sampling weights, which
divide by the weight of those chosen. So they are made linear around the last match, and the search
is repeated until the real ones are within their limits.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from entirematch.arrays import Floats
from entirematch.matching.balancing.by_weights import ByWeights
from entirematch.matching.balancing.selection.search import select_units
from entirematch.matching.balancing.target import (
    differences,
    meets_stated,
    target_not_met,
    target_report,
    treated_kept,
)
from entirematch.matching.covariates import CompactMatrix, moments
from entirematch.matching.diagnostics.equivalence import COX_SCALE, equivalence_row
from entirematch.matching.problem import Problem
from entirematch.matching.sets import Matched, MatchedSets
from entirematch.matching.strata import StratumMatch
from entirematch.matching.units import EncodedStudy
from entirematch.solver.cores import Cores

_ROUNDS = 12
_TIGHTER = 0.95  # each time that a row misses: lower needs fewer rounds, and costs more precision
_NOBODY = 1e-3  # a total weight that is less than any one unit's
_SCOPE = (
    "The pairing of the chosen units is optimal. There is no bound on their choice, since the "
    "target is not linear in it."
)


def meet_target(
    problem: Problem,
    initial: list[StratumMatch],
    cores: Cores,
    on_progress: Callable[[float], None],
) -> Matched:
    """Change the initial match until it meets the balance target, in the design's own way.

    If none is found, selection raises `MatchingError`, and weighting gives the closest match.
    """
    study, space = problem.study, problem.space
    chooses_weights = study.spec.method.balancing == "weights"
    by_weights = ByWeights(problem, initial, cores, on_progress) if chooses_weights else None

    def search(linearized: EncodedStudy, or_closest: bool) -> Matched:
        if by_weights:
            return by_weights.match(linearized)
        return select_units(linearized, space, initial, cores, on_progress, or_closest)

    if not (study.on_wwc_scale.any() or study.is_weighted):
        return search(study, or_closest=chooses_weights)
    matched, margin = Matched.without_target(initial), np.ones(len(study.targets))
    for _ in range(_ROUNDS):
        weights = MatchedSets.from_matches(matched.matches, study).weights
        matched = search(_linearize(study, weights, margin), or_closest=True)
        missed = differences(study, matched.matches) > study.targets
        if matched.target:
            missed &= ~np.isin(study.covariates.names, matched.target.eased)
        if not missed.any() or not meets_stated(matched.target):
            break
        margin[missed] *= _TIGHTER
    report = target_report(study, space, matched.initial, matched.matches, fewest_dropped=0)
    if not (report.met or chooses_weights):
        raise target_not_met(report, treated_kept(matched.matches), proved=False)
    if matched.matches is not initial and matched.matches[0].ratio is not None:
        matched = replace(matched, lower_bound=0.0, scope=_SCOPE)
    return replace(matched, target=report)


def _linearize(study: EncodedStudy, weights: Floats, margin: Floats) -> EncodedStudy:
    """A study whose standardized differences are within its targets where, near these weights, the
    real sizes are within theirs."""
    values, targets = study.covariates.values[:], study.targets * margin
    spread, treated = study.spread.copy(), study.treated
    for k in np.flatnonzero(study.on_wwc_scale).tolist():
        row = equivalence_row(study.covariates, k, treated, weights)
        observed = study.covariates.observed(k)
        column, limit = values[observed, k], targets[k]
        if not (row.observed_treated and row.observed_controls and np.ptp(column)):
            targets[k] = np.inf  # no choice of weights bears on it
            continue
        if row.index == "cox":
            share = (row.mean_treated - column.min()) / np.ptp(column)
            ends = expit(logit(share) + COX_SCALE * np.array([-limit, limit]))
            width = np.abs(ends - share).min() * np.ptp(column)
            # A value that no control has must leave the treated too.
            width *= np.ptp(column[~treated[observed]]) > 0
        else:
            counts = np.array([row.observed_treated, row.observed_controls]) - 1
            variance = counts @ np.square([row.sd_treated, row.sd_control]) / max(counts.sum(), 1)
            width = limit * np.sqrt(variance)
        # Centered at the treated's mean, a missing value set to 0 adds to neither group's total.
        values[:, k], spread[k] = (
            np.where(observed, values[:, k] - row.mean_treated, 0.0),
            column.std(),
        )
        seen = weights[observed & ~treated].sum() / weights[~treated].sum()
        targets[k] = max(width * seen / spread[k], _NOBODY / treated.sum())
    if study.is_weighted:
        values -= np.where(study.on_wwc_scale, 0.0, moments(values, weights * treated)[0])
        values *= study.relative_sampling[:, None]
        targets *= (
            weights[~treated].sum()
            / study.sampling[treated].mean()
            / np.count_nonzero(weights[treated])
        )
    covariates = replace(study.covariates, values=CompactMatrix(len(values), values.T))
    return replace(
        study,
        covariates=covariates,
        spread=spread,
        targets=targets,
        sampling=np.ones(len(treated)),
        on_wwc_scale=np.zeros_like(study.on_wwc_scale),
    )
