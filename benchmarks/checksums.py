"""What checksums add to a large job. Exits with 1 if that is 5% of its time or more.

    python -m benchmarks.checksums [ROWS]

The cost is taken as the time to sum all of the job's tables once, as they are written, and to read
and check all of them once. That overstates it, since a job reads only one of them.
"""

import io
import sys
import time

import requests

from benchmarks import served
from benchmarks.make_study import make_study
from benchmarks.soak.parts import Service
from entirematch.runtime.settings import Settings
from entirematch.store.store import Store
from entirematch.store.tables.checksums import SummingSink

MOST = 0.05
_COLUMN_CHUNK_BYTES = 500_000  # about what Parquet reads at a time


def main(rows: int) -> int:
    file = make_study(rows).to_csv(index=False).encode()
    spec = {"id": "id", "treatment": "treat", "covariates": [f"x{n}" for n in range(20)]}
    with served.service() as (url, process):
        start = time.perf_counter()
        served.run_job(url, file, spec)
        job_seconds = time.perf_counter() - start

        [job] = requests.get(f"{url}/v1/jobs").json()["jobs"]
        store = Store(Settings(redis_url=f"unix://{Service(process, url).socket()}"))
        entries = store.backups.entries
        entry = entries.find(job["id"])
        assert entry
        sink = SummingSink(io.BytesIO())
        start = time.perf_counter()
        for part in entry.parts:
            table = entries.open(entry, part)
            while piece := table.read(_COLUMN_CHUNK_BYTES):
                sink.write(piece)
        seconds = time.perf_counter() - start
    share = seconds / job_seconds
    print(f"{rows:,} rows, {sink.size / 1e6:,.0f} MB stored, {job_seconds:.1f} s to the result")
    print(f"summing and checking all of it: {seconds:.2f} s, which is {share:.1%}")
    return int(share >= MOST)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000))
