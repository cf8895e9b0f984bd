"""Strata by the entire number, and what a design makes of one."""

from dataclasses import dataclass

import numpy as np

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.results.match import StratumAction
from entirematch.solver.solve import Solution


@dataclass(frozen=True)
class Stratum:
    """The eligible units in one interval of the propensity score."""

    number: int
    propensity_above: float
    propensity_up_to: float
    treated: Ints  # units
    controls: Ints
    wanted_ratio: int
    sent_on: int = 0  # treated units that joined another stratum, for want of controls here
    taken_in: int = 0


@dataclass(frozen=True)
class StratumMatch:
    """The treated-control links found in one stratum, and a lower bound on their distance."""

    stratum: Stratum
    action: StratumAction
    ratio: int | None
    # One entry for each link between a treated unit and a control.
    treated: Ints
    controls: Ints
    lower_bound: float = 0.0
    solution: Solution | None = None
    most_served: int = 1  # how many treated units one control was allowed to serve

    @property
    def link_weights(self) -> Floats:
        """A treated unit's weight of 1, split evenly among its links."""
        return 1 / np.bincount(self.treated)[self.treated]


def entire_numbers(score: Floats) -> Floats:
    """The inverse odds of treatment, (1 - e) / e, or NaN where that is not finite."""
    with np.errstate(over="ignore"):
        numbers = np.divide(1 - score, score, out=np.full(len(score), np.nan), where=score > 0)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def snap_to_bounds(score: Floats, within: float) -> Floats:
    """Move a score that is within roundoff of a stratum's bound, such as 1/6, onto it."""
    with np.errstate(divide="ignore", over="ignore"):
        nearest = 1 / np.round(1 / score)
    return np.where((np.abs(score - nearest) < within * nearest) & (nearest < 1), nearest, score)


def stratum_numbers(score: Floats, strata: int) -> Ints:
    """Each unit's stratum: the whole part of its entire number, from 1 to `strata`.

    Scores are compared with the bounds, since flooring (1 - e) / e misplaces units on one.
    """
    bounds = 1 / np.arange(strata + 1, 2, -1)
    return strata - np.searchsorted(bounds, score, side="left")


def stratify(
    score: Floats, numbers: Ints, treated: Mask, eligible: Mask, ratios: list[int]
) -> list[Stratum]:
    """Form one stratum for each ratio, from the eligible units' stratum `numbers`."""
    # In order of score, likely partners lie near each other in the solver's memory.
    strata, order = [], np.argsort(score, kind="stable")
    for number, ratio in enumerate(ratios, start=1):
        inside = eligible & (numbers == number)
        above = 0.0 if number == len(ratios) else 1 / (number + 2)
        up_to = 1.0 if number == 1 else 1 / (number + 1)
        arms = order[(inside & treated)[order]], order[(inside & ~treated)[order]]
        strata.append(Stratum(number, above, up_to, *arms, ratio))
    return strata


def without_match(stratum: Stratum) -> StratumMatch:
    """The outcome for a stratum that lacks one of the arms."""
    none = np.zeros(0, dtype=np.int64)
    action: StratumAction = "no_controls" if len(stratum.treated) else "no_treated"
    if stratum.sent_on and not len(stratum.treated):
        action = "joined"
    return StratumMatch(stratum, action, 0, none, none)


def as_one_stratum(matches: list[StratumMatch]) -> StratumMatch:
    """The same sets, without the strata that they were found in."""
    treated = np.concatenate([match.stratum.treated for match in matches])
    controls = np.concatenate([match.stratum.controls for match in matches])
    stratum = Stratum(1, 0.0, 1.0, treated, controls, 1)
    return StratumMatch(stratum, "matched", None, *links_of(matches))


def links_of(matches: list[StratumMatch]) -> tuple[Ints, Ints]:
    """The treated end of each link, and the control end."""
    treated = np.concatenate([match.treated for match in matches])
    return treated, np.concatenate([match.controls for match in matches])
