"""From a finished match to its diagnostics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints
from entirematch.contract.results.match import (
    Diagnostics,
    DroppedRow,
    DroppedTreated,
    Optimality,
    PropensityModel,
    StratumRow,
    Summary,
)
from entirematch.contract.thresholds import IMBALANCED
from entirematch.matching.covariates import moments, standardized
from entirematch.matching.diagnostics.auto_choices import auto_choices
from entirematch.matching.diagnostics.balance import Balance, score_balance, study_balance
from entirematch.matching.diagnostics.beyond_means import higher_order_balance
from entirematch.matching.diagnostics.clusters import cluster_counts
from entirematch.matching.diagnostics.equivalence import baseline_equivalence
from entirematch.matching.diagnostics.outliers import find_outliers
from entirematch.matching.diagnostics.power import power_of
from entirematch.matching.diagnostics.tables import pairs_table, units_table, unmatched_reasons
from entirematch.matching.diagnostics.warnings import (
    describe_estimand,
    gather_warnings,
    stratum_note,
)
from entirematch.matching.fine_balance import fine_balance_rows
from entirematch.matching.problem import Problem
from entirematch.matching.sets import Matched, MatchedSets, weighted_size
from entirematch.matching.strata import StratumMatch, links_of
from entirematch.matching.units import EncodedStudy, required_measures
from entirematch.solver.certificate import PROVED_GAP, relative_gap
from entirematch.solver.space import Space


@dataclass(frozen=True)
class MatchResult:
    """A finished match: its diagnostics, and its tables of units and of pairs."""

    diagnostics: Diagnostics
    # One row per input row, in input order: id, treated (0/1), propensity, entire_number (NaN at
    # a score of 0), stratum, set (Int64 from 1, NA if unmatched), weight, unmatched_reason (or NA).
    units: pd.DataFrame
    # One row per treated-control link, sorted by set: set, treated (id), control (id), distance.
    pairs: pd.DataFrame
    timings: dict[str, float]  # seconds by stage


def diagnose(problem: Problem, matched: Matched, timings: dict[str, float]) -> MatchResult:
    """Check that the match keeps its hard limits, and compute all that is reported of it."""
    matches, lower_bound, target = matched.matches, matched.lower_bound, matched.target
    study, score, space, caliper = problem.study, problem.score, problem.space, problem.caliper
    treated, controls = links_of(matches)
    if not space.allows(treated, controls).all():
        raise RuntimeError("the finished match breaks a hard limit")
    distances = space.cost(treated, controls)
    sets = MatchedSets.from_matches(matches, study)
    reasons = unmatched_reasons(space, study.treated, problem.set_aside, matched.initial, matches)
    balance = study_balance(study, sets)
    violations = 0
    if caliper is not None:
        apart = np.abs(caliper.values[treated] - caliper.values[controls])
        violations = int((apart > caliper.limit).sum())
    summary = summarize(study, sets, balance, float(distances.sum()), violations)
    gap = max(relative_gap(summary.total_distance, lower_bound), 0.0)
    required = required_measures(study.covariates, study.spec)
    propensity = _propensity_model(problem, sets)
    dropped = describe_dropped(study, score.values, sets, reasons)
    diagnostics = Diagnostics(
        summary=summary,
        strata=[_stratum_row(study, space, match) for match in matches],
        balance=balance.rows,
        beyond_means=higher_order_balance(study, balance.rows, sets.weights),
        fine_balance=fine_balance_rows(study.layers, matches),
        baseline_equivalence=baseline_equivalence(
            study.covariates, required, study.treated, sets.weights
        ),
        optimality=Optimality(
            lower_bound=min(lower_bound, summary.total_distance),
            gap=gap,
            proved=gap <= PROVED_GAP,
            scope=matched.scope,
        ),
        propensity=propensity,
        common_support=problem.support,
        dropped_treated=dropped,
        balance_target=target,
        auto=auto_choices(study, score, sets, summary, target, matched.weighting, dropped),
        outliers=find_outliers(study, sets.weights),
        clusters=cluster_counts(
            study.spec.cluster, study.clusters, study.treated, sets.set_of >= 0
        ),
        cluster_match=problem.cluster_match,
        power=power_of(sets.weights, study.treated, sets.set_of, study.clusters),
        panel=None,
        warnings=[],
    )
    diagnostics.warnings.extend(gather_warnings(study, score, matches, sets.weights, diagnostics))
    units = units_table(study, score.values, _stratum_numbers(problem, matches), sets, reasons)
    return MatchResult(
        diagnostics, units, pairs_table(study, sets, treated, controls, distances), timings
    )


def summarize(
    study: EncodedStudy, sets: MatchedSets, balance: Balance, total_distance: float, violations: int
) -> Summary:
    """The headline figures: counts, effective sample sizes, distance and balance."""
    treated, kept = int(study.treated.sum()), int(sets.treated_in.sum())
    counted = study.matched_on & ~study.covariates.constant
    sizes = np.abs(np.array([row.after.std_diff for row in balance.rows], dtype=float))[counted]
    return Summary(
        method=study.spec.design.method,
        treated=treated,
        controls=len(study.treated) - treated,
        matched_treated=kept,
        matched_controls=int(sets.controls_in.sum()),
        dropped_treated=treated - kept,
        sets=len(sets.treated_in),
        sets_by_ratio=sets.by_ratio(),
        effective_sample_size=sets.effective_sample_size,
        weighted_sample_size=weighted_size(sets.weights, study.treated),
        total_distance=total_distance,
        max_abs_std_diff=float(sizes.max(initial=0.0)),
        mean_abs_std_diff=float(sizes.mean()) if len(sizes) else 0.0,
        imbalanced_covariates=int((sizes > IMBALANCED).sum()),
        caliper_violations=violations,
        omnibus=balance.omnibus_after,
        omnibus_before=balance.omnibus_before,
        estimand=describe_estimand(
            study.spec.estimand,
            treated,
            kept,
            len(study.treated) - treated,
            int(sets.controls_in.sum()),
        ),
    )


def _stratum_row(study: EncodedStudy, space: Space, match: StratumMatch) -> StratumRow:
    stratum = match.stratum
    imbalances = [int(layer.imbalance(match).sum()) for layer in study.layers]
    return StratumRow(
        stratum=stratum.number,
        propensity_above=stratum.propensity_above,
        propensity_up_to=stratum.propensity_up_to,
        treated=len(stratum.treated),
        controls=len(stratum.controls),
        ratio=match.ratio,
        matched_treated=len(np.unique(match.treated)),
        matched_controls=len(np.unique(match.controls)),
        total_distance=float(space.cost(match.treated, match.controls).sum()),
        imbalance=imbalances[-1] if imbalances else None,
        imbalance_by_layer=imbalances,
        action=match.action,
        note=stratum_note(match),
    )


def _stratum_numbers(problem: Problem, matches: list[StratumMatch]) -> Ints:
    """The stratum that each unit was matched in, which need not be that of its score."""
    numbers = np.minimum(problem.stratum_of, len(matches))
    for match in matches:
        numbers[match.stratum.treated] = match.stratum.number
    return numbers


def _propensity_model(problem: Problem, sets: MatchedSets) -> PropensityModel:
    study, score = problem.study, problem.score
    return PropensityModel(
        source="supplied" if score.model is None else "penalized" if score.separating else "fitted",
        caliper_width=None if problem.caliper is None else problem.caliper.width,
        model=score.model,
        balance=score_balance(score.values, study, sets),
    )


def describe_dropped(
    study: EncodedStudy, score: Floats, sets: MatchedSets, reasons: np.ndarray
) -> DroppedTreated | None:
    """Why treated units were dropped and how they differ from those kept, if any were."""
    kept, dropped = study.treated & (sets.set_of >= 0), study.treated & (sets.set_of < 0)
    if not dropped.any():
        return None
    mean_kept, _ = moments(study.covariates.values, kept * study.sampling)
    mean_dropped, _ = moments(
        study.covariates.values,
        dropped * study.sampling if study.sampling[dropped].any() else dropped,
    )
    std_diff = standardized(mean_dropped - mean_kept, study.spread)
    profile = np.column_stack([mean_kept, mean_dropped, std_diff]).tolist()
    counts = pd.Series(reasons[dropped]).value_counts().sort_index()
    return DroppedTreated(
        count=int(dropped.sum()),
        by_reason={reason: int(count) for reason, count in counts.items()},
        mean_propensity_kept=float(score[kept].mean()),
        mean_propensity_dropped=float(score[dropped].mean()),
        profile=[
            DroppedRow(name, *row)
            for name, row in zip(study.covariates.names, profile, strict=True)
        ],
    )
