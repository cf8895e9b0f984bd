"""The Redis client: one exception for every outage, and the scripts that change state."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from entirematch.store.errors import StoreUnavailable
from entirematch.store.formats import dump

_POLL_SECONDS = 0.25
_OUTAGE_REPLIES = ("MISCONF", "BUSY ", "NOREPLICAS")  # those that have no exception of their own
_DEMOTED = (exceptions.ReadOnlyError, exceptions.MasterDownError)


def key(*parts: str) -> str:
    return ":".join(("entirematch", *parts))


@contextmanager
def outages() -> Iterator[None]:
    try:
        yield
    except (exceptions.ConnectionError, exceptions.TimeoutError, *_DEMOTED) as error:
        raise StoreUnavailable from error
    except exceptions.OutOfMemoryError as error:
        raise StoreUnavailable(full=True) from error
    except exceptions.ResponseError as error:
        if str(error).startswith(_OUTAGE_REPLIES):
            raise StoreUnavailable from error
        raise


class Connection:
    def __init__(self, url: str) -> None:
        self.tls = url.startswith("rediss://")
        self._client = redis.Redis.from_url(
            url,
            protocol=2,
            socket_connect_timeout=3,
            socket_timeout=10,
            max_connections=10_000,
            # Once, for a connection gone stale in the pool. Every script is safe to repeat.
            retry=Retry(NoBackoff(), 1, supported_errors=(exceptions.ConnectionError,)),
        )

    def call(self, *command: Any) -> Any:
        with outages():
            try:
                return self._client.execute_command(*command)
            except _DEMOTED:
                # After a failover the name leads to the new primary, but open connections do not.
                self._client.connection_pool.disconnect(inuse_connections=False)
                raise

    def run(self, script: str, *payload: bytes | memoryview | str, **arguments: Any) -> Any:
        """Run lua/SCRIPT.lua, which finds `arguments` in `given` and `payload` from ARGV[2]."""
        source, digest = _script(script)
        given = dump({name: value for name, value in arguments.items() if value is not None})
        try:
            return self.call("EVALSHA", digest, 0, given, *payload)
        except exceptions.NoScriptError:
            return self.call("EVAL", source, 0, given, *payload)

    def info(self, section: str = "default") -> dict[str, Any]:
        """Redis 6 takes one section at most, and must be able to tell its version."""
        return dict(self.call("INFO", section))

    @contextmanager
    def subscription(self, channel: str) -> Iterator[Callable[[float], None]]:
        """A function that waits some seconds for a message. Without channels, it waits briefly."""
        allowed = True

        def wait(seconds: float) -> None:
            nonlocal allowed
            if not allowed:
                return time.sleep(min(seconds, _POLL_SECONDS))
            try:
                messages.get_message(timeout=seconds)
            except exceptions.NoPermissionError:
                allowed = False
            return None

        with outages(), self._client.pubsub() as messages:
            messages.subscribe(channel)
            yield wait

    def close(self) -> None:
        self._client.close()


@cache
def _script(name: str) -> tuple[str, str]:
    folder = files("entirematch.store.server") / "lua"
    flags, body = (folder / f"{name}.lua").read_text().split("\n", 1)
    source = "\n".join((flags, (folder / "common.lua").read_text(), body))
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
