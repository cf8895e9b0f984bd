"""The matched units that one outcome can be analyzed on, and the attrition from the match."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.effects import ArmAttrition, Attrition
from entirematch.contract.thresholds import FEWEST_TO_JUDGE_BY
from entirematch.matching.sets import MatchedSets


@dataclass(frozen=True)
class Sample:
    """Matched units with an outcome. Sets are numbered from 0."""

    rows: np.ndarray  # positions in the arrays it was drawn from
    sets: np.ndarray
    treated: np.ndarray
    outcome: np.ndarray
    weights: np.ndarray
    groups: np.ndarray  # taken to be independent: the clusters, or else the sets
    table_groups: np.ndarray  # the same for every row of the table, as the study numbers them
    clustered: bool
    # Whole sets and no clusters, weighted for the effect on the treated and by nothing else.
    is_simple_att: bool
    reweighted: bool = False  # for missing outcomes, so that a set may hold one arm
    is_subgroup: bool = False

    @classmethod
    def observed(
        cls,
        sets: np.ndarray,
        treated: np.ndarray,
        outcome: np.ndarray,
        estimand: Estimand = "att",
        sampling: np.ndarray | None = None,
        clusters: np.ndarray | None = None,
    ) -> Self:
        """Take the sets that still hold both arms, weighted afresh. Set 0 is the unmatched."""
        seen = ~np.isnan(outcome) & (sets > 0)
        complete = np.bincount(sets, seen & treated) * np.bincount(sets, seen & ~treated) > 0
        rows = np.flatnonzero(seen & complete[sets])
        table_groups = sets if clusters is None else clusters
        sets = np.cumsum(complete)[sets[rows]] - 1
        treated = treated[rows]
        weights = np.zeros(0)
        if len(rows):
            base_weights = 1.0 if sampling is None else sampling[rows] / sampling[rows].mean()
            weights = MatchedSets.from_labels(sets, treated, estimand, base_weights).weights
        groups = sets if clusters is None else np.unique(clusters[rows], return_inverse=True)[1]
        is_simple_att = estimand == "att" and sampling is None and clusters is None
        return cls(
            rows,
            sets,
            treated,
            outcome[rows],
            weights,
            groups,
            table_groups,
            clusters is not None,
            is_simple_att,
        )

    def subset(self, members: np.ndarray) -> Self:
        """Take these units at their weights in the whole sample, whichever sets that splits."""
        arrays = "rows", "sets", "treated", "outcome", "weights", "groups"
        taken = {name: getattr(self, name)[members] for name in arrays}
        return replace(self, is_simple_att=False, is_subgroup=True, **taken)

    def minus(self, predicted: np.ndarray) -> Self:
        """Subtract a prediction, given for every row of the table, from the outcome."""
        return replace(self, outcome=self.outcome - predicted[self.rows])

    @property
    def has_error(self) -> bool:
        """Whether a standard error can be estimated: each arm needs two sets or clusters."""
        return all(np.ptp(self.groups[arm]) > 0 for arm in (self.treated, ~self.treated))

    @property
    def has_one_cluster_to_judge(self) -> bool:
        """Whether one arm is a single cluster, and the other has enough to show how they vary."""
        counts = [len(np.unique(self.groups[arm])) for arm in (self.treated, ~self.treated)]
        is_whole = self.clustered and not self.is_subgroup
        return is_whole and min(counts) == 1 and max(counts) >= FEWEST_TO_JUDGE_BY

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of units in each set."""
        return np.bincount(self.sets)

    @cached_property
    def treated_counts(self) -> np.ndarray:
        """The number of treated units in each set."""
        return self.total(self.treated)

    def intraclass_correlation(self) -> float | None:
        """The unweighted one-way ANOVA estimate, for the outcome minus its arm's mean."""
        arm_means = np.bincount(self.treated, self.outcome) / np.bincount(self.treated)
        residuals = self.outcome - arm_means[1 * self.treated]
        sizes = np.bincount(self.groups)
        means = np.bincount(self.groups, residuals) / sizes
        units = len(residuals)
        # Where whole clusters were treated, the arms' means come out of the clusters' variation.
        whole = not np.intersect1d(self.groups[self.treated], self.groups[~self.treated]).size
        df = len(sizes) - 1 - whole, units - len(sizes) - (not whole)
        if min(df) < 1 or not np.ptp(residuals):
            return None
        between = sizes @ means**2 / df[0]
        within = np.sum((residuals - means[self.groups]) ** 2) / df[1]
        usual_size = (units - sizes @ sizes / units) / (len(sizes) - 1)
        return max(float((between - within) / (between + (usual_size - 1) * within)), 0.0)

    def on_all_rows(self, values: np.ndarray, units: int) -> np.ndarray:
        """Put the sample's values on the table's rows, with 0 for those not in the sample."""
        return np.bincount(self.rows, values, units)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum of `values` in each set."""
        return np.bincount(self.sets, weights=values)


def attrition(matched: Sample, outcome: np.ndarray, complete: Sample, sample: Sample) -> Attrition:
    """Count the matched units who lack the outcome, and any others whom `sample` leaves out."""
    missing = np.isnan(outcome[matched.rows])
    treated_arm = _arm(missing[matched.treated], int(sample.treated.sum()))
    control_arm = _arm(missing[~matched.treated], int((~sample.treated).sum()))
    handling = "Every matched unit has the outcome."
    if missing.any():
        handling = (
            "Units without the outcome were left out, and nothing was imputed. Those most like "
            "them in their own group took over their weight, so the estimate concerns all the "
            "matched."
        )
    return Attrition(
        treated=treated_arm,
        controls=control_arm,
        overall=float(missing.mean()),
        differential=treated_arm.rate - control_arm.rate,
        sets_lost=len(matched.sizes) - len(complete.sizes),
        handling=handling,
    )


def _arm(missing: np.ndarray, analyzed: int) -> ArmAttrition:
    matched = len(missing)
    without = int(missing.sum())
    return ArmAttrition(
        matched=matched,
        missing_outcome=without,
        lost_with_set=matched - without - analyzed,
        analyzed=analyzed,
        rate=without / matched,
    )
