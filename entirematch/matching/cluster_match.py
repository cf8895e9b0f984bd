"""Matching treated clusters to control clusters, before their members are matched."""

import numpy as np
import pandas as pd

from entirematch.arrays import Ints, first_members
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.design import ClusterMatchSpec, DesignSpec
from entirematch.contract.options.spec import DiagnosticsSpec, DistanceSpec
from entirematch.contract.results.clusters import ClusterMatchResult, ClusterSet
from entirematch.matching.clusters import MatchedClusters, cluster_levels
from entirematch.matching.covariates import encode, levels_of
from entirematch.matching.diagnostics.balance import assess_balance
from entirematch.matching.distance import build_space
from entirematch.matching.networks.ratio import match_fixed_ratio
from entirematch.matching.roundoff import with_ties_restored
from entirematch.matching.sets import MatchedSets
from entirematch.matching.spec import MatchSpec
from entirematch.matching.strata import Stratum
from entirematch.matching.units import EncodedStudy
from entirematch.solver.cores import Cores
from entirematch.solver.solve import Solver

# No column of a user's starts with a space.
_ID = " id"
_TREATMENT = " treated"
_EXACT = " exact "


def match_clusters(study: EncodedStudy, spec: ClusterMatchSpec, cores: Cores) -> MatchedClusters:
    """Match clusters on their members' means, by the rank-based Mahalanobis distance.

    Clusters are too few for a propensity score or a caliper.
    """
    clusters, member_of = _as_units(study, spec)
    ones, zeros = np.flatnonzero(clusters.treated), np.flatnonzero(~clusters.treated)
    no_score = np.zeros(len(clusters.treated))
    space = build_space(
        clusters.table, clusters.ids, clusters.covariates, no_score, None, clusters.spec
    )
    stratum = Stratum(1, 0.0, 1.0, ones, zeros, spec.ratio)
    match = match_fixed_ratio(stratum, space, [], Solver(cores), most_served=1)
    if not len(match.treated):
        raise MatchingError(
            "no_matches",
            "No cluster could be matched: no treated and control clusters agree on the columns "
            "in `design.exact`.",
        )
    sets = MatchedSets.from_matches([match], clusters)
    links = pd.DataFrame(
        {
            "set": sets.set_of[match.treated] + 1,
            "treated": clusters.ids[match.treated],
            "control": clusters.ids[match.controls],
            "distance": space.cost(match.treated, match.controls),
        }
    ).sort_values(["set", "distance"])
    balance = assess_balance(
        clusters.covariates, clusters.matched_on, clusters.treated, sets, clusters.spread
    )
    result = ClusterMatchResult(
        ratio=spec.ratio,
        members=spec.members,
        treated=len(ones),
        controls=len(zeros),
        sets=[
            ClusterSet(
                int(number),
                each["treated"].iloc[0],
                list(each["control"]),
                float(each["distance"].sum()),
            )
            for number, each in links.groupby("set")
        ],
        unmatched_treated=sorted(clusters.ids[ones[sets.set_of[ones] < 0]]),
        total_distance=float(links["distance"].sum()),
        balance=balance.rows,
    )
    return MatchedClusters(sets.set_of[np.argsort(clusters.input_row)][member_of], result)


def _as_units(study: EncodedStudy, spec: ClusterMatchSpec) -> tuple[EncodedStudy, Ints]:
    """A study whose units are the clusters, and each member's row in its input."""
    member_of, labels = cluster_levels(study.table, study.spec.cluster)
    first = first_members(member_of)
    members = encode(study.table, study.spec.covariates + spec.covariates, study.spec.categorical)
    # A cluster whose members all weigh nothing still has its means.
    weights = np.where(np.bincount(member_of, study.sampling)[member_of] > 0, study.sampling, 1.0)
    means = {}
    for k, name in enumerate(members.names):
        column = members.values[:, k]
        # From one member's value, so that a column of the cluster's own comes out exactly.
        apart = np.bincount(member_of, weights * (column - column[first][member_of]))
        mean = column[first] + apart / np.bincount(member_of, weights)
        means[name] = with_ties_restored(mean, least_size=np.median(np.abs(column)))
    table = pd.DataFrame(means).assign(**{_ID: labels, _TREATMENT: study.treated[first]})
    exact = []
    for name in study.spec.design.exact:
        level = levels_of(study.table[name])[0]
        if (level == level[first][member_of]).all():
            exact.append(f"{_EXACT}{name}")
            table[exact[-1]] = level[first]
    of_clusters = MatchSpec(
        treatment=_TREATMENT,
        covariates=tuple(means),
        id=_ID,
        distance=DistanceSpec(caliper=None),
        design=DesignSpec("fixed_ratio", exact=tuple(exact)),
        diagnostics=DiagnosticsSpec(study.spec.diagnostics.standardize),
    )
    return EncodedStudy.of(table, of_clusters), member_of
