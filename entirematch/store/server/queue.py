"""The Celery queue. A message may be lost or doubled without harm.

It holds only the id of the job that it was sent for, but starts whichever job's turn it is.
"""

import logging
import math
import ssl
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu.exceptions import KombuError
from redis.connection import parse_url
from redis.exceptions import RedisError

from entirematch.runtime.settings import Settings
from entirematch.store.server.connection import Connection, key

TASK = "entirematch.run_job"
_NAME = "messages"
QUEUE = key(_NAME)
_SEND_ERRORS = (KombuError, RedisError, OSError)

log = logging.getLogger(__name__)


def celery_app(url: str, settings: Settings) -> Celery:
    """Make the Celery app that the API and the worker share, on the store's Redis."""
    app = Celery("entirematch", set_as_current=False, fixups=[])
    app.conf.update(
        # Not `broker_url`, which another project's CELERY_BROKER_URL would override.
        broker_read_url=_broker_url(url),
        broker_write_url=_broker_url(url),
        broker_use_ssl=_tls_options(url),
        broker_transport_options={
            "visibility_timeout": settings.visibility_seconds,
            # So that a user limited to our keys can use kombu's too.
            "global_keyprefix": key(""),
            "unacked_index_key": "unacked:index",
            "unacked_mutex_key": "unacked:mutex",
            "unacked_restore_interval": min(60, math.ceil(settings.visibility_seconds)),
            "unacked_restore_throttle": 1,
            "socket_timeout": 10,
            "max_retries": 0,
        },
        task_default_queue=_NAME,
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
        accept_content=["json"],
    )
    return app


class Queue:
    """Sends the messages that wake workers."""

    def __init__(self, redis: Connection, url: str, settings: Settings) -> None:
        self._redis = redis
        self._app = celery_app(url, settings)

    def connect(self) -> None:
        """Do now the imports and connecting that the first job would otherwise wait for."""
        with suppress(*_SEND_ERRORS), self._app.producer_or_acquire() as producer:
            producer.maybe_declare(self._app.amqp.queues[_NAME])

    def send(self, job_id: str) -> None:
        try:
            self._app.send_task(TASK, [job_id], argsrepr=job_id, ignore_result=True)
        except _SEND_ERRORS:
            log.warning("message not sent; the sweep will send it", extra={"job_id": job_id})

    def send_missing(self, patience: float) -> None:
        """Send again for jobs that have waited `patience` seconds if messages are too few."""
        for job_id in self._redis.run("unsent", queue=QUEUE, patience=patience):
            self.send(job_id.decode())

    def close(self) -> None:
        self._app.close()


def _broker_url(url: str) -> str:
    """The same server in Kombu's spelling."""
    parts: dict[str, Any] = dict(parse_url(url))
    user, password = (quote(parts.get(part) or "", safe="") for part in ("username", "password"))
    login = f"{user}:{password}@" if password else ""
    database = parts.get("db", 0)
    if "path" in parts:
        return f"redis+socket://{login}{quote(parts['path'])}?virtual_host={database}"
    host = parts.get("host", "localhost")
    host = f"[{host}]" if ":" in host else host
    return f"redis://{login}{host}:{parts.get('port', 6379)}/{database}"


def _tls_options(url: str) -> dict[str, Any] | None:
    if not url.startswith("rediss://"):
        return None
    given = {name: value for name, value in parse_url(url).items() if name.startswith("ssl_")}
    return {"ssl_cert_reqs": ssl.CERT_REQUIRED} | given
