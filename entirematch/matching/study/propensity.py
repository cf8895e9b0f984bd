"""The propensity score: supplied, logistic, boosted, or whichever of the two predicts better."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.spec import ScoreModel
from entirematch.learning.boosting import boost_log_odds
from entirematch.learning.cross_fitting import FOLDS, cross_fit, deal
from entirematch.matching.study.compact_matrix import CompactMatrix
from entirematch.matching.study.last_digits import NOISE
from entirematch.matching.study.logistic import fit_logistic, held_out_logistic
from entirematch.matching.study.strata import snap_to_bounds
from entirematch.matching.study.study import Study
from entirematch.solver.cores import Cores

_FEWEST_TO_BOOST = 2 * FOLDS  # in each arm
# One fold's model learns from as many rows as hold this many of the smaller arm. More would gain
# little, at a steady cost.
_ENOUGH_OF_AN_ARM = 12_000
_ENOUGH_TO_COMPARE = 4_000  # where the design chooses the model, and does not lean on the score


@dataclass(frozen=True)
class Score:
    values: Floats
    model: ScoreModel | None  # None if supplied
    separating: tuple[str, ...] = ()  # the covariates that forced a penalised fit
    held_out_loss: dict[str, float] | None = None  # by model, where two were compared


def propensity_score(study: Study, inside: Mask, cores: Cores) -> Score:
    """Fitted on the units `inside` the study, and given to all."""
    spec, treated = study.spec, study.treated
    if spec.propensity.column is not None:
        supplied = study.table[spec.propensity.column].to_numpy(dtype=np.float64)
        return Score(snap_to_bounds(supplied, within=NOISE), None)
    covariates, chosen = study.score_covariates()
    model = spec.propensity.model
    if not inside.all():
        chosen = chosen[[bool(np.ptp(covariates.values[inside, k])) for k in chosen]]
    relative = study.sampling / study.sampling[inside].mean() if study.is_weighted else 1.0
    weights = inside * relative
    groups = np.arange(len(treated)) if study.clusters is None else study.clusters
    shortfall = _too_few_to_boost(treated[inside], groups[inside])
    if model == "boosted" and shortfall:
        raise MatchingError(
            "too_few_to_boost",
            f"A boosted score needs {shortfall} in each group. Set `propensity.model` to "
            "`logistic`.",
        )

    compares = model is None and spec.method.compares_scores and not shortfall
    if (compares or model == "boosted") and (hidden := study.likely_clusters) is not None:
        if _too_few_to_boost(treated[inside], hidden[inside]):
            compares = False
        else:
            groups = hidden
    losses = None
    if len(chosen) and (compares or model == "boosted"):
        fold = np.zeros(len(treated), dtype=np.int64)
        fold[inside] = deal(groups[inside], treated[inside], FOLDS)
        enough = _ENOUGH_TO_COMPARE if compares else _ENOUGH_OF_AN_ARM
        most_rows = enough * int(inside.sum()) // np.bincount(treated[inside]).min()
        held_out = partial(cross_fit, fold=fold, cores=cores, most_rows=most_rows, teaches=inside)
        boosted = held_out(_held_out_boosted(covariates.ranks(chosen), treated, groups, weights))
        if compares:
            logistic = held_out(held_out_logistic(covariates.values, chosen, treated, weights))
            losses = {
                "logistic": _loss(logistic, treated, weights),
                "boosted": _loss(boosted, treated, weights),
            }
        if losses is None or losses["boosted"] < losses["logistic"]:
            scores = _equal_for_twins(expit(boosted), covariates.first_twins(chosen))
            return Score(scores, "boosted", held_out_loss=losses)
    scores, separating = fit_logistic(covariates, chosen, treated, weights)
    return Score(scores, "logistic", separating, losses)


def _held_out_boosted(
    ranks: CompactMatrix, treated: Mask, groups: Ints, weights: Floats
) -> Callable[[Ints, Ints], Floats]:
    """Trees cut halfway between values, where a held-out value would fall by its last digit. So
    they are given ranks, and weights without their last digits."""
    weights = weights.astype(np.float32).astype(np.float64)

    def predict(seen: Ints, held_out: Ints) -> Floats:
        fitted = boost_log_odds(ranks[seen], treated[seen], groups[seen], weights[seen])
        return fitted(ranks[held_out])

    return predict


def _too_few_to_boost(treated: Mask, groups: Ints) -> str | None:
    """What each arm needs, if one lacks it."""
    if np.bincount(treated).min() < _FEWEST_TO_BOOST:
        return f"{_FEWEST_TO_BOOST} units"
    if min(len(np.unique(groups[arm])) for arm in (treated, ~treated)) < FOLDS:
        return f"{FOLDS} clusters"
    return None


def _loss(log_odds: Floats, treated: Mask, weights: Floats) -> float:
    """The mean negative log likelihood."""
    losses = np.logaddexp(0, np.where(treated, -log_odds, log_odds))
    return float(np.average(losses, weights=weights))


def _equal_for_twins(scores: Floats, twin: Ints) -> Floats:
    """Equal rows may fall in different folds. They get the mean of their scores."""
    return np.asarray(np.bincount(twin, scores)[twin] / np.bincount(twin)[twin])
