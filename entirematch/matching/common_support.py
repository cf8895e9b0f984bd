"""Common support: who is set aside before matching, and when the job is refused instead."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from entirematch.arrays import Floats, Ints, Mask
from entirematch.contract.errors import MatchingError
from entirematch.contract.options.design import SupportMethod
from entirematch.contract.results.match import CommonSupport, SupportRule
from entirematch.matching.covariates import MISSING, Covariates
from entirematch.matching.roundoff import dense_ranks
from entirematch.matching.strata import Stratum

_TREE_DEPTH = 3
_SMALLEST_LEAF = 5
_FEWEST_BEYOND_CHANCE = 10  # in each group: with fewer, chance alone may part them on a covariate


def common_support(
    method: SupportMethod, score: Floats, treated: Mask, covariates: Covariates, chosen: Ints
) -> tuple[Mask, CommonSupport]:
    """Which units stay eligible under the rule for common support, and a report of the rest.

    `trim` drops those whose score is beyond the other group's range. `tree` approximates that by a
    few rules on the `chosen` covariates.
    """
    outside = np.zeros(len(score), dtype=bool)
    rules: list[SupportRule] = []
    if method in ("trim", "tree"):
        outside = np.where(treated, score > score[~treated].max(), score < score[treated].min())
    if method == "tree":
        leaves = list(_leaves(covariates, chosen, outside))
        outside = np.any([members & (not kept) for _, members, kept in leaves], axis=0)
        rules = [
            SupportRule(rule, kept, int((members & treated).sum()), int((members & ~treated).sum()))
            for rule, members, kept in leaves
        ]
    dropped = int((outside & treated).sum()), int((outside & ~treated).sum())
    return ~outside, CommonSupport(method, *dropped, rules)


def require_support(strata: list[Stratum]) -> None:
    """Refuse a study in which some stratum has fewer controls than treated units."""
    short = [
        {
            "stratum": s.number,
            "controls_needed": len(s.treated),
            "controls_available": len(s.controls),
        }
        for s in strata
        if len(s.controls) < len(s.treated)
    ]
    if short:
        sentence = (
            "Stratum {stratum} needs {controls_needed:,} controls to keep every treated unit, "
            "and has {controls_available:,}. "
        )
        raise MatchingError(
            "no_common_support",
            "".join(sentence.format(**counts) for counts in short)
            + "Set `design.common_support` to `share` to keep them all, or to `subset` to drop "
            "those who match worst.",
            {"strata": short},
        )


def one_covariate_decides(covariates: Covariates, chosen: Ints, treated: Mask) -> bool:
    """Whether all the treated lie above all the controls on some covariate, or all below."""
    if min(treated.sum(), (~treated).sum()) < _FEWEST_BEYOND_CHANCE:
        return False
    for k in chosen:
        values = covariates.values[:, k]
        ones, zeros = values[treated], values[~treated]
        if ones.min() > zeros.max() or ones.max() < zeros.min():
            return True
    return False


def _leaves(
    covariates: Covariates, chosen: Ints, outside: Mask
) -> Iterator[tuple[str, Mask, bool]]:
    """Each leaf's rule, its members and whether it is kept (Traskin and Small 2011)."""
    everyone = np.ones(len(outside), dtype=bool)
    if not outside.any() or not len(chosen):
        yield "all units", everyone, True
        return
    # The tree works in float32, which holds ranks exactly where it would round values.
    ranks = np.empty((len(outside), len(chosen)), dtype=np.float32, order="F")
    for position, k in enumerate(chosen):
        ranks[:, position] = dense_ranks(covariates.values[:, k])
    classifier = DecisionTreeClassifier(
        max_depth=_TREE_DEPTH, min_samples_leaf=_SMALLEST_LEAF, random_state=0
    )
    tree: Any = classifier.fit(ranks, outside).tree_

    def descend(node: int, members: Mask, path: list[str]) -> list[tuple[str, Mask, bool]]:
        rule = " and ".join(path) or "all units"
        if tree.children_left[node] < 0:
            return [(rule, members, bool(outside[members].mean() <= 0.5))]
        low = ranks[:, tree.feature[node]] <= tree.threshold[node]
        below, above = _conditions(covariates, chosen[tree.feature[node]], low)
        leaves = descend(tree.children_left[node], members & low, [*path, below])
        leaves += descend(tree.children_right[node], members & ~low, [*path, above])
        verdicts = {kept for _, _, kept in leaves}
        return [(rule, members, verdicts.pop())] if len(verdicts) == 1 else leaves

    yield from descend(0, everyone, [])


def _conditions(covariates: Covariates, k: int, low: Mask) -> tuple[str, str]:
    name, column = covariates.names[k], covariates.columns[k]
    if name != column:
        level = name[len(column) + 1 :].replace(MISSING, "missing")
        return f"{column} is not {level}", f"{column} is {level}"
    values = covariates.values[:, k]
    highest, next_up = values[low].max(), values[~low].min()
    if covariates.binary[k]:
        return f"{name} = {highest:.15g}", f"{name} = {next_up:.15g}"
    # The shortest number that makes the same cut.
    cuts = (float(f"{value:.{digits}g}") for digits in range(1, 18) for value in (highest, next_up))
    cut = np.format_float_positional(next(c for c in cuts if highest <= c < next_up), trim="-")
    return f"{name} <= {cut}", f"{name} > {cut}"
