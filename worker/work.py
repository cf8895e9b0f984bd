"""The work of each kind of job: load, compute, and shape the result."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from entirematch.contract.documents import Document, from_document, to_document
from entirematch.contract.options.analysis import EffectOptions
from entirematch.estimation.analysis import Request, effects_of_match
from entirematch.matching.match import match
from entirematch.matching.progress import MatchProgress
from entirematch.matching.spec import MatchSpec
from entirematch.pipeline.provenance import data_hash, versions
from entirematch.store.records import Job, OutputTable, Progress
from entirematch.store.repositories.jobs import Jobs
from entirematch.studies.kinds import effects_of_study, match_parts
from entirematch.studies.stacked import Stacked

Report = Callable[[Progress], None]

_MATCHING_SHARE = 0.95  # of a job's progress; storing is the rest


@dataclass(frozen=True)
class Output:
    result: dict[str, Any]
    tables: dict[OutputTable, pd.DataFrame] = field(default_factory=dict)


def perform(jobs: Jobs, job: Job, cores: Callable[[], int], report: Report) -> Output:
    reading = jobs.reading(job)
    if job.match_id is None:
        output = _match(jobs, job, reading["findings"].pop("layout", None), cores, report)
    else:
        output = _effects(jobs, job, jobs.get_shared(job.match_id), cores, report)
        _describe_outcomes(output.result, reading["findings"].pop("outcomes", {}))
    output.result.update(reading["findings"])
    output.result["warnings"] = reading["warnings"] + output.result.get("warnings", [])
    report(Progress("store", _MATCHING_SHARE))
    return output


def _match(
    jobs: Jobs, job: Job, layout: Document | None, cores: Callable[[], int], report: Report
) -> Output:
    start = time.perf_counter()
    spec = jobs.spec(job)
    # In a list, to be handed over: the match can then free it once it is encoded.
    loaded = [jobs.table(job, "prepared").read()]
    distances = jobs.table(job, "distances").read() if jobs.has_table(job, "distances") else None
    digest = data_hash(loaded[0], distances)
    loading = time.perf_counter() - start

    def on_progress(at: MatchProgress) -> None:
        report(Progress(at.stage, at.fraction * _MATCHING_SHARE, at.stratum, at.strata))

    match_spec = MatchSpec.from_mapping(spec, distances)
    if layout:
        members = jobs.table(job, "members").read()
        matched = match_parts(
            Stacked(loaded.pop(), members, layout, match_spec), cores, on_progress
        )
    else:
        matched = match(loaded.pop(), match_spec, cores, on_progress)
    provenance = {
        "spec": spec,
        "data_hash": digest,
        "versions": versions(),
        "timings": {"load": loading, **matched.timings, "total": time.perf_counter() - start},
    }
    return Output(
        {"arms": None, "imputation": None, **to_document(matched.diagnostics)}
        | {"provenance": provenance},
        {"units": matched.units, "pairs": matched.pairs},
    )


def _effects(
    jobs: Jobs, job: Job, matched: Job, cores: Callable[[], int], report: Report
) -> Output:
    report(Progress("effects", 0.0))
    table = jobs.table(matched, "prepared").read()
    spec = MatchSpec.from_mapping(jobs.spec(matched))
    units = jobs.table(matched, "units").read()
    request = _request(jobs, job, cores, report)
    layout = jobs.reading(matched)["findings"].get("layout")
    if layout is None:
        return Output(to_document(effects_of_match(table, spec, units, request)))
    periods = jobs.table(matched, "periods").read() if spec.panel else None
    study = Stacked(table, jobs.table(matched, "members").read(), layout, spec, periods)
    return Output(to_document(effects_of_study(study, units, request)))


def _request(jobs: Jobs, job: Job, cores: Callable[[], int], report: Report) -> Request:
    asked = jobs.spec(job)
    options = from_document(EffectOptions, asked)
    outcomes = jobs.table(job, "outcomes").read()
    events = None
    if options.survival:
        events = outcomes[options.survival.event].to_numpy(float)
        outcomes = outcomes[asked["outcomes"]]
    return Request(
        outcomes=outcomes,
        options=options,
        on_outcome=lambda share: report(Progress("effects", share * _MATCHING_SHARE)),
        cores=cores,
        groups=jobs.table(job, "groups").read() if jobs.has_table(job, "groups") else None,
        planned_subgroups=asked.get("planned_subgroups"),
        events=events,
    )


def _describe_outcomes(effects: dict[str, Any], described: dict[str, Any]) -> None:
    """The statistics saw only numbers. What they stand for was settled when they were read."""
    for part in (*effects["outcomes"], *effects["estimates"], *effects["contrasts"]):
        if value := described.get(part["outcome"], {}).get("event_value"):
            (part.get("survival") or part)["event_value"] = value
    for outcome in effects["outcomes"]:
        if found := described.get(outcome["outcome"]):
            outcome["warnings"][:0] = found["warnings"]
            outcome["unit"] = found["unit"]
            outcome["better"] = found["better"]
