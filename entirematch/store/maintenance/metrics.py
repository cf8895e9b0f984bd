"""Counts kept in Redis, so that they are right whichever process is asked."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from entirematch.store.errors import StoreUnavailable
from entirematch.store.formats import dump
from entirematch.store.maintenance.erasure import Erasure
from entirematch.store.maintenance.strays import SetAside
from entirematch.store.server.connection import Connection, key
from entirematch.store.tables.capacity import Capacity

_BUCKETS = ("0.01", "0.05", "0.25", "1", "5", "15", "60", "300", "1800", "+Inf")  # as common.lua
_COUNTERS = {
    "jobs_submitted": ("Jobs accepted.", ["kind"]),
    "jobs_finished": ("Jobs that ended.", ["kind", "status"]),
    "job_failures": ("Failed jobs, by error code.", ["code"]),
    "job_retries": ("Jobs queued again after their worker died.", []),
    "http_requests": ("Requests answered.", ["method", "route", "status"]),
}
_HISTOGRAMS = {
    "job_wait_seconds": ("Time from submission to the start of an attempt.", "kind"),
    "job_duration_seconds": ("Running time of a job's last attempt.", "kind"),
    "http_request_duration_seconds": ("Time to answer a request.", "route"),
}


class Census(NamedTuple):
    """How many workers are alive, and how many jobs are queued and running."""

    workers: int
    worker_processes: int
    queued: int
    running: int


class Allowance(NamedTuple):
    """The most that a worker gives one job."""

    cores: int
    seconds: float
    bytes: int


class Metrics:
    """Live workers, rate limits and counters. It is also a Prometheus collector."""

    def __init__(
        self, redis: Connection, capacity: Capacity, erasure: Erasure, set_aside: SetAside
    ) -> None:
        self._set_aside = set_aside
        self._redis = redis
        self._capacity = capacity
        self._erasure = erasure

    def heartbeat(self, worker: str, processes: int, seconds: float, allowance: Allowance) -> None:
        """Count this worker as alive for `seconds` more."""
        self._redis.run(
            "heartbeat", dump(allowance), worker=worker, slots=processes, seconds=seconds
        )

    def allowances(self) -> list[Allowance]:
        """Return the limits of each worker that is alive."""
        found = self._redis.call("HVALS", key("allowances"))
        return [Allowance(*json.loads(each)) for each in found]

    def workers(self) -> list[str]:
        return [name.decode() for name in self._redis.call("ZRANGE", key("workers"), 0, -1)]

    def census(self) -> Census:
        return Census(*self._redis.run("census"))

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        """Count a request under its route's rule. An outage loses the count, not the answer."""
        with suppress(StoreUnavailable):
            self._redis.run("request", method=method, route=route, status=status, seconds=seconds)

    def throttle(self, caller: str, per_minute: int) -> int:
        """Count a request. Returns the seconds to wait: 0 within the limit."""
        return math.ceil(self._redis.run("throttle", caller=caller, limit=per_minute) / 1000)

    def collect(self) -> Iterator[Metric]:
        """Yield every metric, for Prometheus's `generate_latest`."""
        census = self.census()
        memory = self._capacity.memory()
        backlog = self._erasure.backlog()
        set_aside = sum(len(stray.files) for stray in self._set_aside.all().values())
        of_others = self._redis.call("GET", key("other-store-files")) or 0
        for name, text, value in (
            ("queue_depth", "Jobs waiting to run.", census.queued),
            ("jobs_running", "Jobs running.", census.running),
            ("workers", "Workers that are taking jobs.", census.workers),
            ("worker_processes", "Jobs that can run at once.", census.worker_processes),
            ("store_bytes", "Memory used by Redis.", memory.used),
            ("store_limit_bytes", "The most that Redis may use; 0 for no limit.", memory.limit),
            ("table_file_bytes", "Size of the table files.", self._capacity.file_bytes()),
            (
                "table_disk_free_bytes",
                "Free space in their folder.",
                self._capacity.disk_if_known(),
            ),
            ("erasure_pending_seconds", "Age of the oldest deletion on disk.", backlog.seconds),
            ("erasure_failing", "1 if deleted data cannot be erased.", bool(backlog.failure)),
            ("set_aside_files", "Table files that Redis has no record of.", set_aside),
            ("other_store_files", "Files of other stores in this store's storage.", of_others),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"entirematch_{name}", text, float(value))

        counts: dict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
        for field, stored in sorted(self._redis.call("HGETALL", key("meters")).items()):
            name, *labels = field.decode().split("\t")
            counts[name][tuple(labels)] = float(stored)
        for name in _COUNTERS:
            yield _counter(name, counts[name])
        for name in _HISTOGRAMS:
            yield _histogram(name, counts[name])


def _counter(name: str, counts: dict[tuple[str, ...], float]) -> Metric:
    text, label_names = _COUNTERS[name]
    family = CounterMetricFamily(f"entirematch_{name}", text, labels=label_names)
    for labels, value in (counts if label_names else {(): counts.get((), 0)}).items():
        family.add_metric(labels, value)
    return family


def _histogram(name: str, counts: dict[tuple[str, ...], float]) -> Metric:
    text, label_name = _HISTOGRAMS[name]
    family = HistogramMetricFamily(f"entirematch_{name}", text, labels=[label_name])
    for label in sorted({label for label, _ in counts}):
        totals = accumulate(counts.get((label, bucket), 0) for bucket in _BUCKETS)
        family.add_metric([label], list(zip(_BUCKETS, totals, strict=True)), counts[label, "sum"])
    return family
