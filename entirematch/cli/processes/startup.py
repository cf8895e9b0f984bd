"""What a command needs before it can start: a socket to listen on, and a store that answers."""

import ipaddress
import logging
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from signal import SIGTERM

from click import ClickException

from entirematch.cli.processes.children import LOG_NAME, embedded_server
from entirematch.cli.processes.data_folder import DataFolder, FolderInUse, occupy
from entirematch.runtime.settings import Settings
from entirematch.store.errors import Misconfigured, StoreUnavailable, TablesUnavailable
from entirematch.store.store import Store

_PATIENCE_SECONDS = 3

log = logging.getLogger(__name__)


def listen(settings: Settings) -> socket.socket:
    """Bind the API's socket. Without keys, only a loopback address is allowed."""
    host, port = settings.host.strip("[]"), settings.port
    try:
        found = socket.getaddrinfo(
            host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not settings.keys and not ipaddress.ip_address(address[0]).is_loopback:
            raise ClickException(
                f"Without keys, anyone who can reach {address[0]} could read every job, so the"
                " service binds only to loopback. Set ENTIREMATCH_API_KEYS, or use"
                " --host 127.0.0.1."
            )
        return socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", error)).split(" (while")[0]
        raise ClickException(
            f"Cannot listen on {host} port {port}: {reason}. Choose another --port or --host."
        ) from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def why_unreachable(store: Store, warn: bool = True) -> str | None:
    """Say why Redis does not answer, if it does not. What waiting will not cure is raised."""
    try:
        store.check()
        for risk in store.risks() if warn else ():
            log.warning(risk)
    except TablesUnavailable as error:
        raise ClickException(error.advice) from None
    except Misconfigured as error:
        raise ClickException(str(error)) from None
    except StoreUnavailable as error:
        cause = str(error.__cause__).rstrip(".")
        # A port that speaks TLS hangs up on plain text, and a plain one never answers TLS.
        mismatch = any(word in cause.lower() for word in ("reset", "closed", "timeout"))
        hint = " Check whether it needs rediss:// (TLS) or redis://." if mismatch else ""
        return f"Redis does not answer at ENTIREMATCH_REDIS_URL: {cause}.{hint}"
    return None


def wait_for_store(store: Store) -> str | None:
    """Give Redis a few seconds to answer. Returns why it does not, or None."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while (cause := why_unreachable(store)) and time.monotonic() < deadline:
        time.sleep(0.2)
    return cause


def check_store(settings: Settings) -> None:
    """Check the store for a role.

    That may start before Redis does, so absence is only a warning.
    """
    with closing(Store(settings)) as store:
        if cause := wait_for_store(store):
            log.warning(f"{cause} Starting without it.")


@contextmanager
def attached(settings: Settings, create: bool = False) -> Iterator[Store]:
    """Open the store for an operator's command, starting the embedded server if `serve` is not."""
    with ExitStack() as held:
        if settings.redis_url is None:
            settings = _of_data_folder(settings, create, held)
        store = held.enter_context(closing(Store(settings)))
        if cause := wait_for_store(store):
            raise ClickException(cause)
        yield store


def _of_data_folder(settings: Settings, create: bool, held: ExitStack) -> Settings:
    path = settings.data_dir.expanduser().resolve()
    if not (create or (path / "store").is_dir()):
        raise ClickException(
            f"There is no store in {path}. Give the --data-dir of `serve`,"
            " or set ENTIREMATCH_REDIS_URL."
        )
    try:
        return held.enter_context(_own_server(settings, held.enter_context(occupy(path))))
    except FolderInUse:
        if socket := DataFolder(path).noted_socket():
            return replace(settings, redis_url=f"unix://{socket}")
        raise ClickException(
            f"The `serve` in {path} runs no store of its own. Set its ENTIREMATCH_REDIS_URL."
        ) from None


@contextmanager
def _own_server(settings: Settings, folder: DataFolder) -> Iterator[Settings]:
    server, settings = embedded_server(settings, folder)
    server.start()
    try:
        folder.note([server.process.pid])
        with closing(Store(settings)) as store:
            while why_unreachable(store, warn=False):
                if not server.running():
                    raise ClickException(f"The store did not start: see {folder.path / LOG_NAME}.")
                time.sleep(0.05)
        yield settings
    finally:
        server.signal(SIGTERM)
        server.process.wait()
