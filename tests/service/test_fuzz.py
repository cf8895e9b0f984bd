"""Generated requests get no 5xx, and no answer that departs from openapi.yaml."""

import subprocess
import sys
from pathlib import Path

from tests.support.api import ROOT, Api, class_of_twenty

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
CONFIG = """
[parameters]
job_id = "{job}"
analysis_id = "{analysis}"
dataset_id = "{dataset}"
"query.jobs" = "{job}"

# What is deleted must not be what the other operations read.
[[operations]]
include-method = "DELETE"
parameters = {{ job_id = "{spare}", dataset_id = "{spare_dataset}" }}
"""


def test_schemathesis(keyed_stack, tmp_path):
    key = keyed_stack.keys[1]
    api = Api(keyed_stack.url, key)
    job, spare = (api.succeeded(class_of_twenty()) for _ in range(2))
    (tmp_path / "schemathesis.toml").write_text(
        CONFIG.format(
            job=job["id"],
            spare=spare["id"],
            analysis=api.succeeded({"outcomes": ["age"]}, path=job["links"]["effects"])["id"],
            dataset=api.upload("a,b\n1,x\n")["id"],
            spare_dataset=api.upload("a,b\n1,x\n")["id"],
        )
    )
    command = [Path(sys.executable).with_name("schemathesis"), "run", ROOT / "openapi.yaml"]
    command += ["--url", keyed_stack.url, "--header", f"Authorization: Bearer {key}"]
    command += ["--checks", ",".join(CHECKS), "--phases", "examples,fuzzing", "--seed", "1"]
    command += ["--max-examples", "8", "--generation-database", "none", "--request-timeout", "200"]
    command += ["--suppress-health-check", "all"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
