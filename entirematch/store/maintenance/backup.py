"""Making a backup. Each job is copied as it stood at one moment, so the service need not stop."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO
from zipfile import ZipFile

from entirematch.contract.wording import counted
from entirematch.store.errors import Damaged, NotFound
from entirematch.store.maintenance.backup_file import BackupFile, BackupWriter
from entirematch.store.maintenance.set_aside import SetAside
from entirematch.store.records import new_id
from entirematch.store.repositories.entries import Entries
from entirematch.store.server.connection import Connection, key


@dataclass
class Tally:
    jobs: int = 0
    datasets: int = 0
    faults: list[str] = field(default_factory=list)  # a sentence for each that was not whole

    def count(self, noun: str) -> None:
        self.jobs += noun == "job"
        self.datasets += noun == "dataset"


@dataclass(frozen=True)
class Backups:
    redis: Connection
    entries: Entries
    set_aside: SetAside

    def write(self, file: IO[bytes], previous: BackupFile | None = None) -> Tally:
        """`previous` is about to be replaced, so what only it still has whole is copied from it."""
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
        """Words to follow the file's name, if a new backup would lose what it holds."""
        held = counted(len(previous.ids), "job or dataset", "jobs and datasets")
        if self.redis.call("EXISTS", key("restoring")):
            return f"holds {held} while a restore of this store is unfinished"
        if not self._made(previous):
            return f"is a backup of another store, with {held}"
        if previous.ids and next(self.entries.all(), None) is None:
            return f"holds {held} while this store is empty"
        return None

    def store_id(self) -> str:
        """Made once. A restore takes over the backup's, so that nightly backups go on after it."""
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
