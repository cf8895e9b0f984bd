"""Share links."""

from datetime import UTC, datetime, timedelta
from typing import Any

from flask import request

from entirematch.reading.faults import FaultCollector
from entirematch.schemas import answers
from entirematch.schemas.faults import valid_part
from entirematch.schemas.requests import ShareRequestSchema
from entirematch.service.answers.documents import share_links
from entirematch.service.answers.lookup import find_job
from entirematch.service.context import current_settings
from entirematch.service.guards import share_tokens
from entirematch.service.guards.table_slots import table_slot
from entirematch.service.intake import bodies
from entirematch.service.routes import manual
from entirematch.service.routes.blueprint import Blueprint
from entirematch.store.records import Job

blueprint = Blueprint(
    "sharing", __name__, url_prefix="/v1/jobs", description="Open one job to someone without a key."
)


@blueprint.route("/<job_id>/share", methods=["POST"])
@blueprint.doc(**manual.SHARE)
@blueprint.answer(201, answers.Share)
def share_job(job_id: str) -> dict[str, Any]:
    """Make a read-only link

    For browsers and Stata's `use`, which send no header. It opens this job's reports, plots,
    estimates and result, with nothing about single units. The scope `units` opens them whole, and
    the units and sets too. No link opens the matched data.
    """
    job = find_job(job_id)
    seconds, scope = _asked()
    expires_at = _expiry(job, seconds)
    token = share_tokens.sign(share_tokens.Claim(job.id, expires_at.timestamp(), scope))
    links = share_links(job, token, scope)
    share = {"token": token, "expires_at": expires_at, "scope": scope}
    return share | {"url": links["report"], "links": links}


def _expiry(job: Job, seconds: float) -> datetime:
    """No later than the job's, which has none until it has ended."""
    if not job.finished:
        seconds = min(seconds, current_settings().retention_seconds or seconds)
    wanted = datetime.now(UTC) + timedelta(seconds=seconds)
    return min(wanted, job.expires_at or wanted)


def _asked() -> tuple[float, answers.Scope]:
    faults = FaultCollector()
    given = {}
    if request.content_length or "Transfer-Encoding" in request.headers:
        with bodies.received() as body, table_slot(size=body.size):
            given = body.json()
    settings = current_settings()
    asked = valid_part(ShareRequestSchema, given, faults)
    seconds = asked.get("expires_in")
    if seconds and seconds > settings.max_share_seconds:
        faults.note(
            "expires_in",
            f"A link lasts at most {settings.max_share_seconds:.0f} seconds "
            "(ENTIREMATCH_MAX_SHARE_SECONDS).",
        )
    faults.raise_any()
    return seconds or min(settings.share_seconds, settings.max_share_seconds), asked["scope"]
