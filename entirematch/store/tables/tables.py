"""Where tables are: users' own in files if the store has a place for them, the rest in Redis."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, get_args

import pyarrow as pa

from entirematch.store.errors import Damaged, NotFound, StoreUnavailable, Subject
from entirematch.store.records import InputTable, OutputTable, Table, new_id
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables import chunks, parquet
from entirematch.store.tables.checksums import CheckedFile, Fetch, SummingSink, checksums_of
from entirematch.store.tables.files import PATIENCE_SECONDS, TableFiles
from entirematch.store.tables.parquet import StoredTable
from entirematch.store.tables.room import Room
from entirematch.store.tables.shelf import Shelf, Unreadable

# Writes a table's bytes to a sink, and calls the function now and then to show that it is alive.
Writer = Callable[[Any, Callable[[], Any]], None]
# Runs the script that records some chunks or a file, and returns whether it did.
Save = Callable[..., Any]

log = logging.getLogger(__name__)


class Location(NamedTuple):
    """What Redis notes of a table."""

    size: int
    checksums: str | None  # None until a table from before format 3 has gained them
    file: str | None  # None if it is in chunks
    chunk_bytes: int


class Tables:
    def __init__(self, redis: Connection, files: TableFiles, room: Room) -> None:
        self._redis = redis
        self.files = files
        self.room = room

    @contextmanager
    def upload(self, noun: str, tables: Mapping[InputTable, Table]) -> Iterator[str]:
        """Store tables under a new id. They are erased unless the block makes a record of it."""
        self.room.require(sum(map(_bytes_in_memory, tables.values())))
        id = new_id()
        try:
            for name, frame in tables.items():
                self.put(noun, id, name, partial(parquet.write, frame))
            yield id
        finally:
            with suppress(StoreUnavailable):  # then expiry erases them
                self._redis.run("abandon", noun=noun, id=id)

    def put(self, noun: str, id: str, name: str, write: Writer) -> None:
        """Store one table of a record that is about to be made."""
        where = {"noun": noun, "id": id, "name": name, "patience": PATIENCE_SECONDS}
        self._put(self._shelf_for(name), where, write, partial(self._redis.run, "upload"))

    def replace(self, holder: str, name: str, write: Writer, save: Save) -> None:
        """Store a table of a record that exists."""
        where = {"id": holder, "name": name, "patience": PATIENCE_SECONDS}
        self._put(self._shelf_for(name), where, write, save)

    def _shelf_for(self, name: str) -> Shelf | None:
        return None if name in get_args(OutputTable) else self.files.shelf()

    def put_result(self, id: str, name: OutputTable, frame: Table, save: Save) -> None:
        """Long ids are the users' own data, and most of a result's bulk, so they go to a file."""
        rest, ids = parquet.without_long_ids(whole := parquet.as_arrow(frame))
        if ids is not None and (shelf := self.files.shelf()):
            where = {"id": id, "name": f"{name}-ids", "patience": PATIENCE_SECONDS}
            self._put(shelf, where, partial(parquet.write, ids, result=True), save)
        else:
            rest = whole
        self._put(None, {"id": id, "name": name}, partial(parquet.write, rest, result=True), save)

    def _put(self, shelf: Shelf | None, where: dict[str, Any], write: Writer, save: Save) -> None:
        if shelf is None:
            buffer = pa.BufferOutputStream()
            write(buffer, lambda: None)
            content = buffer.getvalue()
            checksums = checksums_of(content)
            for batch, place in chunks.batches(content):
                save(*batch, checksums=checksums, **where, **place)
            return
        with self.files.loose(where["id"], where["name"]) as file:
            with self.files.reaching(), shelf.place.create(shelf.path(file)) as created:
                sink = SummingSink(created)
                write(sink, partial(self._redis.run, "writing", file=file, **where))
            if not save(file=file, size=sink.size, checksums=sink.checksums, **where):
                raise StoreUnavailable  # it was silent for so long that the file fell due

    def open(self, subject: Subject, holder: str, name: str) -> StoredTable:
        open_ids = partial(self.open, subject, holder, f"{name}-ids")
        return StoredTable(self.bytes_of(subject, holder, name), open_ids)

    def locate(self, holder: str, name: str) -> Location | None:
        fields = ("size", "checksums", "file", "chunk")
        found = self._redis.call("HMGET", key("table", holder, name), *fields)
        size, checksums, file, chunk = (each and each.decode(errors="replace") for each in found)
        chunk = chunk or str(chunks.FORMAT_1_CHUNK_BYTES)
        if not (size and size.isdecimal() and chunk.isdecimal()):
            return None
        return Location(int(size), checksums, file, int(chunk))

    def bytes_of(self, subject: Subject, holder: str, name: str) -> CheckedFile:
        """Reading it may raise `Damaged`, or `NotFound` once `subject` is deleted."""

        def damaged(fault: str) -> Damaged | NotFound:
            if not self._redis.call("EXISTS", key(subject.noun, subject.id)):
                return NotFound(subject.noun)
            return damaged_table(subject, name, fault)

        location = self.locate(holder, name)
        if location is None:
            raise damaged("is missing")
        opened: Fetch | None = None

        def fetch(start: int, length: int) -> bytes:
            nonlocal location, opened
            while location:
                try:
                    opened = opened or self._open_at(location, holder, name)
                    return opened(start, length)
                except Unreadable as fault:
                    # The same bytes may have moved to a file, or been mended, under this reader.
                    latest = self.locate(holder, name)
                    if latest == location:
                        raise damaged(str(fault)) from None
                    location = latest
                    opened = None
            raise damaged("is missing")

        return CheckedFile(fetch, location.size, location.checksums, damaged)

    def _open_at(self, location: Location, holder: str, name: str) -> Fetch:
        if location.file:
            return self.files.open(location.file, location.size)
        return partial(chunks.read, self._redis, key("table", holder, name), location.chunk_bytes)

    def add_checksums(self, subject: Subject, holder: str, name: str) -> None:
        """Give them to a table from before format 3, unless it is plainly damaged."""
        file = self.bytes_of(subject, holder, name)
        if file.checksums is None:
            parquet.checked_rows(file)
            checksums = "".join(map(checksums_of, file.pieces()))
            self._redis.run("add_checksums", id=holder, name=name, checksums=checksums)

    def move_one_to_a_file(self) -> bool:
        """Whether Redis still held one of the users' tables, and there is a place for it."""
        entry = self._redis.call("HRANDFIELD", key("tables-in-redis"))
        if entry is None or (shelf := self.files.shelf()) is None:
            return False
        holder, name = entry.decode().split(":")
        try:
            source = self.bytes_of(Subject("table", entry.decode()), holder, name)
            self.room.require_disk(source.size)
            where = {"id": holder, "name": name, "patience": PATIENCE_SECONDS}
            self._put(shelf, where, partial(copy, source), partial(self._redis.run, "move"))
        except (NotFound, Damaged) as error:
            self._redis.call("HDEL", key("tables-in-redis"), entry)
            if isinstance(error, Damaged):
                log.error("A damaged table stays in Redis. Run `entirematch verify`.")
        return True


def damaged_table(subject: Subject, name: str, fault: str) -> Damaged:
    return Damaged(subject, f"its table `{name}` {fault}")


def copy(source: CheckedFile, sink: Any, on_piece: Callable[[], Any] = lambda: None) -> None:
    for piece in source.pieces():
        sink.write(piece)
        on_piece()


def _bytes_in_memory(table: Table) -> int:
    """More than its file will take."""
    return int(table.nbytes if isinstance(table, pa.Table) else table.memory_usage().sum())
