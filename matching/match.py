"""The one entry point: a prepared table and a spec in, a finished match out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from matching.balancing.balanced import balanced
from matching.cluster_match import MatchedClusters, match_clusters
from matching.designs.fixed_ratio import match_fixed_ratio
from matching.designs.full import match_full
from matching.designs.sharing import match_across_strata, match_sharing
from matching.designs.variable_ratio import match_variable_ratio
from matching.diagnostics.covariate_notices import gives_treatment_away
from matching.diagnostics.findings import Matched, Setting, diagnose
from matching.errors import MatchingError
from matching.learning.cross_fitting import one_native_thread
from matching.progress import MatchProgress, Tracker
from matching.result import MatchResult
from matching.solver.cores import Cores
from matching.solver.cycles import cancel_cycles
from matching.solver.exact import improve_exactly
from matching.solver.network import Arcs
from matching.solver.pairs import has_partner
from matching.solver.solve import Solver
from matching.spec import CaliperSpec, DesignSpec, DistanceSpec, MatchSpec
from matching.study.common_support import common_support, require_support
from matching.study.distance import build_space, caliper_on
from matching.study.propensity import Score, propensity_score
from matching.study.strata import Stratum, StratumMatch, stratify, stratum_numbers, without_match
from matching.study.study import Study, require_both_arms

# Rows. A larger study holds one stratum's network at a time, and only its scans share the cores.
_MOST_SIDE_BY_SIDE = 2_000_000


def match(
    table: pd.DataFrame,
    spec: MatchSpec,
    cores: Callable[[], int] = lambda: 1,
    on_progress: Callable[[MatchProgress], None] | None = None,
) -> MatchResult:
    """Variable-ratio matching with near-fine balance (Pimentel, Yoon and Keele 2015).

    The other designs are the case of a single stratum.
    """
    tracker, threads = Tracker(on_progress), Cores(cores)
    with one_native_thread():
        with tracker.stage("encode"):
            study = Study.of(table, spec)
            del table  # the study holds a sorted copy
            asked = spec.design.match_clusters
            clusters = None if asked is None else match_clusters(study, asked, threads)
            set_aside = _outside_the_study(study, clusters)
        with tracker.stage("score"):
            score = propensity_score(study, pd.isna(set_aside), threads)
        with tracker.stage("stratify"):
            # 1. Choose K, the most controls for any treated unit.
            ratios = _ratio_by_stratum(spec.design)
            # 2. Partition the subjects into K strata by their entire numbers.
            setting, strata = _partition(study, score, ratios, set_aside, clusters)
        with tracker.stage("solve"):
            # 3. In stratum k, conduct 1:k fixed-ratio matching with near-fine balance.
            matched = Matched.without_target(_match_strata(strata, setting, threads, tracker))
        if spec.design.method == "auto" or spec.design.balance_target is not None:
            with tracker.stage("balance"):
                matched = balanced(setting, matched.plain, threads, tracker.advance)
        with tracker.stage("diagnose"):
            # 4. Return the union of those matches.
            return diagnose(setting, matched, tracker.timings)


def warm_up() -> None:
    """Compile every kernel, or load it from the disk cache, by running a small match."""
    # With few covariates a scan descends a tree, and with many it multiplies matrices.
    many = tuple("abcdefghijkl")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, len(many))), columns=many)
    table["treated"] = table.index % 3 == 0
    design = DesignSpec("fixed_ratio")
    pairs = pd.DataFrame(
        {"treated": [1, 1, 4, 4], "control": [2, 3, 2, 3], "distance": [0.0, 1, 4, 9]}
    )
    for covariates, distance in (
        (many, DistanceSpec()),
        (many[:2], DistanceSpec(caliper=CaliperSpec(width=2, hard=True))),
        (many[:2], DistanceSpec("propensity")),
        (many[:2], DistanceSpec("supplied", pairs, caliper=None)),
    ):
        match(table, MatchSpec("treated", covariates, distance=distance, design=design))
    # The small matches may be proved before any arc is in doubt.
    arc = np.arange(2)
    improve_exactly(arc, 1 - arc, 1 + arc, arc, arc, 2)
    cancel_cycles(Arcs.of(arc, 1 - arc, 1), arc, np.zeros(2), 1.0, 1.0)


def _ratio_by_stratum(design: DesignSpec) -> list[int]:
    by_entire_number = list(range(1, design.most_controls + 1))
    return {
        "entire_number": by_entire_number,
        "auto": by_entire_number,
        "fixed_ratio": [design.ratio],
        "variable_ratio": [design.min_controls],
        "full": [1],
    }[design.method]


def _outside_the_study(study: Study, clusters: MatchedClusters | None) -> np.ndarray:
    """By unit: why it has no part in the score or the match, or None."""
    reasons = np.where(study.sampling > 0, np.array(None), "zero_weight")
    if clusters is not None:
        reasons[clusters.set_of < 0] = "cluster_not_matched"
        require_both_arms(study.treated[pd.isna(reasons)])
    return reasons


def _partition(
    study: Study,
    score: Score,
    ratios: list[int],
    set_aside: np.ndarray,
    clusters: MatchedClusters | None,
) -> tuple[Setting, list[Stratum]]:
    spec, covariates = study.spec, study.covariates
    chosen, inside = covariates.informative(spec.covariates), pd.isna(set_aside)
    rule, eligible = spec.design.common_support, inside.copy()
    among = (
        covariates
        if inside.all()
        else replace(covariates, values=covariates.values.of_rows(inside))
    )
    eligible[inside], support = common_support(
        rule, score.values[inside], study.treated[inside], among, chosen
    )
    set_aside = np.where(inside & ~eligible, "outside_common_support", set_aside)
    numbers = stratum_numbers(score.values, len(ratios))
    strata = stratify(score.values, numbers, study.treated, eligible, ratios)
    if rule == "fail" and spec.design.method != "full":
        require_support(strata)
    caliper = caliper_on(score.values, spec.distance.caliper)
    blocks = [clusters.set_of] if clusters and clusters.account.members == "within" else []
    space = build_space(study.table, study.ids, covariates, score.values, caliper, spec, blocks)
    return Setting(
        study,
        score,
        caliper,
        space,
        numbers,
        set_aside,
        support,
        clusters.account if clusters else None,
    ), strata


def _match_strata(
    strata: list[Stratum], setting: Setting, cores: Cores, tracker: Tracker
) -> list[StratumMatch]:
    design, space, layers = setting.study.spec.design, setting.space, setting.study.layers
    work = {s.number: len(s.treated) * len(s.controls) for s in strata}

    def match_one(stratum: Stratum) -> StratumMatch:
        if not (len(stratum.treated) and len(stratum.controls)):
            return without_match(stratum)
        solver = Solver(cores, tracker.follow_stratum(stratum.number, work))
        if design.method == "full":
            return match_full(stratum, space, design, solver)
        if design.method == "variable_ratio":
            serving = partial(match_variable_ratio, stratum, space, design, solver)
        else:
            serving = partial(match_fixed_ratio, stratum, space, layers, solver)
        if design.shares_controls:
            return match_sharing(stratum, space, design.max_treated, serving)
        return serving(None)

    def match_each(some: list[Stratum]) -> list[StratumMatch]:
        largest_first = sorted(some, key=lambda stratum: -work[stratum.number])
        in_turn = len(setting.study.treated) > _MOST_SIDE_BY_SIDE
        found = (map if in_turn else cores.map)(match_one, largest_first)
        return sorted(found, key=lambda each: each.stratum.number)

    lends = design.shares_controls and len(strata) > 1
    matches = match_across_strata(strata, space, match_each) if lends else match_each(strata)
    if not any(len(each.treated) for each in matches):
        raise _nothing_matched(setting, strata)
    return matches


def _nothing_matched(setting: Setting, strata: list[Stratum]) -> MatchingError:
    ones = np.concatenate([stratum.treated for stratum in strata])
    zeros = np.concatenate([stratum.controls for stratum in strata])
    mixed = any(len(stratum.treated) and len(stratum.controls) for stratum in strata)
    telling = f"The treatment is predicted most by {gives_treatment_away(setting.study)}"
    if not (len(ones) and len(zeros)) or not (mixed or setting.study.spec.design.shares_controls):
        cause = (
            "no stratum has both treated units and controls, so the groups do not overlap. "
            f"{telling}. Leave out whatever follows from the treatment or decides it"
        )
    elif has_partner(setting.space, ones, zeros).any():
        cause = "every allowed pair spans two strata. Set `design.common_support` to `share`"
    else:
        cause = "the exact columns, hard limits or supplied pairs allow no pair. Loosen them"
        cause += f". {telling}" * int(np.isfinite(setting.space.reach))
    return MatchingError("no_matches", f"No unit could be matched: {cause}.")
