"""Finding damage in a store, and putting jobs and datasets back from a backup or stray files."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

from entirematch.store.errors import Damaged, NotFound, StoreUnavailable
from entirematch.store.maintenance.backup import BackupFile, BadBackup, Tally
from entirematch.store.maintenance.strays import OtherStores, SetAside, Stray
from entirematch.store.records import RESULT_TABLES
from entirematch.store.repositories.entries import (
    Entries,
    Entry,
    Part,
    Source,
    damage_of,
    document_names,
    examine,
    examine_document,
    examine_table,
)
from entirematch.store.repositories.receipts import Receipt, Receipts
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.checksums import CheckedFile
from entirematch.store.tables.storage import RECEIPT, Prefix, Unreadable, holder_of, table_of
from entirematch.store.tables.tables import Tables, copy, damaged_table

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verification:
    """Reads all of a store, to name what is damaged."""

    entries: Entries
    receipts: Receipts
    set_aside: SetAside
    other_stores: OtherStores

    def verify(self) -> Tally:
        """Count what is undamaged and list the faults, including signs that Redis has lost jobs."""
        tally = Tally()
        whole: set[Part] = set()
        for entry in self.entries.all():
            if damage := damage_of(entry, self.entries, whole):
                tally.faults.append(damage.finding)
                continue
            tally.count(entry.noun)
            if self.receipts.renew_if_damaged(entry):
                log.warning(f"{entry.subject} is whole, but its receipt must be written again.")
        if tally == Tally():
            tally.faults += [other.advice for other in self.other_stores.find()]
        self.set_aside.look()
        if summary := self.set_aside.summary():
            tally.faults.append(summary)
        return tally


def verify_backup(backup: BackupFile) -> Tally:
    """Count what is undamaged in a backup, and list the faults."""
    nouns, faults = backup.examined()
    tally = Tally(faults=faults)
    for noun in nouns.values():
        tally.count(noun)
    return tally


@dataclass(frozen=True)
class Restoring:
    """Puts jobs and datasets into the store from elsewhere: whole, or only their damaged parts."""

    redis: Connection
    tables: Tables
    entries: Entries
    receipts: Receipts
    retention: float | None

    def restore(self, backup: BackupFile, skip_damaged: bool = False) -> Tally:
        """Fill an empty store, or one that a restore of the same backup left unfinished."""
        whole_ids, faults = backup.examined()
        tally = Tally(faults=faults)
        if tally.faults and not skip_damaged:
            advice = "Nothing was restored. To restore the rest, add --skip-damaged."
            raise BadBackup("\n".join(["This is not a whole backup.", *tally.faults, advice]))
        if not self.redis.run("begin_restore", backup=backup.id):
            raise BadBackup(
                "The store already holds jobs or datasets. Restore into a new one,"
                " or use `entirematch mend` for those that are damaged."
            )
        if backup.secret:
            self.redis.run("set", name="share-secret", value=backup.secret)
        for entry in map(backup.entry, whole_ids):
            # The roles keep or drop any other date, since a command may lack their settings.
            if self.add(entry.under(self.retention) if entry.expired else entry, backup):
                tally.count(entry.noun)
        if backup.store_id:
            self.redis.run("set", name="store-id", value=backup.store_id)
        self.redis.call("DEL", key("restoring"))
        return tally

    def add(self, entry: Entry, source: Source) -> bool:
        """Add a record, unless it has expired or lacks its match. Returns whether it is there."""
        if self.redis.call("EXISTS", key(entry.noun, entry.id)):
            return True
        if entry.expired:
            return False
        for holder, name in entry.parts:
            shared = holder != entry.id
            if shared and self.redis.call("EXISTS", key("holders", holder)):
                continue  # the dataset, or another job made from it, has the rows
            file = source.open(entry, (holder, name))
            self.tables.capacity.require(file.size)
            self.tables.put("dataset" if shared else entry.noun, holder, name, partial(copy, file))
        reply = self.redis.run("restore", id=entry.id, **vars(entry))
        if reply == b"upload_lost":
            raise StoreUnavailable
        self.receipts.write_now(entry.noun, entry.id)
        return bool(reply == b"restored")

    def mend_from(self, backup: BackupFile, ids: Sequence[str] = ()) -> Tally:
        """Mend every damaged job and dataset, or only those named and their analyses."""
        tally = Tally()
        whole: set[Part] = set()
        for id in ids:
            if not self.entries.find(id):
                tally.faults.append(f"The store has no job or dataset with the id {id!r}.")
        for entry in self.entries.all():
            if ids and entry.id not in ids and entry.record.get("match") not in ids:
                continue
            if not (damage := damage_of(entry, self.entries, whole)):
                continue
            if entry.id not in backup.ids:
                tally.faults.append(f"{damage.finding} The backup does not have it.")
                continue
            try:
                self.mend(entry, backup.entry(entry.id), backup)
                tally.count(entry.noun)
            except Damaged as still:
                tally.faults.append(f"{still.finding} The backup has no whole copy of that.")
            except NotFound:  # deleted meanwhile
                continue
        return tally

    def mend(self, entry: Entry, spare: Entry, source: Source) -> None:
        """Replace what is damaged with the same from `spare`. Raises `Damaged` for what is left."""
        # A result belongs to one run of the job, and must not be mixed with another's.
        same_run = spare.record.get("finished") == entry.record.get("finished")
        for part in entry.parts:
            try:
                examine_table(entry, self.entries, part)
            except Damaged:
                if part[1] in RESULT_TABLES and not same_run:
                    raise
                examine_table(spare, source, part)
                write = partial(copy, source.open(spare, part))
                self.tables.replace(*part, write, partial(self.redis.run, "replace"))
        documents = {}
        for name in document_names(entry):
            try:
                examine_document(entry, name)
            except Damaged:
                if name == "result" and not same_run:
                    raise
                examine_document(spare, name)
                documents[name] = spare.documents[name]
        self.redis.run("mended", noun=entry.noun, id=entry.id, documents=documents)
        mended = self.entries.get(entry.noun, entry.id)
        if mended and (damage := damage_of(mended, self.entries)):
            raise damage


class _Files:
    """Reads stray files. Their checksums come from the receipts, or else from Redis."""

    def __init__(
        self, tables: Tables, receipts: Receipts, prefix: Prefix, names: list[str]
    ) -> None:
        self._tables = tables
        self._prefix = prefix
        self._files = {(holder_of(name), table_of(name)): name for name in names}
        self.receipts: dict[str, Receipt] = {}
        for name in names:
            if table_of(name) == RECEIPT and (receipt := receipts.read(prefix, name)):
                self.receipts[receipt.entry.id] = receipt

    def holders(self) -> set[str]:
        return {holder for holder, _ in self._files}

    def open(self, entry: Entry, part: Part) -> CheckedFile:
        damaged = partial(damaged_table, entry.subject, part[1])
        location = self._tables.locate(*part)
        receipt = self.receipts.get(entry.id)
        noted = (receipt and receipt.of(part)) or (location and location[:2])
        file = self._files.get(part)
        prefix: Prefix | None = self._prefix
        if receipt and part[0] != entry.id and location and location.file:
            # The store has the dataset's rows, from the start or since they were recovered.
            file = location.file
            prefix = None
        if not (noted and file):
            raise damaged("is missing")
        size, checksums = noted

        def fetch(start: int, length: int) -> bytes:
            try:
                return self._tables.files.open(file, size, prefix)(start, length)
            except Unreadable as fault:
                raise damaged(str(fault)) from None

        return CheckedFile(fetch, size, checksums, damaged)


@dataclass(frozen=True)
class Recovery:
    """Makes jobs and datasets again from files that Redis has no record of. The jobs run again."""

    tables: Tables
    entries: Entries
    receipts: Receipts
    restoring: Restoring
    set_aside: SetAside

    def recover_set_aside(self, ids: Collection[str]) -> Tally:
        """Recover these ids and their analyses. What is recovered is no longer set aside."""
        tally = Tally()
        prefix = self.tables.files.prefix()
        strays = self.set_aside.all()
        if prefix is None:
            return tally
        names = [file for stray in strays.values() for file in stray.files]
        source = _Files(self.tables, self.receipts, prefix, names)
        wanted = [stray for stray in strays.values() if stray.id in ids or stray.match in ids]
        for stray in sorted(wanted, key=_rank):
            if not stray.kept_for_jobs and self._recover(stray.id, source, tally):
                self.set_aside.erase(stray.id)
        self.set_aside.erase_unwanted()
        return tally

    def recover_other_store(self, prefix: Prefix, tally: Tally) -> None:
        """Copy in another store's records. Its files stay, in case it is in use after all."""
        with self.tables.files.reaching():
            source = _Files(self.tables, self.receipts, prefix, prefix.names())
        entries = sorted((each.entry for each in source.receipts.values()), key=lambda e: e.rank)
        shared_rows = {entry.record.get("dataset") for entry in entries}
        unnamed = source.holders() - source.receipts.keys() - shared_rows
        for id in [*(entry.id for entry in entries), *sorted(unnamed)]:
            self._recover(id, source, tally)

    def _recover(self, id: str, source: _Files, tally: Tally) -> bool:
        """Whether its files are no longer needed."""
        present = self.entries.find(id)
        receipt = source.receipts.get(id)
        try:
            if present:
                if damage_of(present, self.entries):
                    self.restoring.mend(present, present, source)
                    tally.count(present.noun)
                return True
            if receipt is None:
                tally.faults.append(f"The files of {id} have no receipt that says what they were.")
                return False
            if receipt.expired:
                return True
            examine(receipt.entry, source)
        except Damaged as damage:
            tally.faults.append(damage.finding)
            return False
        if not self.restoring.add(receipt.entry, source):
            tally.faults.append(f"{receipt.entry.subject} needs that job to be recovered first.")
            return False
        tally.count(receipt.entry.noun)
        return True


def _rank(stray: Stray) -> tuple[bool, bool]:
    return stray.kind != "dataset", stray.match is not None
