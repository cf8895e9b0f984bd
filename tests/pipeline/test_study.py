"""The pipeline by itself, and beside the service that calls it."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.kinds import panel_studies
from benchmarks.kinds.studies import imputed, people, spec_of, with_arms, with_survival
from entirematch.pipeline.study import Study
from entirematch.reading.faults import TableError
from tests.support.api import EXAMPLES, Api

RNG = np.random.default_rng(0)
PEOPLE = people(RNG, 150)
PEOPLE = with_survival(RNG, PEOPLE, PEOPLE["z"])
PLAN = {"primary": ["y", "time"], "survival": {"event": "died", "time": "time"}}
STUDIES = {
    "two groups": (PEOPLE, spec_of("fixed_ratio", plan=PLAN)),
    "arms": (
        with_arms(RNG, people(RNG, 200)),
        spec_of("fixed_ratio", control_value="none", plan={"primary": ["y"]}),
    ),
    "imputations": (
        imputed(RNG, PEOPLE, 2),
        spec_of("fixed_ratio", id="id", imputation="draw", plan=PLAN),
    ),
    "panel": (
        panel_studies.simulated_panel(RNG, 120),
        panel_studies.spec_of("fixed_ratio") | {"plan": {"primary": ["y"]}},
    ),
}
WHOLE_STUDY = f"""
import pandas as pd
from entirematch.pipeline.study import Study
study = Study(pd.read_csv(r"{EXAMPLES}/lalonde.csv"), dict(treatment="treat", covariates=["age"]))
study.estimate(outcomes=["re78"])
from entirematch.report.writers.html import to_html
assert "re78" in to_html(study.report())
"""


def packages_loaded_by(program):
    listing = "import sys; print(*sys.modules)"
    command = [sys.executable, "-c", f"{program}\n{listing}"]
    return set(subprocess.check_output(command, text=True).split())


def but_for_its_times(result):
    del result["provenance"]["timings"], result["plan"]["fixed_at"]
    return result


@pytest.mark.parametrize("kind", STUDIES)
def test_it_gives_exactly_what_the_service_does(kind, stack):
    data, spec = STUDIES[kind]
    file = data.to_csv(index=False).encode()
    api = Api(stack.url)
    job = api.succeeded(spec, file)
    analysis = api.succeeded({}, path=job["links"]["effects"])
    study = Study(file, spec)
    assert but_for_its_times(study.result) == but_for_its_times(api.result(job))
    assert study.estimate() == analysis["result"]
    assert Study(data, spec).estimate()["estimates"] == analysis["result"]["estimates"]


def test_the_faults_of_the_spec_and_of_the_data_come_at_once():
    with pytest.raises(TableError) as refused:
        Study(PEOPLE, {"treatment": "z", "covariates": ["x9"], "estimand": "all"})
    assert [fault.field for fault in refused.value.faults] == ["estimand", "covariates"]


def test_a_whole_study_loads_no_framework():
    loaded = packages_loaded_by(WHOLE_STUDY)
    assert "ortools" in loaded
    assert not loaded & {"flask", "celery", "redis"}


def test_the_api_knows_every_kind_of_study_without_loading_the_solver():
    loaded = packages_loaded_by("import entirematch.service.app")
    assert "entirematch.studies.table" in loaded
    assert not loaded & {"numba", "ortools", "sklearn"}
