"""Matching each part of a study on its own, one after another."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from entirematch.contract.errors import MatchingError
from entirematch.contract.results.match import Diagnostics
from entirematch.matching.match import match
from entirematch.matching.progress import MatchProgress
from entirematch.studies.stacked import Stacked

Listener = Callable[[MatchProgress], None]


class MatchedParts(NamedTuple):
    diagnostics: list[Diagnostics | None]
    # These two gain a column that names the part, and number their sets through all the parts.
    units: pd.DataFrame
    pairs: pd.DataFrame
    timings: dict[str, float]


def match_each(
    study: Stacked, needs_every_part: bool, cores: Callable[[], int], on_progress: Listener | None
) -> MatchedParts:
    diagnostics: list[Diagnostics | None] = []
    units: list[pd.DataFrame] = []
    pairs: list[pd.DataFrame] = []
    timings: Counter[str] = Counter()
    sets_so_far = 0
    failure = None
    for name, rows in study.parts:
        column = {study.layout["part"]: name}
        listener = _within(on_progress, rows, len(study.table))
        try:
            result = match(study.table_of(rows), study.spec, cores, listener, study.data_rows[rows])
        except MatchingError as error:
            failure = error.within(study.where(name))
            if needs_every_part or error.code != "no_matches":
                raise failure from None
            diagnostics.append(None)
            units.append(_unmatched(study, rows).assign(**column))
            continue
        diagnostics.append(result.diagnostics)
        for tables, table in ((units, result.units), (pairs, result.pairs)):
            tables.append(table.assign(set=table["set"] + sets_so_far, **column))
        sets_so_far += result.diagnostics.summary.sets
        timings.update(result.timings)
    if failure and not pairs:
        raise failure
    all_units = pd.concat(units, ignore_index=True)
    return MatchedParts(diagnostics, all_units, pd.concat(pairs, ignore_index=True), dict(timings))


def _within(listener: Listener | None, rows: slice, total: int) -> Listener | None:
    if listener is None:
        return None
    count = rows.stop - rows.start
    return lambda at: listener(replace(at, fraction=(rows.start + count * at.fraction) / total))


def _unmatched(study: Stacked, rows: slice) -> pd.DataFrame:
    """The units of a cohort in which nobody could be matched. Its score is the share treated."""
    spec = study.spec
    part = study.table_of(rows)
    treated = part[spec.treatment].astype(np.int64)
    units = pd.DataFrame(
        {
            "id": part[spec.id],
            "treated": treated,
            "propensity": treated.mean(),
            "entire_number": 1 / treated.mean() - 1,
            "stratum": 1,
            "set": pd.array([None] * len(part), "Int64"),
            "weight": 0.0,
            "unmatched_reason": pd.array(["cohort_not_matched"] * len(part), dtype="str"),
        }
    )
    return units if spec.weights is None else units.assign(sampling_weight=part[spec.weights])
