"""Finished jobs side by side."""

from typing import Any

from entirematch.report.comparison import compare_jobs
from entirematch.report.comparison_report import comparison_summary
from entirematch.report.labelling import described
from entirematch.report.writers.json_document import to_json
from entirematch.schemas import answers
from entirematch.schemas.requests import ComparisonQuerySchema
from entirematch.service.answers.lookup import answered, finished_job
from entirematch.service.routes.blueprint import Blueprint

blueprint = Blueprint("comparison", __name__, description="Choose among designs.")


@blueprint.route("/v1/comparison")
@blueprint.arguments(ComparisonQuerySchema, location="query")
@blueprint.answer(200, answers.Comparison)
def get_comparison(query: dict[str, Any]) -> dict[str, Any]:
    """Compare finished jobs"""
    jobs = [described(answered(finished_job(job_id)).reported()) for job_id in query["jobs"]]
    comparison = compare_jobs(jobs)
    return comparison | {"document": to_json(comparison_summary(jobs, comparison))}
