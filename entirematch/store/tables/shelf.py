"""One store's subfolder of a place, and the names of the files in it."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from entirematch.store.records import new_id
from entirematch.store.tables.places import Place

MARK_FILE = "entirematch"
RECEIPT = "receipt"  # is kept and dropped like a table of its record

_FILE_NAME = re.compile(r"[0-9a-f]{24}\.[a-z-]+\.[0-9a-f]{24}\.(parquet|json)")
# How a disk refuses one file. ZFS and Btrfs give EIO for one that fails their own checksum.
_FAULTS_OF_A_FILE = (errno.EIO, errno.EBADMSG, errno.EACCES)


class Unreadable(Exception):
    """The place answers, but not with this file. Holds words such as "is missing"."""


class Shelf(NamedTuple):
    place: Place
    mark: str

    def path(self, name: str) -> str:
        return f"{self.mark}/{name}"

    def files(self) -> list[Any]:
        """Arrow's `FileInfo` for each file that the store wrote."""
        found = self.place.entries(self.mark)
        return [each for each in found if each.is_file and _FILE_NAME.fullmatch(each.base_name)]

    def names(self) -> list[str]:
        return [each.base_name for each in self.files()]

    def remove(self) -> None:
        """Once its files are gone."""
        self.place.delete(self.path(MARK_FILE))
        if self.place.folder:
            with suppress(OSError):  # someone else's file is in it
                (self.place.folder / self.mark).rmdir()

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Raises `Unreadable` for a fault of this file alone, and `OSError` for an outage."""
        try:
            yield
        except OSError as error:
            if not self.place.exists(self.path(name)):
                fault = "is missing"
            elif error.errno in _FAULTS_OF_A_FILE:
                fault = f"cannot be read ({errno.errorcode[error.errno]})"
            else:
                raise
            with self.place.open(self.path(MARK_FILE)) as mark:  # which fails too in an outage
                mark.read()
            raise Unreadable(fault) from error


def new_file_name(holder: str, table: str) -> str:
    return f"{holder}.{table}.{new_id()}.{'json' if table == RECEIPT else 'parquet'}"


def holder_of(file: str) -> str:
    return file.split(".")[0]


def table_of(file: str) -> str:
    return file.split(".")[1]
