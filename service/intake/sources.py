"""Where a request's rows come from: its JSON, its file, or a dataset."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from marshmallow import Schema

from entirematch.reading.faults import FaultCollector
from entirematch.reading.formats.detection import read_data, read_file
from entirematch.reading.variables.spec_columns import wanted_columns
from entirematch.schemas.faults import valid_part
from entirematch.service.context import current_limits, current_store
from entirematch.service.guards.access import current_owner
from entirematch.service.guards.table_slots import table_slot
from entirematch.service.intake.bodies import Body
from entirematch.store.records import Dataset


@dataclass(frozen=True)
class Source:
    options: dict[str, Any]  # the valid part of the request, less `data` and `dataset`
    raw: pa.Table | None  # None if the request brings no table
    dataset: Dataset | None


@contextmanager
def read_request(
    body: Body, schema: type[Schema], faults: FaultCollector, other_rows: int = 0
) -> Iterator[Source]:
    """The block runs in the turn of this table, or of a larger one that it goes on to load.

    Faults that leave the table readable stay in `faults`.
    """
    with table_slot(other_rows, body.size):
        options = valid_part(schema, body.json(), faults)
        dataset_id = options.pop("dataset", None)
        raw = read_table(body, options, faults, dataset_id)
        if dataset_id is None:
            yield Source(options, raw, None)
            return
    datasets = current_store().datasets
    dataset = datasets.get(current_owner(), dataset_id)
    with table_slot(max(other_rows, dataset.rows)):
        yield Source(options, datasets.table(dataset).arrow(), dataset)


def read_table(
    body: Body, options: dict[str, Any], faults: FaultCollector, dataset_id: str | None = None
) -> pa.Table | None:
    """Takes `data` out of the options, so that its memory is freed once it is read."""
    data = options.pop("data", None)
    sources = {"data": data, "file": body.parts.get("file"), "dataset": dataset_id}
    given = [name for name, source in sources.items() if source is not None]
    if len(given) > 1:
        ways = " and as ".join(f"`{name}`" for name in given)
        faults.note(given[-1], f"The rows are given as {ways}. Give them once.")
    if len(given) > 1 or faults.faulty("reading") or faults.faulty("dataset"):
        raise faults.error()
    with faults.collecting():
        if "file" in given:
            wanted = wanted_columns(options)
            return read_file(body.read("file"), options["reading"], current_limits(), wanted)
        if "data" in given:
            return read_data(data, options["reading"], current_limits())
        return None
    raise faults.error()
