"""Taking what was deleted off the disk: out of Redis's append-only file, and out of table files."""

from typing import NamedTuple

from redis.exceptions import ResponseError

from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.files import TableFiles

_OVERDUE_SECONDS = 60  # for files, which take no time to delete


class Backlog(NamedTuple):
    """What was deleted but is still on disk."""

    seconds: float  # since the oldest deletion that is still on disk; 0 if there is none
    failure: str | None  # why it cannot be erased, and what to do


class Erasure:
    """Has Redis rewrite its append-only file after deletions, and tracks how far it has come."""

    def __init__(self, redis: Connection, files: TableFiles) -> None:
        self._redis = redis
        self._files = files

    def pending(self) -> bool:
        """Whether the append-only file may still hold something that was deleted."""
        erasures = self._redis.call("GET", key("erasures"))
        state = self._redis.info("persistence")
        if erasures is None or not state.get("aof_enabled"):
            return False
        # With no rewrite since Redis started, the last one may have been cut short.
        may_be_cut_short = state.get("aof_rewrites") == 0 or _failed(state)
        return int(erasures) > 0 or may_be_cut_short or _rewriting(state)

    def rewriting(self) -> bool:
        return _rewriting(self._redis.info("persistence"))

    def rewrite(self) -> None:
        """Start a rewrite of the append-only file, which leaves out what was deleted."""
        erasures = self._redis.call("GET", key("erasures"))
        try:
            self._redis.call("BGREWRITEAOF")
        except ResponseError:
            if not self.rewriting():
                self._redis.run("erasing", step="refused")
            return
        self._redis.run("erasing", step="begun", erasures=(erasures or b"").decode())

    def note_progress(self) -> None:
        """Strike off what the last rewrite erased, if it has ended well."""
        begun = self._redis.call("HGET", key("erasing"), "begun")
        state = self._redis.info("persistence")
        if not state.get("aof_enabled"):
            self._redis.run("erasing", step="needless")
        elif begun and state.get("aof_rewrites") != 0 and not (_rewriting(state) or _failed(state)):
            self._redis.run("erasing", step="ended", begun=begun.decode())

    def backlog(self) -> Backlog:
        in_redis, in_files, refused = self._redis.run("backlog")
        failure = self._files.versions_refusal()
        if float(in_files) > _OVERDUE_SECONDS:
            failure = "Deleted tables are still in their files, which cannot be reached or deleted."
        if float(in_redis) and refused:
            failure = "Deleted data are still in Redis's file, as Redis refuses BGREWRITEAOF."
        if float(in_redis) and _failed(self._redis.info("persistence")):
            failure = (
                "Deleted data are still in Redis's file, as its rewrite failed. That needs free"
                " disk for a copy of all that Redis holds: see Redis's log."
            )
        return Backlog(max(float(in_redis), float(in_files)), failure)


def _rewriting(state: dict[str, object]) -> bool:
    return bool(state.get("aof_rewrite_in_progress") or state.get("aof_rewrite_scheduled"))


def _failed(state: dict[str, object]) -> bool:
    return state.get("aof_last_bgrewrite_status", "ok") != "ok"
