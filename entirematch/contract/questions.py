"""The question that refuses a request which could be read in two ways, with different figures."""

import json
from typing import Any

from entirematch.contract.declaring import about, record


@record
class Choice:
    """One answer to a question."""

    label: str = about("The answer, in words for the user.", "2 (165 rows)")
    set: dict[str, Any] = about(
        "What to merge into the request: objects key by key, and any other value in place of "
        "the one that is there.",
        {"event_value": 2},
    )


@record
class Question:
    """What the user must settle before the request can run."""

    code: str = about("A stable name for this kind of question.", "event_value_unclear")
    text: str = about(
        "The question. Its entry in `errors` starts with the same words.",
        'Which value of "status" marks the event?',
    )
    choices: list[Choice] = about("The readings that the data allow.")

    def in_full(self) -> str:
        """The question with its choices, for a client that shows only messages."""
        answers = [
            f"{json.dumps(choice.set, ensure_ascii=False)} for “{choice.label}”"
            for choice in self.choices
        ]
        return f"{self.text} To answer, add to the request {', or '.join(answers)}."
