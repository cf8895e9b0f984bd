"""Keeping only those members of a population for whom every arm has a match."""

from dataclasses import replace

import numpy as np
import pandas as pd

from entirematch.arrays import Mask
from entirematch.contract.errors import MatchingError
from entirematch.contract.results.match import Diagnostics
from entirematch.matching.sets import MatchedSets
from entirematch.studies.arms.reading import ArmLayout
from entirematch.studies.finished import FinishedSets
from entirematch.studies.stacks import StackedStudy
from entirematch.studies.substudies import Matches

NOT_IN_EVERY_ARM = "not_matched_in_every_arm"


def in_every_arm(study: StackedStudy[ArmLayout], found: Matches) -> Matches:
    """So that all arms are compared on the same people, in anyone's analysis of the sets."""
    units = found.units
    is_matched = units["set"].notna().to_numpy()
    is_treated = units["treated"].to_numpy(bool)
    leaves = is_matched & np.isin(study.data_rows, study.data_rows[is_treated & ~is_matched])
    if not leaves.any():
        return found
    if not (is_treated & is_matched & ~leaves).any():
        raise MatchingError(
            "no_matches",
            "No member of the population has a match in every arm. Use method `auto`, or loosen "
            "the limits on who may be paired.",
        )
    pairs = found.pairs[~found.pairs["treated"].isin(units["id"][leaves])]
    numbers = pd.Series(np.arange(pairs["set"].nunique()) + 1, pairs["set"].unique())
    pairs = pairs.assign(set=pairs["set"].map(numbers)).reset_index(drop=True)
    units = _without(units, leaves, numbers)
    diagnostics = []
    for (name, rows), earlier in zip(study.substudies, found.diagnostics, strict=True):
        if earlier and leaves[rows].any():
            distance = float(pairs["distance"][pairs["arm"] == name].sum())
            earlier = _diagnosed_again(study, rows, units, earlier, distance)
        diagnostics.append(earlier)
    return Matches(diagnostics, units, pairs, found.timings)


def _without(units: pd.DataFrame, leaves: Mask, numbers: pd.Series) -> pd.DataFrame:
    """`numbers` has the new number of each set that remains."""
    sets = units["set"].map(numbers).astype("Int64").mask(leaves)
    reasons = units["unmatched_reason"].mask(units["set"].notna() & sets.isna(), "not_selected")
    labels = sets.fillna(0).to_numpy(np.int64) - 1
    sampling = np.asarray(units.get("sampling_weight", 1.0))
    weights = MatchedSets.from_labels(labels, units["treated"].to_numpy(bool), "att", sampling)
    reasons = reasons.mask(leaves, NOT_IN_EVERY_ARM)
    return units.assign(set=sets, weight=weights.weights, unmatched_reason=reasons)


def _diagnosed_again(
    study: StackedStudy[ArmLayout],
    rows: slice,
    units: pd.DataFrame,
    earlier: Diagnostics,
    distance: float,
) -> Diagnostics:
    finished = FinishedSets(
        study.table_of(rows), study.spec, units.iloc[rows], study.data_rows[rows]
    )
    violations = earlier.summary.caliper_violations
    diagnostics = finished.diagnostics(earlier, distance, violations, finished.study.sampling)
    scope = (
        "The bound, the strata and any balance target are of the match before members of the "
        "population were left out."
    )
    diagnostics = replace(diagnostics, optimality=replace(earlier.optimality, scope=scope))
    return finished.with_warnings(diagnostics)
