"""Failures, lines of output, and the service's messages with options as Stata spells them.

Internal to the Stata commands.
"""

from __future__ import annotations

import re

from sfi import SFIToolkit

# Stata's return codes.
BREAK, INVALID_SYNTAX, NOT_AS_IT_SHOULD_BE, NO_CONNECTION = 1, 198, 459, 677
VARLIST_REQUIRED, TOO_FEW_VARIABLES, TYPE_MISMATCH, ALREADY_DEFINED = 100, 102, 109, 110
VARIABLE_NOT_FOUND, NO_RESULTS, NO_OBSERVATIONS = 111, 301, 2000
FILE_EXISTS, CANNOT_OPEN = 602, 603

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_RIGHT_TO_LEFT = (
    "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
)
# A name of several words is one run, since a mark between them would reverse their order.
_RUN = re.compile(f"({_RIGHT_TO_LEFT}(?:[- _.'\u200c\u200d]?{_RIGHT_TO_LEFT})*)\u200e?")

# By the path in the spec, less its section. Others only lose their underscores.
_OPTIONS = {
    "treatment": "the treatment",
    "covariates": "the varlist",
    "outcomes": "the varlist",
    "data": "the data",
    "panel": "time()",
    "control_value": "control()",
    "population_arm": "population()",
    "survival": "event()",
    "survival.time": "duration()",
    "weights": "sweights()",
    "propensity.covariates": "psvars()",
    "column": "pscore()",
    "model": "psmodel()",
    "caliper.width": "caliper()",
    "caliper.hard": "hardcaliper",
    "caliper.scale": "logitcaliper",
    "caliper.units": "scorecaliper",
    "match_clusters.ratio": "matchclusters()",
    "match_clusters.covariates": "clustervars()",
    "match_clusters.members": "members()",
    "diagnostics.covariates": "diagnostics()",
    "required_measures": "required()",
    "labels.arms": "arms()",
    "labels.events": "events()",
    "labels.units": "units()",
    "labels.better": "better()",
    "adjust_for": "adjust()",
    "confidence_level": "level()",
}
# Stata has no reading options: its users mend the variable.
_ADVICE = {
    r"If they are codes, list them in reading\.missing_by_column\. If they are real,[^.]*\.\w+\.": (
        "If they are codes, make them missing with mvdecode."
    ),
    r'Set distance\.caliper\.scale to "propensity"': "Leave out logitcaliper",
    r"Put the caliper on the `propensity` scale": "Leave out logitcaliper",
    r"Give either `column` or `covariates`": "Give either pscore() or psvars()",
    r"Set `distance\.caliper\.hard` to": "Specify hardcaliper to",
    r"list (it|the column) in reading\.numeric": "name it in numeric()",
    r"give `cluster` both columns, as a list": "name both variables in cluster()",
    r"list (it|the column) in categorical": "encode it and use i.varname",
    r"set panel or imputation": "specify time() or imputation()",
    r"as text or in `categorical`": "as i.varname",
}
_SECTIONS = "design|distance|diagnostics|propensity|plan|panel|survival"
_PATH = rf"(?:{_SECTIONS})(?:\.[a-z_]+)+"
_BARE = "ratio|id|cluster|covariates|diagnostics|column|model|adjust_for|common_support|event_value"
_BARE += "|control_value|population_arm|imputation|horizon"
# What stands in double quotes is the user's own text.
_MENTION = re.compile(
    rf'"[^"]*"|“[^”]*”|`(?P<marked>{_PATH}|{_BARE}|(?:max|min|total)_[a-z]+)`'
    rf"|(?<![\w.])(?P<bare>{_PATH}|(?:treated_value|control_value|population_arm)\b)|`(?P<value>\w+)`"
)
_ON_READING = re.compile(r'(?<=\. )[A-Z][^."]*\breading\.[a-z_]+(?:"[^"]*"|\.[a-z]|[^."])*\.\s*')


class Failure(Exception):
    """A message for the user, with the return code that Stata is to give."""

    def __init__(self, message: str, rc: int = INVALID_SYNTAX) -> None:
        super().__init__(message)
        self.rc = rc


def say(text: str) -> None:
    """Print a line in Stata's Results window."""
    # As is: braces in a user's labels must not be taken for SMCL.
    SFIToolkit.displayln(printable(text), asis=True)


def say_error(text: str) -> None:
    """Print lines as an error."""
    for line in text.splitlines():
        SFIToolkit.errprintln(printable(line), asis=True)


def printable(text: str) -> str:
    """So that users' words cannot steer a terminal, or reorder the figures after them."""
    return _RUN.sub("\\1\u200e", _CONTROL.sub("\ufffd", text))


def option_of(path: str) -> str:
    """Stata's name for the option at this path of the spec."""
    for name in (path, re.sub(rf"^(?:{_SECTIONS})\.", "", path)):
        if name in _OPTIONS:
            return _OPTIONS[name]
    return re.split(r"[.\[]", name)[0].replace("_", "") + "()"


def respell(message: str) -> str:
    """Reword a message of the service in Stata's options and advice."""
    for pattern, advice in _ADVICE.items():
        message = re.sub(pattern, advice, message)
    message, cuts = _ON_READING.subn("", message)
    if cuts:
        message = f"{message.rstrip()} To change that, correct the variable or encode it."

    def spelled(found: re.Match[str]) -> str:
        path = found["marked"] or found["bare"]
        return option_of(path) if path else found["value"] or found[0]

    return _MENTION.sub(spelled, message)
