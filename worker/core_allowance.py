"""How many cores a job may use, given the others that are running."""

import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import joblib

from entirematch.store.repositories.leases import Load


@dataclass(frozen=True)
class CoreAllowance:
    given: int  # to this worker
    shared: int  # with every worker on `machine`
    machine: str

    @classmethod
    def detect(cls, given: int | None) -> Self:
        if hasattr(os, "sched_getaffinity"):
            cpus = sorted(os.sched_getaffinity(0))
        else:
            cpus = list(range(os.cpu_count() or 1))
        # Containers on one host share its boot id, though not its name.
        boot_id = Path("/proc/sys/kernel/random/boot_id")
        host = boot_id.read_text().strip() if boot_id.exists() else socket.gethostname()
        given = given or joblib.cpu_count()  # which heeds a container's quota
        return cls(given, max(given, len(cpus)), f"{host}/{hash(tuple(cpus)):x}")

    def share(self, load: Load) -> int:
        return max(1, min(self.given // load.on_worker, self.shared // load.on_machine))
