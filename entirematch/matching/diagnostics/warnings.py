"""What a result says in words: its warnings, its estimand and what was done in each stratum."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import hypergeom

from entirematch.arrays import Floats
from entirematch.contract.options.spec import Estimand
from entirematch.contract.results.balance import BalanceRow, BalanceTarget, Outliers
from entirematch.contract.results.match import Diagnostics, DroppedTreated, Summary
from entirematch.contract.thresholds import FAR_APART, IMBALANCED, score_limit, size
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listing, size_in_words, was
from entirematch.matching.diagnostics.clusters import cluster_warnings
from entirematch.matching.score import Score, predictive_columns
from entirematch.matching.strata import StratumMatch
from entirematch.matching.units import EncodedStudy

_HEAVY = 4.5  # times a treated unit's weight
# The usual sharing of controls stays within these.
_LARGE_SHARE = 0.1  # of a group's weight
_FEW = 0.25  # a group's weighted size, as a share of the smaller group's count

_CORRECT = "Report the corrected estimate, which models what is left."

_CERTAIN = 1e-6  # a score this near 0 or 1
_NEARLY_CERTAIN = 0.99  # a treated unit's score, beyond which it has hardly a control like it
_BY_CHANCE = 0.01  # that some yes/no columns which are unrelated never occur together


def describe_estimand(
    estimand: Estimand, treated: int, matched: int, controls: int, matched_controls: int
) -> str:
    """A sentence on the population that an estimate from this match refers to."""
    if estimand != "att":
        noun = "control" if estimand == "atc" else "unit"
        total = controls + treated * (estimand == "ate")
        kept = matched_controls + matched * (estimand == "ate")
        whom = (
            f"all {counted(total, noun)}"
            if kept == total
            else f"the {kept:,} of {counted(total, noun)} that were matched"
        )
        return f"An estimate from this match concerns {whom}."
    if matched == treated:
        return f"An estimate from this match concerns all {counted(treated, 'treated unit')}."
    return (
        f"{treated - matched:,} of {treated:,} treated units {was(treated - matched)} dropped. "
        f"An estimate from this match concerns the {matched:,} who remain, not all treated units."
    )


def stratum_note(match: StratumMatch) -> str:
    """What was done in a stratum, in words."""
    treated, controls = len(match.stratum.treated), len(match.stratum.controls)
    dropped = treated - len(np.unique(match.treated))
    have = f"{counted(controls, 'control')} for {counted(treated, 'treated unit')}"
    wanted = f"1:{match.stratum.wanted_ratio}"
    ratio = f"1:{match.ratio}" if match.ratio else "at varying ratios"
    done = {
        "no_treated": "No treated units: nothing to match.",
        "no_controls": "No controls.",
        "matched": f"Matched {ratio}.",
        "lower_ratio": f"Only {have}, too few for {wanted}: matched {ratio}.",
        "subset": f"Only {have}: the most comparable treated units were paired.",
        "shared": f"Only {have}, so controls were shared.",
        "joined": "No control here could serve its treated units.",
    }[match.action]
    if sent_on := match.stratum.sent_on:
        done += f" {counted(sent_on, 'treated unit')} joined another stratum."
    if taken_in := match.stratum.taken_in:
        done += f" {counted(taken_in, 'treated unit')} came from another stratum."
    return done + (f" {counted(dropped, 'treated unit')} dropped." if dropped else "")


def gather_warnings(
    study: EncodedStudy,
    score: Score,
    matches: list[StratumMatch],
    weights: Floats,
    diagnostics: Diagnostics,
) -> list[StudyWarning]:
    """Every warning about a finished match, in the order that they are shown."""
    summary, target = diagnostics.summary, diagnostics.balance_target
    return [
        *_about_dropping(summary, diagnostics.dropped_treated),
        *_about_estimand(study, summary),
        *cluster_warnings(diagnostics.clusters, diagnostics.cluster_match),
        *_about_covariates(study, score, diagnostics.outliers),
        *_about_ratios(study, matches, summary),
        *_about_weights(study, weights, summary),
        *_about_balance(study, summary, diagnostics.balance),
        *_about_shapes(study, diagnostics),
        *(_about_target(target) if target else []),
    ]


def missed_targets(target: BalanceTarget, eased: bool = False) -> str:
    """List the covariates beyond their stated targets, or those whose targets were eased, each
    with its difference and its target."""

    def described(name: str, size: float) -> str:
        scale = "effect size " if name in target.on_wwc_scale and np.isfinite(size) else ""
        return f"{name} ({scale}{size_in_words(size)}, target {target.targets[name]:g})"

    names = [name for name in target.missed if (name in target.eased) == eased]
    return listing([described(name, target.missed[name]) for name in names])


def _about_dropping(summary: Summary, dropped: DroppedTreated | None) -> Iterator[StudyWarning]:
    if dropped is None:
        return
    yield StudyWarning("treated_dropped", summary.estimand)
    if elsewhere := dropped.by_reason.get("allowed_partners_in_other_strata"):
        yield StudyWarning(
            "partners_in_other_strata",
            f"For {counted(elsewhere, 'dropped treated unit')}, every allowed control lies in "
            "another stratum of the score. To let them use those, set `design.common_support` to "
            "`share`.",
        )


def _about_estimand(study: EncodedStudy, summary: Summary) -> Iterator[StudyWarning]:
    if study.spec.estimand != "att" and summary.matched_controls < summary.controls:
        yield StudyWarning("controls_dropped", summary.estimand)


def _about_weights(
    study: EncodedStudy, weights: Floats, summary: Summary
) -> Iterator[StudyWarning]:
    sizes = summary.weighted_sample_size
    fewer = min(summary.matched_treated, summary.matched_controls)
    for arm, noun, effective_size in (
        (~study.treated, "control", sizes.controls),
        (study.treated, "treated unit", sizes.treated),
    ):
        heaviest = np.flatnonzero(arm)[weights[arm].argmax()]
        # As a count of units, so that the scale of the weights drops out.
        share = weights[heaviest] / weights[arm].sum()
        times = share * (summary.matched_treated if study.spec.estimand == "att" else fewer)
        limit = "max_treated" if noun == "control" else "max_controls"
        if times >= _HEAVY and (share >= _LARGE_SHARE or effective_size < _FEW * fewer):
            yield StudyWarning(
                "heavy_weights",
                f"One {noun} (row {study.input_row[heaviest] + 1}) weighs "
                f"{weights[heaviest]:,.4g}, which is {share:.1%} of its group. The "
                f"{np.count_nonzero(weights[arm]):,} matched are only as precise as "
                f"{effective_size:,.0f} of equal weight, and an estimate leans on a few of them. "
                f"Where the match causes that, `design.{limit}` limits it, and may drop units.",
            )


def _about_ratios(
    study: EncodedStudy, matches: list[StratumMatch], summary: Summary
) -> Iterator[StudyWarning]:
    design = study.spec.design
    if lowered := [match for match in matches if match.action == "lower_ratio"]:
        notes = [f"Stratum {match.stratum.number}: {stratum_note(match)}" for match in lowered]
        yield StudyWarning("lower_ratio", " ".join(notes))
    small = 0
    for match in matches:
        if match.action != "lower_ratio" or match.ratio:
            sizes = np.bincount(match.treated)
            small += int(
                ((sizes > 0) & (sizes < (match.ratio or match.stratum.wanted_ratio))).sum()
            )
    if small:
        yield StudyWarning(
            "smaller_sets",
            f"{counted(small, 'set')} got fewer controls than the design asks, since too few were "
            "allowed. The weights account for it.",
        )
    if design.total_controls is not None and summary.matched_controls < design.total_controls:
        yield StudyWarning(
            "fewer_controls",
            f"Only {summary.matched_controls:,} of the {design.total_controls:,} controls asked "
            "for could be used within the limits on pairs.",
        )


def _about_balance(
    study: EncodedStudy, summary: Summary, balance: list[BalanceRow]
) -> Iterator[StudyWarning]:
    sizes = {row.covariate: size(row.after.std_diff) for row in balance}
    poor = sorted((name for name in sizes if sizes[name] > IMBALANCED), key=lambda k: -sizes[k])
    if poor:
        names = [f"{name} ({size_in_words(sizes[name])})" for name in poor]
        message = f"Standardized differences above {IMBALANCED} remain: {listing(names)}."
        if all(row.matched_on for row in balance if row.covariate in poor):
            message += f" {_CORRECT}"
        yield StudyWarning("poor_balance", message)
    # Where balance chooses the weights, the caliper is only a preference among the sets they allow.
    if summary.caliper_violations and not study.spec.method.has_own_target:
        yield StudyWarning(
            "caliper_violations",
            f"The caliper is exceeded in {counted(summary.caliper_violations, 'pair')}, at a "
            "penalty. Set `distance.caliper.hard` to forbid that.",
        )


def _about_shapes(study: EncodedStudy, diagnostics: Diagnostics) -> Iterator[StudyWarning]:
    terms = [row for row in diagnostics.beyond_means if row.far_apart]
    names = [f"{row.term} ({size_in_words(abs(row.after))})" for row in terms]
    score = size(diagnostics.propensity.balance.after.std_diff)
    if score > score_limit(diagnostics.summary.weighted_sample_size.pairs):
        names.insert(0, f"the propensity score ({size_in_words(score)})")
    if not names:
        return
    advice = _CORRECT
    if study.spec.estimand == "att" and not study.spec.removes_bias:
        advice += (
            " For a model of your own, set `design.method` to `auto` and `design.priority` to "
            "`bias`."
        )
    yield StudyWarning(
        "apart_beyond_means",
        f"Beyond the covariates' means, standardized differences above {FAR_APART} remain: "
        f"{listing(names)}. {advice}",
    )


def _about_target(target: BalanceTarget) -> Iterator[StudyWarning]:
    if target.eased:
        yield StudyWarning(
            "balance_target_eased",
            "Method `auto` eased its own target, since meeting it would have cost too much "
            f"precision or dropped treated units. That leaves {missed_targets(target, eased=True)}"
            ", so the sets alone leave bias. Report the corrected estimate, and adjust for these "
            "in any model of your own.",
        )
    if len(target.missed) > len(target.eased):
        yield StudyWarning(
            "balance_target_not_met",
            "The balance target was not reached, and this is the closest match found: it leaves "
            f"{missed_targets(target)}. Check that these do not restate the treatment.",
        )
    if target.further_treated_dropped > 0:
        fewest = target.further_treated_dropped_lower_bound
        yield StudyWarning(
            "balance_target_dropped_treated",
            "Reaching the balance target dropped "
            f"{counted(target.further_treated_dropped, 'further treated unit')}"
            + (f"; under this spec, at least {fewest:,} must go." if fewest else "."),
        )
    if target.imbalance_increase > 0:
        yield StudyWarning(
            "balance_target_fine_balance",
            f"Reaching the balance target raised the fine-balance imbalance by "
            f"{target.imbalance_increase:,}.",
        )


def _about_covariates(
    study: EncodedStudy, score: Score, outliers: list[Outliers]
) -> Iterator[StudyWarning]:
    yield from _constant(study)
    yield from _separation(study, score)
    for columns in _dummy_groups(study):
        yield StudyWarning(
            "dummy_columns",
            f"{listing(columns)} are never 1 together, so they look like levels of one categorical "
            "column with a level left out. Which one is left out changes the match, and its "
            "balance goes unreported. Pass the one column instead, as text or in `categorical`.",
        )
    for each in outliers:
        aimed = np.isfinite(study.targets[study.covariates.names.index(each.covariate)])
        noun = "rows" if each.count > 1 else "row"
        rows = f"{noun} {listing(list(map(str, each.rows)), each.count)}"
        target = "Its balance target is on the inflated scale. " if aimed else ""
        yield StudyWarning(
            "outliers",
            f"{each.covariate} has {counted(each.count, 'extreme value')} ({rows}), inflating its "
            f"standard deviation {each.scale_inflation:,.1f} times, so that any difference looks "
            "small. On the scale of the other rows, the difference after matching is "
            f"{each.std_diff_without:.3g}. {target}Correct the data, or match on a logarithm or a "
            "capped value.",
        )


def strongest_predictors(study: EncodedStudy) -> str:
    """List the columns that predict the treatment most, or name the supplied score."""
    spec = study.spec
    if spec.propensity.column is not None:
        return f"the supplied score, {spec.propensity.column}"
    return listing(predictive_columns(*study.score_covariates(), study.treated))


def _separation(study: EncodedStudy, score: Score) -> Iterator[StudyWarning]:
    certain = int((np.minimum(score.values, 1 - score.values) < _CERTAIN).sum())
    alone = int((score.values[study.treated] > _NEARLY_CERTAIN).sum())
    if score.separating:
        yield StudyWarning(
            "separation",
            f"Treatment is perfectly predicted for some units by {listing(score.separating)}, so "
            "ordinary logistic regression has no solution. The score comes from a penalized "
            "(ridge) fit. Merge rare levels or leave these out to get an unpenalized one.",
        )
        return
    if certain >= max(3, 0.05 * len(score.values)):
        found = f"{certain:,} of {len(score.values):,} scores lie within a millionth of 0 or 1"
    elif alone >= max(3, 0.1 * study.treated.sum()):
        found = f"{alone:,} of {study.treated.sum():,} treated units score above {_NEARLY_CERTAIN}"
    else:
        return
    yield StudyWarning(
        "near_separation",
        f"The treatment is almost perfectly predicted by {strongest_predictors(study)}: {found}. "
        "Such units may have nobody like them in the other group. Leave out whatever follows from "
        "the treatment or decides it.",
    )


def _dummy_groups(study: EncodedStudy) -> Iterator[list[str]]:
    """Yes/no columns that exclude each other more than chance would, and leave some rows out."""
    covariates, units = study.covariates, len(study.treated)
    varying = covariates.informative(study.spec.covariates)
    numeric = [k for k in varying if covariates.names[k] == covariates.columns[k]]
    ones = {k: covariates.values[:, k] == 1 for k in numeric}
    ones = {
        k: one
        for k, one in ones.items()
        if (one | (covariates.values[:, k] == 0))[covariates.observed(k)].all()
    }
    counts = {k: int(one.sum()) for k, one in ones.items()}
    packed = {k: np.packbits(one) for k, one in ones.items()}
    waiting, pairs = sorted(ones, key=lambda k: -counts[k]), max(len(ones) * (len(ones) - 1) / 2, 1)
    while waiting:
        group = [waiting.pop(0)]
        union = packed[group[0]]
        covered = counts[group[0]]
        chance = 1.0
        for k in list(waiting):
            if not (union & packed[k]).any():
                apart = hypergeom.pmf(0, units, covered, counts[k])
                if apart < 0.2:  # a rare column would exclude any other
                    group.append(k)
                    union = union | packed[k]
                    covered += counts[k]
                    chance *= apart
        if chance * pairs < _BY_CHANCE:
            waiting = [k for k in waiting if k not in group]
            if covered < covariates.observed(group[0]).sum():
                yield [covariates.names[k] for k in sorted(group)]


def _constant(study: EncodedStudy) -> Iterator[StudyWarning]:
    covariates = study.covariates
    varying = {covariates.columns[k] for k in np.flatnonzero(~covariates.constant)}
    flat = covariates.constant & study.matched_on
    constant = [
        covariates.names[k] if covariates.columns[k] in varying else covariates.columns[k]
        for k in np.flatnonzero(flat)
    ]
    if constant:
        yield StudyWarning(
            "constant_covariate",
            "Left out of the score and the distance, being the same (or missing) for every unit: "
            f"{listing(constant)}.",
        )
