"""Other stores' subfolders in this store's place.

Such a store may share the place, or be what is left of this one after Redis came back empty.
Only the operator can tell which, so nothing of it is erased unasked.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from pyarrow import fs

from entirematch.contract.wording import counted
from entirematch.store.records import is_id
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.files import TableFiles
from entirematch.store.tables.shelf import Shelf


@dataclass(frozen=True)
class OtherStore:
    shelf: Shelf
    files: int
    last_written: datetime

    @property
    def description(self) -> str:
        return (
            f"{counted(self.files, 'file')} of another store in the subfolder {self.shelf.mark},"
            f" last written at {self.last_written:%Y-%m-%d %H:%M} UTC"
        )

    @property
    def advice(self) -> str:
        mark = self.shelf.mark
        return (
            f"Beside this store's tables are {self.description}. If Redis came back empty, they are"
            " yours: give Redis its own files back, or run `entirematch restore` with your last"
            f" backup and then `entirematch strays recover {mark}` for the newer jobs. After that,"
            f" or to start afresh, run `entirematch strays erase {mark}`. If that store is in use"
            f" and shares this place, run `entirematch strays ignore {mark}`."
        )


@dataclass(frozen=True)
class OtherStores:
    redis: Connection
    files: TableFiles

    def find(self) -> list[OtherStore]:
        """Those that hold tables, and that the operator has not said to ignore."""
        own = self.files.shelf()
        if own is None:
            return []
        known = {own.mark, *map(bytes.decode, self.redis.call("HKEYS", key("ignored-stores")))}
        found = []
        with suppress(OSError):  # a store may have rights to its own subfolder alone
            for folder in own.place.entries():
                mark = folder.base_name
                if folder.type == fs.FileType.Directory and is_id(mark) and mark not in known:
                    found += _described(Shelf(own.place, mark))
        self.redis.run("set", name="other-store-files", value=sum(each.files for each in found))
        return found

    def ignore(self, other: OtherStore) -> None:
        self.redis.call("HSET", key("ignored-stores"), other.shelf.mark, 1)
        self.find()

    def erase(self, other: OtherStore) -> None:
        shelf = other.shelf
        with self.files.reaching():
            names = shelf.names()
        for name in names:
            with self.files.erasing():
                shelf.place.delete(shelf.path(name))
        with self.files.erasing():
            shelf.remove()
        self.find()


def _described(shelf: Shelf) -> list[OtherStore]:
    with suppress(OSError):  # it belongs to another user
        if files := shelf.files():
            return [OtherStore(shelf, len(files), max(file.mtime for file in files))]
    return []
