"""Keeping every treated unit: controls serve several, and strata lend controls to each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from entirematch.arrays import Ints, Mask
from entirematch.contract.options.design import DesignSpec
from entirematch.matching.strata import Stratum, StratumMatch
from entirematch.solver.pairs import has_partner
from entirematch.solver.space import Space

# Without `max_treated`. Higher lets sets be closer, and lets single controls weigh more.
USUAL_MOST_SERVED = 10


def match_sharing(
    stratum: Stratum, space: Space, options: DesignSpec, match: Callable[[int], StratumMatch]
) -> StratumMatch:
    """Match a stratum by `match`, which is told how many treated units one control may serve.

    Unless the user set that, it doubles until every treated unit with an allowed control has one.
    """
    possible = stratum.treated[has_partner(space, stratum.treated, stratum.controls)]
    most_served = options.max_treated or USUAL_MOST_SERVED

    def keeps_all(found: StratumMatch) -> bool:
        return len(np.unique(found.treated)) == len(possible)

    # Where controls suffice, even ties fall as they do without sharing.
    if _has_enough_controls(space, possible, stratum.controls) and keeps_all(found := match(1)):
        return replace(found, most_served=most_served)
    if options.max_treated is not None:
        return match(most_served)
    while most_served * len(stratum.controls) < len(possible):
        most_served *= 2
    while not keeps_all(found := match(most_served)):
        most_served *= 2
    return found


def _has_enough_controls(space: Space, treated: Ints, controls: Ints) -> bool:
    """By their numbers in each exact block."""
    wanted = np.bincount(space.block[treated])
    offered = np.bincount(space.block[controls], minlength=len(wanted))
    return bool((wanted <= offered[: len(wanted)]).all())


def match_across_strata(
    strata: list[Stratum], space: Space, match: Callable[[list[Stratum]], list[StratumMatch]]
) -> list[StratumMatch]:
    """A treated unit that its stratum cannot serve joins the nearest one that can."""
    treated = np.concatenate([stratum.treated for stratum in strata])
    home = np.repeat(np.arange(len(strata)), [len(stratum.treated) for stratum in strata])
    place, solved = home.copy(), dict[int, StratumMatch]()

    def next_places(who: Ints) -> Ints:
        """For each, the nearest stratum beyond its place that has a control for it, if any."""
        # Of two neighbours, that of lower scores comes first: it has more controls to spare.
        origin = home[who] + 0.25
        found = place[who]
        passed = np.abs(found - origin)
        least = np.full(len(who), np.inf)
        for k, stratum in enumerate(strata):
            apart = np.abs(k - origin)
            nearer = (passed < apart) & (apart < least)
            nearer[nearer] = has_partner(space, treated[who[nearer]], stratum.controls)
            found[nearer] = k
            least[nearer] = apart[nearer]
        return found

    def as_placed(k: int) -> Stratum:
        members = treated[place == k]
        return replace(
            strata[k],
            treated=members[np.argsort(space.line[members], kind="stable")],
            sent_on=int(((home == k) & (place != k)).sum()),
            taken_in=int(((home != k) & (place == k)).sum()),
        )

    def match_again(changed: Ints) -> Mask:
        """Who is left without a control."""
        positions = np.unique(changed).tolist()
        solved.update(zip(positions, match([as_placed(k) for k in positions]), strict=True))
        return ~np.isin(treated, np.concatenate([each.treated for each in solved.values()]))

    at_home = np.concatenate([has_partner(space, each.treated, each.controls) for each in strata])
    place[~at_home] = next_places(np.flatnonzero(~at_home))
    changed = np.arange(len(strata))
    while len(changed):
        unserved = match_again(changed)
        before = place.copy()
        place[unserved] = next_places(np.flatnonzero(unserved))
        moved = place != before
        changed = np.append(before[moved], place[moved])
    # Those whom no stratum could serve are counted in their own.
    strays = unserved & (place != home)
    changed, place[strays] = np.append(place[strays], home[strays]), home[strays]
    match_again(changed)
    return [solved[k] for k in range(len(strata))]
