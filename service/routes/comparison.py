"""Finished jobs side by side."""

from typing import Any

from entirematch.report.comparison import compare_jobs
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
    return compare_jobs([answered(finished_job(job_id)).reported() for job_id in query["jobs"]])
