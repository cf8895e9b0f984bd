"""Warnings about covariates: idle ones, dummies, outliers, and those that tell the arms apart."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import hypergeom

from entirematch.contract.results.balance import Outliers
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted
from entirematch.matching.diagnostics.wording import listing
from entirematch.matching.study.logistic import telling_columns
from entirematch.matching.study.propensity import Score
from entirematch.matching.study.study import Study

_CERTAIN = 1e-6  # a score this near 0 or 1
_NEARLY_CERTAIN = 0.99  # a treated unit's score, beyond which it has hardly a control like it
_BY_CHANCE = 0.01  # that some yes/no columns which are unrelated never occur together


def about_covariates(
    study: Study, score: Score, outliers: list[Outliers]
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


def gives_treatment_away(study: Study) -> str:
    """A clause that names the columns."""
    spec = study.spec
    if spec.propensity.column is not None:
        return f"the supplied score, {spec.propensity.column}"
    return listing(telling_columns(*study.score_covariates(), study.treated))


def _separation(study: Study, score: Score) -> Iterator[StudyWarning]:
    certain = int((np.minimum(score.values, 1 - score.values) < _CERTAIN).sum())
    alone = int((score.values[study.treated] > _NEARLY_CERTAIN).sum())
    if score.separating:
        yield StudyWarning(
            "separation",
            f"Treatment is perfectly predicted for some units by {listing(score.separating)}, so "
            "ordinary logistic regression has no solution. The score comes from a penalised "
            "(ridge) fit. Merge rare levels or leave these out to get an unpenalised one.",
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
        f"The treatment is nearly given away by {gives_treatment_away(study)}: {found}. Such units "
        "may have nobody like them in the other group. Leave out whatever follows from the "
        "treatment or decides it.",
    )


def _dummy_groups(study: Study) -> Iterator[list[str]]:
    """Yes/no columns that exclude each other more than chance would, and leave some rows out."""
    covariates, units = study.covariates, len(study.treated)
    varying = covariates.informative(study.spec.covariates)
    plain = [k for k in varying if covariates.names[k] == covariates.columns[k]]
    ones = {k: covariates.values[:, k] == 1 for k in plain}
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


def _constant(study: Study) -> Iterator[StudyWarning]:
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
