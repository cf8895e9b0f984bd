"""From a request's body to a stored match or dataset."""

from typing import Any

from flask import request

from entirematch.contract.documents import to_document
from entirematch.pipeline.prepare import Prepared, prepare
from entirematch.reading.columns.column_reader import describe
from entirematch.reading.formats.detection import read_file
from entirematch.reading.raw_table import origin_of, overlaid
from entirematch.schemas.requests import DatasetRequestSchema, JobRequestSchema
from entirematch.service.context import current_limits, current_store
from entirematch.service.guards.access import current_owner
from entirematch.service.guards.table_slots import table_slot
from entirematch.service.intake.bodies import Body
from entirematch.service.intake.request_faults import RequestFaults
from entirematch.service.intake.resource_check import why_it_cannot_fit
from entirematch.service.intake.sources import Source, read_request, read_table
from entirematch.service.problems import refusal
from entirematch.store.records import Dataset, InputTable, Job, Submission


def submit_match(body: Body) -> Job:
    jobs, idempotency, checks = current_store().jobs, body.idempotency(), RequestFaults()
    if earlier := jobs.admit(current_owner(), idempotency):
        return earlier
    with read_request(body, JobRequestSchema, checks) as source:
        _attach_pairs(body, source.options, checks)
        return jobs.submit(current_owner(), _match(source, checks), idempotency)


def _match(source: Source, checks: RequestFaults) -> Submission:
    if source.raw is None:
        checks.add("data", "Give the rows: as `data`, as the id of a `dataset`, or as a `file`.")
        raise checks.refusal()
    with checks.tables():
        prepared = prepare(source.raw, source.options, current_limits())
        if not (checks.faulty("design") or checks.faulty("treatment")):
            _check_total_controls(prepared, checks)
    checks.refuse_if_faulty()
    workers = current_store().metrics.allowances()
    stack = prepared.stack
    one_match = stack.largest_part if stack else prepared.table
    if cause := why_it_cannot_fit(one_match, prepared.spec, workers):
        raise refusal({"covariates": [cause]}, too_large=True)

    # With a dataset's own options, so that the spec reads the original file the same way.
    reading = overlaid(origin_of(source.raw).options, prepared.spec["reading"])
    spec = prepared.spec | {"reading": reading}
    tables: dict[InputTable, Any] = {"prepared": prepared.table}
    if source.dataset is None:
        tables["raw"] = source.raw
    if prepared.pairs is not None:
        tables["distances"] = prepared.pairs
    findings = {"reading": prepared.reading, "plan": prepared.plan}
    if stack:
        tables["members"] = stack.members
        findings["layout"] = stack.layout
    if stack and stack.periods is not None:
        tables["periods"] = stack.periods
    return Submission(
        spec=spec,
        tables=tables,
        dataset=source.dataset,
        about={
            "name": spec["name"],
            "method": spec["design"]["method"],
            "id_type": prepared.reading["id_type"],
            "rows": source.raw.num_rows,  # a study in parts has other rows to match
        },
        warnings=[to_document(warning) for warning in prepared.warnings],
        findings=findings,
    )


def _check_total_controls(prepared: Prepared, checks: RequestFaults) -> None:
    design = prepared.spec["design"]
    if (total := design["total_controls"]) is None:
        return
    treated = int(prepared.table[prepared.spec["treatment"]].sum())
    controls = len(prepared.table) - treated
    # Trimming may leave fewer treated units, who need fewer controls.
    trimmed = design["common_support"] in ("trim", "tree")
    least = 1 if trimmed else treated * design["min_controls"]
    most = min(controls, treated * design["max_controls"])
    if not least <= total <= most:
        need = "" if trimmed else f"need at least {least:,} and "
        checks.add(
            "design.total_controls",
            f"With {design['min_controls']} to {design['max_controls']} controls each, the "
            f"{treated:,} treated {need}can take at most {most:,} of the {controls:,} controls. "
            "Change it, or leave it out.",
        )


def _attach_pairs(body: Body, spec: dict[str, Any], checks: RequestFaults) -> None:
    """Supplied distances come in the spec or as a file, and go with their own metric."""
    if checks.faulty("distance.metric") or "distance" not in spec:
        return
    distance = spec["distance"]
    metric = distance["metric"]
    in_spec = distance["pairs"] is not None
    in_file = "pairs" in body.parts
    fault = None
    if in_spec and in_file:
        fault = "The distances are given in the spec and as a file. Give them once."
    elif metric != "supplied" and (in_spec or in_file):
        fault = (
            f"Metric `{metric}` computes its own distances. Set `distance.metric` to `supplied` "
            "to use these, or leave them out."
        )
    elif metric == "supplied" and not (in_spec or in_file):
        fault = (
            "Metric `supplied` needs a table of `treated`, `control` and `distance`. Give one, "
            "or choose another metric."
        )
    elif in_file:
        with checks.tables("distance.pairs"):
            distance["pairs"] = read_file(body.read("pairs"), None, current_limits())
    if fault:
        checks.add("distance.pairs", fault)


def submit_dataset(body: Body) -> Dataset:
    idempotency, checks = body.idempotency(), RequestFaults()
    with table_slot(size=body.size):
        options = checks.load(DatasetRequestSchema, _dataset_options(body))
        raw = read_table(body, options, checks)
        if raw is None:
            checks.add("data" if body.is_json else "file", "Give the rows: as `file` or `data`.")
        checks.refuse_if_faulty()
        about = {"name": options["name"], **describe(raw)}
        return current_store().datasets.create(current_owner(), raw, about, idempotency)


def _dataset_options(body: Body) -> Any:
    if body.is_json:
        return body.json()
    filename = request.files["file"].filename if "file" in body.parts else None
    return {
        "name": request.form.get("name") or (filename or "")[:200] or None,
        "reading": body.json("reading") if "reading" in body.parts else None,
    }
