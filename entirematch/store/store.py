"""The way into the store."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from entirematch.runtime.settings import Settings, SettingsError
from entirematch.store.errors import (
    Misconfigured,
    StoreUnavailable,
    TablesMisplaced,
    TablesUnavailable,
)
from entirematch.store.formats import FORMAT, check_format
from entirematch.store.maintenance.backup import Backups
from entirematch.store.maintenance.erasure import Erasure
from entirematch.store.maintenance.metrics import Metrics
from entirematch.store.maintenance.recovery import Recovery, Restoring, Verification
from entirematch.store.maintenance.strays import OtherStores, SetAside
from entirematch.store.maintenance.sweep import SWEEP_SECONDS, Sweep
from entirematch.store.repositories.datasets import Datasets
from entirematch.store.repositories.entries import Entries
from entirematch.store.repositories.jobs import Jobs
from entirematch.store.repositories.leases import Leases
from entirematch.store.repositories.owners import Keyring, Owners
from entirematch.store.repositories.receipts import Receipts
from entirematch.store.server import requirements
from entirematch.store.server.connection import Connection, key
from entirematch.store.server.queue import Queue
from entirematch.store.tables.capacity import Capacity
from entirematch.store.tables.files import TableFiles
from entirematch.store.tables.tables import Tables

_LOOK_SECONDS = 10

log = logging.getLogger(__name__)


class Store:
    """Connects when first used, reconnects by itself, and may be shared by threads.

    Every call may raise `StoreUnavailable`.
    """

    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise SettingsError(
                "ENTIREMATCH_REDIS_URL is not set. Set it to your Redis server,"
                " or run `entirematch serve`, which brings its own."
            )
        self.settings = settings
        self.url = settings.redis_url
        self._redis = Connection(self.url)
        self.queue = Queue(self._redis, self.url, settings)
        self.files = TableFiles(self._redis, settings.tables_url)
        self.keyring = Keyring(settings)
        self.owners = Owners(self._redis, self.keyring)
        self.capacity = Capacity(self._redis, self.files, settings, len(self.keyring.owners))
        self.erasure = Erasure(self._redis, self.files)
        retention = settings.retention_seconds
        tables = Tables(self._redis, self.files, self.capacity)
        entries = Entries(self._redis, tables)
        receipts = Receipts(self._redis, tables, entries, retention)
        self.datasets = Datasets(self._redis, settings, tables, receipts)
        self.jobs = Jobs(self._redis, settings, tables, receipts, self.queue)
        self.leases = Leases(self._redis, settings, tables, self.queue)

        self.set_aside = SetAside(self._redis, self.files, receipts, self.keyring, settings)
        self.other_stores = OtherStores(self._redis, self.files)
        self.metrics = Metrics(self._redis, self.capacity, self.erasure, self.set_aside)
        self.backups = Backups(self._redis, entries, self.set_aside)
        self.restoring = Restoring(self._redis, tables, entries, receipts, retention)
        self.recovery = Recovery(tables, entries, receipts, self.restoring, self.set_aside)
        self.verification = Verification(entries, receipts, self.set_aside, self.other_stores)
        self.sweep = Sweep(
            self._redis,
            self.leases,
            self.queue,
            tables,
            self.erasure,
            self.owners,
            receipts,
            self.set_aside,
            self.other_stores,
            retention,
        )

    def share_secret(self) -> bytes:
        """Return the secret that signs share links. It is stored, so links outlive a restart."""
        secret = self._redis.run("set_once", name="share-secret", value=secrets.token_hex(32))
        return bytes(secret)

    def check(self) -> None:
        """Raise `Misconfigured` unless this process can use the store."""
        requirements.check_server(self._redis)
        check_format(self._redis.call("GET", key("format")) or FORMAT)
        self.backups.store_id()  # now, so that every snapshot of Redis has it
        try:
            self.files.check(starting=True)
        except TablesMisplaced as error:
            raise Misconfigured(error.advice) from None

    def maintain(self, wait: Callable[[float], bool], on_unfit: Callable[[str], None]) -> None:
        """Sweep until `wait` returns true. Files have a thread, so that they hold up no job."""
        threading.Thread(target=self._keep_files, args=[wait, on_unfit], daemon=True).start()
        self.sweep.sweep_records()  # at once, for jobs that passed their date under a retention
        while not wait(SWEEP_SECONDS):
            self.sweep.sweep_records()

    def _keep_files(self, wait: Callable[[float], bool], on_unfit: Callable[[str], None]) -> None:
        # The whole check until it passes, since the role may have started while Redis was away.
        check: Callable[[], None] = self.check
        due = 0.0
        while not wait(SWEEP_SECONDS):
            try:
                if time.monotonic() >= due:
                    check()
                    check = self.files.check
                    due = time.monotonic() + _LOOK_SECONDS
            except (Misconfigured, TablesMisplaced) as error:
                on_unfit(getattr(error, "advice", str(error)))
                due = time.monotonic() + _LOOK_SECONDS
            except StoreUnavailable:
                pass
            except Exception:
                log.exception("the check of the store failed")
            self.sweep.sweep_files()

    def risks(self) -> Iterator[str]:
        """Yield the warnings that the operator should see at the start."""
        yield from requirements.risks(self._redis)
        for other in self.other_stores.find():
            yield other.advice
        with suppress(TablesUnavailable):  # a backup may be made with the right to read alone
            self.files.erase_old_versions()
        if refusal := self.files.versions_refusal():
            yield refusal

    def close(self) -> None:
        self.queue.close()
        self._redis.close()
