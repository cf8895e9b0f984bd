"""What an installed copy must do, wherever it came from."""

import json
import shutil
import subprocess

import pandas as pd
import pytest
import requests

from tests.support.api import EXAMPLES
from tests.support.processes import environment
from tests.support.stack import Stack


def clean_environment():
    unwanted = ("PYTHONPATH", "VIRTUAL_ENV")
    return {name: text for name, text in environment().items() if name not in unwanted}


def run(command, folder):
    ran = subprocess.run(
        command, cwd=folder, env=clean_environment(), capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def check_serve_and_submit(prefix, tmp_path):
    """From a folder too deep for a socket, which has packages named as ours are."""
    folder = tmp_path / ("a deep folder " * 8).strip()
    for package in ("entirematch", "entirematch_client"):
        (folder / package).mkdir(parents=True)
        (folder / package / "__init__.py").write_text("raise SystemExit('the wrong package')")
    for name in ("lalonde.csv", "lalonde.spec.json"):
        shutil.copy(EXAMPLES / name, folder)

    command = prefix / "bin/entirematch"
    stack = Stack(folder, executable=command)
    stack.env.pop("PYTHONPATH", None)
    with stack:
        submit = [command, "submit", "lalonde.csv", "--spec", "lalonde.spec.json", "--json"]
        submit += ["--url", stack.url, "--out", "units.csv", "--report", "report.html"]
        submit += ["--common-support", "subset"]
        result = json.loads(run(submit, folder))
        for page in ("/", "/docs", "/openapi.json"):
            assert requests.get(stack.url + page, timeout=60).status_code == 200

    assert result["summary"]["total_distance"] == pytest.approx(610.2563, abs=1e-4)
    assert pd.read_csv(folder / "units.csv").query("treated == 1")["set"].count() == 116
    assert "nodegree" in (folder / "report.html").read_text()
