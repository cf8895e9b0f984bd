"""A job or dataset with all that is stored for it, here or in a backup, and checks for damage."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

from entirematch.store.errors import Damaged, NotFound, Subject, UnknownFormat
from entirematch.store.formats import load_document, load_hash
from entirematch.store.records import INPUT_TABLES, RESULT_TABLES, Dataset, Job, is_id
from entirematch.store.server.connection import Connection
from entirematch.store.tables.checksums import CheckedFile
from entirematch.store.tables.parquet import checked_rows
from entirematch.store.tables.tables import Tables, damaged_table

Part = tuple[str, str]  # a table: the id that it is stored under, and its name


@dataclass(frozen=True)
class Entry:
    """A job's or dataset's Redis hash, its documents and the names of its tables."""

    noun: str
    record: dict[str, str]
    documents: dict[str, str]
    tables: list[str]  # its own

    @property
    def id(self) -> str:
        return self.record["id"]

    @property
    def subject(self) -> Subject:
        return Subject(self.noun, self.id, self.record.get("match"))

    @property
    def parts(self) -> list[Part]:
        """Its tables, including the rows that a job shares with its dataset."""
        shared = [(self.record["dataset"], "raw")] if "dataset" in self.record else []
        return [(self.id, name) for name in self.tables] + shared

    @property
    def expired(self) -> bool:
        return float(self.record.get("expires", "inf")) <= time.time()

    def under(self, retention: float | None) -> "Entry":
        """Return it as a store with this retention takes it in: with none, a job loses its date."""
        if retention or self.noun == "dataset":
            return self
        dated = ("expires", "retention")
        record = {name: value for name, value in self.record.items() if name not in dated}
        return replace(self, record=record)

    @property
    def rank(self) -> tuple[bool, bool, str]:
        """The order to restore in: datasets, then matches, then analyses."""
        return self.noun == "job", "match" in self.record, self.id


class Source(Protocol):
    """Where an entry's tables are read from: a store, a backup, or stray files."""

    def open(self, entry: Entry, part: Part) -> CheckedFile: ...


@dataclass(frozen=True)
class Entries:
    """Reads entries from the store itself."""

    redis: Connection
    tables: Tables

    def all(self) -> Iterator[Entry]:
        for member in self.redis.run("records"):
            if entry := self.get(*member.decode().split(":")):
                yield entry

    def find(self, id: str) -> Entry | None:
        return (self.get("job", id) or self.get("dataset", id)) if is_id(id) else None

    def get(self, noun: str, id: str) -> Entry | None:
        """Return an entry as it stands at one moment, or None if it is deleted or has expired."""
        reply = self.redis.run("snapshot", noun=noun, id=id, names=INPUT_TABLES + RESULT_TABLES)
        if reply is None:
            return None
        record, documents = map(load_hash, reply[:2])
        names = [name.decode() for name in reply[2]]
        if record.get("status") != "succeeded":
            names = [name for name in names if name in INPUT_TABLES]
        expected = [*record.get("tables", "").split(), _main_table(noun, record)]
        if record.get("format") in ("1", "2") and "result" in documents and "match" not in record:
            expected.append("units")  # such a record did not list its tables
        return Entry(noun, record, documents, list(dict.fromkeys([*names, *expected])))

    def open(self, entry: Entry, part: Part) -> CheckedFile:
        return self.tables.bytes_of(entry.subject, *part)


def examine(entry: Entry, source: Source, whole: set[Part] | None = None) -> None:
    """Raise `Damaged` unless all of it is as written. `whole` remembers tables across calls."""
    try:
        (Job if entry.noun == "job" else Dataset).from_fields(entry.record)
    except (KeyError, TypeError, ValueError, OverflowError, UnknownFormat):
        raise Damaged(entry.subject, "its record cannot be read") from None
    for name in document_names(entry):
        examine_document(entry, name)
    whole = set() if whole is None else whole
    for part in entry.parts:
        if part not in whole:
            examine_table(entry, source, part)
            whole.add(part)


def damage_of(entry: Entry, source: Source, whole: set[Part] | None = None) -> Damaged | None:
    """Return what `examine` would raise, or None."""
    try:
        examine(entry, source, whole)
    except Damaged as damage:
        return damage
    except NotFound:  # deleted meanwhile
        pass
    return None


def examine_table(entry: Entry, source: Source, part: Part) -> None:
    """Raise `Damaged` unless a table matches its checksums and its record's count of rows."""
    rows = checked_rows(source.open(entry, part))
    name = part[1]
    if name == _main_table(entry.noun, entry.record) and str(rows) != entry.record["rows"]:
        fault = f"has {rows} rows where its record says {entry.record['rows']}"
        raise damaged_table(entry.subject, name, fault)


def document_names(entry: Entry) -> list[str]:
    """List the documents that an entry must have."""
    if entry.noun == "dataset":
        return []
    return ["spec", "reading", *(["result"] if entry.record["status"] == "succeeded" else [])]


def examine_document(entry: Entry, name: str) -> None:
    stored = entry.documents.get(name)
    checked_document(entry.subject, name, None if stored is None else stored.encode())


def checked_document(subject: Subject, name: str, stored: bytes | None) -> dict[str, Any]:
    """Load a stored document, or raise `Damaged` if it is missing or changed."""
    if stored is None:
        raise Damaged(subject, f"its {name} is missing")
    try:
        return dict(load_document(stored))
    except ValueError:
        raise Damaged(subject, f"its {name} does not match its checksum") from None


def _main_table(noun: str, record: dict[str, str]) -> str:
    """The one that every such record has, with a row for each that it counts."""
    if noun == "dataset":
        return "raw"
    return "outcomes" if "match" in record else "prepared"
