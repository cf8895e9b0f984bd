"""A receipt is a small file beside a record's tables, from which it can be made again.

It is written just after the record, so a receipt that Redis does not know proves that Redis has
lost a job that was accepted. It holds the request and the checksums of the tables, and no result.
"""

import logging
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial

from entirematch.store.errors import Damaged, NotFound, StoreUnavailable
from entirematch.store.formats import dump_document, load_document
from entirematch.store.records import INPUT_TABLES
from entirematch.store.repositories.entries import Entries, Entry, Part
from entirematch.store.server.connection import Connection
from entirematch.store.tables.storage import RECEIPT, Prefix, Unreadable
from entirematch.store.tables.tables import Tables

_PATIENCE_SECONDS = 3  # for the API to write a receipt, before the sweep does
_OF_A_RUN = ("started", "finished", "expires", "error", "token", "worker", "machine", "process")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Receipt:
    """A record as it was submitted, with the checksums of its tables."""

    entry: Entry
    tables: dict[str, tuple[int, str]]  # the size and checksums of each, by `ID.NAME`
    expires: float | None

    @property
    def expired(self) -> bool:
        return self.expires is not None and self.expires <= time.time()

    def of(self, part: Part) -> tuple[int, str] | None:
        """Return a table's size and checksums."""
        return self.tables.get(".".join(part))


@dataclass(frozen=True)
class Receipts:
    """Writes and reads receipts. To *seal* a record is to give it checksums and a receipt."""

    redis: Connection
    tables: Tables
    entries: Entries
    retention: float | None

    def write_now(self, noun: str, id: str) -> None:
        """Write a new record's receipt. After an outage the sweep tries again."""
        with suppress(StoreUnavailable):
            self._seal(noun, id)

    def write_one_due(self) -> bool:
        """Seal one record that lacks its receipt or checksums. Returns whether there was one."""
        member = self.redis.run("unsealed", patience=_PATIENCE_SECONDS)
        if member is not None:
            self._seal(*member.decode().split(":"))
        return member is not None

    def renew_if_damaged(self, entry: Entry) -> bool:
        """Have a damaged receipt written again from Redis. Returns whether it was damaged."""
        location = self.tables.locate(entry.id, RECEIPT)
        prefix = self.tables.files.prefix()
        if not (location and location.file and prefix) or self.read(prefix, location.file):
            return False
        if self.tables.locate(entry.id, RECEIPT) != location:  # deleted or renewed meanwhile
            return False
        self.redis.run("unseal", id=entry.id)
        return True

    def read(self, prefix: Prefix, file: str) -> Receipt | None:
        """Read a receipt, or return None if it is damaged or gone."""
        try:
            with self.tables.files.reaching(), prefix.reading(file):
                content = prefix.storage.open(prefix.path(file)).read()
            stored = load_document(content)
        except (Unreadable, ValueError):
            return None
        entry = Entry(**stored["entry"]).under(self.retention)
        return Receipt(entry, stored["tables"], stored["expires"] if _expires(entry) else None)

    def _seal(self, noun: str, id: str) -> None:
        entry = self.entries.get(noun, id)
        owner = entry and entry.record.get("owner")
        sealed = partial(self.redis.run, "seal", noun=noun, owner=owner)
        if entry is None:
            sealed(id=id)
            return
        for part in entry.parts:
            try:
                self.tables.add_checksums(entry.subject, *part)
            except Damaged as damage:
                log.error(damage.finding, extra={"job_id": id})
            except NotFound:
                return
        if self.tables.files.prefix() is None:
            sealed(id=id)
            return
        content = dump_document(asdict(self._receipt(entry))).encode()
        self.tables.replace(id, RECEIPT, lambda sink, _: sink.write(content), sealed)

    def _receipt(self, entry: Entry) -> Receipt:
        expires = _expires(entry)
        if entry.noun == "job":
            entry = _as_submitted(entry)
        tables = {}
        for part in entry.parts:
            if (location := self.tables.locate(*part)) and location.checksums:
                tables[".".join(part)] = (location.size, location.checksums)
        return Receipt(entry, tables, expires)


def _expires(entry: Entry) -> float | None:
    """The soonest that it may, if it has not ended. An analysis goes with its match."""
    record = entry.record
    if "match" in record or record.keys().isdisjoint({"expires", "retention"}):
        return None
    return float(record.get("expires") or float(record["created"]) + float(record["retention"]))


def _as_submitted(job: Entry) -> Entry:
    record = {name: value for name, value in job.record.items() if name not in _OF_A_RUN}
    return replace(
        job,
        record=record | {"status": "queued", "attempts": "0"},
        documents={name: text for name, text in job.documents.items() if name != "result"},
        tables=[name for name in job.tables if name in INPUT_TABLES],
    )
