"""`serve`: start the store, the API and the worker, keep them running, and stop them in order."""

import logging
import os
import signal
import socket
import time
from collections.abc import Callable
from contextlib import closing, suppress
from http.client import HTTPConnection

from click import ClickException

from entirematch.cli.processes.children import (
    API_COMMAND,
    API_ENVIRONMENT,
    LOG_NAME,
    WORKER_COMMAND,
    Child,
    embedded_server,
)
from entirematch.cli.processes.data_folder import DataFolder
from entirematch.cli.processes.startup import why_unreachable
from entirematch.runtime.settings import Settings, variable
from entirematch.store.errors import StoreUnavailable
from entirematch.store.store import Store

_LOOK_SECONDS = 0.05
_RESTART_SECONDS = 2  # the least time between two starts of one process
_STOP_SECONDS = 10  # allowed beyond the drain
_REDIS_PATIENCE_SECONDS = 10

log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


class Supervisor:
    def __init__(self, settings: Settings, folder: DataFolder, listener: socket.socket) -> None:
        self._folder = folder
        self._listener = listener
        self._embedded: Child | None = None
        if settings.redis_url is None:
            self._embedded, settings = embedded_server(settings, folder)
        self._settings = settings
        self._store = Store(settings)
        self._children: list[Child] = []
        self._stopping = self._hurried = False

    def run(self, on_ready: Callable[[], None]) -> None:
        """Run until told to stop. `on_ready` is called once a job could be taken and run."""
        for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signum != signal.SIGHUP or signal.getsignal(signum) != signal.SIG_IGN:  # nohup
                signal.signal(signum, self._on_signal)
        try:
            with suppress(_Stopped):
                self._start_store()
                self._start_roles()
                on_ready()
                self._keep_running()
        finally:
            self._stop()

    def _on_signal(self, signum: int, _frame: object) -> None:
        self._hurried = self._hurried or (self._stopping and signum == signal.SIGINT)
        self._stopping = True

    def _start_store(self) -> None:
        if self._embedded:
            self._start(self._embedded)
        deadline = time.monotonic() + _REDIS_PATIENCE_SECONDS
        while cause := why_unreachable(self._store):
            if not self._embedded and time.monotonic() > deadline:
                raise ClickException(
                    f"{cause} Start it, or unset the variable to use the embedded server."
                )
            self._wait_for_start()

    def _start_roles(self) -> None:
        environ = {**API_ENVIRONMENT, **os.environ, variable("redis_url"): self._store.url}
        environ[variable("host")] = self._settings.host
        if self._settings.tables_url:
            environ[variable("tables_url")] = self._settings.tables_url
        if self._settings.workers:
            environ[variable("workers")] = str(self._settings.workers)
        listener = self._listener.fileno()
        self._start(Child("api", [*API_COMMAND, str(listener)], environ, keep_open=[listener]))
        self._start(worker := Child("worker", WORKER_COMMAND, environ))
        while not (self._worker_ready(worker) and self._api_ready()):
            self._wait_for_start()

    def _worker_ready(self, worker: Child) -> bool:
        try:
            names = self._store.metrics.workers()
        except StoreUnavailable:
            return False
        # A killed worker still counts as alive for some seconds, so look for this one.
        return any(name.startswith(f"{worker.process.pid}.") for name in names)

    def _api_ready(self) -> bool:
        host, port = self._listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        with suppress(OSError), closing(HTTPConnection(host, port, timeout=1)) as connection:
            connection.request("GET", "/healthz")
            return connection.getresponse().status < 500
        return False

    def _start(self, child: Child) -> None:
        child.start()
        if not any(child is known for known in self._children):
            self._children.append(child)
        self._folder.note(known.process.pid for known in self._children)

    def _wait_for_start(self) -> None:
        self._pause()
        for child in self._children:
            if not child.running():
                where = self._folder.path / LOG_NAME if child is self._embedded else "the log above"
                raise ClickException(f"The {child.name} stopped while starting: see {where}.")

    def _pause(self) -> None:
        time.sleep(_LOOK_SECONDS)
        if self._stopping:
            raise _Stopped

    def _keep_running(self) -> None:
        while True:
            self._pause()
            for child in self._children:
                if not child.running() and time.monotonic() > child.started + _RESTART_SECONDS:
                    details = {"child": child.name, "exit_code": child.process.returncode}
                    log.warning("starting a process again", extra=details)
                    self._start(child)

    def _stop(self) -> None:
        log.info("stopping; running jobs may finish, or will resume at the next start")
        roles = [child for child in self._children if child is not self._embedded]
        self._end(roles, self._settings.drain_seconds + _STOP_SECONDS)
        if self._embedded and self._children:
            self._finish_erasing()
            self._hurried = False
            self._end([self._embedded], _STOP_SECONDS)

    def _end(self, children: list[Child], seconds: float) -> None:
        for child in children:
            child.signal(signal.SIGTERM)
        deadline = time.monotonic() + seconds
        while any(child.running() for child in children) and time.monotonic() < deadline:
            time.sleep(_LOOK_SECONDS)
            if self._hurried:
                self._hurried, deadline = False, min(deadline, time.monotonic() + 3)
                for child in children:
                    child.signal(signal.SIGQUIT)
        for child in children:
            child.kill()

    def _finish_erasing(self) -> None:
        """What was deleted just now should not stay on disk until the next start."""
        with suppress(StoreUnavailable):
            if not self._store.sweep.finish_erasing(_STOP_SECONDS, lambda: self._hurried):
                log.warning("Deleted data are still on disk, and will be erased at the next start.")
