"""Backups: a zip of records as JSON and tables as Parquet, which any Redis or Valkey can take.

Each job is copied as it stood at one moment, so the service need not stop.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from entirematch.contract.wording import counted
from entirematch.store.errors import Damaged, NotFound, StoreError, Subject
from entirematch.store.formats import FORMAT, check_format, dump
from entirematch.store.maintenance.strays import SetAside
from entirematch.store.records import INPUT_TABLES, RESULT_TABLES, is_id, new_id
from entirematch.store.repositories.entries import Entries, Entry, Part, Source, examine
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.checksums import CheckedFile
from entirematch.store.tables.tables import copy, damaged_table

_MANIFEST = "entirematch.json"
_IN_MEMORY_BYTES = 1 << 25
_PIECE_BYTES = 1 << 20


class BadBackup(StoreError):
    """A file cannot be used as a backup."""

    pass


class BackupWriter:
    """Writes records and their tables into a zip, each table once."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._copied: set[Part] = set()
        self._ranks: list[tuple[bool, bool, str]] = []

    def add(self, entry: Entry, source: Source) -> None:
        """Copy a record and its tables. It raises `Damaged` before it writes anything."""
        examine(entry, source, set(self._copied))
        for part in entry.parts:
            if part not in self._copied:
                with self._archive.open(_path(part), "w", force_zip64=True) as sink:
                    copy(source.open(entry, part), sink)
                self._copied.add(part)
        self._archive.writestr(f"records/{entry.id}.json", dump(vars(entry)), ZIP_DEFLATED)
        self._ranks.append(entry.rank)

    def finish(self, store_id: str, secret: str | None) -> None:
        """Write the manifest, which lists the records in the order to restore them."""
        ids = [id for *_, id in sorted(self._ranks)]
        manifest = {"format": FORMAT, "id": new_id(), "records": ids}
        self._archive.writestr(_MANIFEST, dump(manifest | {"store": store_id, "secret": secret}))


class BackupFile:
    """Reads a backup. Nothing is taken from it before the zip's checksum is checked."""

    def __init__(self, file: IO[bytes]) -> None:
        with _reading(_not_a_backup):
            self._archive = ZipFile(file)
            manifest = json.loads(self._archive.read(_MANIFEST))
            found_format = int(manifest["format"])
            self.id: str = manifest["id"]
            self.ids: list[str] = manifest["records"]
            self.secret: str | None = manifest["secret"]
            self.store_id: str | None = manifest.get("store")  # from format 3 on
        check_format(found_format)

    def entry(self, id: str) -> Entry:
        with _reading(lambda _: Damaged(Subject("record", id), "it cannot be read")):
            entry = Entry(**json.loads(self._archive.read(f"records/{id}.json")))
            # These become parts of keys and of file names.
            named_well = all(is_id(holder) for holder, _ in [(id, ""), *entry.parts])
            known_tables = set(entry.tables) <= {*INPUT_TABLES, *RESULT_TABLES}
            if not (entry.id == id and named_well and known_tables):
                raise ValueError("not a record of entirematch's")
        return entry

    def open(self, entry: Entry, part: Part) -> CheckedFile:
        """Unpack a table to a copy, since a zip checks a member only when all of it is read."""
        damaged = partial(damaged_table, entry.subject, part[1])
        unpacked = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        for piece in self._pieces(part, damaged("is missing or does not match its checksum")):
            unpacked.write(piece)

        def fetch(start: int, length: int) -> bytes:
            unpacked.seek(start)
            return unpacked.read(length)

        return CheckedFile(fetch, unpacked.tell(), None, damaged)

    def examined(self) -> tuple[dict[str, str], list[str]]:
        """Return the noun of each undamaged id, in order, and a sentence for each damaged one."""
        nouns = {}
        faults = []
        whole: set[Part] = set()
        for id in self.ids:
            try:
                entry = self.entry(id)
                examine(entry, self, whole)
                nouns[id] = entry.noun
            except Damaged as damage:
                faults.append(damage.finding)
        return nouns, faults

    def _pieces(self, part: Part, damage: Damaged) -> Iterator[bytes]:
        with _reading(lambda _: damage), self._archive.open(_path(part)) as member:
            yield from iter(partial(member.read, _PIECE_BYTES), b"")


def _not_a_backup(cause: object) -> BadBackup:
    return BadBackup(f"This is not a whole backup made by `entirematch backup`: {cause}.")


@contextmanager
def _reading(error_for: Callable[[Exception], StoreError]) -> Iterator[None]:
    """One changed bit can make `zipfile` raise nearly anything."""
    try:
        yield
    except Exception as error:
        raise error_for(error) from None


def _path(part: Part) -> str:
    return f"tables/{'.'.join(part)}.parquet"


@dataclass
class Tally:
    """How many jobs and datasets an operator's command dealt with, and what went wrong."""

    jobs: int = 0
    datasets: int = 0
    faults: list[str] = field(default_factory=list)  # a sentence for each that was not whole

    def count(self, noun: str) -> None:
        self.jobs += noun == "job"
        self.datasets += noun == "dataset"


@dataclass(frozen=True)
class Backups:
    """Makes backups of the store."""

    redis: Connection
    entries: Entries
    set_aside: SetAside

    def write(self, file: IO[bytes], previous: BackupFile | None = None) -> Tally:
        """Write a backup. What only `previous`, the one being replaced, has undamaged is kept."""
        tally = Tally()
        if previous:
            self.set_aside.look()
        with ZipFile(file, "w") as archive:
            writer = BackupWriter(archive)

            def carry_over(id: str) -> bool:
                if previous and id in previous.ids:
                    with suppress(Damaged):
                        writer.add(entry := previous.entry(id), previous)
                        tally.count(entry.noun)
                        return True
                return False

            seen = set()
            for entry in self.entries.all():
                seen.add(entry.id)
                try:
                    writer.add(entry, self.entries)
                    tally.count(entry.noun)
                except NotFound:  # deleted meanwhile
                    continue
                except Damaged as damage:
                    kept = carry_over(entry.id)
                    fate = "The last backup's copy is kept." if kept else "It is left out."
                    tally.faults.append(f"{damage.finding} {fate}")
            for stray in self.set_aside.all().values():
                if stray.kind and stray.id not in seen:
                    carry_over(stray.id)
            writer.finish(self.store_id(), self._secret())
        return tally

    def objection_to_replacing(self, previous: BackupFile) -> str | None:
        """Say why a new backup would lose what this one holds, in words to follow its name."""
        held = counted(len(previous.ids), "job or dataset", "jobs and datasets")
        if self.redis.call("EXISTS", key("restoring")):
            return f"holds {held} while a restore of this store is unfinished"
        if not self._made(previous):
            return f"is a backup of another store, with {held}"
        if previous.ids and next(self.entries.all(), None) is None:
            return f"holds {held} while this store is empty"
        return None

    def store_id(self) -> str:
        """Return the store's id.

        A restore takes the backup's, so nightly backups go on after it.
        """
        return str(self.redis.run("set_once", name="store-id", value=new_id()).decode())

    def _made(self, backup: BackupFile) -> bool:
        """An old backup, or an old snapshot of Redis, lacks the id. What both hold then tells."""
        if backup.store_id == self.store_id() or not backup.ids:
            return True
        if backup.secret and backup.secret == self._secret():
            return True
        self.set_aside.look()
        held = {*self.set_aside.all(), *(entry.id for entry in self.entries.all())}
        return not held.isdisjoint(backup.ids)

    def _secret(self) -> str | None:
        secret = self.redis.call("GET", key("share-secret"))
        return str(secret.decode()) if secret else None
