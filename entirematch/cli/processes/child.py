"""A process that `serve` keeps running."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from celery.platforms import set_pdeathsig

# -P keeps the current folder, which may have a `service` of its own, off the import path.
API_COMMAND = (sys.executable, "-P", "-m", "entirematch.cli.processes.gunicorn_server")
# gunicorn can only fork, and macOS would end a forked process that first uses its frameworks.
API_ENVIRONMENT = {"OBJC_DISABLE_INITIALIZE_FORK_SAFETY": "YES"}
WORKER_COMMAND = (sys.executable, "-P", "-m", "entirematch.worker.celery_worker")


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environ: Mapping[str, str] | None = None
    keep_open: Sequence[int] = ()
    prepare: Callable[[], None] = lambda: None

    def start(self) -> None:
        self.prepare()
        self.started = time.monotonic()
        # In a session of its own, Ctrl-C does not reach it, so `serve` decides who stops when.
        self.process = subprocess.Popen(
            self.command,
            env=self.environ,
            stdin=subprocess.DEVNULL,
            pass_fds=self.keep_open,
            start_new_session=True,
            umask=0o077,
            preexec_fn=lambda: set_pdeathsig("SIGKILL"),
        )

    def running(self) -> bool:
        """Once it has ended, what it left behind is killed too."""
        if self.process.returncode is None and self.process.poll() is not None:
            self._kill_group()
        return self.process.returncode is None

    def signal(self, signum: int) -> None:
        if self.running():
            self.process.send_signal(signum)

    def kill(self) -> None:
        if self.running():
            self._kill_group()
            self.process.wait()

    def _kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
