"""Maintenance that any process may do: recover jobs, expire data and erase it from disk."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from entirematch.store.errors import StoreUnavailable
from entirematch.store.formats import FORMAT, check_format
from entirematch.store.maintenance.erasure import Erasure
from entirematch.store.maintenance.strays import OtherStores, SetAside
from entirematch.store.records import new_id
from entirematch.store.repositories.leases import Leases
from entirematch.store.repositories.owners import Owners
from entirematch.store.repositories.receipts import Receipts
from entirematch.store.server.connection import Connection, key
from entirematch.store.server.queue import Queue
from entirematch.store.tables.tables import Tables

SWEEP_SECONDS = 1.0
_MESSAGE_PATIENCE_SECONDS = 3.0
_SLOW_ERASURE_SECONDS = 600
_UPGRADE_BATCH = 200

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sweep:
    """The periodic tasks. A short-lived key in Redis gives each turn to one process."""

    redis: Connection
    leases: Leases
    queue: Queue
    tables: Tables
    erasure: Erasure
    owners: Owners
    receipts: Receipts
    set_aside: SetAside
    other_stores: OtherStores
    retention: float | None

    def sweep_records(self) -> None:
        """Requeue lost jobs, expire records and erase them, unless another process just has.

        It never raises, since it runs on a timer.
        """
        self._in_turn("sweeping", self.upgrade, self._recover, self._erase, self._report)

    def sweep_files(self) -> None:
        """Delete, move and survey table files in the same way. Storage may keep it waiting."""
        self._in_turn("filing", self._measure, self._delete_and_move, self._survey)

    def upgrade(self) -> None:
        """Bring a store of an earlier format up to this one, by steps that are safe to repeat.

        Earlier formats read as they stand. Their records are only listed here. The sweep then moves
        the tables of format 1 to files, and adds checksums and receipts. An analysis loses its own
        date of expiry, so that it lasts as long as its match.
        """
        found, indexed = self.redis.call("MGET", key("format"), key("indexed"))
        check_format(found or FORMAT)
        if indexed and int(indexed) == FORMAT:
            return
        # From here on, earlier versions refuse to start.
        self.redis.run("set", name="format", value=FORMAT)
        records = [member.decode() for member in self.redis.run("records")]
        for start in range(0, len(records), _UPGRADE_BATCH):
            self.redis.run("upgrade", records=records[start : start + _UPGRADE_BATCH])
        self.redis.run("set", name="indexed", value=FORMAT)

    def finish_erasing(self, seconds: float, hurried: Callable[[], bool] = lambda: False) -> bool:
        """Erase now what the sweep would in time. Returns whether nothing is left."""
        deadline = time.monotonic() + seconds
        tries = 0
        self.set_aside.look_if_due()
        self.set_aside.erase_unwanted()
        while self.tables.files.delete_due():
            if hurried() or time.monotonic() > deadline:
                break
        while self.erasure.pending():
            if hurried() or time.monotonic() > deadline:
                return False
            if not self.erasure.rewriting():
                if tries and self.erasure.backlog().failure:
                    return False
                self.erasure.rewrite()
                tries += 1
            time.sleep(0.05)
        self.erasure.note_progress()
        return not (self.tables.files.delete_due() or self.tables.files.versions_refusal())

    def _in_turn(self, name: str, *chores: Callable[[], None]) -> None:
        try:
            if self._take_turn(name, SWEEP_SECONDS * 0.9):
                for chore in chores:
                    with suppress(StoreUnavailable):  # a full store stops one chore, not the next
                        chore()
        except StoreUnavailable:
            log.debug("no sweep while the store is away")
        except Exception:
            log.exception("the sweep failed")

    def _recover(self) -> None:
        self.owners.take_over(again=True)  # a role with older settings may still be running
        self.leases.reap()
        self.queue.send_missing(_MESSAGE_PATIENCE_SECONDS)

    def _erase(self) -> None:
        if kept := self.redis.run("retention", retention=self.retention):
            log.warning(
                "No retention is set, so stored jobs no longer expire.", extra={"jobs": kept}
            )
        while self.redis.run("expire"):
            pass
        self.erasure.note_progress()
        # Rewriting takes at most a tenth of the time, however much is stored.
        rest = max(3, 10 * self.redis.info("persistence").get("aof_last_rewrite_time_sec", 0))
        due = self.erasure.pending() and not self.erasure.rewriting()
        if due and self._take_turn("rewriting", rest):
            self.erasure.rewrite()

    def _report(self) -> None:
        seconds, failure = self.erasure.backlog()
        details = {"pending_seconds": round(seconds)}
        if failure and self._take_turn("told-erasure-fails", 300):
            log.error(failure, extra=details)
        elif seconds > _SLOW_ERASURE_SECONDS and self._take_turn("told-erasure-waits", 300):
            log.warning("Deleted data are still on disk.", extra=details)

    def _measure(self) -> None:
        if self._take_turn("measuring", 5):
            warnings = list(self.tables.capacity.warnings())
            if warnings and self._take_turn("told-filling", 3600):
                log.warning(" ".join(warnings))

    def _delete_and_move(self) -> None:
        self.set_aside.look_if_due()
        self.set_aside.erase_unwanted()
        deadline = time.monotonic() + 2 * SWEEP_SECONDS
        files = self.tables.files
        for step in (files.delete_due, self.receipts.write_one_due, self.tables.move_one_to_a_file):
            while step() and time.monotonic() < deadline:
                pass

    def _survey(self) -> None:
        files = self.tables.files
        if self._take_turn("surveying", 3600):
            for other in self.other_stores.find():
                log.warning(other.advice)
            files.erase_old_versions()
        elif files.versions_refusal() and self._take_turn("retrying-versions", 60):
            files.erase_old_versions()

    def _take_turn(self, name: str, seconds: float) -> bool:
        mine = new_id()
        turn = self.redis.run("set_once", name=name, value=mine, milliseconds=int(seconds * 1000))
        return bool(turn == mine.encode())
