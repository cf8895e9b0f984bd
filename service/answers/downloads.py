"""A finished job's tables, as they are handed out."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from flask import Response, json

from entirematch.contract.declaring import declarations
from entirematch.contract.results.effects import EstimateRow
from entirematch.pipeline.finished_job import FinishedJob
from entirematch.reading.columns.own_types import with_own_types
from entirematch.reading.variables.periods import NEVER
from entirematch.service.answers import table_files
from entirematch.service.answers.lookup import answered
from entirematch.service.answers.spooling import BATCH_ROWS, File, Ints, Joined, picks_of, spans
from entirematch.service.answers.stata_files import to_dta
from entirematch.service.answers.table_files import with_input
from entirematch.service.context import current_store
from entirematch.store.records import Job
from entirematch.studies.panel.cohorts import CohortLayout

MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "dta": "application/x-stata-dta",
    "parquet": "application/vnd.apache.parquet",
}

_WRITERS: dict[str, Callable[[Joined], Iterable[bytes]]] = {
    "csv": table_files.to_csv,
    "json": table_files.to_json,
    "dta": to_dta,
    "parquet": table_files.to_parquet,
}
_MEASURES = ("mean_treated", "mean_control", "std_diff", "variance_ratio", "p_value")


def attachment(job: Job, name: str, suffix: str, table: Joined) -> Response:
    """Stream a table in the format that the suffix names."""
    response = _streamed(_WRITERS[suffix](table), suffix)
    if suffix != "json":
        filename = f"{name}-{job.id[:8]}.{suffix}"
        response.headers.set("Content-Disposition", "attachment", filename=filename)
    return response


def units_table(job: Job) -> Joined:
    """Each unit's set, weight and score."""
    return Joined.of([_units(job)])


def table_as_read(job: Job, unmatched: bool) -> Joined:
    """The columns that the spec names, as they were read for the match."""
    table = current_store().jobs.table(job, "prepared").arrow()
    return Joined.of([table], None if unmatched else picks_of(_matched(_units(job))))


def matched_table(job: Job, unmatched: bool, typed: bool) -> Joined:
    """The user's own rows beside their sets and weights."""
    jobs, units = current_store().jobs, _units(job)
    raw = jobs.table(job, "raw").arrow()
    spec = jobs.spec(job)
    if typed:
        raw = with_own_types(raw, spec["reading"], spec["id"], job.about["id_type"])
    wanted = np.arange(len(units), dtype=np.int32) if unmatched else _matched(units)
    if spec["panel"]:
        return _by_period(job, raw, units, wanted)
    if not jobs.has_table(job, "members"):
        return Joined.of(with_input(units, raw), picks_of(wanted, wanted))
    rows = jobs.table(job, "members").read(["row"])["row"].to_numpy()
    owners = np.full(len(raw), -1)
    owners[rows] = np.arange(len(units))
    return Joined.of(with_input(units, raw, owners=owners), picks_of(rows[wanted], wanted))


def _by_period(job: Job, raw: pa.Table, units: pa.Table, wanted: Ints) -> Joined:
    """A panel's units once for each period that their cohort is followed in."""
    jobs = current_store().jobs
    layout = CohortLayout.from_document(jobs.reading(job)["findings"]["layout"])
    cohorts = pd.DataFrame(layout.cohorts)
    part, unit = jobs.table(job, "members").read(["part", "unit"]).to_numpy()[wanted].T
    unit_of_row, step = jobs.table(job, "periods").read(["unit", "step"]).to_numpy().T
    owners = np.full(unit_of_row.max() + 1, -1)
    owners[unit] = wanted
    # Sorted by unit and period, the rows of a member are one run.
    keys = unit_of_row * NEVER + step
    order = np.argsort(keys)
    first = np.searchsorted(keys[order], unit * NEVER)
    last = unit * NEVER + cohorts["last_step"].to_numpy()[part]
    counts = np.searchsorted(keys[order], last, "right") - first
    times = np.arange(-step.max(), step.max() + 1)
    start = cohorts["start_step"].to_numpy()[part] + times[0]

    def picks() -> Iterator[list[Ints]]:
        for span in spans(counts, BATCH_ROWS):
            runs = counts[span]
            places = np.repeat(first[span] - (np.cumsum(runs) - runs), runs)
            rows = order[places + np.arange(len(places))]
            yield [rows, np.repeat(wanted[span], runs), step[rows] - np.repeat(start[span], runs)]

    event_times = pa.table({"event_time": times})
    return Joined.of(with_input(units, raw, event_times, owners=owners[unit_of_row]), picks)


def balance_table(job: Job) -> Joined:
    """The balance table, once for each arm if there are several."""
    result = answered(job).reported().result
    if arms := result["arms"]:
        tables = [_balance(each["balance"]).assign(arm=each["arm"]) for each in arms["matches"]]
        return Joined.of([pa.table(pd.concat(tables, ignore_index=True))])
    table = _balance(result["balance"])
    if imputation := result["imputation"]:
        worst = pd.DataFrame(imputation["balance"])[["worst_std_diff", "worst_draw"]]
        table = table.join(worst)
    return Joined.of([pa.table(table)])


def _balance(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.json_normalize(rows, sep="_")
    measures = [f"{moment}_{measure}" for moment in ("before", "after") for measure in _MEASURES]
    return table[["covariate", *measures, "matched_on", "before_ks_distance", "after_ks_distance"]]


def estimates_table(job: FinishedJob) -> Joined:
    """The rows of each outcome's latest analysis."""
    rows = [row for outcome in job.outcomes() for row in outcome["estimates"]]
    columns = {name: [row[name] for row in rows] for name in declarations(EstimateRow)}
    return Joined.of([pa.table(columns)])


def matched_sets(job: Job, offset: int, limit: int, paging: dict[str, Any]) -> Response:
    """One page of the matched sets, as JSON."""
    pairs = pa.table(current_store().jobs.sets(job, offset, limit))
    pairs = _ids_as_typed(job, pairs, "treated", "control")
    return _streamed(table_files.sets_to_json(pairs, paging), "json")


def json_list(name: str, documents: Iterable[Any]) -> Response:
    """An object with one list, whose items are held in memory one at a time."""
    texts = (json.dumps(each, separators=(",", ":")) for each in documents)
    return _streamed(table_files.list_to_json(name, texts), "json")


def _streamed(content: Iterable[bytes], suffix: str) -> Response:
    response = Response(content, mimetype=MEDIA_TYPES[suffix])
    if isinstance(content, File):
        # By this a reader knows a download that broke off, even behind a proxy.
        response.content_length = content.size
    return response


def _units(job: Job) -> pa.Table:
    return _ids_as_typed(job, current_store().jobs.table(job, "units").arrow(), "id")


def _matched(units: pa.Table) -> Ints:
    return np.flatnonzero(units["set"].is_valid())


def _ids_as_typed(job: Job, table: pa.Table, *names: str) -> pa.Table:
    """Ids of digits that came as text go back as text, or a merge on them would fail."""
    for name in names if job.about["id_type"] == "text" else ():
        text = table[name].cast(pa.large_string())
        table = table.set_column(table.column_names.index(name), name, text)
    return table
