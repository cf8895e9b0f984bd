"""Reading outcomes without a match."""

from dataclasses import replace

import numpy as np

from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.variables.joins import JobRows, join
from entirematch.reading.variables.outcomes import read_outcomes
from tests.support.tables import raw_table


def own_outcomes(raw, names, options=None, event_value=None):
    return read_outcomes(ColumnReader(raw, options), names, np.arange(len(raw)), event_value)


def later_outcomes(raw, names, ids, id=None, job_id_column="id"):
    """From a later table, for a job with these ids. With no `job_id_column`, its row numbers."""
    reader = ColumnReader(raw)
    own = ColumnReader(raw_table({"x": list(range(len(ids)))}))
    joined = join(JobRows(job_id_column, lambda: own, None, ids), reader, {"id": id})
    outcomes = read_outcomes(reader, names, joined.rows)
    return replace(outcomes, warnings=joined.warnings + outcomes.warnings)
