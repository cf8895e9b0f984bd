"""Who is asking. Every route under /v1 passes through here, so none can forget to check."""

import time
from contextlib import suppress

from flask import g, request

from entirematch.schemas.answers import Scope
from entirematch.service.context import current_settings, current_store
from entirematch.service.guards import share_tokens
from entirematch.service.problems import Problem, retry_later
from entirematch.store.errors import NotFound, StoreUnavailable
from entirematch.store.repositories.owners import LOCAL_OWNER

# The routes under its job that a link opens. None opens the matched data, which hold every column.
_SUMMARIES = {
    "",
    "/result",
    "/balance.csv",
    "/effects",
    "/effects/<analysis_id>",
    "/estimates.csv",
    "/estimates.json",
    "/report",
    "/report.txt",
    "/report.json",
    "/report.docx",
    "/report.xlsx",
    "/plots/<name>.<extension>",
}
OPENS: dict[Scope, set[str]] = {
    "summary": _SUMMARIES,
    "units": _SUMMARIES | {"/units.csv", "/units.json", "/units.dta", "/sets"},
}


def needs_key(route: str) -> bool:
    return route.startswith("/v1/")


def is_shareable(method: str, route: str, scope: Scope = "units") -> bool:
    """Whether a share link of this scope may make this request."""
    return method in ("GET", "HEAD") and route.removeprefix("/v1/jobs/<job_id>") in OPENS[scope]


def current_owner() -> str:
    return str(g.owner)


def current_token() -> str | None:
    """Return the share token, if that is how this request was admitted."""
    token: str | None = g.get("token")
    return token


def may_see_units() -> bool:
    """Whether the caller may see single units, which a `summary` share link may not."""
    return bool(g.get("scope", "units") == "units")


def require_access() -> None:
    """Admit a request by its key or share token, and count it against the rate limit."""
    rule = request.url_rule
    if rule is None or not needs_key(rule.rule) or request.method == "OPTIONS":
        return
    if "token" in request.args:
        _admit_token(request.args["token"], rule.rule)
    else:
        g.owner = _owner_of_key()
        _throttle(g.owner)


def _owner_of_key() -> str:
    if not current_settings().keys:
        return LOCAL_OWNER
    scheme, _, key = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise _unauthorized("unauthorized", "Send an API key, as `Authorization: Bearer KEY`.")
    if (owner := current_store().keyring.owner_of(key.strip())) is None:
        raise _unauthorized("unauthorized", "This API key is not one that the service knows.")
    current_store().owners.take_over()
    return owner


def _admit_token(token: str, route: str) -> None:
    if (claim := share_tokens.claim_of(token)) is None:
        raise _unauthorized("share_invalid", "This share link is not valid. Was all of it copied?")
    job_id, expires_at, scope = claim
    if expires_at <= time.time():
        raise _unauthorized("share_expired", "This share link has expired. Ask for a new one.")
    _throttle(f"share:{job_id}")
    if not is_shareable(request.method, route):
        raise Problem(
            403,
            "share_read_only",
            "A share link only reads one job's results. Use the API key for this.",
        )
    if not is_shareable(request.method, route, scope):
        detail = 'This share link opens nothing about single units. That needs the scope "units".'
        raise Problem(403, "share_read_only", detail)
    if job_id != (request.view_args or {}).get("job_id"):
        raise NotFound("job")
    if (owner := _owner_of_shared(job_id)) is None:
        detail = (
            "This share link no longer works: its job was deleted or has expired, or the link was "
            "withdrawn. Ask whoever sent it."
        )
        raise Problem(404, "job_not_found", detail)
    g.owner, g.token, g.scope = owner, token, scope


def _owner_of_shared(job_id: str) -> str | None:
    store = current_store()
    store.owners.take_over()
    with suppress(NotFound):
        job = store.jobs.get_shared(job_id)
        # Withdrawing an owner's last key withdraws its links.
        if job.owner in store.keyring.owners and not store.jobs.lacks_file(job):
            return job.owner
    return None


def _unauthorized(code: str, detail: str) -> Problem:
    with suppress(StoreUnavailable):
        _throttle(f"address:{request.remote_addr}")
    return Problem(401, code, detail, headers={"WWW-Authenticate": "Bearer"})


def _throttle(caller: str) -> None:
    limit = current_settings().max_requests_per_minute
    if seconds := current_store().metrics.throttle(caller, limit):
        detail = (
            f"More than {limit:,} requests in a minute (ENTIREMATCH_MAX_REQUESTS_PER_MINUTE). "
            f"Try again in {seconds} seconds. To follow a job, use `?wait=`."
        )
        raise retry_later(429, "rate_limited", detail, seconds)
