"""An id, a log line and a count for each request.

The path and query are never logged: a share token rides in one, and anything may be typed in both.
"""

import logging
import re
import secrets
import time

from flask import Response, g, request

from entirematch.service.context import current_store
from entirematch.store.records import is_id

HEADER = "X-Request-Id"

_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_PROBES = {"/healthz", "/readyz", "/metrics"}

logger = logging.getLogger(__name__)


def begin_trace() -> None:
    """Give the request an id: the caller's own, if that is safe to log."""
    g.started = time.perf_counter()
    given = request.headers.get(HEADER, "")
    g.request_id = given if re.fullmatch(r"[A-Za-z0-9._-]{1,64}", given) else secrets.token_hex(8)
    job_id = (request.view_args or {}).get("job_id", "")
    g.job_id = job_id if is_id(job_id) else None


def end_trace(response: Response) -> Response:
    """Log the request and count it."""
    response.headers[HEADER] = g.request_id
    method = request.method if request.method in _METHODS else "other"
    route = request.url_rule.rule if request.url_rule else "unknown"
    status, seconds = response.status_code, time.perf_counter() - g.started
    line = {
        "request_id": g.request_id,
        "job_id": g.job_id,
        "method": method,
        "route": route,
        "status": status,
        "code": g.get("problem_code"),
        "seconds": round(seconds, 4),
    }
    level = logging.DEBUG if route in _PROBES else logging.INFO
    logger.log(level, "request", extra={k: v for k, v in line.items() if v is not None})
    if route not in _PROBES:
        # Counting writes to Redis, which the caller need not wait for.
        metrics = current_store().metrics
        response.call_on_close(lambda: metrics.count_request(method, route, status, seconds))
    return response
