"""Varlists, with wildcards, ranges and factor variables. Internal to the Stata commands.

`syntax` expands only some options, and leaves parentheses and ## as they were typed.
"""

from __future__ import annotations

import re
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import NamedTuple

from entirematch_messages import VARIABLE_NOT_FOUND, Failure
from sfi import Data, Macro

# A base level changes nothing, since the service gives every level an indicator.
_OPERATOR = r"(?:c|i|i?b(?:n|\d+|\([^)]*\)))\."
_NAME = r"(?!\d)[\w*?~]+"
_TOKEN = re.compile(rf"\s*({_OPERATOR}|{_NAME}(?:\s*-\s*{_NAME})?(?![\w.*?~])|##?|[()])")


class Factor(NamedTuple):
    """One variable of a term, such as i.race in i.race#c.age."""

    name: str
    categorical: bool | None  # None if it was written without an operator


def variable_names() -> list[str]:
    """Less those that are not UTF-8, which matter only if the command names them."""
    names = []
    for index in range(Data.getVarCount()):
        with suppress(UnicodeError):
            names.append(_name_at(index))
    return names


def _name_at(index: int) -> str:
    return str(Data.getVarName(index)).encode().decode()  # which refuses surrogates


def terms_of(varlist: str) -> list[tuple[Factor, ...]]:
    """Each main effect or interaction, as its variables."""
    return list(dict.fromkeys(_Parser(varlist).whole()))


def names_of(varlist: str, option: str) -> list[str]:
    """The variables of a varlist that may hold no interactions."""
    terms = terms_of(varlist)
    if any(len(term) > 1 for term in terms):
        raise Failure(f"option {option}() takes variables, not interactions")
    return [term[0].name for term in terms]


def _expanded(pattern: str) -> list[str]:
    if "-" in pattern:
        first, last = (Data.getVarIndex(_one(end.strip())) for end in pattern.split("-"))
        if first > last:
            raise Failure(f"{pattern}: variables out of order", VARIABLE_NOT_FOUND)
        return [_name_at(index) for index in range(first, last + 1)]
    return _matching(pattern, pattern) if re.search(r"[*?]", pattern) else [_one(pattern)]


def _one(name: str) -> str:
    if name in variable_names():
        return name
    may_abbreviate = "~" not in name and Macro.getGlobal("c(varabbrev)") != "off"
    found = _matching(f"{name}*" if may_abbreviate else name, name)
    if len(found) > 1:
        raise Failure(f"{name} ambiguous abbreviation", VARIABLE_NOT_FOUND)
    return found[0]


def _matching(pattern: str, typed: str) -> list[str]:
    own = (name for name in variable_names() if name != Macro.getLocal("touse"))
    if found := [name for name in own if fnmatchcase(name, pattern.replace("~", "*"))]:
        return found
    raise Failure(f"variable {typed} not found", VARIABLE_NOT_FOUND)


def _marked(terms: list[tuple[Factor, ...]], categorical: bool) -> list[tuple[Factor, ...]]:
    """A variable's own operator wins over its group's."""
    return [
        tuple(Factor(f.name, categorical) if f.categorical is None else f for f in term)
        for term in terms
    ]


class _Parser:
    """As in Stata, # binds before ##, and in either a variable is categorical unless it has c."""

    def __init__(self, varlist: str) -> None:
        self._varlist = varlist.strip()
        self._tokens: list[str] = []
        position = 0
        while position < len(self._varlist):
            if not (found := _TOKEN.match(self._varlist, position)):
                raise self._refusal(self._varlist[position:].split()[0])
            self._tokens.append(found[1])
            position = found.end()

    def whole(self) -> list[tuple[Factor, ...]]:
        terms = self._list()
        if self._tokens:
            raise self._refusal(self._varlist)
        return terms

    def _list(self) -> list[tuple[Factor, ...]]:
        terms = []
        while self._tokens and self._tokens[0] != ")":
            terms += self._crossed("##")
        return terms

    def _crossed(self, sign: str) -> list[tuple[Factor, ...]]:
        def operand() -> list[tuple[Factor, ...]]:
            return self._crossed("#") if sign == "##" else self._group()

        terms = operand()
        while self._takes(sign):
            left, right = _marked(terms, True), _marked(operand(), True)
            terms = [one + other for one in left for other in right]
            if sign == "##":
                terms = left + right + terms
        return terms

    def _group(self) -> list[tuple[Factor, ...]]:
        token = self._tokens.pop(0) if self._tokens else ")"
        if token.endswith("."):
            return _marked(self._group(), token != "c.")
        if token == "(":
            terms = self._list()
            if terms and self._takes(")"):
                return terms
        elif token not in ("#", "##", ")"):
            return [(Factor(name, None),) for name in _expanded(token)]
        raise self._refusal(self._varlist)

    def _takes(self, token: str) -> bool:
        return self._tokens[:1] == [token] and bool(self._tokens.pop(0))

    @staticmethod
    def _refusal(text: str) -> Failure:
        return Failure(
            f"{text} is not allowed. Use i., c., # or ##, or generate the variable first."
        )


def planned_names(varlist: str, option: str) -> list[str]:
    """The names in a list of the plan. None is abbreviated, since its variable may come later."""
    names: list[str] = []
    for word in re.findall(r"(?:\([^)]*\)|\s*-\s*|\S)+", varlist):
        names += [word] if re.fullmatch(r"\w+", word) else names_of(word, option)
    return names
