"""Measuring a match against the balance target, and telling the user how it went."""

import numpy as np

from entirematch.arrays import Floats, Ints
from entirematch.contract.errors import MatchingError
from entirematch.contract.results.balance import BalanceTarget
from entirematch.matching.covariates import standardized_differences
from entirematch.matching.diagnostics.equivalence import equivalence_row
from entirematch.matching.diagnostics.warnings import missed_targets
from entirematch.matching.sets import MatchedSets
from entirematch.matching.strata import StratumMatch
from entirematch.matching.units import EncodedStudy
from entirematch.solver.space import Space


def differences(study: EncodedStudy, matches: list[StratumMatch]) -> Floats:
    """Each covariate's absolute difference in this match, on the scale of its target."""
    return weighted_differences(study, MatchedSets.from_matches(matches, study).weights)


def weighted_differences(study: EncodedStudy, weights: Floats) -> Floats:
    """Each covariate's absolute difference under these weights, on the scale of its target."""
    sizes = standardized_differences(study.covariates.values, study.treated, weights, study.spread)
    for k in np.flatnonzero(study.on_wwc_scale).tolist():
        effect_size = equivalence_row(study.covariates, k, study.treated, weights).effect_size
        sizes[k] = np.inf if effect_size is None else effect_size
    return np.abs(sizes)


def is_within(study: EncodedStudy, weights: Floats, targets: Floats) -> bool:
    """Whether these weights meet these targets."""
    return bool((weighted_differences(study, weights) <= targets).all())


def meets_stated(target: BalanceTarget | None) -> bool:
    """Whether a match meets all that the spec itself states."""
    return target is not None and len(target.missed) == len(target.eased)


def treated_kept(matches: list[StratumMatch]) -> int:
    """How many treated units are matched."""
    return sum(len(np.unique(match.treated)) for match in matches)


def imbalance(study: EncodedStudy, matches: list[StratumMatch]) -> Ints:
    """Each layer's departure from fine balance, summed over levels and strata."""
    by_layer = [sum(layer.imbalance(match).sum() for match in matches) for layer in study.layers]
    return np.array(by_layer, dtype=np.int64)


def total_distance(space: Space, matches: list[StratumMatch]) -> float:
    """The sum of the distances of all links."""
    return float(sum(space.cost(match.treated, match.controls).sum() for match in matches))


def target_report(
    study: EncodedStudy,
    space: Space,
    initial: list[StratumMatch],
    matches: list[StratumMatch],
    fewest_dropped: int,
) -> BalanceTarget:
    """Whether the target was met, and what that cost beside the initial match."""
    targets, before = study.targets, total_distance(space, initial)
    aimed, reached = np.isfinite(targets), differences(study, matches)
    names, missed = study.covariates.names, np.flatnonzero(reached > targets)
    missed = missed[np.argsort(targets[missed] / reached[missed], kind="stable")]
    return BalanceTarget(
        targets={names[k]: float(targets[k]) for k in np.flatnonzero(aimed)},
        max_abs_std_diff=float(reached[aimed].max(initial=0.0)),
        max_abs_std_diff_without_target=float(differences(study, initial)[aimed].max(initial=0.0)),
        total_distance_without_target=before,
        distance_increase=total_distance(space, matches) / before - 1 if before else None,
        further_treated_dropped=treated_kept(initial) - treated_kept(matches),
        further_treated_dropped_lower_bound=fewest_dropped,
        imbalance_increase=int((imbalance(study, matches) - imbalance(study, initial)).sum()),
        met=not len(missed),
        missed={names[k]: float(reached[k]) for k in missed},
        eased=[names[k] for k in missed[np.isinf(study.stated_targets[missed])]],
        on_wwc_scale=[names[k] for k in np.flatnonzero(study.on_wwc_scale)],
    )


def target_not_met(target: BalanceTarget, treated: int, proved: bool) -> MatchingError:
    """The error that names the covariates beyond their targets. `proved` rules out any match."""
    verdict = "No match of this design can meet" if proved else "No match was found that meets"
    advice = (
        "Merge rare levels, name only the measures that matter in `diagnostics.required_measures`, "
        "or set `design.method` to `auto`"
        if target.on_wwc_scale
        else "Raise the target for these covariates, or leave them out of it"
    )
    return MatchingError(
        "balance_target_not_met",
        f"{verdict} the balance target, even by dropping treated units. The best reached with "
        f"{treated:,} treated units leaves {missed_targets(target)}. {advice}.",
        {
            "proved_impossible": proved,
            "matched_treated": treated,
            "covariates": [
                {
                    "covariate": name,
                    "target": target.targets[name],
                    "best_abs_std_diff": size if np.isfinite(size) else None,
                }
                for name, size in target.missed.items()
            ],
        },
    )


def aimed_at(study: EncodedStudy, targets: Floats) -> Ints:
    """The covariates that have a target and vary, in an order that ignores the spec's."""
    aimed = study.covariates.informative(study.covariates.columns)
    return aimed[np.isfinite(targets[aimed]) & (study.spread[aimed] > 0)]
