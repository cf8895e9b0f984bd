"""Where table files are kept: a folder or a bucket, and one store's prefix within it.

Every operation raises `OSError` when the storage cannot be reached.
"""

import errno
import fcntl
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple

from pyarrow import fs

from entirematch.store.records import new_id

MARKER_FILE = "entirematch"
RECEIPT = "receipt"  # is kept and dropped like a table of its record

_FILE_NAME = re.compile(r"[0-9a-f]{24}\.[a-z-]+\.[0-9a-f]{24}\.(parquet|json)")
# How a disk refuses one file. ZFS and Btrfs give EIO for one that fails their own checksum.
_FAULTS_OF_A_FILE = (errno.EIO, errno.EBADMSG, errno.EACCES)


class Storage:
    """The few operations that table files need of a folder or a bucket."""

    folder: Path | None = None  # None for a bucket
    _root: str

    @cached_property
    def _system(self) -> Any:
        return fs.LocalFileSystem()

    def exists(self, name: str) -> bool:
        return bool(self._system.get_file_info(self._path(name)).is_file)

    def entries(self, under: str = "") -> list[Any]:
        """List Arrow's `FileInfo` for each file and folder."""
        folder = self._path(under).rstrip("/")
        return list(self._system.get_file_info(fs.FileSelector(folder)))

    def open(self, name: str) -> Any:
        return self._system.open_input_file(self._path(name))

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        """Yield a new file, which will outlast a loss of power once the block ends."""
        with self._system.open_output_stream(self._path(name), compression=None) as file:
            yield file

    def delete(self, name: str) -> None:
        """Delete a file. It is no error if there is none."""
        raise NotImplementedError

    def free_bytes(self) -> int | None:
        return None

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"


class Folder(Storage):
    """Storage on a local or shared disk."""

    folder: Path

    def __init__(self, path: Path) -> None:
        self.folder = path
        self._root = str(path)

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        """Write without Arrow, which can neither sync a file nor keep it from other users."""
        path = self.folder / name
        made = [folder for folder in reversed(path.parents) if not folder.exists()]
        for folder in made:
            folder.mkdir(mode=0o770, exist_ok=True)
        with open(path, "xb", opener=lambda at, flags: os.open(at, flags, 0o660)) as file:
            yield file
            sync(file)
        for entry in (*made, path):
            sync_folder(entry.parent)

    def delete(self, name: str) -> None:
        path = self.folder / name
        path.unlink(missing_ok=True)
        sync_folder(path.parent)

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.folder).free


def sync(file: IO[bytes]) -> None:
    """Force a file's content to disk."""
    file.flush()
    os.fsync(file.fileno())
    if flush_drive := getattr(fcntl, "F_FULLFSYNC", None):  # on macOS, fsync stops at its cache
        with suppress(OSError):  # which not every file system can do
            fcntl.fcntl(file.fileno(), flush_drive)


def sync_folder(folder: Path) -> None:
    """Force a folder's list of files to disk."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Unreadable(Exception):
    """The storage answers, but not with this file. It holds words such as "is missing"."""


class Prefix(NamedTuple):
    """The subfolder that holds one store's files. Its random `id` lets stores share a storage."""

    storage: Storage
    id: str

    def path(self, name: str) -> str:
        return f"{self.id}/{name}"

    def files(self) -> list[Any]:
        """List Arrow's `FileInfo` for each file that the store wrote."""
        found = self.storage.entries(self.id)
        return [each for each in found if each.is_file and _FILE_NAME.fullmatch(each.base_name)]

    def names(self) -> list[str]:
        return [each.base_name for each in self.files()]

    def remove(self) -> None:
        """Remove the subfolder, once its tables are gone."""
        self.storage.delete(self.path(MARKER_FILE))
        if self.storage.folder:
            with suppress(OSError):  # someone else's file is in it
                (self.storage.folder / self.id).rmdir()

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Raise `Unreadable` for a fault of this file alone, and `OSError` for an outage."""
        try:
            yield
        except OSError as error:
            if not self.storage.exists(self.path(name)):
                fault = "is missing"
            elif error.errno in _FAULTS_OF_A_FILE:
                fault = f"cannot be read ({errno.errorcode[error.errno]})"
            else:
                raise
            # This fails too in an outage.
            with self.storage.open(self.path(MARKER_FILE)) as marker:
                marker.read()
            raise Unreadable(fault) from error


def new_file_name(holder: str, table: str) -> str:
    """Name a file by the id of the job or dataset that holds it, its table and a random part."""
    return f"{holder}.{table}.{new_id()}.{'json' if table == RECEIPT else 'parquet'}"


def holder_of(file: str) -> str:
    """Return the id of the job or dataset that a file was stored for."""
    return file.split(".")[0]


def table_of(file: str) -> str:
    return file.split(".")[1]
