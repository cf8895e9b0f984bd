"""Whether a Redis server, as this user may use it, can run the service."""

import re
import ssl
from collections.abc import Iterator
from contextlib import suppress

from redis.exceptions import AuthenticationError, ResponseError

from entirematch.store.errors import Misconfigured, StoreUnavailable
from entirematch.store.formats import load_hash
from entirematch.store.server.connection import Connection, key

_KEY = key("any")
# Every command that the scripts, the store and kombu send, with arguments enough to be checked.
COMMANDS = [
    *([name] for name in ("TIME", "PING", "MULTI", "EXEC", "UNWATCH", "INFO")),
    *([name, "return", "0"] for name in ("EVAL", "EVALSHA")),
    ["SCRIPT", "LOAD", "return"],
    *(
        [name, _KEY, *["0"] * more]
        for more, names in enumerate(
            (
                "DEL EXISTS GET HGETALL HKEYS HLEN HRANDFIELD HVALS INCR LLEN MGET PTTL SCARD"
                " UNLINK WATCH ZCARD",
                "BRPOP HDEL HEXISTS HGET HMGET HSTRLEN LPUSH PEXPIRE RPUSH SADD SET SREM ZREM"
                " ZSCORE",
                "HINCRBY HINCRBYFLOAT HSET HSETNX ZADD ZRANGE",
            )
        )
        for name in names.split()
    ),
]
_TLS_ADVICE = (
    "Check that the port speaks TLS, and whether it wants a client's certificate: ssl_certfile and"
    " ssl_keyfile in ENTIREMATCH_REDIS_URL."
)
_CHANNELS = [["PUBLISH", key("ended", "any"), "0"], ["SUBSCRIBE", key("ended", "any")]]


def check_server(redis: Connection) -> None:
    """Raise `Misconfigured` for a lasting fault of version, mode, rights or TLS."""
    try:
        state = redis.info()
        version = str(state["redis_version"])
        if int(version.split(".")[0]) < 7:
            raise Misconfigured(f"ENTIREMATCH_REDIS_URL needs Redis 7 or later, not {version}.")
        mode = state.get("redis_mode", state.get("server_mode"))
        if state.get("cluster_enabled") or mode in ("cluster", "sentinel"):
            raise Misconfigured(
                f"ENTIREMATCH_REDIS_URL names a {'sentinel' if mode == 'sentinel' else 'cluster'}."
                " Give it one server with cluster mode off."
            )
        if state.get("role") == "slave":
            raise Misconfigured("ENTIREMATCH_REDIS_URL names a replica. Give it the primary.")
        if denied := _denied(redis, COMMANDS):
            raise Misconfigured(
                f"The user in ENTIREMATCH_REDIS_URL may not run {', '.join(denied)}."
                " Allow those commands, on the keys `~entirematch:*`."
            )
    except ResponseError as error:
        raise Misconfigured(
            f"The server at ENTIREMATCH_REDIS_URL cannot be used: {error}"
        ) from None
    except StoreUnavailable as error:
        _refuse_lasting_cause(error)
        # Twice in a row, as the client tries again. The server's alert may be lost in the reset.
        if redis.tls and re.search("while (reading|writing)|closed by", str(error.__cause__)):
            raise Misconfigured(f"Redis hangs up after the TLS handshake. {_TLS_ADVICE}") from None
        raise


def _refuse_lasting_cause(error: BaseException) -> None:
    cause: BaseException | None = error
    while cause := cause and (cause.__cause__ or cause.__context__):
        if isinstance(cause, AuthenticationError):
            raise Misconfigured("Redis refused the password in ENTIREMATCH_REDIS_URL.") from None
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise Misconfigured(
                f"Redis's certificate is not trusted: {cause.verify_message.rstrip('.')}. Use the"
                " host name that it was issued for, and name its authority's file by adding"
                " ?ssl_ca_certs=PATH to ENTIREMATCH_REDIS_URL."
            ) from None
        if type(cause) is ssl.SSLError:
            reason = cause.reason or cause
            raise Misconfigured(f"TLS with Redis failed: {reason}. {_TLS_ADVICE}") from None


def risks(redis: Connection) -> Iterator[str]:
    """Yield a warning for each server setting that could lose jobs or keep deleted data."""
    state = redis.info()
    settings = {}
    with suppress(ResponseError):  # managed servers keep their settings to themselves
        names = ("appendfsync", "no-appendfsync-on-rewrite", "save")
        settings = load_hash(redis.call("CONFIG", "GET", *names))
    if state.get("maxmemory_policy", "noeviction") != "noeviction":
        yield "Redis may evict jobs. Set its maxmemory-policy to noeviction."
    if not state.get("aof_enabled") or settings.get("appendfsync", "always") != "always":
        yield "Redis will lose jobs if it stops. Set appendonly yes and appendfsync always."
    if settings.get("no-appendfsync-on-rewrite") == "yes":
        yield "Redis may lose jobs during a rewrite. Set no-appendfsync-on-rewrite no."
    if settings.get("save"):
        yield 'Deleted data stay in Redis\'s snapshots. Set save "".'
    if _denied(redis, _CHANNELS):
        yield "Redis's user has no channels, so `?wait=` will poll. Allow `&entirematch:*`."


def _denied(redis: Connection, commands: list[list[str]]) -> list[str]:
    return [name.decode() for name in redis.run("denied", commands=commands)]
