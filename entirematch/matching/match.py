"""The one entry point: a prepared table and a spec in, a finished match out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from entirematch.contract.options.design import DesignSpec
from entirematch.contract.options.spec import CaliperSpec, DistanceSpec
from entirematch.learning.cross_fitting import one_native_thread
from entirematch.matching.cluster_match import match_clusters
from entirematch.matching.clusters import MatchedClusters
from entirematch.matching.diagnostics.diagnose import MatchResult, diagnose
from entirematch.matching.matcher import Matcher
from entirematch.matching.problem import build_problem
from entirematch.matching.progress import MatchProgress, Tracker
from entirematch.matching.score import propensity_score
from entirematch.matching.spec import MatchSpec
from entirematch.matching.units import EncodedStudy, require_both_arms
from entirematch.solver.cores import Cores
from entirematch.solver.cycles import cancel_cycles
from entirematch.solver.exact import improve_exactly
from entirematch.solver.network import Arcs

_CHOOSES_WEIGHTS = {
    "treatment": "treated",
    "design": {"method": "auto"},
    "propensity": {"model": "logistic"},
}


def match(
    table: pd.DataFrame,
    spec: MatchSpec,
    cores: Callable[[], int] = lambda: 1,
    on_progress: Callable[[MatchProgress], None] | None = None,
    rows: np.ndarray | None = None,
) -> MatchResult:
    """Match the treated units of a prepared table to its controls, as the spec asks.

    `cores` tells how many threads may work at the moment; the match does not depend on it. If the
    table is only a part of the user's data, `rows` gives its rows there, in rising order. Raises
    `MatchingError` if the study cannot be matched as asked.
    """
    tracker = Tracker(on_progress)
    threads = Cores(cores)
    with one_native_thread():
        with tracker.stage("encode"):
            study = EncodedStudy.of(table, spec)
            if rows is not None:
                input_row = rows[study.input_row]
                ids = pd.Index(input_row + 1) if spec.id is None else study.ids
                study = replace(study, input_row=input_row, ids=ids)
            del table  # the study holds a sorted copy
            asked = spec.design.match_clusters
            clusters = None if asked is None else match_clusters(study, asked, threads)
            set_aside = _outside_the_study(study, clusters)
        with tracker.stage("score"):
            score = propensity_score(study, pd.isna(set_aside), threads)
        with tracker.stage("stratify"):
            problem = build_problem(study, score, set_aside, clusters)
        matched = Matcher(problem, threads, tracker).run()
        with tracker.stage("diagnose"):
            return diagnose(problem, matched, tracker.timings)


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
    match(table, MatchSpec.from_mapping(_CHOOSES_WEIGHTS | {"covariates": many[:2]}))
    # The small matches may be proved before any arc is undecided.
    arc = np.arange(2)
    improve_exactly(arc, 1 - arc, 1 + arc, arc, arc, 2)
    cancel_cycles(Arcs.of(arc, 1 - arc, 1), arc, np.zeros(2), 1.0, 1.0)


def _outside_the_study(study: EncodedStudy, clusters: MatchedClusters | None) -> np.ndarray:
    """By unit: why it has no part in the score or the match, or None."""
    reasons = np.where(study.sampling > 0, np.array(None), "zero_weight")
    if clusters is not None:
        reasons[clusters.set_of < 0] = "cluster_not_matched"
        require_both_arms(study.treated[pd.isna(reasons)])
    return reasons
