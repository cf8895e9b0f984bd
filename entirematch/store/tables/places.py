"""The few operations that table files need of a place, and a folder as one.

Every operation raises `OSError` when the place cannot be reached.
"""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any, BinaryIO

from pyarrow import fs


class Place:
    folder: Path | None = None  # None for a bucket
    _root: str

    @cached_property
    def _system(self) -> Any:
        return fs.LocalFileSystem()

    def exists(self, name: str) -> bool:
        return bool(self._system.get_file_info(self._path(name)).is_file)

    def entries(self, under: str = "") -> list[Any]:
        """Arrow's `FileInfo` for each file and folder."""
        folder = self._path(under).rstrip("/")
        return list(self._system.get_file_info(fs.FileSelector(folder)))

    def open(self, name: str) -> Any:
        return self._system.open_input_file(self._path(name))

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        """When the block ends, the file will outlast a loss of power."""
        with self._system.open_output_stream(self._path(name), compression=None) as file:
            yield file

    def delete(self, name: str) -> None:
        """It is no error if there is no such file."""
        raise NotImplementedError

    def free_bytes(self) -> int | None:
        return None

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"


class Folder(Place):
    folder: Path

    def __init__(self, path: Path) -> None:
        self.folder = path
        self._root = str(path)

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        """Not through Arrow, which can neither sync a file nor keep it from other users."""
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
    file.flush()
    os.fsync(file.fileno())
    if flush_drive := getattr(fcntl, "F_FULLFSYNC", None):  # on macOS, fsync stops at its cache
        with suppress(OSError):  # which not every file system can do
            fcntl.fcntl(file.fileno(), flush_drive)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
