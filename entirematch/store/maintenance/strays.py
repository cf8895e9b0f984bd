"""Table files that Redis has no record of.

When Redis comes back from an older snapshot, the newer files are *set aside*. They stay where they
are until an operator recovers or erases them, their owner deletes that id, or their time runs out.

When Redis comes back empty, the old files look like those of *another store* that shares the folder
or bucket. Only the operator can tell which they are, so none of them is erased unasked.
"""

import json
import logging
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime

from pyarrow import fs

from entirematch.contract.wording import counted
from entirematch.runtime.settings import Settings
from entirematch.store.errors import StoreUnavailable
from entirematch.store.formats import dump
from entirematch.store.records import is_id
from entirematch.store.repositories.owners import Keyring
from entirematch.store.repositories.receipts import Receipts
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.files import TableFiles
from entirematch.store.tables.storage import RECEIPT, Prefix, holder_of, table_of

_LISTING_SECONDS = 3600
_BATCH = 500

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stray:
    """The files of one id. What it was, and whose, is known only if its receipt is among them."""

    id: str
    files: list[str]
    until: float
    kind: str | None = None  # `dataset`, `match` or `effects`
    owner: str | None = None
    match: str | None = None
    dataset: str | None = None
    kept_for_jobs: bool = False  # the rows of a deleted dataset, which go with the last of its jobs


@dataclass(frozen=True)
class SetAside:
    """This store's files that Redis has no record of, by the id that they were stored for."""

    redis: Connection
    files: TableFiles
    receipts: Receipts
    keyring: Keyring
    settings: Settings

    def all(self) -> dict[str, Stray]:
        found = (Stray(**json.loads(each)) for each in self.redis.call("HVALS", key("set-aside")))
        return {stray.id: self._with_present_owner(stray) for stray in found}

    def summary(self) -> str | None:
        """Return what to tell the operator, or None if nothing is set aside."""
        strays = self.all().values()
        if not strays:
            return None
        files = counted(sum(len(stray.files) for stray in strays), "file")
        first = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(min(s.until for s in strays)))
        return (
            f"Set aside: {files} that Redis has no record of, as when it comes back from an older"
            f" snapshot. The first will be erased at {first}. See `entirematch strays list`, then"
            " bring the jobs back with `entirematch strays recover`, or use `strays erase`."
        )

    def look_if_due(self) -> bool:
        """Look each hour, and whenever Redis has restarted. Nothing may be erased before that."""
        run = str(self.redis.info("server").get("run_id", ""))
        if self.redis.call("GET", key("listing")) == run.encode():
            return False
        self.look()
        self.redis.run("set", name="listing", value=run, seconds=_LISTING_SECONDS)
        if summary := self.summary():
            log.error(summary)
        return True

    def look(self) -> None:
        """List the store's files, and set aside those that Redis does not know."""
        prefix = self.files.prefix()
        if prefix is None:
            return
        strays = self.all()
        with self.files.reaching():
            names = prefix.names()
        by_holder = _by_holder(names)
        noted = {file for stray in strays.values() for file in stray.files}
        unknown = self._unknown(prefix, [name for name in names if name not in noted])
        for id, files in _by_holder(unknown).items():
            if RECEIPT in map(table_of, files) and not self._recorded(id):
                files = by_holder[id]
            strays[id] = self._note(self._described(prefix, id, files, strays.get(id)))
        for job in list(strays.values()):
            rows = strays.get(job.dataset or "")
            if rows and not rows.kind and not rows.kept_for_jobs:
                self._note(replace(rows, owner=job.owner, kept_for_jobs=True))

    def erase(self, id: str) -> None:
        self.files.delete([name.decode() for name in self.redis.run("erase_set_aside", id=id)])

    def erase_unwanted(self) -> None:
        """Erase files whose time is over, and those that went with something now deleted."""
        strays = self.all()
        needed = {stray.dataset for stray in strays.values()}
        for stray in strays.values():
            overdue = stray.until <= time.time()
            if overdue:
                log.warning("Erased files whose time set aside is over.", extra={"id": stray.id})
            match = stray.match
            orphaned = match and match not in strays and not self._recorded(match)
            unneeded = stray.kept_for_jobs and stray.id not in needed
            if overdue or orphaned or unneeded:
                self.erase(stray.id)

    def delete(self, owner: str, kind: str, id: str) -> bool:
        """Obey a user who deletes what Redis has forgotten. Returns whether `id` was such."""
        with suppress(StoreUnavailable):  # deleting works while the files are out of reach
            self.look_if_due()
        strays = self.all()
        stray = strays.get(id)
        if stray is None or (stray.owner, stray.kind) != (owner, kind) or self._recorded(id):
            return False
        if any(other.dataset == id for other in strays.values()):
            rows = [file for file in stray.files if table_of(file) != RECEIPT]
            for receipt in set(stray.files) - set(rows):
                self.redis.run("loosen", file=receipt, seconds=0)
            self._note(replace(stray, files=rows, kind=None, kept_for_jobs=True))
        else:
            self.erase(id)
        self.erase_unwanted()
        return True

    def purge(self, owner: str) -> None:
        """Erase all that is set aside of one owner."""
        for stray in self.all().values():
            if stray.owner == owner:
                self.erase(stray.id)

    def _unknown(self, prefix: Prefix, names: list[str]) -> list[str]:
        unknown: list[str] = []
        for start in range(0, len(names), _BATCH):
            found = self.redis.run("unknown_files", files=names[start : start + _BATCH])
            unknown += map(bytes.decode, found)
        # Redis forgets a file just after it is deleted, which may have been since the listing.
        with self.files.reaching():
            return [name for name in unknown if prefix.storage.exists(prefix.path(name))]

    def _described(self, prefix: Prefix, id: str, files: list[str], earlier: Stray | None) -> Stray:
        stray = earlier or Stray(id, [], time.time() + self.settings.set_aside_seconds)
        stray = replace(stray, files=sorted({*stray.files, *files}))
        for file in files:
            if table_of(file) == RECEIPT and (receipt := self.receipts.read(prefix, file)):
                record = receipt.entry.record
                stray = replace(
                    stray,
                    until=min(stray.until, receipt.expires or stray.until),
                    kind=record.get("kind", "dataset"),
                    owner=record["owner"],
                    match=record.get("match"),
                    dataset=record.get("dataset"),
                )
        return stray

    def _note(self, stray: Stray) -> Stray:
        self.redis.run("set_aside", dump(asdict(stray)), id=stray.id, files=stray.files)
        return stray

    def _recorded(self, id: str) -> bool:
        return bool(self.redis.call("EXISTS", key("job", id), key("dataset", id)))

    def _with_present_owner(self, stray: Stray) -> Stray:
        """Its key may have been given a name since."""
        return replace(stray, owner=self.keyring.names.get(stray.owner or "", stray.owner))


def _by_holder(names: list[str]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for name in names:
        grouped[holder_of(name)].append(name)
    return grouped


@dataclass(frozen=True)
class OtherStore:
    """The files under another store's prefix in the same folder or bucket."""

    prefix: Prefix
    files: int
    last_written: datetime

    @property
    def description(self) -> str:
        return (
            f"{counted(self.files, 'file')} of another store in the subfolder {self.prefix.id},"
            f" last written at {self.last_written:%Y-%m-%d %H:%M} UTC"
        )

    @property
    def advice(self) -> str:
        subfolder = self.prefix.id
        return (
            f"Beside this store's tables are {self.description}. If Redis came back empty, they are"
            " yours: give Redis its own files back, or run `entirematch restore` with your last"
            f" backup and then `entirematch strays recover {subfolder}` for the newer jobs. After"
            f" that, or to start afresh, run `entirematch strays erase {subfolder}`. If that store"
            f" is in use and shares this storage, run `entirematch strays ignore {subfolder}`."
        )


@dataclass(frozen=True)
class OtherStores:
    redis: Connection
    files: TableFiles

    def find(self) -> list[OtherStore]:
        """List the other stores that hold tables, unless the operator said to ignore them."""
        own = self.files.prefix()
        if own is None:
            return []
        known = {own.id, *map(bytes.decode, self.redis.call("HKEYS", key("ignored-stores")))}
        found = []
        with suppress(OSError):  # a store may have rights to its own subfolder alone
            for folder in own.storage.entries():
                subfolder = folder.base_name
                if (
                    folder.type == fs.FileType.Directory
                    and is_id(subfolder)
                    and subfolder not in known
                ):
                    found += _described(Prefix(own.storage, subfolder))
        self.redis.run("set", name="other-store-files", value=sum(each.files for each in found))
        return found

    def ignore(self, other: OtherStore) -> None:
        self.redis.call("HSET", key("ignored-stores"), other.prefix.id, 1)
        self.find()

    def erase(self, other: OtherStore) -> None:
        prefix = other.prefix
        with self.files.reaching():
            names = prefix.names()
        for name in names:
            with self.files.erasing():
                prefix.storage.delete(prefix.path(name))
        with self.files.erasing():
            prefix.remove()
        self.find()


def _described(prefix: Prefix) -> list[OtherStore]:
    with suppress(OSError):  # it belongs to another user
        if files := prefix.files():
            return [OtherStore(prefix, len(files), max(file.mtime for file in files))]
    return []
