"""The options and designs in plain JSON, for the command line, the page and the clients."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

from entirematch.contract.declaring import (
    UNSET,
    Declaration,
    Shape,
    Within,
    declarations,
    options_by_path,
)
from entirematch.contract.estimators import ESTIMATORS
from entirematch.contract.options.analysis import AnalysisSpec
from entirematch.contract.options.design import DesignSpec, SupportMethod
from entirematch.contract.options.plan import EstimatorName
from entirematch.contract.options.report import CLIENT_SECTIONS, ReportSpec, Section
from entirematch.contract.options.spec import Spec
from entirematch.matching.designs.table import DESIGNS, default_under, help_of, shares_controls

_TYPES = {str: "text", int: "integer", float: "number", bool: "boolean", Literal: "text"}


def catalogue() -> dict[str, Any]:
    """Describe every option of a job, an analysis and a report, and every design."""
    designs = {
        name: {
            "title": design.title,
            "label": design.label,
            "hint": design.hint,
            "estimands": design.estimands,
            "shares_under": [
                rule for rule in get_args(SupportMethod) if shares_controls(name, rule)
            ],
            "defaults": {option: default_under(name, option) for option in design.allows},
        }
        for name, design in DESIGNS.items()
    }
    return {
        "job": options_of(Spec),
        "analysis": options_of(AnalysisSpec),
        "report": options_of(ReportSpec),
        "sections": {"analyst": get_args(Section), "client": CLIENT_SECTIONS},
        "designs": designs,
    }


def options_of(record: type) -> dict[str, dict[str, Any]]:
    """Describe a record's options, by their dotted paths."""
    return {path: _entry(declared) for path, declared in options_by_path(record).items()}


def _entry(declared: Declaration) -> dict[str, Any]:
    shape = Shape.of(declared.annotation)
    limits = shape.mark(Within)
    choices = shape.arguments if shape.origin is Literal else ()
    titles = {choice: declared.choices.get(choice, choice) for choice in choices}
    if declared is declarations(DesignSpec)["method"]:
        titles = {name: design.label for name, design in DESIGNS.items()}
    if shape.bare == EstimatorName:
        titles = {name: estimator.title for name, estimator in ESTIMATORS.items()}
    return {
        "type": _type(shape),
        "choices": titles,
        "required": declared.default is UNSET,
        "default": None if shape.record or declared.default is UNSET else declared.default,
        "example": declared.example,
        "least": limits and limits.least,
        "most": limits and limits.most,
        "by_design": declared.by_design,
        "needs_sharing": declared.needs_sharing,
        "flag": declared.flag or declared.name.replace("_", "-"),
        "title": declared.title,
        "summary": declared.help,
        "help": help_of(declared),
    }


def _type(shape: Shape) -> str:
    if shape.record:
        return "section"
    if (kind := shape.mark(str)) and kind != "method":
        return kind
    if shape.origin is tuple:
        return f"list of {_type(Shape.of(shape.arguments[0]))}"
    return "object" if shape.origin is Mapping else _TYPES[shape.origin]
