"""The least memory and time that a match could take, so that a hopeless one is refused at once.

Both figures err low on purpose: a job that might fit is accepted, and stopped if it does not.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from entirematch.contract.documents import from_document
from entirematch.contract.options.design import DesignSpec
from entirematch.matching.designs.table import DESIGNS
from entirematch.store.maintenance.metrics import Allowance

Spec = Mapping[str, Any]

_FAST_CORE = 150e9  # operations a second in a matrix product
_SCANS = 2  # of all pairs: one to start, and one for the proof
# Scans pass over pairs that differ on a covariate with few values, or on a dozen with many.
_FEW_VALUES, _FREE_DIMENSIONS = 20, 12
_SAMPLE = 10_000


def why_it_cannot_fit(table: pd.DataFrame, spec: Spec, workers: Sequence[Allowance]) -> str | None:
    """None if some worker might finish it, or if there is none to judge by."""
    if not workers:
        return None
    widths = {name: _width(table[name]) for name in spec["covariates"]}
    # The points of a Mahalanobis distance, or else the basis of a logistic score.
    is_dense = "mahalanobis" in spec["distance"]["metric"] or _fits_logistic(spec)
    need = len(table) * sum(widths.values()) * (8 if is_dense else 1)
    large_enough = [each for each in workers if each.bytes >= need]
    if not large_enough:
        widest = max(widths, key=widths.__getitem__)
        count = widths[widest] + 1
        levels = f' "{widest}" alone has {count:,} levels.' if count > 2 else ""
        return (
            f"{len(table):,} rows by {sum(widths.values()):,} covariates and levels need at least "
            f"{need / 1e6:,.0f} MB of memory, and a job may use "
            f"{max(each.bytes for each in workers) / 1e6:,.0f} MB (ENTIREMATCH_MAX_JOB_BYTES)."
            f"{levels} Use fewer, or put a column with many levels in `design.exact` or "
            "`design.fine_balance` alone."
        )
    work = _least_seconds(table, spec)
    best = max(large_enough, key=lambda each: each.cores * each.seconds)
    if work <= best.cores * best.seconds:
        return None
    return (
        f"Comparing so many pairs would take at least {work / best.cores:,.0f} seconds, and a job "
        f"may run for {best.seconds:g} (ENTIREMATCH_MAX_JOB_SECONDS). Divide the study with "
        "`design.exact`, or set `distance.metric` to `propensity`."
    )


def _width(column: pd.Series) -> int:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return max(int(column.nunique()) - 1, 0)
    return int(column.min() < column.max())


def _fits_logistic(spec: Spec) -> bool:
    score = spec["propensity"]
    return not (score["column"] or score["covariates"] or score["model"] == "boosted")


def _least_seconds(table: pd.DataFrame, spec: Spec) -> float:
    """On one core."""
    distance, design, caliper = spec["distance"], spec["design"], spec["distance"]["caliper"]
    if "mahalanobis" not in distance["metric"]:
        return 0.0
    # These may set most units aside, or most pairs.
    if design["match_clusters"] or design["common_support"] in ("trim", "tree"):
        return 0.0
    if distance["within"] or (caliper and caliper["units"] == "score"):
        return 0.0
    sample = table.iloc[:: len(table) // _SAMPLE + 1][spec["covariates"]]
    if sample.duplicated().mean() > 0.001:  # identical units are merged
        return 0.0
    varied = int((sample.select_dtypes("number").nunique() > _FEW_VALUES).sum())
    width = max(varied - _FREE_DIMENSIONS, 0)
    treated = table[spec["treatment"]]
    blocks = [table[name] for name in design["exact"]] or np.zeros(len(table))
    counts = treated.groupby(blocks, observed=True, dropna=False).agg(["sum", "size"])
    pairs = float((counts["sum"] * (counts["size"] - counts["sum"])).sum())
    strata = len(DESIGNS[design["method"]].ratios(from_document(DesignSpec, design)))
    if strata > 1:
        pairs /= 2 * strata
    if caliper:
        pairs *= min(caliper["width"], 1) / 4
    return _SCANS * pairs * 2 * width / _FAST_CORE
