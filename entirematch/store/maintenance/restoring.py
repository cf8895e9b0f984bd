"""Putting jobs and datasets into a store from elsewhere: whole, or only their damaged parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from entirematch.store.errors import Damaged, NotFound, StoreUnavailable
from entirematch.store.maintenance.backup import Tally
from entirematch.store.maintenance.backup_file import BackupFile, BadBackup
from entirematch.store.records import RESULT_TABLES
from entirematch.store.repositories.entries import (
    Entries,
    Entry,
    Part,
    Source,
    damage_of,
    document_names,
    examine_document,
    examine_table,
)
from entirematch.store.repositories.receipts import Receipts
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.tables import Tables, copy


@dataclass(frozen=True)
class Restoring:
    redis: Connection
    tables: Tables
    entries: Entries
    receipts: Receipts
    retention: float | None

    def restore(self, backup: BackupFile, skip_damaged: bool = False) -> Tally:
        """Only into an empty store, or one that a restore of the same backup left unfinished."""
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
        """Whether the store now has it: not if it has expired, or lacks the job it analyzes."""
        if self.redis.call("EXISTS", key(entry.noun, entry.id)):
            return True
        if entry.expired:
            return False
        for holder, name in entry.parts:
            shared = holder != entry.id
            if shared and self.redis.call("EXISTS", key("holders", holder)):
                continue  # the dataset, or another job made from it, has the rows
            file = source.open(entry, (holder, name))
            self.tables.room.require(file.size)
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
