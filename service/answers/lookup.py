"""The caller's jobs by id. Another's is as absent as one that never was."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from entirematch.contract.documents import Document
from entirematch.pipeline.outcomes import judge, latest_of, latest_outcomes
from entirematch.report.disclosure import withhold_from_analysis, withhold_from_result
from entirematch.service.context import current_store
from entirematch.service.guards.access import current_owner, current_token, may_see_units
from entirematch.service.problems import Problem
from entirematch.store.errors import NotFound
from entirematch.store.records import Job, Status


def find_job(job_id: str) -> Job:
    job = current_store().jobs.get(current_owner(), job_id)
    if job.kind != "match":
        raise NotFound("job")
    return job


def finished_job(job_id: str) -> Job:
    job = find_job(job_id)
    if job.status == "succeeded":
        return job
    if job.status == "cancelled":
        raise Problem(409, "job_cancelled", f"Job {job.id} was cancelled, so it has no result.")
    if job.error:
        raise Problem(409, "job_failed", f"Job {job.id} failed. {job.error.message}")
    detail = f"Job {job.id} is still {job.status}. Wait for it at /v1/jobs/{job.id}?wait=60."
    raise Problem(409, "job_not_finished", detail)


def find_analysis(job_id: str, analysis_id: str) -> Job:
    match = find_job(job_id)
    try:
        analysis = current_store().jobs.get(current_owner(), analysis_id)
    except NotFound:
        raise NotFound("analysis") from None
    if analysis.match_id != match.id or _was_deleted(analysis):
        raise NotFound("analysis")
    return analysis


def analyses_of(job: Job, status: Status | None = None) -> list[Job]:
    """The newest first."""
    return [each for each in current_store().jobs.effects_of(job, status) if not _was_deleted(each)]


def _was_deleted(analysis: Job) -> bool:
    """A link must not serve what an older snapshot brought back. Its owner can delete it again."""
    return current_token() is not None and current_store().jobs.lacks_file(analysis)


def result_of(job: Job, for_client: bool = False) -> dict[str, Any]:
    result = current_store().jobs.result(job)
    if result["plan"]:
        result["plan"]["fixed_at"] = job.created_at.isoformat()
    if withholds(for_client):
        withhold_from_result(result)
    return result


def withholds(for_client: bool) -> bool:
    """Whether this answer may say nothing about single units."""
    return for_client or not may_see_units()


def plan_of(job: Job) -> dict[str, Any] | None:
    return current_store().jobs.spec(job).get("plan")


def analysis_results(
    job: Job, analyses: Sequence[Job], for_client: bool = False
) -> Iterator[dict[str, Any] | None]:
    """One at a time, since a panel's are large. None for one that has not succeeded."""
    any_succeeded = any(each.status == "succeeded" for each in analyses)
    plan = plan_of(job) if any_succeeded else None
    others = _without_cohorts(map(_result_of, analyses_of(job, "succeeded"))) if plan else []
    is_withheld = any_succeeded and withholds(for_client)
    panel = current_store().jobs.result(job).get("panel") if is_withheld else None
    known = latest_of(others)
    for result in map(_result_of, analyses):
        if result:
            judge(result, plan, known)
        if result and is_withheld:
            withhold_from_analysis(result, panel["cohorts"] if panel else [])
        yield result


def outcomes_of(job: Job, for_client: bool = False) -> list[Document]:
    """Each as it was last analyzed, in the order for a report."""
    results = analysis_results(job, analyses_of(job, "succeeded"), for_client)
    return latest_outcomes(_without_cohorts(results), plan_of(job))


def _result_of(analysis: Job) -> dict[str, Any] | None:
    if analysis.status == "succeeded":
        with suppress(NotFound):  # deleted meanwhile
            return current_store().jobs.result(analysis)
    return None


def _without_cohorts(results: Iterable[dict[str, Any] | None]) -> list[Document]:
    return [result | {"cohort_estimates": []} for result in results if result]
