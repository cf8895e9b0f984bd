"""One of Celery's children. It may be a new interpreter, so it learns all from its environment."""

import logging
import os
import signal
from functools import cache
from pathlib import Path
from typing import Any

import billiard
from celery import shared_task, signals

from entirematch.runtime.logs import configure_logs
from entirematch.runtime.settings import Settings
from entirematch.store.server.queue import TASK
from entirematch.store.store import Store
from entirematch.worker.monitor import CoreAllowance, Monitor
from entirematch.worker.starting import Drain, die_with

STARTED = signal.SIGUSR1  # to the main process
_NAME, _DRAIN = "_ENTIREMATCH_WORKER_NAME", "_ENTIREMATCH_WORKER_DRAIN"


def export_to_children(name: str, drain: Path) -> Drain:
    """Put the worker's name and drain file in the environment, where its children find them."""
    os.environ.update({_NAME: name, _DRAIN: str(drain)})
    return _drain()


@cache
def _drain() -> Drain:
    """A forked child finds it here already, and does not need the file."""
    return Drain(Settings.from_env().drain_seconds, Path(os.environ[_DRAIN]))


@signals.setup_logging.connect
def keep_our_logs(**_: Any) -> None:
    """Set up our logs. With a receiver of this signal, Celery sets up none of its own."""
    configure_logs(Settings.from_env(), "worker")
    # Celery's pool never passes its lines on to the root logger.
    billiard.get_logger().handlers = list(logging.getLogger().handlers)


@cache
def _monitor() -> Monitor:
    settings = Settings.from_env()
    cores = CoreAllowance.detect(settings.cores)
    return Monitor(Store(settings), os.environ[_NAME], cores, _drain())


@signals.worker_process_init.connect
def _start(**_: Any) -> None:
    keep_our_logs()
    die_with(worker := int(os.environ[_NAME].partition(".")[0]))
    _monitor()
    os.kill(worker, STARTED)


@signals.worker_process_shutdown.connect
def _stop(**_: Any) -> None:
    _monitor().close()


@shared_task(name=TASK)
def run_job(job_id: str) -> None:
    """Run the job whose turn it is, which need not be the one that the message names."""
    _monitor().run()
