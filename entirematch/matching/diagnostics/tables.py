"""The tables a user takes away: every unit with its set or its reason, and every link."""

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints, Mask
from entirematch.matching.sets import MatchedSets
from entirematch.matching.strata import StratumMatch, entire_numbers
from entirematch.matching.units import EncodedStudy
from entirematch.solver.pairs import has_partner
from entirematch.solver.space import Space


def unmatched_reasons(
    space: Space,
    treated: Mask,
    set_aside: np.ndarray,
    initial: list[StratumMatch],
    final: list[StratumMatch],
) -> np.ndarray:
    """Why each unit is unmatched, or None. `initial` is the match before any balance target."""
    reasons, eligible = set_aside.copy(), pd.isna(set_aside)
    for before, match in zip(initial, final, strict=True):
        ones, zeros = match.stratum.treated, match.stratum.controls
        short = match.action in ("subset", "shared") or not space.bars_pairs
        reasons[ones] = "too_few_controls" if short else "allowed_partners_taken"
        reasons[zeros] = "not_selected"
        lacks_an_arm = not (len(ones) and len(zeros))
        if lacks_an_arm:
            reasons[ones], reasons[zeros] = "no_controls_in_stratum", "no_treated_in_stratum"
        sides = (ones, match.treated, zeros, ~treated), (zeros, match.controls, ones, treated)
        for arm, matched, others, other_arm in sides if space.bars_pairs else ():
            left = np.setdiff1d(arm, matched)
            # Each wider circle of partners that a unit lacks too gives the truer reason.
            for circle, reason in (
                (others, "allowed_partners_in_other_strata"),
                (np.flatnonzero(other_arm & eligible), "allowed_partners_set_aside"),
                (np.flatnonzero(other_arm), "no_allowed_partner"),
            ):
                left = left[~has_partner(space, left, circle)]
                if not (lacks_an_arm and circle is others):
                    reasons[left] = reason
        # Where the target only changed who is left over, the stratum's own reason still holds.
        kept_before = len(np.unique(before.treated))
        fewer = kept_before - len(np.unique(match.treated))
        displaced = np.setdiff1d(before.treated, match.treated)
        left_over = short and kept_before < len(ones) and fewer >= 0
        reasons[displaced[:fewer] if left_over else displaced] = "balance_target"
        reasons[match.treated] = reasons[match.controls] = None
    return reasons


def units_table(
    study: EncodedStudy, score: Floats, strata: Ints, sets: MatchedSets, reasons: np.ndarray
) -> pd.DataFrame:
    """One row for each unit, in the order of the input, with its score, set and weight."""
    units = pd.DataFrame(
        {
            "id": study.ids,
            "treated": study.treated.astype(np.int64),
            "propensity": score,
            "entire_number": entire_numbers(score),
            "stratum": strata,
            "set": pd.arrays.IntegerArray(sets.set_of + 1, sets.set_of < 0),
            "weight": sets.weights,
            "unmatched_reason": pd.array(reasons, dtype="str"),
        }
    )
    if study.spec.weights is not None:
        units["sampling_weight"] = study.sampling
    return units.take(np.argsort(study.input_row)).reset_index(drop=True)


def pairs_table(
    study: EncodedStudy, sets: MatchedSets, treated: Ints, controls: Ints, distances: Floats
) -> pd.DataFrame:
    """One row for each treated-control link, sorted by set and then by distance."""
    order = np.lexsort((controls, treated, distances, sets.set_of[treated]))
    return pd.DataFrame(
        {
            "set": sets.set_of[treated[order]] + 1,
            "treated": study.ids[treated[order]],
            "control": study.ids[controls[order]],
            "distance": distances[order],
        }
    )
