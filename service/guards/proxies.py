"""Without keys the service trusts its own machine, which a proxy there would open to everyone."""

from flask import request

from entirematch.service.guards.access import is_shareable
from entirematch.service.guards.local_proxies import proxy_at
from entirematch.service.problems import Problem

_FORWARDING_HEADERS = ("forwarded", "via", "x-forwarded-", "x-real-ip", "cf-connecting-ip")


def refuse_forwarded() -> None:
    route = request.url_rule.rule if request.url_rule else ""
    # A share token is checked for itself, and the probes tell nothing.
    shared = "token" in request.args and is_shareable(request.method, route)
    if shared or route in ("/healthz", "/readyz"):
        return
    signs = [name for name, _ in request.headers if name.lower().startswith(_FORWARDING_HEADERS)]
    # A bare `proxy_pass` of nginx adds no header. Before 1.29.7 it speaks an older HTTP.
    if request.environ.get("SERVER_PROTOCOL") == "HTTP/1.0":
        signs.append("HTTP/1.0")
    peer, own = (int(request.environ.get(name) or 0) for name in ("REMOTE_PORT", "SERVER_PORT"))
    if peer and not signs and (program := proxy_at(peer, own)):
        signs.append(program)
    if signs:
        raise Problem(
            403,
            "keys_required",
            f"This request seems to come through a proxy ({signs[0]}), and the service has no "
            "keys. Set ENTIREMATCH_OWNERS or ENTIREMATCH_API_KEYS, or, if the proxy itself decides "
            "who may enter, ENTIREMATCH_PROXY_GUARDS=true.",
        )
