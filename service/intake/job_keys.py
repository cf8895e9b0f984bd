"""How a job's rows are known, for an analysis that adds columns to them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.variables.ids import read_ids
from entirematch.reading.variables.repeated_rows import RepeatedRows
from entirematch.service.context import current_store
from entirematch.store.records import Job


def job_keys(
    match: Job, spec: dict[str, Any], own: Callable[[], pa.Table]
) -> tuple[pd.Series, RepeatedRows | None]:
    """What a later table is joined on: each unit's id and, if ids repeat, the rest of the key."""
    jobs = current_store().jobs
    if not jobs.has_table(match, "periods"):
        ids = jobs.table(match, "units").read(["id"])["id"]
        if jobs.has_table(match, "members"):
            rows = jobs.table(match, "members").read(["row"])["row"]
            ids = ids.take(np.unique(rows, return_index=True)[1]).reset_index(drop=True)
        return ids, None
    periods = jobs.table(match, "periods").read()
    ids = read_ids(ColumnReader(own(), spec["reading"]), spec["id"], may_repeat=True).values
    ids = ids.take(np.unique(periods["unit"], return_index=True)[1]).reset_index(drop=True)
    if spec.get("imputation"):
        return ids, RepeatedRows(periods, spec["imputation"], are_dates=False, noun="draw")
    [first, *_] = jobs.reading(match)["findings"]["layout"]["periods"]
    return ids, RepeatedRows(periods, spec["panel"]["time"], isinstance(first, str), noun="period")


def rows_matched_on(match: Job, count: int) -> np.ndarray:
    """Of the user's rows. Those of a draw 0, or of other periods than the base, are not."""
    jobs = current_store().jobs
    if not jobs.has_table(match, "members"):
        return np.ones(count, dtype=bool)
    rows = jobs.table(match, "members").read(["row"])["row"]
    return np.bincount(rows, minlength=count) > 0
