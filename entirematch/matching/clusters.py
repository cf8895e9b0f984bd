"""The clusters that units belong to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from entirematch.arrays import Ints, hashed
from entirematch.contract.options.types import Clusters, columns_of
from entirematch.contract.results.clusters import ClusterMatchResult
from entirematch.contract.wording import made_unique
from entirematch.matching.covariates import levels_of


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
