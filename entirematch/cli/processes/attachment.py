"""How an operator's command reaches the store, whether or not the service is running."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from signal import SIGTERM

from entirematch.cli.processes.data_folder import DataFolder, FolderInUse, occupy
from entirematch.cli.processes.embedded_redis import LOG_NAME, embedded_server
from entirematch.cli.processes.errors import StartError
from entirematch.cli.processes.preflight import silence_of, wait_for_store
from entirematch.runtime.settings import Settings
from entirematch.store.store import Store


@contextmanager
def attached(settings: Settings, create: bool = False) -> Iterator[Store]:
    with ExitStack() as held:
        if settings.redis_url is None:
            settings = _of_data_folder(settings, create, held)
        store = held.enter_context(closing(Store(settings)))
        if silence := wait_for_store(store):
            raise StartError(silence)
        yield store


def _of_data_folder(settings: Settings, create: bool, held: ExitStack) -> Settings:
    path = settings.data_dir.expanduser().resolve()
    if not (create or (path / "store").is_dir()):
        raise StartError(
            f"There is no store in {path}. Give the --data-dir of `serve`,"
            " or set ENTIREMATCH_REDIS_URL."
        )
    try:
        return held.enter_context(_own_server(settings, held.enter_context(occupy(path))))
    except FolderInUse:
        if socket := DataFolder(path).noted_socket():
            return replace(settings, redis_url=f"unix://{socket}")
        raise StartError(
            f"The `serve` in {path} runs no store of its own. Set its ENTIREMATCH_REDIS_URL."
        ) from None


@contextmanager
def _own_server(settings: Settings, folder: DataFolder) -> Iterator[Settings]:
    server, settings = embedded_server(settings, folder)
    server.start()
    try:
        folder.note([server.process.pid])
        with closing(Store(settings)) as store:
            while silence_of(store, warn=False):
                if not server.running():
                    raise StartError(f"The store did not start: see {folder.path / LOG_NAME}.")
                time.sleep(0.05)
        yield settings
    finally:
        server.signal(SIGTERM)
        server.process.wait()
