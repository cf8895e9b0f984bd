"""The Redis client: one exception for every outage, and the scripts that change state."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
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
    """Return the Redis key with these parts."""
    return ":".join(("entirematch", *parts))


@contextmanager
def outages() -> Iterator[None]:
    """Turn every sign that Redis is down, full or demoted into `StoreUnavailable`."""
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
    """A pool of connections to Redis."""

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
        """Run a script of lua/, which finds `arguments` in `given` and `payload` from ARGV[2]."""
        source, digest = _scripts()[script]
        given = dump({name: value for name, value in arguments.items() if value is not None})
        try:
            return self.call("EVALSHA", digest, 0, given, *payload)
        except exceptions.NoScriptError:
            return self.call("EVAL", source, 0, given, *payload)

    def info(self, section: str = "default") -> dict[str, Any]:
        """Return one section of INFO. Redis 6 takes no more, and must still tell its version."""
        return dict(self.call("INFO", section))

    @contextmanager
    def subscription(self, channel: str) -> Iterator[Callable[[float], None]]:
        """Yield a function that waits some seconds for a message.

        If this user may not subscribe, it waits only briefly, so that the caller polls.
        """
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
def _scripts() -> dict[str, tuple[str, str]]:
    """The source and digest of each script. A line `-- name: NAME` in lua/ starts one."""
    folder = Path(__file__).parent / "lua"
    common = (folder / "common.lua").read_text()
    scripts = {}
    for file in folder.glob("*.lua"):
        for section in file.read_text().split("\n-- name: ")[1:]:
            name, flags, body = section.split("\n", 2)
            source = "\n".join((flags, common, body))
            scripts[name] = source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
    return scripts
