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
        """The same error, prefixed with the substudy that it arose in, as in "In imputation 2"."""
        return MatchingError(self.code, f"{where}: {self.message}", self.details)
