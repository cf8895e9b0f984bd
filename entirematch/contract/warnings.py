"""Warnings. Each code is declared in warnings.toml, with what it means and what to do."""

import tomllib
from importlib.resources import files

from entirematch.contract.declaring import about, record
from entirematch.contract.wording import isolated

CODES_BY_STAGE = tomllib.loads((files("entirematch.contract") / "warnings.toml").read_text())
WARNINGS = {code: said for codes in CODES_BY_STAGE.values() for code, said in codes.items()}
FOR_CLIENTS = {code: said["client"] for code, said in WARNINGS.items() if "client" in said}


@record
class StudyWarning:
    """Something that a user should know before relying on a result."""

    code: str = about("A stable name for this kind of warning.", "treated_dropped")
    message: str = about("What happened and what it means for the study.")

    def __post_init__(self) -> None:
        if self.code not in WARNINGS:
            raise ValueError(f"The warning {self.code} is not declared in warnings.toml.")
        object.__setattr__(self, "message", isolated(self.message))
