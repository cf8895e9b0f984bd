"""How full the store is: Redis's memory, and the disk under the table files."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from entirematch.runtime.settings import Settings
from entirematch.store.errors import StoreUnavailable
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.files import TableFiles

# Uploads stop here, which leaves room for the results of jobs already accepted.
_FULL_SHARE = 0.9
_WARNING_SHARE = 0.7
_SPARE_DISK_BYTES = 100 * 10**6
_WARNING_DISK_BYTES = 2 * 10**9


class Memory(NamedTuple):
    """Redis's memory, in bytes."""

    used: int
    limit: int  # 0 if there is none


class Capacity:
    """Measures free space, and refuses uploads when too little is left."""

    def __init__(
        self, redis: Connection, files: TableFiles, settings: Settings, owners: int
    ) -> None:
        self._most_bytes = settings.max_owner_bytes
        self._share = settings.max_owner_percent / 100 if owners > 1 else 1
        self._redis = redis
        self._files = files

    def memory(self) -> Memory:
        state = self._redis.info("memory")
        return Memory(state["used_memory"], state.get("maxmemory", 0))

    def disk_if_known(self) -> int | None:
        """Return the free bytes, if the tables are in a folder that can be reached."""
        with suppress(StoreUnavailable):
            return self._files.free_bytes()
        return None

    def file_bytes(self) -> int:
        return sum(map(int, self._redis.call("HVALS", key("usage", "files"))))

    def quotas(self) -> dict[str, int]:
        """Return the most bytes that one owner may hold: in `memory`, in `files` and in `all`."""
        quotas = {"all": self._most_bytes or 0}
        if self._share < 1:
            quotas["memory"] = int(self._share * self.memory().limit)
            if (free := self.disk_if_known()) is not None:
                quotas["files"] = int(self._share * (free + self.file_bytes()))
        return {kind: most for kind, most in quotas.items() if most}

    def require(self, table_bytes: int) -> None:
        """Raise `StoreUnavailable` unless Redis and the disk can take a table of this size."""
        used, limit = self.memory()
        if used > _FULL_SHARE * limit > 0:
            raise StoreUnavailable(full=True)
        self.require_disk(table_bytes)

    def require_disk(self, table_bytes: int) -> None:
        free = self._files.free_bytes()
        if free is not None and free - table_bytes < self._disk_reserve():
            raise StoreUnavailable(full=True)

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each of memory and disk that is nearly full."""
        used, limit = self.memory()
        if used > _WARNING_SHARE * limit > 0:
            yield (
                f"The store is filling: Redis uses {used / limit:.0%} of its memory, and uploads"
                f" stop at {_FULL_SHARE:.0%}. See `entirematch usage`, or raise its limit"
                " (ENTIREMATCH_MAX_STORE_BYTES for `serve`)."
            )
        free = self._files.free_bytes()
        reserve = self._disk_reserve()
        if free is not None and free < 2 * reserve + _WARNING_DISK_BYTES:
            yield (
                f"The store is filling: the disk of its tables has {free / 1e6:,.0f} MB free, and"
                f" uploads stop at {reserve / 1e6:,.0f} MB. See `entirematch usage`."
            )

    def _disk_reserve(self) -> int:
        """Redis may share the disk, and can only erase by writing a new copy of all it holds."""
        return self.memory().used + _SPARE_DISK_BYTES
