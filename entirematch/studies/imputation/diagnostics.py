"""Imputed data: the balance over the draws, each of which was matched on its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import get_args

import numpy as np

from entirematch.contract.results.balance import BalanceRow, BaselineEquivalence, Verdict
from entirematch.contract.results.imputation import DrawBalance, DrawMatch, Imputation
from entirematch.contract.results.match import Diagnostics, JobDiagnostics
from entirematch.contract.thresholds import IMBALANCED, size
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listing, size_in_words
from entirematch.matching.diagnostics.diagnose import MatchResult
from entirematch.matching.diagnostics.equivalence import classify
from entirematch.matching.progress import Listener
from entirematch.studies.imputation.reading import ImputationLayout
from entirematch.studies.merging import averaged, by_covariate, gathered, located
from entirematch.studies.stacks import StackedStudy
from entirematch.studies.substudies import match_each


def match_imputations(
    study: StackedStudy[ImputationLayout], cores: Callable[[], int], on_progress: Listener | None
) -> MatchResult:
    matches = match_each(study, cores, on_progress)
    return matches.result(_combined(study, matches.found))


def _combined(
    study: StackedStudy[ImputationLayout], by_draw: Sequence[Diagnostics]
) -> JobDiagnostics:
    draws = dict(zip(study.layout.names, by_draw, strict=True))

    def doubt(draw: int) -> tuple[int, float]:
        summary = draws[draw].summary
        return summary.dropped_treated, size(summary.max_abs_std_diff)

    shown = max(draws, key=doubt)
    balance = [averaged(rows) for rows in by_covariate(each.balance for each in by_draw).values()]
    sizes = [size(row.after.std_diff) for row in balance if row.matched_on]
    over_draws = [_over_draws(row, draws) for row in balance]
    by_place = {study.layout.where(name): draws[name].warnings for name in (shown, *draws)}
    diagnostics = replace(
        draws[shown],
        summary=replace(
            draws[shown].summary,
            max_abs_std_diff=max(sizes),
            mean_abs_std_diff=fmean(sizes),
            imbalanced_covariates=sum(each > IMBALANCED for each in sizes),
        ),
        balance=balance,
        baseline_equivalence=_mean_equivalence([each.baseline_equivalence for each in by_draw]),
        warnings=[*_each_kind_once(by_place), *_about_draws(over_draws)],
    )
    statement = (
        f"Each of {counted(len(draws), 'imputation')} was matched on its own. Balance is the mean "
        f"over them. Counts and other figures are of draw {shown}, the least favorable."
    )
    matches = [_draw_match(name, each) for name, each in draws.items()]
    imputation = Imputation(matches, over_draws, statement)
    return JobDiagnostics(**vars(diagnostics), arms=None, imputation=imputation)


def _each_kind_once(by_place: Mapping[str, Sequence[StudyWarning]]) -> Iterator[StudyWarning]:
    """In the words of the first draw that gives it."""
    first_given: dict[str, str | None] = {}
    for warning, where in gathered(by_place):
        if where in (first_given.setdefault(warning.code, where), None):
            yield located(warning, where)


def _draw_match(draw: int, found: Diagnostics) -> DrawMatch:
    summary = found.summary
    largest = size(summary.max_abs_std_diff)
    return DrawMatch(draw, summary.matched_treated, summary.matched_controls, summary.sets, largest)


def _over_draws(mean: BalanceRow, draws: dict[int, Diagnostics]) -> DrawBalance:
    differences = {
        draw: row.after.std_diff
        for draw, found in draws.items()
        for row in found.balance
        if row.covariate == mean.covariate
    }
    worst = max(differences, key=lambda draw: size(differences[draw]))
    figures = np.array([mean.after.std_diff, differences[worst]], float).tolist()
    return DrawBalance(mean.covariate, figures[0], figures[1], worst)


def _mean_equivalence(by_draw: Sequence[BaselineEquivalence]) -> BaselineEquivalence:
    means = [averaged(rows) for rows in by_covariate(each.covariates for each in by_draw).values()]
    rows = [replace(row, verdict=classify(row.effect_size)) for row in means]
    verdicts = (row.verdict for row in rows if row.required)
    verdict: Verdict = max(verdicts, key=get_args(Verdict).index, default="satisfied")
    counts = averaged([replace(each, covariates=[]) for each in by_draw])
    return replace(counts, verdict=verdict, covariates=rows)


def _about_draws(rows: Sequence[DrawBalance]) -> Iterator[StudyWarning]:
    hidden = [r for r in rows if size(r.mean_std_diff) <= IMBALANCED < size(r.worst_std_diff)]
    if hidden:
        names = [
            f"{row.covariate} ({size_in_words(size(row.worst_std_diff))} in draw {row.worst_draw})"
            for row in hidden
        ]
        yield StudyWarning(
            "draws_imbalanced",
            f"These are balanced on average, but not in every draw: {listing(names)}.",
        )
