"""All that is fixed before any unit is matched."""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Ints
from entirematch.contract.results.clusters import ClusterMatchResult
from entirematch.contract.results.match import (
    CommonSupport,
)
from entirematch.matching.distance import Caliper
from entirematch.matching.score import Score
from entirematch.matching.units import Study
from entirematch.solver.space import Space


@dataclass(frozen=True)
class Problem:
    """Everything that is fixed before any unit is matched."""

    study: Study
    score: Score
    caliper: Caliper | None
    space: Space
    stratum_of: Ints  # by its score
    set_aside: np.ndarray  # by unit: why it takes no part in the match, or None
    support: CommonSupport
    cluster_match: ClusterMatchResult | None
