"""Imputed data, as the table of kinds has them."""

from entirematch.studies.imputation.reading import ImputationLayout, read_imputations
from entirematch.studies.imputation.stacking import check_not_wide, recognized
from entirematch.studies.kind import StudyKind, lazy

KIND = StudyKind(
    option="imputation",
    precedence=1,
    substudies="imputations",
    layout=ImputationLayout,
    ids_repeat=True,
    recognized=recognized,
    check_outcome_table=check_not_wide,
    read=read_imputations,
    match=lazy("imputation.diagnostics:match_imputations"),
    estimate=lazy("imputation.effects:pooled_effects"),
    reporter=lazy("imputation.report:ImputationReporter"),
)
