"""What a design with a target of its own chose, and why."""

from collections.abc import Iterator

from entirematch.contract.results.balance import BalanceTarget
from entirematch.contract.results.match import AutoChoices, DroppedTreated, Summary
from entirematch.contract.thresholds import POOR
from entirematch.contract.wording import counted, listed, was
from entirematch.matching.score import Score
from entirematch.matching.sets import MatchedSets, Weighting
from entirematch.matching.units import EncodedStudy


def auto_choices(
    study: EncodedStudy,
    score: Score,
    sets: MatchedSets,
    summary: Summary,
    target: BalanceTarget | None,
    weighting: Weighting | None,
    dropped: DroppedTreated | None,
) -> AutoChoices | None:
    """The score and weights that `auto` chose, with its reasons. None for other designs."""
    if not study.spec.method.has_own_target or target is None:
        return None
    return AutoChoices(
        score_model=score.model or "supplied",
        held_out_loss=score.held_out_loss,
        target_met=target.met,
        largest_weight=float(sets.weights[~study.treated].max()),
        balances_shapes=weighting is not None and weighting.balances_shapes,
        most_precise_size=weighting.most_precise if weighting else None,
        error_increase=weighting.error_increase(summary) if weighting else None,
        reasons=[
            _about_score(study, score),
            *_about_easing(target),
            _about_weights(study, summary, target, weighting),
            *_about_sharing(sets),
            *_about_dropping(summary, target),
            *_about_those_left(summary, dropped),
        ],
    )


def _about_score(study: EncodedStudy, score: Score) -> str:
    if score.model is None:
        return "The propensity score is the one supplied."
    if study.spec.propensity.model is not None:
        return f"The propensity score is {score.model}, as the spec asks."
    if score.held_out_loss is None:
        return "The propensity score is logistic, since there is too little data for boosting."
    other = "boosted" if score.model == "logistic" else "logistic"
    return (
        f"The propensity score is {score.model}: on held-out units its log loss was "
        f"{score.held_out_loss[score.model]:.4f}, against {score.held_out_loss[other]:.4f} for the "
        f"{other} model."
    )


def _about_easing(target: BalanceTarget) -> Iterator[str]:
    if target.eased:
        yield (
            f"The method's own target was eased for {counted(len(target.eased), 'covariate')}, to "
            "keep precision and the treated units. The sets alone leave bias."
        )


def _about_weights(
    study: EncodedStudy, summary: Summary, target: BalanceTarget, weighting: Weighting | None
) -> str:
    if len(target.missed) > len(target.eased):
        return (
            "The search found no match that meets the balance target, so this is the closest that "
            "it found."
        )
    worth = (
        f"The {summary.matched_controls:,} controls used are as precise as "
        f"{summary.weighted_sample_size.controls:,.0f} of equal weight"
    )
    if weighting is None:
        return (
            "The weights could not be chosen freely, for the limits on pairs or for want of units, "
            f"so the target was sought on the means alone, within strata of the score. {worth}."
        )
    if not study.spec.removes_bias:
        return f"The controls were weighted as evenly as the balance target allows. {worth}."
    if not weighting.balances_shapes:
        return (
            "No weights were found that also balance shapes and interactions, at a small enough "
            f"cost in precision. So they are as even as the target allows. {worth}."
        )
    increase = weighting.error_increase(summary)
    direction = "larger" if increase >= 0 else "smaller"
    return (
        "The weights were chosen to balance the covariates' means, their shapes and the "
        f"interactions that tell the groups apart. {worth}, against "
        f"{weighting.most_precise.controls:,.0f} with `design.priority` set to `precision`. "
        f"That makes a standard error about {abs(increase):.0%} {direction}."
    )


def _about_sharing(sets: MatchedSets) -> Iterator[str]:
    if shared := int((sets.treated_in > 1).sum()):
        yield (
            f"Where controls were short, {counted(shared, 'control')} served more than one treated "
            f"unit, and none more than {sets.treated_in.max():,}."
        )


def _about_dropping(summary: Summary, target: BalanceTarget) -> Iterator[str]:
    fewest = target.further_treated_dropped_lower_bound
    further = max(target.further_treated_dropped, 0)
    if barred := summary.dropped_treated - further:
        yield f"The spec's own limits left {counted(barred, 'treated unit')} without a control."
    if not further:
        if not barred:
            yield "Every treated unit was kept."
        return
    dropped = f"To meet the target, {counted(further, 'treated unit')} {was(further)} dropped"
    if further <= fewest:
        yield f"{dropped}, which is the fewest possible under this spec."
    elif fewest:
        yield f"{dropped}. Under this spec, at least {fewest:,} must go."
    else:
        yield f"{dropped}. A match that drops fewer may exist, but none was found."


def _about_those_left(summary: Summary, dropped: DroppedTreated | None) -> Iterator[str]:
    if dropped is None:
        return
    sentence = f"An estimate concerns the {summary.matched_treated:,} treated who remain"
    unlike = [row for row in dropped.profile if abs(row.std_diff or 0.0) > POOR]
    unlike.sort(key=lambda row: -abs(row.std_diff or 0.0))
    traits = [
        f"a {'lower' if row.mean_kept < row.mean_dropped else 'higher'} mean of {row.covariate}"
        for row in unlike[:3]
    ]
    yield f"{sentence}, who have {listed(traits)} than those dropped." if traits else f"{sentence}."
