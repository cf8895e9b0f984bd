"""The files that hold users' tables, and how they are kept in step with Redis.

A file is noted in Redis as loose before its first byte is written, and stays loose until a table
takes it. It is loose again once that table is dropped. The sweep deletes loose files when they fall
due, so a crash at any moment leaves none for long. A file that Redis does not know at all is never
deleted here: see `store.maintenance.strays`.

A store's files lie in a subfolder named by a random id. So two stores may share a bucket, and a
role that was given the wrong folder or bucket can tell.
"""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from entirematch.store.errors import StoreUnavailable, TablesMisplaced, TablesUnavailable
from entirematch.store.records import new_id
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.bucket import Bucket, VersionsKept
from entirematch.store.tables.checksums import Fetch
from entirematch.store.tables.storage import (
    MARKER_FILE,
    RECEIPT,
    Folder,
    Prefix,
    Storage,
    Unreadable,
    holder_of,
    new_file_name,
    table_of,
)

PATIENCE_SECONDS = 120  # how long an upload may be silent before what it wrote is erased
_IN_USE_SECONDS = 30
_BATCH = 500

log = logging.getLogger(__name__)


class TableFiles:
    """Opens, names and deletes this store's table files."""

    def __init__(self, redis: Connection, url: str | None) -> None:
        self._redis = redis
        self._given = _storage_at(url) if url else None
        self._complained = -math.inf

    def check(self, starting: bool = False) -> None:
        """Raise unless this process reaches the store's files.

        A store that has none, and that no running role ties to its storage, may start with another.
        """
        if starting:
            with suppress(TablesMisplaced):
                return self.check()
            self._redis.run("forget_prefix")
        if prefix := self.prefix():
            folder = str(prefix.storage.folder or "") if self._given else None
            self._redis.run("use_prefix", mark=prefix.id, folder=folder, seconds=_IN_USE_SECONDS)
        return None

    def prefix(self) -> Prefix | None:
        """Return the store's prefix, which is made on first use, or None if tables are in Redis.

        A role without ENTIREMATCH_TABLES_URL tries the folder that Redis has noted.
        """
        id, folder = self._redis.call("HMGET", key("place"), "mark", "folder")
        storage = self._given or (Folder(Path(folder.decode())) if folder else None)
        if id is None:
            return self._new_prefix(storage) if storage else None
        with self.reaching():
            if storage is None or not storage.exists(f"{id.decode()}/{MARKER_FILE}"):
                raise TablesMisplaced(id.decode(), given=self._given is not None)
        return Prefix(storage, id.decode())

    def _new_prefix(self, storage: Storage) -> Prefix | None:
        mine = Prefix(storage, new_id())
        with self.reaching():
            with storage.create(mine.path(MARKER_FILE)) as file:
                file.write(b"This folder holds the tables of one entirematch store.\n")
            folder = str(storage.folder or "")
            if self._redis.run("use_prefix", mark=mine.id, folder=folder, seconds=_IN_USE_SECONDS):
                return mine
        with self.erasing():
            mine.remove()  # another role was first
        return self.prefix()

    @contextmanager
    def loose(self, holder: str, table: str) -> Iterator[str]:
        """Yield the name for a new file, which is erased unless the block gives it to its table."""
        name = new_file_name(holder, table)
        self._redis.run("loosen", file=name, seconds=PATIENCE_SECONDS)
        try:
            yield name
        finally:
            with suppress(StoreUnavailable):  # then it falls due by itself
                self._redis.run("loosen", file=name, seconds=0)

    def exists(self, name: str) -> bool:
        prefix = self.prefix()
        with self.reaching():
            return prefix is not None and prefix.storage.exists(prefix.path(name))

    def open(self, name: str, size: int, prefix: Prefix | None = None) -> Fetch:
        """Return a reader of byte ranges. A fault of the file itself raises `Unreadable`."""
        prefix = prefix or self.prefix()
        if prefix is None:
            raise Unreadable("is missing")
        with self.reaching(), prefix.reading(name):
            file = prefix.storage.open(prefix.path(name))
            found = file.size()
        if found != size:
            raise Unreadable(f"has {found:,} bytes where {size:,} were written")

        def fetch(start: int, length: int) -> bytes:
            with self.reaching(), prefix.reading(name):
                return bytes(file.read_at(length, start))

        return fetch

    def delete_due(self) -> bool:
        """Delete a batch of the loose files that are due. Returns whether there were any."""
        return self.delete([name.decode() for name in self._redis.run("due_files", limit=_BATCH)])

    def delete(self, loose: list[str]) -> bool:
        """Delete loose files, and return whether there were any.

        Receipts go first, so that nothing deleted can be recovered.
        """
        if not loose or (prefix := self.prefix()) is None:
            return False
        for name in sorted(loose, key=lambda name: table_of(name) != RECEIPT):
            with self.erasing():
                prefix.storage.delete(prefix.path(name))
        self._redis.call("ZREM", key("loose-files"), *loose)
        return True

    def erase_old_versions(self) -> None:
        """Erase versions that a bucket kept of files deleted earlier, as while it refused."""
        prefix = self.prefix() if isinstance(self._given, Bucket) else None
        if prefix is None or not isinstance(bucket := prefix.storage, Bucket):
            return
        with self.erasing():
            if self.versions_refusal() or bucket.keeps_versions(prefix.path("probe")):
                for name in bucket.deleted_names(prefix.id):
                    if not self._in_use(name):  # else an operator's slip, which a version can undo
                        bucket.erase_versions(prefix.path(name))
                self._redis.call("DEL", key("versions-kept"))

    def versions_refusal(self) -> str | None:
        """Return what to tell the operator, if the bucket keeps what was deleted."""
        code = self._redis.call("GET", key("versions-kept"))
        if code is None:
            return None
        return (
            "Deleted tables stay in the bucket, which keeps versions and refuses to delete them"
            f" ({code.decode()}). Allow s3:ListBucketVersions and s3:DeleteObjectVersion, and"
            " use a bucket without Object Lock."
        )

    def _in_use(self, name: str) -> bool:
        if "." not in name:
            return False
        table = key("table", holder_of(name), table_of(name))
        return bool(self._redis.call("HGET", table, "file") == name.encode())

    @contextmanager
    def erasing(self) -> Iterator[None]:
        """Like `reaching`, but a bucket's refusal to delete versions is noted, not raised."""
        with self.reaching():
            try:
                yield
            except VersionsKept as refusal:
                self._redis.run("set", name="versions-kept", value=str(refusal))

    def free_bytes(self) -> int | None:
        """Return the free space, or None unless the files are in a folder."""
        prefix = None if isinstance(self._given, Bucket) else self.prefix()
        with self.reaching():
            return prefix.storage.free_bytes() if prefix else None

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Turn an `OSError` into `TablesUnavailable`, and log it at most once a minute."""
        try:
            yield
        except OSError as error:
            unavailable = TablesUnavailable(error)
            if time.monotonic() > self._complained + 60:
                self._complained = time.monotonic()
                log.error(unavailable.advice)
            raise unavailable from error


def _storage_at(url: str) -> Storage:
    return Bucket(url) if url.startswith("s3://") else Folder(Path(url))
