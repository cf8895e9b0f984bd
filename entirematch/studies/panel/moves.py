"""The cluster of a unit in each period, which may be missing or may change."""

import numpy as np
import pandas as pd

from entirematch.arrays import Ints, first_members, group_codes


def filled_clusters(clusters: pd.DataFrame, unit: Ints, step: Ints) -> pd.DataFrame:
    """A unit stays in its last known cluster, and before any is known it is in the first."""
    if not clusters.isna().any(axis=None):
        return clusters
    order = np.argsort(step, kind="stable")
    forward = clusters.take(order).groupby(unit[order]).ffill()
    return forward.groupby(unit[order]).bfill().sort_index()


def changing_clusters(clusters: pd.DataFrame, unit: Ints) -> Ints | None:
    """Each row's cluster as a number, if some unit has more than one."""
    codes = group_codes(len(unit), (pd.factorize(clusters[name])[0] for name in clusters))
    return codes if np.any(codes != codes[first_members(unit)][unit]) else None
