"""Making jobs and datasets again from files that Redis has no record of. The jobs are run again."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from entirematch.store.errors import Damaged
from entirematch.store.maintenance.backup import Tally
from entirematch.store.maintenance.restoring import Restoring
from entirematch.store.maintenance.set_aside import SetAside, Stray
from entirematch.store.repositories.entries import Entries, Entry, Part, damage_of, examine
from entirematch.store.repositories.receipts import Receipt, Receipts
from entirematch.store.tables.checksums import CheckedFile
from entirematch.store.tables.shelf import RECEIPT, Shelf, Unreadable, holder_of, table_of
from entirematch.store.tables.tables import Tables, damaged_table


class _Files:
    """Such files as a source. Their checksums come from the receipts, or else from Redis."""

    def __init__(self, tables: Tables, receipts: Receipts, shelf: Shelf, names: list[str]) -> None:
        self._tables = tables
        self._shelf = shelf
        self._files = {(holder_of(name), table_of(name)): name for name in names}
        self.receipts: dict[str, Receipt] = {}
        for name in names:
            if table_of(name) == RECEIPT and (receipt := receipts.read(shelf, name)):
                self.receipts[receipt.entry.id] = receipt

    def holders(self) -> set[str]:
        return {holder for holder, _ in self._files}

    def open(self, entry: Entry, part: Part) -> CheckedFile:
        damaged = partial(damaged_table, entry.subject, part[1])
        location = self._tables.locate(*part)
        receipt = self.receipts.get(entry.id)
        noted = (receipt and receipt.of(part)) or (location and location[:2])
        file = self._files.get(part)
        shelf: Shelf | None = self._shelf
        if receipt and part[0] != entry.id and location and location.file:
            # The store has the dataset's rows, from the start or since they were recovered.
            file = location.file
            shelf = None
        if not (noted and file):
            raise damaged("is missing")
        size, checksums = noted

        def fetch(start: int, length: int) -> bytes:
            try:
                return self._tables.files.open(file, size, shelf)(start, length)
            except Unreadable as fault:
                raise damaged(str(fault)) from None

        return CheckedFile(fetch, size, checksums, damaged)


@dataclass(frozen=True)
class Recovery:
    tables: Tables
    entries: Entries
    receipts: Receipts
    restoring: Restoring
    set_aside: SetAside

    def recover_set_aside(self, ids: Collection[str]) -> Tally:
        """What is whole in the store afterwards is no longer set aside."""
        tally = Tally()
        shelf = self.tables.files.shelf()
        strays = self.set_aside.all()
        if shelf is None:
            return tally
        names = [file for stray in strays.values() for file in stray.files]
        source = _Files(self.tables, self.receipts, shelf, names)
        wanted = [stray for stray in strays.values() if stray.id in ids or stray.match in ids]
        for stray in sorted(wanted, key=_rank):
            if not stray.kept_for_jobs and self._recover(stray.id, source, tally):
                self.set_aside.erase(stray.id)
        self.set_aside.erase_unwanted()
        return tally

    def recover_other_store(self, shelf: Shelf, tally: Tally) -> None:
        """Its files are copied and left as they are, in case that store is in use after all."""
        with self.tables.files.reaching():
            source = _Files(self.tables, self.receipts, shelf, shelf.names())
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
