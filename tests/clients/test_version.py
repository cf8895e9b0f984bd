"""The version has one source. R and Stata each need a copy."""

import re
from importlib.metadata import version

from entirematch_client import __version__
from tests.support.api import ROOT


def test_the_installed_package_has_the_version_of_the_source():
    assert version("entirematch") == __version__, "`make` installs it again"


def test_r_and_stata_each_have_the_version_once():
    files = [ROOT / "clients/r/DESCRIPTION", *ROOT.glob("clients/stata/*.*")]
    found = {
        path.name: versions
        for path in files
        if (versions := re.findall(r"(?:^Version:|\*! version) ([\w.]+)", path.read_text(), re.M))
    }
    assert found == {"DESCRIPTION": [__version__], "entirematch.ado": [__version__]}
