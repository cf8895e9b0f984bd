"""A CRC-32 for each block of a table's bytes, so that a part can be checked without the rest.

Parquet's own checksums would not do: they leave out the page headers and the footer, and older
files could not gain them without being written again.
"""

import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from entirematch.store.errors import StoreError

BLOCK_BYTES = 1 << 17
_DIGITS = 8  # of one block's checksum, in hexadecimal
_PIECE_BYTES = 64 * BLOCK_BYTES

Fetch = Callable[[int, int], bytes]  # takes the start and the length


def checksums_of(data: Any) -> str:
    """Return the checksums of these bytes' blocks, as one string of hexadecimal digits."""
    whole = memoryview(data).cast("B")
    starts = range(0, len(whole), BLOCK_BYTES)
    return "".join(f"{zlib.crc32(whole[at : at + BLOCK_BYTES]):08x}" for at in starts)


class SummingSink(io.RawIOBase):
    """Passes on what is written, and keeps its size and checksums."""

    def __init__(self, sink: Any) -> None:
        self._sink = sink
        self._sums: list[int] = []
        self.size = 0

    @property
    def checksums(self) -> str:
        return "".join(f"{each:08x}" for each in self._sums)

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.size

    def write(self, data: Any) -> int:
        self._sink.write(data)
        rest = memoryview(data).cast("B")
        written = len(rest)
        while rest:
            space = BLOCK_BYTES - self.size % BLOCK_BYTES
            if space == BLOCK_BYTES:
                self._sums.append(0)
            piece = rest[:space]
            self._sums[-1] = zlib.crc32(piece, self._sums[-1])
            self.size += len(piece)
            rest = rest[space:]
        return written


class CheckedFile(io.RawIOBase):
    """Gives out no byte before its block has been checked.

    `checksums` is None for a table that has none yet. `damaged` makes the error for a fault.
    """

    def __init__(
        self, fetch: Fetch, size: int, checksums: str | None, damaged: Callable[[str], StoreError]
    ) -> None:
        self.size = size
        self.checksums = checksums
        self._fetch = fetch
        self._damaged = damaged
        self._position = 0
        self._held = b""
        self._held_from = 0
        self._failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        end = self.size if size < 0 else min(self.size, start + size)
        if not 0 <= start < end:
            return b""
        if start < self._held_from or end > self._held_from + len(self._held):
            try:
                self._hold(start, end)
            except Exception as error:
                self._failure = error
                raise
        self._position = end
        return self._held[start - self._held_from : end - self._held_from]

    def pieces(self) -> Iterator[bytes]:
        """Yield all of the file, from the start, in whole blocks."""
        self.seek(0)
        while piece := self.read(_PIECE_BYTES):
            yield piece

    @contextmanager
    def decoding(self) -> Iterator[None]:
        """Tell bad bytes from an outage, since Arrow raises OSError for both."""
        self._failure = None
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            raise self._failure or self._damaged("cannot be decoded") from error

    def _hold(self, start: int, end: int) -> None:
        first = start // BLOCK_BYTES
        last = (end - 1) // BLOCK_BYTES
        start = first * BLOCK_BYTES
        length = min(self.size, (last + 1) * BLOCK_BYTES) - start
        data = self._fetch(start, length)
        if len(data) != length:
            raise self._damaged("is cut short")
        if self.checksums is not None:
            expected = self.checksums[first * _DIGITS : (last + 1) * _DIGITS]
            if checksums_of(data) != expected:
                raise self._damaged("does not match its checksum")
        self._held = data
        self._held_from = start
