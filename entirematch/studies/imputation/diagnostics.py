"""The balance over the imputations, each of which was matched on its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, fdtrc

from entirematch.arrays import Floats
from entirematch.contract.results.balance import (
    BalanceRow,
    BaselineEquivalence,
    GroupComparison,
    OmnibusTest,
    Verdict,
)
from entirematch.contract.results.imputation import DrawBalance, DrawMatch, Imputation
from entirematch.contract.results.match import Diagnostics, JobDiagnostics
from entirematch.contract.thresholds import IMBALANCED, size
from entirematch.contract.warnings import StudyWarning
from entirematch.contract.wording import counted, listing, size_in_words
from entirematch.matching.covariates import encode
from entirematch.matching.diagnostics.diagnose import MatchResult
from entirematch.matching.diagnostics.equivalence import baseline_equivalence, classify
from entirematch.matching.progress import Listener
from entirematch.matching.units import required_measures
from entirematch.studies.imputation.reading import ImputationLayout
from entirematch.studies.merging import averaged, by_covariate, gathered, located
from entirematch.studies.stacks import StackedStudy
from entirematch.studies.substudies import match_each

_TINY = 1e-300  # a p-value that has underflowed is taken as this
_SAME = 1e-3  # statistics that vary less between imputations are as one


def match_imputations(
    study: StackedStudy[ImputationLayout], cores: Callable[[], int], on_progress: Listener | None
) -> MatchResult:
    """Match each imputation. Balance is their mean, and the rest is the least favorable one's."""
    matches = match_each(study, cores, on_progress)
    return matches.result(_combined(study, matches.units, matches.found))


def _combined(
    study: StackedStudy[ImputationLayout], units: pd.DataFrame, by_imputation: Sequence[Diagnostics]
) -> JobDiagnostics:
    imputations = dict(zip(study.layout.names, by_imputation, strict=True))

    def shortfall(number: int) -> tuple[int, float]:
        summary = imputations[number].summary
        return summary.dropped_treated, size(summary.max_abs_std_diff)

    shown = max(imputations, key=shortfall)
    balance = [
        _mean_row(rows) for rows in by_covariate(each.balance for each in by_imputation).values()
    ]
    sizes = [size(row.after.std_diff) for row in balance if row.matched_on]
    over_imputations = [_over_imputations(row, imputations) for row in balance]
    is_imputed = _imputed_cells(study)
    warnings_of = {
        study.layout.where(name): imputations[name].warnings for name in (shown, *imputations)
    }
    diagnostics = replace(
        imputations[shown],
        summary=replace(
            imputations[shown].summary,
            max_abs_std_diff=max(sizes),
            mean_abs_std_diff=fmean(sizes),
            imbalanced_covariates=sum(each > IMBALANCED for each in sizes),
            omnibus=_pooled_omnibus([each.summary.omnibus for each in by_imputation]),
            omnibus_before=_pooled_omnibus([each.summary.omnibus_before for each in by_imputation]),
        ),
        balance=balance,
        baseline_equivalence=_mean_equivalence(
            list(_equivalence_of_observed(study, is_imputed, units, by_imputation))
        ),
        warnings=[*_each_code_once(warnings_of), *_about_imbalance(over_imputations)],
    )
    statement = (
        f"Each of {counted(len(imputations), 'imputation')} was matched on its own. Balance is the "
        f"mean over them. Counts and other figures are of imputation {shown}, the least favorable."
    )
    matches = [_match_in_figures(name, each) for name, each in imputations.items()]
    imputation = Imputation(matches, over_imputations, statement, list(is_imputed.columns))
    return JobDiagnostics(**vars(diagnostics), arms=None, imputation=imputation)


def _mean_row(rows: Sequence[BalanceRow]) -> BalanceRow:
    before = _mean_comparison([row.before for row in rows])
    after = _mean_comparison([row.after for row in rows])
    return replace(rows[0], before=before, after=after)


def _mean_comparison(by_imputation: Sequence[GroupComparison]) -> GroupComparison:
    mean = averaged(by_imputation)
    if mean.p_value is None:
        return mean
    p_values = np.array([each.p_value for each in by_imputation])
    return replace(mean, p_value=_pooled_p_value(chdtri(1, np.maximum(p_values, _TINY)), 1))


def _pooled_omnibus(tests: Sequence[OmnibusTest]) -> OmnibusTest:
    """Its statistic is the one that has the pooled p-value."""
    if untested := [test for test in tests if test.p_value is None]:
        return untested[0]
    df = max(test.df for test in tests)
    statistics = np.array([test.chi_square for test in tests])
    p_value = _pooled_p_value(statistics, df)
    chi_square = min(chdtri(df, p_value), statistics.mean())
    return OmnibusTest(float(chi_square), df, p_value, None)


def _pooled_p_value(chi_squares: Floats, df: int) -> float:
    """By the D2 rule of Li, Meng, Raghunathan and Rubin (1991)."""
    count = len(chi_squares)
    if not np.ptp(chi_squares) > _SAME:
        return float(chdtrc(df, chi_squares.mean()))
    increase = (1 + 1 / count) * np.sqrt(chi_squares).var(ddof=1)
    statistic = (chi_squares.mean() / df - (count + 1) / (count - 1) * increase) / (1 + increase)
    denominator_df = df ** (-3 / count) * (count - 1) * (1 + 1 / increase) ** 2
    return float(fdtrc(df, denominator_df, max(statistic, 0.0)))


def _each_code_once(warnings_of: Mapping[str, Sequence[StudyWarning]]) -> Iterator[StudyWarning]:
    """In the words of the first imputation that gives it."""
    first_given: dict[str, str | None] = {}
    for warning, where in gathered(warnings_of):
        if where in (first_given.setdefault(warning.code, where), None):
            yield located(warning, where)


def _match_in_figures(number: int, found: Diagnostics) -> DrawMatch:
    summary = found.summary
    largest = size(summary.max_abs_std_diff)
    return DrawMatch(
        number, summary.matched_treated, summary.matched_controls, summary.sets, largest
    )


def _over_imputations(mean: BalanceRow, imputations: dict[int, Diagnostics]) -> DrawBalance:
    differences = {
        number: row.after.std_diff
        for number, found in imputations.items()
        for row in found.balance
        if row.covariate == mean.covariate
    }
    worst = max(differences, key=lambda number: size(differences[number]))
    figures = np.array([mean.after.std_diff, differences[worst]], float).tolist()
    return DrawBalance(mean.covariate, figures[0], figures[1], worst)


def _imputed_cells(study: StackedStudy[ImputationLayout]) -> pd.DataFrame:
    """Where a unit's value differs between the imputations, in the columns that have any such."""
    by_unit = study.table[list(dict.fromkeys(study.spec.reported))].groupby(study.members["unit"])
    differs = by_unit.nunique(dropna=False) > 1
    return differs.loc[study.members["unit"], differs.any()].reset_index(drop=True)


def _equivalence_of_observed(
    study: StackedStudy[ImputationLayout],
    is_imputed: pd.DataFrame,
    units: pd.DataFrame,
    by_imputation: Sequence[Diagnostics],
) -> Iterator[BaselineEquivalence]:
    """Each imputation's baseline equivalence, with its imputed values left out."""
    spec = study.spec
    observed = study.table.copy(deep=False)
    for name in is_imputed:
        observed[name] = observed[name].mask(is_imputed[name])
    for (_, rows), found in zip(study.substudies, by_imputation, strict=True):
        covariates = encode(observed.iloc[rows], spec.reported, spec.categorical)
        treated = units["treated"].to_numpy(bool)[rows]
        weights = units["weight"].to_numpy(float)[rows]
        judged = baseline_equivalence(
            covariates, required_measures(covariates, spec), treated, weights
        )
        names = {row.covariate for row in found.balance}
        rows_judged = [row for row in judged.covariates if row.covariate in names or row.required]
        yield replace(judged, covariates=rows_judged)


def _mean_equivalence(by_imputation: Sequence[BaselineEquivalence]) -> BaselineEquivalence:
    means = [
        averaged(rows) for rows in by_covariate(each.covariates for each in by_imputation).values()
    ]
    rows = [replace(row, verdict=classify(row.effect_size)) for row in means]
    verdicts = (row.verdict for row in rows if row.required)
    verdict: Verdict = max(verdicts, key=get_args(Verdict).index, default="satisfied")
    counts = averaged([replace(each, covariates=[]) for each in by_imputation])
    return replace(counts, verdict=verdict, covariates=rows)


def _about_imbalance(rows: Sequence[DrawBalance]) -> Iterator[StudyWarning]:
    names = [
        f"{row.covariate} ({size_in_words(size(row.worst_std_diff))} in imputation "
        f"{row.worst_draw})"
        for row in rows
        if size(row.mean_std_diff) <= IMBALANCED < size(row.worst_std_diff)
    ]
    if names:
        yield StudyWarning(
            "draws_imbalanced",
            f"These are balanced on average, but not in every imputation: {listing(names)}.",
        )
