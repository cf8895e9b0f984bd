"""The declared warnings, against the source and the reference page."""

import ast

import pytest

from entirematch.contract.warnings import CODES_BY_STAGE, StudyWarning
from tests.docs.warnings_page import PAGE, page
from tests.support.api import ROOT

PACKAGES = ("entirematch", "schemas", "service", "worker")  # rglob follows no link


def codes_in(node):
    if (
        isinstance(node, ast.FunctionDef) and node.name == "origin_of"
    ):  # which passes on stored codes
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "StudyWarning":
        named = {keyword.arg: keyword.value for keyword in node.keywords}
        code = node.args[0] if node.args else named["code"]
        assert isinstance(code, ast.Constant), f"Spell out the code in {ast.unparse(node)}"
        yield code.value
    for child in ast.iter_child_nodes(node):
        yield from codes_in(child)


def test_the_declared_codes_are_those_that_the_source_gives():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    given = {code for file in files for code in codes_in(ast.parse(file.read_text()))}
    declared = [code for codes in CODES_BY_STAGE.values() for code in codes if "do" in codes[code]]
    assert sorted(declared) == sorted(given)


def test_an_undeclared_code_is_refused():
    with pytest.raises(ValueError, match="poor_balanse is not declared"):
        StudyWarning("poor_balanse", "Differences remain.")


def test_the_reference_page_is_current():
    assert PAGE.read_text() == page(), "Run `make warnings`."
