"""Schools, sites or firms, as they stand in a result and in an analysis of effects."""

from typing import Literal

from entirematch.contract.declaring import about, record
from entirematch.contract.results.balance import BalanceRow


@record
class ClusterCounts:
    column: str = about("The column of clusters, or several, as in `stratum and psu`.", "school")
    treated: int = about("Clusters that hold a matched treated unit.", 6)
    controls: int = about("Clusters that hold a matched control.", 12)
    assignment: Literal["whole", "within"] = about("Whether whole clusters were treated.")


@record
class ClusterSet:
    set: int = about("From 1. These are not the numbers of the members' sets.", 1)
    treated: str = about("The treated cluster.", "1308")
    controls: list[str] = about("Its control clusters, the nearest first.", ["4642"])
    total_distance: float = about("Over the set's links.", 0.4)


@record
class ClusterMatchResult:
    ratio: int = about("As asked.", 1)
    members: Literal["pooled", "within"] = about("As asked.")
    treated: int = about("Treated clusters in the data.", 70)
    controls: int = about("Control clusters in the data.", 90)
    sets: list[ClusterSet] = about("Which clusters were paired.")
    unmatched_treated: list[str] = about("Treated clusters left without a control.")
    total_distance: float = about(
        "The least possible, by the rank-based Mahalanobis distance.", 61.3
    )
    balance: list[BalanceRow] = about("Of the clusters' means, each cluster counting once.")
