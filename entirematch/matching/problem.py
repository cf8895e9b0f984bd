"""The matching problem: all that is fixed before any unit is matched."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from entirematch.arrays import Ints
from entirematch.contract.results.clusters import ClusterMatchResult
from entirematch.contract.results.match import (
    CommonSupport,
)
from entirematch.matching.clusters import MatchedClusters
from entirematch.matching.common_support import common_support, require_support
from entirematch.matching.distance import Caliper, build_space, caliper_on
from entirematch.matching.score import Score
from entirematch.matching.strata import Stratum, stratify, stratum_numbers
from entirematch.matching.units import EncodedStudy
from entirematch.solver.space import Space


@dataclass(frozen=True)
class Problem:
    """A study with its propensity score, its distance and its strata."""

    study: EncodedStudy
    score: Score
    caliper: Caliper | None
    space: Space
    strata: list[Stratum]
    stratum_of: Ints  # by its score
    set_aside: np.ndarray  # by unit: why it takes no part in the match, or None
    support: CommonSupport
    cluster_match: ClusterMatchResult | None


def build_problem(
    study: EncodedStudy, score: Score, set_aside: np.ndarray, clusters: MatchedClusters | None
) -> Problem:
    """Apply the rule for common support, form the strata, and define the distance."""
    spec = study.spec
    inside = pd.isna(set_aside)
    among = study.covariates
    if not inside.all():
        among = replace(among, values=among.values.of_rows(inside))
    chosen = study.covariates.informative(spec.covariates)
    eligible = inside.copy()
    eligible[inside], support = common_support(
        spec.design.common_support, score.values[inside], study.treated[inside], among, chosen
    )
    set_aside = np.where(inside & ~eligible, "outside_common_support", set_aside)

    ratios = spec.method.ratios(spec.design)
    numbers = stratum_numbers(score.values, len(ratios))
    strata = stratify(score.values, numbers, study.treated, eligible, ratios)
    if spec.design.common_support == "fail" and not spec.shares_controls:
        require_support(strata)
    caliper = caliper_on(score.values, spec.distance.caliper)
    blocks = [clusters.set_of] if clusters and clusters.result.members == "within" else []
    space = build_space(
        study.table, study.ids, study.covariates, score.values, caliper, spec, blocks
    )
    cluster_match = clusters.result if clusters else None
    return Problem(study, score, caliper, space, strata, numbers, set_aside, support, cluster_match)
