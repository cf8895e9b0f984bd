"""The API under gunicorn, on a socket that is already bound."""

import gc
import logging
import signal
import sys
import threading
from typing import Any

from celery.platforms import set_pdeathsig
from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from gunicorn.workers.gthread import ThreadWorker

from entirematch.cli.processes import allocator
from entirematch.runtime.logs import configure_logs
from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app
from entirematch.store.repositories.jobs import closing
from entirematch.store.store import Store

_THREADS_BESIDE_LONG_POLLS = 56


class _Logs(Logger):
    def setup(self, cfg: Any) -> None:
        """Send gunicorn's lines through our handler."""
        self.loglevel = logging.getLogger().level
        self.error_log.propagate = True


class _ApiProcess(ThreadWorker):
    def init_process(self) -> None:
        set_pdeathsig("SIGKILL")
        allocator.limit_arenas()
        super().init_process()

    def run(self) -> None:
        # Here too, so that data expire while no worker is running.
        threading.Thread(target=_sweep, args=[self.app.settings], daemon=True).start()
        super().run()

    def handle_exit(self, sig: signal.Signals, frame: object) -> None:
        closing.set()
        super().handle_exit(sig, frame)


class _Server(BaseApplication):
    def __init__(self, settings: Settings, listener: int) -> None:
        self.settings = settings
        self._listener = listener
        super().__init__()

    def load_config(self) -> None:
        threads = self.settings.max_long_polls + _THREADS_BESIDE_LONG_POLLS
        options = {
            "bind": f"fd://{self._listener}",
            "workers": self.settings.api_processes,
            "worker_class": _ApiProcess,
            "threads": threads,
            "worker_connections": threads + 1000,
            "timeout": 120,
            "graceful_timeout": max(1, round(self.settings.drain_seconds)),
            "keepalive": 75,  # longer than proxies keep an idle connection
            "logger_class": _Logs,
            "control_socket_disable": True,
        }
        for name, value in options.items():
            if name in self.cfg.settings:  # older versions have no control socket
                self.cfg.set(name, value)

    def load(self) -> Flask:
        return create_app(self.settings)


def _sweep(settings: Settings) -> None:
    def rest(seconds: float) -> bool:
        allocator.trim()
        return closing.wait(seconds)

    store = Store(settings)
    store.queue.connect()
    store.maintain(rest, logging.getLogger("entirematch.service").error)


if __name__ == "__main__":
    configure_logs(Settings.from_env(), "api")
    gc.freeze()  # so that the collector does not copy, in each process, pages that they share
    _Server(Settings.from_env(), listener=int(sys.argv[1])).run()
