"""The clusters that units belong to, whether the spec names them or a covariate reveals them.

A school-level covariate repeats one value for all its pupils. If whole schools were treated, a
flexible model can read the treatment off that value. Folds must then keep the schools whole.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from entirematch.arrays import Ints, Mask, hashed
from entirematch.contract.options.types import Clusters, columns_of
from entirematch.contract.results.clusters import ClusterMatchResult
from entirematch.contract.wording import made_unique
from entirematch.matching.covariates import Covariates, levels_of
from entirematch.matching.roundoff import dense_ranks

_FEWEST = 6  # values that repeat
_BEYOND_CHANCE = 4.0  # standard errors


def hidden_clusters(covariates: Covariates, chosen: Ints, treated: Mask) -> Ints | None:
    """Each unit's cluster, if the repeated values of some covariate all but fix the treatment."""
    found = None
    least_mixed = math.inf
    for k in chosen[~covariates.binary[chosen]]:
        value = dense_ranks(covariates.values.columns[k]).astype(np.int64)
        mixed = _mixed_beside_neighbours(value, treated)
        if mixed < min(least_mixed, 0.5):
            found = value
            least_mixed = mixed
    return found


def _mixed_beside_neighbours(value: Ints, treated: Mask) -> float:
    """How often two units of one value differ in treatment, over how often those of neighbouring
    values do. That is near 1 for an ordinary covariate, however strongly it bears on treatment."""
    sizes = np.bincount(value)
    repeats = sizes > 1
    if repeats.sum() < _FEWEST or sizes[repeats].sum() < len(value) / 2:
        return math.inf
    share = (np.bincount(value, treated) / sizes)[repeats]
    sizes = sizes[repeats]
    within = np.mean(2 * share * (1 - share) * sizes / (sizes - 1))
    across = share[1:] * (1 - share[:-1]) + share[:-1] * (1 - share[1:])
    error = math.sqrt(across.mean() * np.mean(1 / (sizes - 1)) / len(sizes))
    # A cutoff switches the treatment once, and is no sign of clusters.
    if across.sum() < 2 or across.mean() - within < _BEYOND_CHANCE * error:
        return math.inf
    return float(within / across.mean())


def cluster_levels(table: pd.DataFrame, cluster: Clusters | None) -> tuple[Ints, list[str]]:
    """Each unit's cluster, and their labels: "3 / 1" where two columns name them together."""
    first, *inner = columns_of(cluster)
    codes, labels = levels_of(table[first])
    for name in inner:
        own_codes, own_labels = levels_of(table[name])
        pairs, codes = np.unique(codes * len(own_labels) + own_codes, return_inverse=True)
        places = (divmod(pair, len(own_labels)) for pair in pairs.tolist())
        labels = list(made_unique([f"{labels[i]} / {own_labels[j]}" for i, j in places]))
    return codes, labels


def cluster_codes(table: pd.DataFrame, cluster: Clusters) -> Ints:
    """Number the clusters from 0, independently of the order of the rows and of the labels."""
    codes, labels = cluster_levels(table, cluster)
    return np.argsort(np.argsort(hashed(np.array(labels, dtype=object))))[codes]


@dataclass(frozen=True)
class MatchedClusters:
    """The match of clusters, and what it means for their members."""

    set_of: Ints  # by member: its cluster's set, or -1
    result: ClusterMatchResult
