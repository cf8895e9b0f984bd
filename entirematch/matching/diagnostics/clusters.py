"""The schools, sites or firms that units belong to."""

from collections.abc import Iterator

import numpy as np

from entirematch.arrays import Ints, Mask
from entirematch.contract.options.types import Clusters, columns_of
from entirematch.contract.results.clusters import ClusterCounts, ClusterMatchResult
from entirematch.contract.thresholds import ADJUSTABLE_UP_TO, FEWEST_TO_JUDGE_BY
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listed, listing, size_in_words

IF_NESTED = "If clusters are numbered within strata or districts, name both columns in `cluster`."


def cluster_counts(
    cluster: Clusters | None, clusters: Ints | None, treated: Mask, matched: Mask
) -> ClusterCounts | None:
    """How many clusters each matched arm has, and whether whole clusters were treated."""
    if cluster is None or clusters is None:
        return None
    ones, zeros = (np.unique(clusters[arm & matched]) for arm in (treated, ~treated))
    mixed = np.intersect1d(clusters[treated], clusters[~treated])
    column = listed(columns_of(cluster))
    return ClusterCounts(column, len(ones), len(zeros), "within" if len(mixed) else "whole")


def cluster_warnings(
    counts: ClusterCounts | None, match: ClusterMatchResult | None = None
) -> Iterator[StudyWarning]:
    """Warn of an arm in a single cluster, and of a match of clusters that fell short."""
    if counts is not None and min(counts.treated, counts.controls) < 2:
        arm = "treated units" if counts.treated < 2 else "controls"
        consequence = "Intervals take it to vary as the other group's clusters do."
        if max(counts.treated, counts.controls) < FEWEST_TO_JUDGE_BY:
            consequence = (
                "The other group has too few to show how clusters vary, so there is no interval: "
                "an effect cannot be told from whatever else sets that cluster apart."
            )
        yield StudyWarning(
            "one_cluster",
            f"All the matched {arm} are in one cluster of {counts.column}. {consequence} "
            f"{IF_NESTED}",
        )
    if match is None:
        return
    if match.unmatched_treated:
        yield StudyWarning(
            "clusters_dropped",
            f"{counted(len(match.unmatched_treated), 'treated cluster')} found no control cluster: "
            f"{listing(match.unmatched_treated)}.",
        )
    apart = {row.covariate: abs(row.after.std_diff or 0) for row in match.balance}
    unlike = [
        f"{name} ({size_in_words(size)})" for name, size in apart.items() if size > ADJUSTABLE_UP_TO
    ]
    if unlike:
        yield StudyWarning(
            "poor_cluster_balance",
            f"The matched clusters differ by more than {ADJUSTABLE_UP_TO} standard deviations on "
            f"{listing(unlike)}. Members are balanced only on `covariates`, so see that the "
            "clusters' own columns, such as those means, are listed there.",
        )
    if smaller := sum(len(each.controls) < match.ratio for each in match.sets):
        yield StudyWarning(
            "lower_cluster_ratio",
            f"{counted(smaller, 'treated cluster')} got fewer than {match.ratio} control clusters, "
            "since there are too few.",
        )
