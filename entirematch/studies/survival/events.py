"""Which values of a column mark the event, which a competing one, and which mean censored.

Programs differ: 1 is the event in Stata, 1 of 1 and 2 is censored in R, and a CDISC `CNSR` flags
the censored. So a coding is read only where it is plain.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from entirematch.arrays import Floats, Mask
from entirematch.contract.documents import Document
from entirematch.contract.wording import counted, listed
from entirematch.reading.columns.cells import as_text
from entirematch.reading.columns.column import FEW, Column
from entirematch.reading.columns.column_reader import ColumnReader
from entirematch.reading.columns.levels import loosely, shown, value_named, yes_or_no
from entirematch.reading.columns.value_labels import NO_ANSWER
from entirematch.reading.faults import TableError, question, quoted, refusal
from entirematch.reading.raw_table import metadata_of
from entirematch.reading.variables.choices import as_typed, value_labels
from entirematch.reading.variables.events import named_event

BLANK = ""
CENSORED, EVENT, COMPETING = range(3)  # the ways in which a time can end

_FEW_BLANKS = 0.05  # of the times. Beside two values, so few are unknown, and no third value
_CENSORED = re.compile(r"(right.?)?censor(ed|ing)?|cens|no event")
_LIFE_AND_DEATH = re.compile(r"(alive|living|survived) (dead|death|deceased|died)")
# The name of a column, or the label of its 1, that may mean that the event has not come.
_NOT_YET = re.compile(
    r"(?<!li)cens(?!us)|cnsr|alive|surviv|living|free|ongoing|still|(?<!in)active|\bnot?\b", re.I
)
_CODE_FOR_MISSING = re.compile(r"-\d+|9+|9+[78]|\?|-")


class Endings(NamedTuple):
    """How each unit's time ended, and the words for it."""

    by_row: Floats  # NaN where it is not known
    event: str
    competing: str | None
    codes: int  # how many values the column has


@dataclass(frozen=True)
class EventColumn:
    """The column of `survival.event`, and what a request says of it."""

    reader: ColumnReader
    levels: Column  # by row of the job
    has_time: Mask
    survival: Document
    event_value: Any
    answer: Callable[[dict[str, Any]], dict[str, Any]]  # from `survival`'s keys to a choice's `set`

    def read(self) -> Endings:
        """Read the column, or ask what its values mean."""
        self._check()
        censored = self._named("censored")
        competing = self._named("competing") or []
        events = self._events(censored, competing)
        self._check_apart({"censored": censored or [], "competing": competing}, events)
        others = [value for value in self._values if value not in (*events, *competing)]
        if censored is None and not others and self._is_unseen.mean() > _FEW_BLANKS:
            raise self._about_those_without_a_time()
        if censored is None and len(others) < 2 and BLANK not in others:
            censored = others
        if censored is None or set(others) - {*censored, BLANK}:
            raise self._about_the_others(events, others, competing)
        ways = {CENSORED: censored, EVENT: events, COMPETING: competing}
        values = [*self._present, BLANK]  # the code of a missing value is -1
        by_value = np.select([np.isin(values, each) for each in ways.values()], list(ways), np.nan)
        return Endings(
            by_value[pd.Categorical(self.levels.values).codes],
            self._in_words(events),
            self._in_words(competing) or None,
            len(self._values),
        )

    def has_as_event(self, value: Any, endings: Endings) -> bool:
        """Whether an `event_value` names the event that was read."""
        named = value_named(self._present, self._labels, value)
        return named is not None and self._in_words([named]) == endings.event

    def _in_words(self, values: list[str]) -> str:
        return listed([self._labels.get(value, value) or "blank" for value in values], last="or")

    @cached_property
    def _labels(self) -> dict[str, str]:
        return self.reader.labels(self.levels.name)

    @cached_property
    def _present(self) -> list[str]:
        return list(pd.Categorical(self.levels.values).categories)

    @cached_property
    def _described(self) -> dict[str, str]:
        """Each value as a choice calls it. A blank is one if it may be the mark of censoring."""
        described = value_labels(self.levels, self._labels)
        blanks = int((self.levels.is_missing & self.has_time).sum())
        are_few = len(described) > 1 and blanks < _FEW_BLANKS * self.has_time.sum()
        if blanks and not are_few and not (len(described) > 1 and self._plainly_censored):
            described[BLANK] = f"blank ({counted(blanks, 'row')})"
        return described

    @property
    def _is_unseen(self) -> Mask:
        return self.levels.is_missing & ~self.has_time

    @property
    def _values(self) -> list[str]:
        return list(self._described)

    @cached_property
    def _plainly_censored(self) -> str | None:
        """The value that says so, or else 0 or no, unless the column is named for censoring."""
        words = {value: loosely(self._labels.get(value, value)) for value in self._present}
        if len(saying := [value for value in words if _CENSORED.fullmatch(words[value])]) == 1:
            return saying[0]
        if _LIFE_AND_DEATH.fullmatch(" ".join(sorted(words.values(), key=_is_death))):
            return min(words, key=lambda value: _is_death(words[value]))
        if self._may_be_reversed:
            return None
        said = list(words.values())
        if (answers := yes_or_no(said)) is not None and (answers == 0).sum() == 1:
            return self._present[int(answers.argmin())]
        return "0" if "0" in words else None

    @property
    def _may_be_reversed(self) -> bool:
        name = self.levels.name
        label = metadata_of(self.reader.raw, name).label
        names = f"{name.replace('_', ' ')} {self._labels.get('1', '')}"
        return bool(_NOT_YET.search(names)) or loosely(label).startswith("censor")

    def _check(self) -> None:
        name = quoted(self.levels.name)
        if not self._present:
            raise refusal(f"Column {name} has no values.", "survival.event")
        if len(self._present) > FEW:
            raise refusal(
                f"Column {name} has {len(self._present):,} values. Name the column that says "
                "whether each time ended with the event, or was censored.",
                "survival.event",
            )

    def _check_apart(self, named: Mapping[str, list[str]], events: list[str]) -> None:
        meanings = dict.fromkeys(events, "the event")
        for option, values in named.items():
            for value in values:
                if (other := meanings.setdefault(value, option)) != option:
                    message = f"{shown(value, self._labels)} cannot be both {other} and {option}."
                    raise refusal(message, f"survival.{option}")

    def _named(self, option: str) -> list[str] | None:
        if (given := self.survival.get(option)) is None:
            return None
        values = []
        for each in given:
            value = as_text(each).strip() and value_named(self._present, self._labels, each)
            if value is None:
                message = f"Column {quoted(self.levels.name)} is never {quoted(as_text(each))}."
                raise refusal(message, f"survival.{option}")
            values.append(value)
        return values

    def _events(self, censored: list[str] | None, competing: list[str]) -> list[str]:
        if self.event_value is not None:
            return [named_event(self.levels.name, self._present, self._labels, self.event_value)]
        possible = [value for value in self._present if value not in competing]
        if censored:
            return [value for value in possible if value not in censored] or [BLANK]
        rest = [value for value in possible if value != self._plainly_censored]
        if not rest and not competing and BLANK not in self._values:
            return ["1"]  # nobody has had it
        answers = yes_or_no([self._labels.get(value, value) for value in rest])
        says_yes = (rest == ["1"] or answers is not None) and not self._may_be_reversed
        if len(rest) == 1 and (self._plainly_censored or says_yes):
            return rest
        raise self._about_the_event(competing)

    def _about_the_event(self, competing: list[str]) -> TableError:
        name = self.levels.name
        choices = {
            self._described[value]: self.answer({"event_value": as_typed(value)})
            for value in self._present
            if value not in competing
        }
        if len(self._present) == 1 and BLANK in self._described:
            choices[self._described[BLANK]] = self._setting(censored=self._present)
        elif len(self._values) > 2 and not competing:
            for value in self._may_be_censored(self._values):
                choices[f"Any but {self._described[value]}"] = self._setting(censored=[value])
        text = f"Which value of {quoted(name)} marks the event?"
        return question("event_value_unclear", text, choices, "event_value")

    def _about_the_others(
        self, events: list[str], others: list[str], competing: list[str]
    ) -> TableError:
        name = self.levels.name
        event = listed([shown(value, self._labels) for value in events])
        if others == [BLANK]:
            text = f"Column {quoted(name)} is {event} or blank. What does a blank mean?"
            choices = {
                f"Censored: {self._described[BLANK]}": self._setting(censored=others),
                "Not known, so those units lack the outcome": self._setting(censored=[]),
            }
            return question("blank_event_unclear", text, choices, "survival.censored")
        choices = {"All are censored": self._setting(censored=others)}
        for value in others:
            if value == self._plainly_censored:
                continue
            rest = [other for other in others if other != value]
            label = self._described[value]
            if value == BLANK:
                choices[f"{label} is not known"] = self._setting(censored=rest)
            elif _may_mean_missing(value, self._labels):
                answer = self.reader.options_for(name).declaring([as_typed(value)])
                choices[f"{label} is not known"] = answer
            else:
                answer = self._setting(censored=rest, competing=[*competing, value])
                choices[f"{label} is a competing event"] = answer
        for value in self._may_be_censored(others) if len(others) > 2 else ():
            rest = [other for other in others if other not in (value, BLANK)]
            answer = self._setting(censored=[value], competing=[*competing, *rest])
            choices[f"Only {self._described[value]} is censored, and the rest compete"] = answer
        text = (
            f"Beside the event, {event}, column {quoted(name)} has "
            f"{listed([self._described[value] for value in others])}. Are those censored, or is "
            "one a competing event, after which the event can no longer happen?"
        )
        return question("censored_or_competing", text, choices, "survival.censored")

    def _about_those_without_a_time(self) -> TableError:
        text = (
            "Every unit with a time had the event, and there is no time for "
            f"{counted(int(self._is_unseen.sum()), 'row')}. If those are the censored, give each "
            "its length of follow-up. Is their outcome not known?"
        )
        choices = {"Not known, so they lack the outcome": self._setting(censored=[])}
        return question("nobody_is_censored", text, choices, "survival.censored")

    def _may_be_censored(self, values: list[str]) -> list[str]:
        return [value for value in values if value == self._plainly_censored] or values

    def _setting(self, **options: list[str]) -> dict[str, Any]:
        return self.answer({key: list(map(as_typed, values)) for key, values in options.items()})


def _is_death(word: str) -> bool:
    return word.startswith("d")


def _may_mean_missing(value: str, labels: Mapping[str, str]) -> bool:
    return bool(_CODE_FOR_MISSING.fullmatch(value) or NO_ANSWER.search(labels.get(value, value)))
