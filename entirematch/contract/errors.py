"""The one way the statistics refuse a study."""

from collections.abc import Mapping
from typing import Any


class MatchingError(Exception):
    """The study cannot be matched or analysed as asked. The message is for the user."""

    def __init__(self, code: str, message: str, details: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.details = dict(details or {})

    def within(self, where: str) -> "MatchingError":
        """`where` names a part of the study, as in "In draw 2"."""
        return MatchingError(self.code, f"{where}: {self.message}", self.details)
