"""What other web pages may do with the service: reach it, read from it, frame it."""

import ipaddress
import re
from urllib.parse import urlsplit

from flask import Flask, Response, request
from flask_cors import CORS

from entirematch.runtime.settings import Settings
from entirematch.service import tracing
from entirematch.service.context import current_settings
from entirematch.service.problems import Problem


def guard_against_pages(app: Flask, settings: Settings) -> None:
    """Check each request's host and origin, and set CORS and the security headers."""
    app.before_request(_refuse_foreign_host)
    if not settings.keys:
        app.before_request(_refuse_strangers)
    app.after_request(_add_policies)
    if settings.cors_origins:
        CORS(
            app,
            resources=r"/v1/.*",
            origins=[_pattern(origin) for origin in settings.cors_origins],
            methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=["Authorization", "Content-Type", "Idempotency-Key", tracing.HEADER],
            expose_headers=["Content-Disposition", "Location", "Retry-After", tracing.HEADER],
            max_age=600,
            always_send=False,
        )


def _pattern(origin: str) -> re.Pattern[str]:
    wildcard = ".+" if origin == "*" else "[a-z0-9.-]+"
    return re.compile(re.escape(origin).replace(r"\*", wildcard) + r"\Z", re.IGNORECASE)


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _refuse_foreign_host() -> None:
    """A page can point its own domain at 127.0.0.1, but it cannot change the Host it sends."""
    settings = current_settings()
    if settings.keys and not settings.allowed_hosts:
        return
    host = re.sub(r":[0-9]*\Z", "", request.headers.get("Host", "localhost").lower())
    public = urlsplit(settings.public_url or "").hostname
    if not (_is_loopback(host) or host in settings.allowed_hosts or host.strip("[]") == public):
        raise Problem(
            403,
            "foreign_host",
            "The service does not answer to this host name. Use localhost or 127.0.0.1, or add "
            "the name to ENTIREMATCH_ALLOWED_HOSTS.",
        )


def _refuse_strangers() -> None:
    """Without keys, whoever can send a request owns every job."""
    if request.remote_addr and not _is_loopback(request.remote_addr):
        raise Problem(
            403,
            "keys_required",
            "Without keys the service answers only its own machine. Set ENTIREMATCH_API_KEYS.",
        )
    origin = request.headers.get("Origin")
    if origin is not None and not _is_trusted(origin.lower()):
        raise Problem(
            403,
            "foreign_origin",
            "Without keys the service takes no requests from other web pages. Name this page's "
            "origin in ENTIREMATCH_CORS_ORIGINS (without keys, `*` admits only share links).",
        )


def _is_trusted(origin: str) -> bool:
    settings = current_settings()
    host = request.headers.get("Host", "").lower()
    public = urlsplit((settings.public_url or "").lower())
    if origin in (f"http://{host}", f"https://{host}", f"{public.scheme}://{public.netloc}"):
        return True
    # A request with a token gets only what the token opens, so a wildcard gives nothing else away.
    shared = "token" in request.args
    listed = (entry for entry in settings.cors_origins if entry != "*" or shared)
    return any(_pattern(entry).match(origin) for entry in listed)


def _add_policies(response: Response) -> Response:
    route = request.url_rule.rule if request.url_rule else ""
    ancestors = "'none'"
    if route.endswith("/report") or "/plots/" in route:
        ancestors = " ".join(("'self'", *current_settings().frame_ancestors))
    response.headers.add("Content-Security-Policy", f"frame-ancestors {ancestors}")
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"  # a page's address may hold a token
    response.headers.setdefault("Cache-Control", "no-store")
    return response
