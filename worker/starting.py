"""How the worker starts a process: by fork where that is safe, or else as a new interpreter.

A fork shares the loaded solver. On macOS the system's own libraries do not survive one.
"""

import ctypes
import importlib
import mmap
import multiprocessing
import os
import signal
import sys
import threading
import time
from typing import Any, NoReturn

import billiard
from celery.platforms import set_pdeathsig

from entirematch.runtime.logs import configure_logs
from entirematch.runtime.settings import Settings


def spawns() -> bool:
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
    """A C number that every process with this file open sees."""
    os.ftruncate(descriptor, ctypes.sizeof(kind))
    return kind.from_buffer(mmap.mmap(descriptor, 0))


def die_with(parent: int) -> None:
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


if __name__ == "__main__":
    billiard.set_start_method("spawn", force=True)
    configure_logs(Settings.from_env(), "worker")
    _run(sys.argv[1], *map(int, sys.argv[2:]))
