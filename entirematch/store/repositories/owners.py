"""Whom a key stands for, and what each owner holds. The store never holds a key."""

import hashlib
import hmac
from typing import NamedTuple

from entirematch.runtime.settings import Settings
from entirematch.store.server.connection import Connection

LOCAL_OWNER = "local"  # owns everything made while the service has no keys


class Keyring:
    """Maps API keys to owners. An owner is a name from ENTIREMATCH_OWNERS, or its key's digest."""

    def __init__(self, settings: Settings) -> None:
        self.names = {_unnamed(key): name for name, key in settings.owners}
        self._owners = {_digest(key): _unnamed(key) for key in settings.api_keys}
        self._owners |= {_digest(key): name for name, key in settings.owners}
        self.owners = set(self._owners.values()) or {LOCAL_OWNER}

    def owner_of(self, presented: str) -> str | None:
        """Return a key's owner, or None. Digests are compared, so timing reveals nothing."""
        digest = _digest(presented)
        found = [name for key, name in self._owners.items() if hmac.compare_digest(digest, key)]
        return found[0] if found else None

    def keys_of(self, owner: str) -> int:
        """Count an owner's keys."""
        return list(self._owners.values()).count(owner)


class Usage(NamedTuple):
    """What one owner has stored."""

    owner: str
    jobs: int
    queued: int
    datasets: int
    memory_bytes: int
    file_bytes: int


class Owners:
    """Acts on all of an owner's records at once."""

    def __init__(self, redis: Connection, keyring: Keyring) -> None:
        self._redis = redis
        self._keyring = keyring
        self._taken_over = False

    def take_over(self, again: bool = False) -> None:
        """Give each named owner what its keys made before they had a name."""
        if self._keyring.names and (again or not self._taken_over):
            while self._redis.run("transfer", heirs=self._keyring.names):
                pass
            self._taken_over = True

    def transfer(self, owner: str, heir: str) -> None:
        while owner != heir and self._redis.run("transfer", heirs={owner: heir}):
            pass

    def purge(self, owner: str) -> None:
        while self._redis.run("purge", owner=owner):
            pass

    def usage(self) -> list[Usage]:
        """List what each owner has stored, the largest first."""
        found = [Usage(owner.decode(), *counts) for owner, *counts in self._redis.run("usage")]
        return sorted(found, key=lambda usage: -usage.memory_bytes - usage.file_bytes)


def _unnamed(key: str) -> str:
    return _digest(key)[:32]


def _digest(key: str) -> str:
    return hashlib.sha256(b"entirematch owner " + key.encode(errors="replace")).hexdigest()
