"""Without keys the service trusts its own machine, which a proxy there would open to everyone."""

import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import psutil
from flask import request

from entirematch.service.guards.access import is_shareable
from entirematch.service.problems import Problem

_FORWARDING_HEADERS = ("forwarded", "via", "x-forwarded-", "x-real-ip", "cf-connecting-ip")

_PROGRAMS = ("nginx", "openresty", "haproxy")


def refuse_forwarded() -> None:
    """Refuse a request that shows any sign of having come through a proxy."""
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


def proxy_at(peer_port: int, own_port: int) -> str | None:
    """Name the proxy that holds the other end of the connection between these ports, if one does.

    Since 1.29.7, a bare `proxy_pass` of nginx leaves no sign in the request, so this asks the
    system.
    """
    for process in _proxies(int(time.monotonic()), tuple(psutil.pids())):
        with suppress(psutil.Error):
            if _holds(process, peer_port, own_port):
                return process.name()
    return None


@lru_cache(maxsize=1)
def _proxies(second: int, pids: tuple[int, ...]) -> list[psutil.Process]:
    """The arguments only say when to look again."""
    found = psutil.process_iter(["name"])
    return [process for process in found if (process.info["name"] or "").startswith(_PROGRAMS)]


def _holds(process: psutil.Process, peer_port: int, own_port: int) -> bool:
    try:
        open_now = process.net_connections("tcp")
    except psutil.AccessDenied:
        # Another user's sockets are hidden, but not which user made one. Root is not only a proxy.
        return 0 != process.uids().effective == _user_of(peer_port, own_port)
    return any(c.raddr and (c.laddr.port, c.raddr.port) == (peer_port, own_port) for c in open_now)


def _user_of(peer_port: int, own_port: int) -> int | None:
    for table in Path("/proc/net").glob("tcp*"):
        for line in table.read_text().splitlines()[1:]:
            words = line.split()
            if [int(end.rpartition(":")[2], 16) for end in words[1:3]] == [peer_port, own_port]:
                return int(words[7])
    return None
