"""Tells apart the endpoints that separate analyses took from one column of times."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from entirematch.contract.documents import Document
from entirematch.contract.options.plan import roles_in
from entirematch.contract.options.survival import endpoint_name, endpoints_in
from entirematch.reading.column_names import folded
from entirematch.studies.outcomes import is_among


class _Analyzed(NamedTuple):
    name: str  # that its own analysis gave it
    time: str
    event: str
    event_value: str
    has_other_codes: bool

    @classmethod
    def of(cls, outcome: Document) -> "_Analyzed":
        name = outcome["outcome"]
        found = outcome["survival"]
        has_other_codes = (found["codes"] or 0) > 2 or bool(found["competing"])
        return cls(
            name, found["time"] or name, found["event"], found["event_value"], has_other_codes
        )


class EndpointNames:
    """A name for each endpoint of a job's analyses. It keeps its own, unless that is ambiguous."""

    def __init__(self, analyses: Iterable[Document]) -> None:
        outcomes = (outcome for analysis in analyses for outcome in analysis["outcomes"])
        analyzed = [_Analyzed.of(each) for each in outcomes if each["survival"]][::-1]
        # Where the only other value means censored, naming it as the event is a correction.
        coded = {folded(each.event) for each in analyzed if each.has_other_codes}
        spellings: dict[str, str] = {}
        in_full = {}
        for each in analyzed:
            value = each.event_value if folded(each.event) in coded else None
            name = endpoint_name(each.time, each.event, value)
            in_full[each] = spellings.setdefault(folded(name), name)
        meanings = Counter(name for name, _ in {(each.name, in_full[each]) for each in analyzed})
        self._names = {}
        for each, name in in_full.items():
            is_also_in_full = each.name == each.time and name in meanings
            self._names[each] = name if meanings[each.name] > 1 or is_also_in_full else each.name

    def rename(self, analysis: dict[str, Any]) -> None:
        """Give an analysis's endpoints these names, in place."""
        timed = [_Analyzed.of(each) for each in analysis["outcomes"] if each["survival"]]
        names = {each.name: self._names.get(each, each.name) for each in timed}
        for outcome in analysis["outcomes"]:
            if found := outcome["survival"]:
                found["time"] = found["time"] or outcome["outcome"]
        for part in (*analysis["outcomes"], *analysis["estimates"], *analysis["contrasts"]):
            part["outcome"] = names.get(part["outcome"], part["outcome"])
        labels = analysis["labels"]
        for old, new in names.items():
            if old in labels:
                labels[new] = labels[old] + new.removeprefix(old)

    def roles(self, plan: Document) -> dict[str, str]:
        """Where a plan does not say which endpoint it means, each one found has that role."""
        planned_times = [each["time"] for each in endpoints_in(plan)]
        roles: dict[str, str] = {}
        for planned, role in roles_in(plan).items():
            found = [
                name
                for each, name in self._names.items()
                if planned == (each.name if is_among(each.time, planned_times) else each.time)
            ]
            roles |= dict.fromkeys(found or [planned], role)
        return roles
