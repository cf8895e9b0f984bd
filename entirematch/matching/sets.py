"""A finished match, and its matched sets with each unit's weight."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from entirematch.arrays import Floats, Ints, Mask, group_codes
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.balance import BalanceTarget
from entirematch.contract.results.match import (
    Summary,
    WeightedSize,
)
from entirematch.matching.strata import StratumMatch
from entirematch.matching.units import EncodedStudy

_SCOPE = (
    "The bound covers every match of this design over all allowed pairs that keeps as many units "
    "and has as little fine-balance imbalance."
)


@dataclass(frozen=True)
class MatchedSets:
    """Each unit's set and weight. A set has one treated unit or one control."""

    set_of: Ints  # by unit, from 0; -1 if unmatched
    treated_in: Ints  # by set
    controls_in: Ints
    weights: Floats  # by unit, with any sampling weight

    @classmethod
    def from_labels(
        cls, set_of: Ints, treated: Mask, estimand: Estimand = "att", sampling: Floats | float = 1.0
    ) -> Self:
        """Weight the units for the estimand, given each one's set, or -1 if it is unmatched."""
        matched, sets = set_of >= 0, set_of.max() + 1
        treated_in = np.bincount(set_of[matched & treated], minlength=sets)
        controls_in = np.bincount(set_of[matched & ~treated], minlength=sets)
        # Each arm of a set weighs as many units as the set holds of those the estimand concerns.
        worth = {"att": treated_in, "atc": controls_in, "ate": treated_in + controls_in}[estimand]
        weights = np.zeros(len(set_of))
        for arm, members in ((matched & treated, treated_in), (matched & ~treated, controls_in)):
            weights[arm] = (worth / members)[set_of[arm]]
        return cls(set_of, treated_in, controls_in, weights * sampling)

    @classmethod
    def from_matches(cls, matches: list[StratumMatch], study: EncodedStudy) -> Self:
        """Gather linked units into sets, numbered stratum by stratum."""
        treated = study.treated
        set_of, sets = np.full(len(treated), -1), 0
        for match in matches:
            order = np.lexsort((match.controls, match.treated))
            ones, zeros = match.treated[order], match.controls[order]
            centre = np.where(np.bincount(zeros)[zeros] > 1, zeros, ones)
            labels = group_codes(len(centre), [centre])
            set_of[ones] = set_of[zeros] = sets + labels
            sets += labels.max(initial=-1) + 1
        return cls.from_labels(set_of, treated, study.spec.estimand, study.sampling)

    @property
    def effective_sample_size(self) -> float:
        """The equivalent number of pairs: the sum over sets of the harmonic mean of their arms."""
        sizes = self.treated_in + self.controls_in
        return float((2 * self.treated_in * self.controls_in / sizes).sum())

    def by_ratio(self) -> dict[str, int]:
        """How many sets there are of each shape, as in {"1:2": 23}."""
        base = self.controls_in.max() + 1
        shapes, counts = np.unique(self.treated_in * base + self.controls_in, return_counts=True)
        return {
            f"{shape // base}:{shape % base}": int(count)
            for shape, count in zip(shapes, counts, strict=True)
        }


def weighted_size(weights: Floats, treated: Mask) -> WeightedSize:
    """Kish's effective sample size of each arm, and their harmonic mean."""
    ones, zeros = (
        float(arm.sum() ** 2 / (arm @ arm)) for arm in (weights[treated], weights[~treated])
    )
    return WeightedSize(ones, zeros, 2 / (1 / ones + 1 / zeros))


@dataclass(frozen=True)
class Weighting:
    """What `auto` achieved with weights that it chose freely."""

    balances_shapes: bool
    most_precise: WeightedSize  # had they met the target and done no more

    def error_increase(self, summary: Summary) -> float:
        """How much larger a standard error is than under the most precise weights, as a share."""
        return math.sqrt(self.most_precise.pairs / summary.weighted_sample_size.pairs) - 1


@dataclass(frozen=True)
class Matched:
    """A finished match, stratum by stratum, with a lower bound on its total distance."""

    initial: list[StratumMatch]  # before any balance target
    matches: list[StratumMatch]
    lower_bound: float
    scope: str  # which matches that bound covers, in words
    target: BalanceTarget | None = None
    weighting: Weighting | None = None

    @classmethod
    def without_target(cls, initial: list[StratumMatch]) -> Self:
        """The optimal match of each stratum, left as it is."""
        return cls(initial, initial, sum(match.lower_bound for match in initial), _SCOPE)
