"""The child process of `isolation`: a request line and a file in, an Arrow stream or faults out."""

import json
import os
import sys
from collections.abc import Collection
from dataclasses import asdict

import pyarrow as pa

from entirematch.reading.faults import TableError
from entirematch.reading.formats.isolation import REFUSED
from entirematch.reading.formats.parquet import read_parquet
from entirematch.reading.formats.statistical import read_statistical
from entirematch.reading.formats.workbook import read_workbook
from entirematch.reading.limits import Limits
from entirematch.reading.raw_table import Options


def read_binary(
    kind: str, content: bytes, options: Options, limits: Limits, wanted: Collection[str]
) -> pa.Table:
    if kind == "workbook":
        return read_workbook(content, options, limits, wanted)
    if kind == "parquet":
        return read_parquet(content, limits)
    if kind == "r":
        # It loads xarray, which the other formats do without.
        from entirematch.reading.formats.r_data import read_r_data

        return read_r_data(content, options, limits, wanted)
    return read_statistical(kind, content, options, limits)


def main() -> int:
    request = json.loads(sys.stdin.buffer.readline())
    limits = Limits(**request["limits"])
    content = sys.stdin.buffer.read()
    try:
        raw = read_binary(request["kind"], content, request["options"], limits, request["wanted"])
        limits.check_unpacked(raw.nbytes)
    except TableError as error:
        json.dump([asdict(fault) for fault in error.faults], sys.stdout)
        return REFUSED
    raw.validate(full=True)
    with pa.ipc.new_stream(sys.stdout.buffer, raw.schema) as stream:
        stream.write_table(raw)
    return 0


if __name__ == "__main__":
    status = main()
    sys.stdout.flush()
    # An Arrow thread that still holds a Python buffer aborts an interpreter that is shutting down.
    os._exit(status)
