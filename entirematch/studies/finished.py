"""Diagnostics from a table of units, for sets that no one run of the solver made."""

from dataclasses import replace

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Ints
from entirematch.contract.results.match import Diagnostics
from entirematch.matching.diagnostics.balance import score_balance, study_balance
from entirematch.matching.diagnostics.beyond_means import higher_order_balance
from entirematch.matching.diagnostics.clusters import cluster_counts
from entirematch.matching.diagnostics.diagnose import describe_dropped, summarize
from entirematch.matching.diagnostics.equivalence import baseline_equivalence
from entirematch.matching.diagnostics.outliers import find_outliers
from entirematch.matching.diagnostics.power import power_of
from entirematch.matching.diagnostics.warnings import gather_warnings
from entirematch.matching.score import Score
from entirematch.matching.sets import MatchedSets
from entirematch.matching.spec import MatchSpec
from entirematch.matching.units import EncodedStudy, required_measures


class FinishedSets:
    """Matched sets rebuilt from a table of units, so that their balance can be assessed."""

    def __init__(
        self, table: pd.DataFrame, spec: MatchSpec, units: pd.DataFrame, data_rows: Ints
    ) -> None:
        study = EncodedStudy.of(table, spec)
        self.order = study.input_row  # of the table's rows in every array here
        self.study = replace(study, input_row=data_rows[self.order])
        self._units = units.take(self.order)
        self._score = self._units["propensity"].to_numpy()
        labels = pd.factorize(self._units["set"], sort=True)[0].astype(np.int64)
        self.sets = MatchedSets.from_labels(labels, study.treated, "att", study.sampling)

    def diagnostics(
        self, like: Diagnostics, distance: float, violations: int, before: Floats
    ) -> Diagnostics:
        """`like` gives what the units do not tell. `before` are the weights before matching."""
        study = self.study
        sets = self.sets
        treated = study.treated
        balance = study_balance(study, sets, before)
        required = required_measures(study.covariates, study.spec)
        reasons = self._units["unmatched_reason"].to_numpy(dtype=object)
        of_score = score_balance(self._score, study, sets, before)
        return replace(
            like,
            summary=summarize(study, sets, balance, distance, violations),
            balance=balance.rows,
            beyond_means=higher_order_balance(study, balance.rows, sets.weights),
            baseline_equivalence=baseline_equivalence(
                study.covariates, required, treated, sets.weights
            ),
            propensity=replace(like.propensity, balance=of_score),
            dropped_treated=describe_dropped(study, self._score, sets, reasons),
            outliers=find_outliers(study, sets.weights),
            clusters=cluster_counts(study.spec.cluster, study.clusters, treated, sets.set_of >= 0),
            power=power_of(sets.weights, treated, sets.set_of, study.clusters),
        )

    def with_warnings(self, diagnostics: Diagnostics) -> Diagnostics:
        """The diagnostics with the warnings that they call for."""
        score = Score(self._score, diagnostics.propensity.model)
        warnings = gather_warnings(self.study, score, [], self.sets.weights, diagnostics)
        return replace(diagnostics, warnings=warnings)
