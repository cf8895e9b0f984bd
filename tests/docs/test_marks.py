"""Messages mark each option by its whole path, since that is all that clients look for."""

import ast
import re

from entirematch.contract.declaring import options_by_path
from entirematch.contract.options.analysis import AnalysisSpec
from entirematch.contract.options.spec import Spec
from tests.support.api import ROOT

FOLDERS = ("reading", "matching", "estimation", "studies", "pipeline")
PATHS = set(options_by_path(Spec) | options_by_path(AnalysisSpec))
NO_WORDS = {path for path in PATHS if re.search("[._]", path)}
ENDS = {path.rpartition(".")[2] for path in PATHS if "_" in path.rpartition(".")[2]} - PATHS


def sentences():
    for file in (file for each in FOLDERS for file in (ROOT / "entirematch" / each).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings and node.value.count(" ") > 1:
                yield f"{file.name}:{node.lineno}", node.value


def test_no_message_names_an_option_bare_or_by_part_of_its_path():
    found = []
    for place, text in sentences():
        bare = re.findall(r"[a-z_]+(?:\.[a-z_]+)*", re.sub("`[^`]*`", "", text))
        found += [(place, word) for word in bare if word in NO_WORDS]
        found += [(place, word) for word in re.findall("`([^`]*)`", text) if word in ENDS]
    assert not found
