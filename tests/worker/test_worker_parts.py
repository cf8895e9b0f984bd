import json
import logging
import sys

import numpy as np
import pandas as pd
import pytest

from entirematch.pipeline.provenance import data_hash
from entirematch.runtime.logs import LogFormatter, log_context
from entirematch.runtime.settings import Settings
from entirematch.store.repositories.leases import Load
from entirematch.worker.monitor import CoreAllowance


@pytest.mark.parametrize(
    ("given", "load", "share"),
    [
        (8, Load(1, 1), 8),
        (8, Load(3, 3), 2),
        (8, Load(1, 2), 4),  # another worker on the same cores is busy
        (2, Load(1, 4), 2),  # four containers of two cores each
        (8, Load(9, 9), 1),
    ],
)
def test_jobs_side_by_side_share_the_cores(given, load, share):
    assert CoreAllowance(given, shared=8, machine="m").share(load) == share


def test_the_data_hash_follows_values_and_not_their_storage():
    table = pd.DataFrame({"x": [0.0, np.nan], "g": pd.Categorical(["a", "b"]), "t": [True, False]})
    same = table.assign(x=[-0.0, -np.nan], g=pd.Categorical(["a", "b"], ["b", "c", "a"]))
    assert data_hash(table) == data_hash(same[["t", "g", "x"]], None)
    changes = [{"x": [1e-300, np.nan]}, {"g": ["a", "c"]}, {"g": ["a", None]}, {"t": [True, True]}]
    hashes = {data_hash(table.assign(**change)) for change in changes}
    assert len(hashes | {data_hash(table), data_hash(table, table)}) == 6


def test_a_logged_exception_keeps_its_traceback_and_loses_its_message():
    cell = "HIV positive"
    try:
        float(cell)
    except ValueError:
        record = logging.LogRecord("x", 40, "", 0, "key %s", ("long-secret",), sys.exc_info())
    with log_context(job_id="abc"):
        line = LogFormatter(Settings(api_keys=("long-secret",)), "worker").format(record)
    fields = json.loads(line)
    assert cell not in line
    assert (fields["message"], fields["job_id"]) == ("key [hidden]", "abc")
    assert fields["exc_info"][0] == "ValueError"
    assert "test_worker_parts.py" in fields["exc_info"][1]
