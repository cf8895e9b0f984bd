"""A file kept in a Redis hash, in chunks, so that no command is long and reads can be partial."""

from collections.abc import Iterator
from typing import Any

from entirematch.store.server.connection import Connection
from entirematch.store.tables.shelf import Unreadable

# With Redis's own header, a chunk just fits a size that its allocator hands out.
CHUNK_BYTES = (1 << 16) - 64
FORMAT_1_CHUNK_BYTES = 1 << 19
_CHUNKS_IN_A_COMMAND = 16


def batches(data: Any) -> Iterator[tuple[list[memoryview], dict[str, int]]]:
    """The chunks for each command, and the arguments that place them."""
    whole = memoryview(data).cast("B")
    chunks = [whole[start : start + CHUNK_BYTES] for start in range(0, len(whole), CHUNK_BYTES)]
    for index in range(0, len(chunks), _CHUNKS_IN_A_COMMAND):
        place = {"index": index, "size": len(whole), "chunk": CHUNK_BYTES}
        yield chunks[index : index + _CHUNKS_IN_A_COMMAND], place


def read(redis: Connection, key: str, chunk_bytes: int, start: int, length: int) -> bytes:
    first, skipped = divmod(start, chunk_bytes)
    wanted = range(first, (start + length - 1) // chunk_bytes + 1)
    found = []
    for at in range(0, len(wanted), _CHUNKS_IN_A_COMMAND):
        found += redis.call("HMGET", key, *wanted[at : at + _CHUNKS_IN_A_COMMAND])
    if None in found or any(len(chunk) != chunk_bytes for chunk in found[:-1]):
        raise Unreadable("lacks a part")
    return b"".join(found)[skipped : skipped + length]
