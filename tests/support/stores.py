"""Playing both API and worker against a store."""

import numpy as np
import pandas as pd

from entirematch.store.records import Submission
from tests.support.processes import until

OWNER = "owner"
SMALL = pd.DataFrame({"x": [1.0, 2.0]})
UNITS = {"units": SMALL}


def submit(store, table=SMALL, idempotency=None, owner=OWNER, **fields):
    tables = {"prepared": table} if "dataset" in fields else {"prepared": table, "raw": table}
    return store.jobs.submit(owner, Submission({"a": 1}, tables, **fields), idempotency)


def claim(store, job):
    return store.leases.claim(job.id, "worker", "machine")


def finish(store, job, tables=UNITS):
    store.leases.succeed(claim(store, job), {"answer": 42}, tables)
    return store.jobs.get(job.owner, job.id)


def data_keys(server):
    nouns = (b"job", b"table", b"dataset", b"owner", b"holders", b"expiry", b"queued", b"running")
    return [key for key in server.client.keys("entirematch:*") if key.split(b":")[1] in nouns]


def noise(rows):
    return pd.DataFrame({"x": np.random.default_rng(0).random(rows)})


def files(folder):
    return sorted(folder.glob("*/*.parquet"))


def flipped(content, bit):
    changed = bytearray(content)
    changed[bit // 8] ^= 1 << bit % 8
    return bytes(changed)


def flip_a_bit(path):
    content = path.read_bytes()
    path.write_bytes(flipped(content, 4 * len(content)))


def sweep(store):
    store.sweep.sweep_records()
    store.sweep.sweep_files()


def sweep_until(store, condition):
    until(lambda: sweep(store) or condition(), "the sweep", 60)
