"""Starting and stopping the worker's processes.

One is forked where that is safe, which shares the loaded solver. On macOS the system's own
libraries do not survive a fork, so a new interpreter is started.
"""

import ctypes
import importlib
import math
import mmap
import multiprocessing
import os
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any, NoReturn

import billiard
from celery.platforms import set_pdeathsig

from entirematch.runtime.logs import configure_logs
from entirematch.runtime.settings import Settings


def spawns() -> bool:
    """Whether processes start as new interpreters, and not by fork."""
    return billiard.get_start_method() != "fork" or multiprocessing.get_start_method() == "spawn"


def start(module: str, *descriptors: int) -> int:
    """Run the module's `main(*descriptors)` in a child that dies with us. Returns its pid.

    Not through `multiprocessing`, from which Celery's children are barred.
    """
    parent = os.getpid()
    if not spawns():
        return os.fork() or _run(module, parent, *descriptors)
    for descriptor in descriptors:
        os.set_inheritable(descriptor, True)
    command = [sys.executable, "-P", "-m", __name__, module, *map(str, (parent, *descriptors))]
    return os.posix_spawn(sys.executable, command, os.environ)


def shared_number(kind: Any, descriptor: int) -> Any:
    """Map a C number that every process with this file open sees."""
    os.ftruncate(descriptor, ctypes.sizeof(kind))
    return kind.from_buffer(mmap.mmap(descriptor, 0))


def die_with(parent: int) -> None:
    """Have this process end when its parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(0)

    set_pdeathsig("SIGKILL")
    if os.getppid() != parent:
        os._exit(0)
    if spawns():  # only Linux can have the system see to it
        threading.Thread(target=watch, daemon=True).start()


def _run(module: str, parent: int, *descriptors: int) -> NoReturn:
    try:
        # Stopping is the parent's business.
        for signum in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
            signal.signal(signum, signal.SIG_IGN)
        die_with(parent)
        importlib.import_module(module).main(*descriptors)
    finally:
        os._exit(0)


class Drain:
    """The time that running jobs have left once the worker is told to stop.

    It is shared by every process that names the same file, which starts empty.
    """

    def __init__(self, seconds: float, path: Path) -> None:
        self._seconds = seconds
        with path.open("a+b") as file:
            self._deadline = shared_number(ctypes.c_double, file.fileno())  # 0 until it begins

    def begin(self) -> None:
        deadline = time.monotonic() + self._seconds
        self._deadline.value = min(self._deadline.value or math.inf, deadline)

    def end_now(self) -> None:
        self._deadline.value = time.monotonic()

    @property
    def begun(self) -> bool:
        return bool(self._deadline.value)

    @property
    def over(self) -> bool:
        return self.begun and time.monotonic() >= self._deadline.value


if __name__ == "__main__":
    billiard.set_start_method("spawn", force=True)
    configure_logs(Settings.from_env(), "worker")
    _run(sys.argv[1], *map(int, sys.argv[2:]))
