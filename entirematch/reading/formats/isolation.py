"""Binary formats are parsed in a child process.

Their native parsers can crash on a damaged file, or claim gigabytes for a small one. The child can
be stopped; the API could not. Data pass through pipes, so nothing touches the disk.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil
import pyarrow as pa

from entirematch.contract.questions import Choice, Question
from entirematch.reading.faults import Fault, TableError, refusal
from entirematch.reading.limits import Limits, too_large
from entirematch.reading.raw_table import Options

REFUSED = 3

_BASE_MEMORY = 512 * 1024**2
# A worksheet is loaded as a full rectangle, however few cells it has. An honest one needs less.
_WORKBOOK_EXPANSION = 400
_SECONDS = 600
_NAMES = {"r": "an R", "xport": "a SAS transport"}


def read_isolated(
    kind: str, content: bytes, options: Options, limits: Limits, wanted: Collection[str]
) -> pa.Table:
    """Read a binary file in a child process, within limits on its memory and time."""
    memory = 2 * limits.unpacked_bytes
    if kind == "workbook":
        memory = min(memory, _WORKBOOK_EXPANSION * len(content))
    memory += _BASE_MEMORY
    request = {
        "kind": kind,
        "options": dict(options),
        "limits": asdict(limits),
        "wanted": [*wanted],
    }
    search_path = [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH", "")]
    child = subprocess.Popen(
        # -P, because the working folder may hold an `entirematch` of its own.
        [sys.executable, "-P", "-m", "entirematch.reading.formats.isolated_child"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # A traceback could quote a row.
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, search_path))},
    )
    with ThreadPoolExecutor(1) as thread, child:
        watching = thread.submit(_watch, child, memory)
        answer, _ = child.communicate(json.dumps(request).encode() + b"\n" + content)
    if child.returncode == 0:
        return pa.ipc.open_stream(answer).read_all()
    if child.returncode == REFUSED:
        raise TableError(_fault(**fault) for fault in json.loads(answer))
    if exceeded := watching.result():
        raise too_large(f"Reading the file takes more than {exceeded}")
    raise refusal(
        f"The file starts like {_NAMES.get(kind, f'a {kind}')} file, but cannot be read: it is cut "
        "short, damaged, protected by a password, or has cells far outside its table. Save it "
        "again, or as CSV."
    )


def _fault(question: dict[str, Any] | None, **fields: Any) -> Fault:
    """Rebuild a fault that the child sent as JSON."""
    if question is None:
        return Fault(**fields)
    choices = [Choice(**choice) for choice in question["choices"]]
    return Fault(**fields, question=Question(question["code"], question["text"], choices))


def _watch(child: subprocess.Popen[bytes], memory: int) -> str | None:
    """The limit that the child passed, if any. Not every system enforces one on resident memory."""
    deadline = time.monotonic() + _SECONDS
    with suppress(psutil.Error):
        process = psutil.Process(child.pid)
        while child.returncode is None:
            if process.memory_info().rss > memory:
                child.kill()
                return f"{memory // 1024**2:,} MiB of memory"
            if time.monotonic() > deadline:
                child.kill()
                return f"{_SECONDS} seconds"
            time.sleep(0.01)
    return None
