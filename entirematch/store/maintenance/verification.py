"""Reading all of a store or a backup, to name what is damaged."""

import logging
from dataclasses import dataclass

from entirematch.store.maintenance.backup import Tally
from entirematch.store.maintenance.backup_file import BackupFile
from entirematch.store.maintenance.other_stores import OtherStores
from entirematch.store.maintenance.set_aside import SetAside
from entirematch.store.repositories.entries import Entries, Part, damage_of
from entirematch.store.repositories.receipts import Receipts

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verification:
    entries: Entries
    receipts: Receipts
    set_aside: SetAside
    other_stores: OtherStores

    def verify(self) -> Tally:
        """Counts what is whole. Signs that Redis has lost jobs are faults too."""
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
    nouns, faults = backup.examined()
    tally = Tally(faults=faults)
    for noun in nouns.values():
        tally.count(noun)
    return tally
