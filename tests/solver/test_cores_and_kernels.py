import gc
import subprocess
import sys
import threading
import time
import weakref
from functools import partial

import numpy as np
import pytest

from entirematch.solver.cores import Cores
from tests.support.in_process import ROOT

JOBS_AFTER_WARM_UP = """
import sys
import numpy as np
from benchmarks.studies import HARD_SHAPES
from entirematch.matching.match import warm_up
from tests.support.in_process import run, study_of_matrix

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("entirematch.")]
    found = (item for module in modules for item in vars(module).items())
    return {(name, str(s)) for name, kernel in found for s in getattr(kernel, "signatures", ())}

warm_up()
ready = signatures()
table, spec = HARD_SHAPES["one covariate, strong"](3000)
run(table, spec, cores=2, balance_target=0.02)
run(table[:500], spec | {"distance": {"metric": "propensity", "caliper": None}}, exact=["x6"])
run(table[:500], spec | {"distance": {"within": {"x1": 1, "x2": 1}}, "design": {"method": "full"}})
run(*study_of_matrix(np.arange(12.0).reshape(3, 4) ** 2), method="variable_ratio")
run(table[:500], spec | {"distance": {"metric": "propensity"}, "design": {"method": "full"}})
run(*HARD_SHAPES["20 binary covariates"](1000), method="fixed_ratio", ratio=3)
run(table[:500], spec, method="auto", max_treated=5)
run(table[:500], spec | {"covariates": ["x0", "x1", "x6"], "design": {}}, method="auto")
assert ready and signatures() == ready, signatures() - ready
"""


def test_no_job_compiles_after_the_warm_up():
    ran = subprocess.run([sys.executable, "-c", JOBS_AFTER_WARM_UP], cwd=ROOT, capture_output=True)
    assert ran.returncode == 0, ran.stderr.decode()


@pytest.mark.parametrize("allowance", [1, 3])
def test_nested_work_never_has_more_threads_at_it_than_allowed(allowance):
    cores, at_work, seen = Cores(lambda: allowance), set(), []

    def inner(number):
        at_work.add(threading.get_ident())
        time.sleep(0.002)
        seen.append(len(at_work))
        at_work.discard(threading.get_ident())
        return number

    sums = cores.map(lambda size: sum(cores.map(inner, range(size))), [30, 2, 3, 4])
    assert sums == [435, 1, 3, 6]
    assert max(seen) <= allowance


def test_a_lone_stratum_gets_every_core():
    cores, all_three = Cores(lambda: 3), threading.Barrier(3, timeout=60)
    [arrivals] = cores.map(lambda _: cores.map(lambda _: all_three.wait(), range(3)), [0])
    assert sorted(arrivals) == [0, 1, 2]


def test_an_error_in_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Cores(lambda: 2).map(lambda number: 1 / (number - 3), range(6))


def test_shared_work_lets_go_of_its_arrays_at_once():
    """Left to the garbage collector, they took a third of a large job's memory."""
    gc.disable()
    try:
        held = np.zeros(1)
        still_there = weakref.ref(held)
        Cores(lambda: 2).share(partial(lambda array, *_: array.sum(), held), 3)
        del held
        assert still_there() is None
    finally:
        gc.enable()
